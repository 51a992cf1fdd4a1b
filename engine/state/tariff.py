"""What a fill costs in fees, and what a bid must reserve for them."""

from collections.abc import Iterable

from engine.rules.fees import Charge
from engine.values.units import WHOLE


class ChargeTable:
    """Works out one charge. It copies the terms, which compiled code then reads far sooner."""

    __slots__ = ("_maximum", "_minimum", "_nudge", "_round_to", "_tiers")

    def __init__(self, charge: Charge) -> None:
        self._tiers = [(tier.start, tier.rate) for tier in charge.tiers]
        self._minimum, self._maximum = charge.minimum, charge.maximum
        self._round_to = charge.round_to
        step = WHOLE * charge.round_to
        self._nudge = step - 1 if charge.rounding == "up" else step // 2

    def on(self, value: int) -> int:
        if value <= 0:
            return 0
        rate = 0
        for start, tier_rate in self._tiers:
            if value >= start:
                rate = tier_rate
        fee = (value * rate + self._nudge) // (WHOLE * self._round_to) * self._round_to
        if fee < self._minimum:
            return self._minimum
        return fee if self._maximum is None or fee < self._maximum else self._maximum

    def most_on(self, value: int, fills: int) -> int:
        """A bound on its total, if it is charged on each of these fills."""
        rate = max(rate for _, rate in self._tiers)
        return fills * (self._minimum + self._round_to) - (-value * rate // WHOLE)

    def tier_starts(self) -> list[int]:
        return [start for start, _ in self._tiers if start]


class Tariff:
    """The charges that one side pays. An order keeps the tariff that it was entered under."""

    __slots__ = ("_lot", "_per_order", "_per_trade", "_steps", "charges")

    def __init__(self, charges: Iterable[Charge], lot: int = 1) -> None:
        self.charges = tuple(charges)
        self._lot = lot
        self._per_order = [ChargeTable(charge) for charge in self.charges if charge.per == "order"]
        self._per_trade = [ChargeTable(charge) for charge in self.charges if charge.per == "trade"]
        self._steps = _tier_starts(self._per_order)

    def fee(self, value: int, traded: int = 0) -> int:
        """The fee for a fill of `value` after `traded`. Reaching a cheaper tier can refund."""
        total = self._order_fee(value, traded)
        for charge in self._per_trade:
            total += charge.on(value)
        return total

    def _order_fee(self, value: int, traded: int) -> int:
        total = 0
        for charge in self._per_order:
            total += charge.on(traded + value) - (charge.on(traded) if traded else 0)
        return total

    def refund(self, traded: int, value: int, undone: int) -> int:
        """How much less an order of `traded` pays once `undone` of a fill of `value` is undone."""
        total = self._order_fee(undone, traded - undone)
        for charge in self._per_trade:
            total += charge.on(value) - charge.on(value - undone)
        return total

    def largest_fee(self, traded: int, value: int, quantity: int = 1) -> int:
        """The most that any fills of up to `quantity` shares and `value` could still cost."""
        largest = max(self._order_fee(value, traded), 0)
        for step in self._steps:
            # Just below a tier the fee can be higher than at the full value.
            if traded < step <= traded + value:
                largest = max(largest, self._order_fee(step - 1 - traded, traded))
        for charge in self._per_trade:
            largest += charge.most_on(value, quantity // self._lot or quantity)
        return largest

    def affordable(self, traded: int, price: int, wanted: int, funds: int) -> int:
        """The most of `wanted` that `funds` pay for, fees included, after `traded` in value."""
        if not self.charges:
            return min(wanted, funds // price)
        steps = [step - traded for step in self._steps if step > traded]
        floors = {-(-step // price) for step in (*steps, *_tier_starts(self._per_trade))}
        high = wanted
        # The cost only rises within a tier, so search the tiers from the top.
        for low in sorted({0, *floors}, reverse=True):
            if low <= high and low * price + self.fee(low * price, traded) <= funds:
                while low < high:
                    middle = (low + high + 1) // 2
                    if middle * price + self.fee(middle * price, traded) <= funds:
                        low = middle
                    else:
                        high = middle - 1
                return low
            high = min(high, low - 1)
        return 0


def _tier_starts(tables: list[ChargeTable]) -> list[int]:
    return sorted({start for table in tables for start in table.tier_starts()})
