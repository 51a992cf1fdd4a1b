"""Fees and duties."""

from datetime import date
from typing import Literal

from msgspec import Struct, field

from engine.rules.ticks import check_starts
from engine.values.terms import Line
from engine.values.units import WHOLE, Money, Rate


class FeeTier(Struct, frozen=True):
    """From this value up, `rate` applies to the whole value."""

    start: Money = field(name="from")
    rate: Rate

    def __post_init__(self) -> None:
        if self.rate > WHOLE:
            raise ValueError("rate: must be from 0% to 100%")


class Charge(Struct, frozen=True):
    """One fee or duty, in force from `first_day` to `last_day` where those are given."""

    name: Line
    tiers: tuple[FeeTier, ...]
    payer: Literal["buy", "sell", "both"] = "both"
    minimum: Money = 0
    maximum: Money | None = None
    rounding: Literal["half_up", "up"] = "half_up"
    round_to: Money = 1
    first_day: date | None = None
    last_day: date | None = None
    per: Literal["order", "trade"] = "order"
    """Whether tiers, the minimum and the cap apply to an order's total, or to each fill."""

    def __post_init__(self) -> None:
        check_starts("tiers", [tier.start for tier in self.tiers])
        if self.round_to <= 0:
            raise ValueError("round_to: must be above 0")
        if self.maximum is not None and self.maximum < self.minimum:
            raise ValueError("maximum: must not be below the minimum")
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("last_day: must not be before first_day")

    def in_force(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)
