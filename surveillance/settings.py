"""The detectors' thresholds. Most are multiples of what is usual for the counter."""

from typing import Annotated

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1, le=1_000)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True


class SelfTradeSettings(Section, frozen=True):
    min_attempts: Count = 1


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """One section for each detector. Build it from a table with `msgspec.convert`."""

    self_trade: SelfTradeSettings = SelfTradeSettings()
