"""The detectors' thresholds. Most are multiples of what is usual for the counter."""

from typing import Annotated

from msgspec import Meta, Struct

from engine.notation import Notation
from engine.units import Scale

Count = Annotated[int, Meta(ge=1, le=1_000)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True


class SelfTradeSettings(Section, frozen=True):
    min_attempts: Count = 1


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """One section for each detector."""

    self_trade: SelfTradeSettings = SelfTradeSettings()


def read_settings(table: object) -> Settings:
    """Settings from plain data, such as a TOML table. Raises a Refusal that names the key."""
    return Notation(Scale()).read(Settings, table)
