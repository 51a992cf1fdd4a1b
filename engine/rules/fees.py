"""Fees, charged on an order's total traded value so that a minimum or a cap applies once."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from msgspec import Struct, field

from engine.rules.ticks import check_starts
from engine.terms import Line
from engine.units import WHOLE, Money, Rate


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

    def __post_init__(self) -> None:
        check_starts("tiers", [tier.start for tier in self.tiers])
        if self.round_to <= 0:
            raise ValueError("round_to: must be above 0")
        if self.maximum is not None and self.maximum < self.minimum:
            raise ValueError("maximum: must not be below the minimum")

    def in_force(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)

    def on(self, value: int) -> int:
        if value <= 0:
            return 0
        rate = 0
        for tier in self.tiers:
            if value >= tier.start:
                rate = tier.rate
        step = WHOLE * self.round_to
        nudge = step - 1 if self.rounding == "up" else step // 2
        fee = max((value * rate + nudge) // step * self.round_to, self.minimum)
        return fee if self.maximum is None else min(fee, self.maximum)


class Tariff:
    """The charges that one side pays. An order keeps the tariff that it was entered under."""

    __slots__ = ("_steps", "charges")

    def __init__(self, charges: Iterable[Charge]) -> None:
        self.charges = tuple(charges)
        self._steps = sorted({tier.start for c in self.charges for tier in c.tiers if tier.start})

    def fee(self, value: int) -> int:
        total = 0
        for charge in self.charges:
            total += charge.on(value)
        return total

    def largest_fee(self, low: int, high: int) -> int:
        """The highest fee on any value from `low` to `high`: just below a tier it can be more."""
        largest = self.fee(high)
        for step in self._steps:
            if low < step <= high:
                largest = max(largest, self.fee(step - 1))
        return largest

    def affordable(self, traded: int, price: int, wanted: int, funds: int) -> int:
        """The most of `wanted` that `funds` pay for, fees included, after `traded` in value."""
        paid = self.fee(traded)
        # The cost only rises within a tier, so search the tiers from the top.
        floors = [-((traded - step) // price) for step in reversed(self._steps) if step > traded]
        high = wanted
        for low in [*floors, 0]:
            if low <= high and low * price + self.fee(traded + low * price) - paid <= funds:
                while low < high:
                    middle = (low + high + 1) // 2
                    if middle * price + self.fee(traded + middle * price) - paid <= funds:
                        low = middle
                    else:
                        high = middle - 1
                return low
            high = min(high, low - 1)
        return 0
