"""How one venue's numbers, times and phases are written."""

from functools import lru_cache
from typing import Final
from zoneinfo import ZoneInfo

from msgspec import Struct

from engine.rules.profile import Profile
from engine.values import units
from engine.values.units import SECOND, Scale


@lru_cache(maxsize=16)
def _second_text(second: int) -> str:
    return units.time_text(second * SECOND)[:-7]


@lru_cache(maxsize=16)
def time_text(time: int) -> str:
    """As `units.time_text`, and quicker: a batch has one time, and the next is near it."""
    return f"{_second_text(time // SECOND)}{time % SECOND:06d}Z"


class SavedStyle(Struct, frozen=True):
    scale: Scale = Scale()
    timezone: str = "UTC"
    labels: dict[str, str] = {}

    @staticmethod
    def of(profile: Profile) -> "SavedStyle":
        labels = {name: phase.label for name, phase in profile.schedule.phases.items()}
        return SavedStyle(profile.money, profile.schedule.timezone, labels)


_CACHED_PRICES: Final = 4096


class Style:
    def __init__(self) -> None:
        self.adopt(SavedStyle())

    def adopt(self, saved: SavedStyle) -> None:
        self.saved = saved
        self.zone = ZoneInfo(saved.timezone)
        self.money = saved.scale.text
        self.price = lru_cache(_CACHED_PRICES)(saved.scale.text)

    def optional(self, price: int | None) -> str | None:
        return self.price(price) if price else None

    def label(self, phase: str) -> str:
        return self.saved.labels.get(phase) or phase.replace("_", " ").capitalize()
