"""Single-price auctions: finding the price, and sharing out what trades at a daily limit."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from engine.rules.ticks import TickBand, round_down, round_up


class Cross(NamedTuple):
    """What would trade at one price. A positive surplus is demand left over."""

    price: int
    quantity: int
    surplus: int


class Curves:
    """Demand and supply at any price, from (price, quantity) levels and market orders."""

    def __init__(
        self,
        bids: Iterable[tuple[int, int]],
        asks: Iterable[tuple[int, int]],
        market_bids: int = 0,
        market_asks: int = 0,
    ) -> None:
        rising_bids, rising_asks = sorted(bids), sorted(asks)
        self._bid_prices = [price for price, _ in rising_bids]
        self._ask_prices = [price for price, _ in rising_asks]
        falling = (quantity for _, quantity in reversed(rising_bids))
        self._demand = list(accumulate(falling, initial=market_bids))[::-1]
        self._supply = list(accumulate((q for _, q in rising_asks), initial=market_asks))
        self.prices = sorted({*self._bid_prices, *self._ask_prices})

    def demand(self, price: int) -> int:
        return self._demand[bisect_left(self._bid_prices, price)]

    def supply(self, price: int) -> int:
        return self._supply[bisect_right(self._ask_prices, price)]

    def telling_ticks(self, ticks: Sequence[TickBand], near: int) -> list[int]:
        """Nothing changes between two limit prices, so these few stand for every tick."""
        found = {round_down(ticks, near), round_up(ticks, near)}
        for price in self.prices:
            found |= {round_down(ticks, price - 1), price, round_up(ticks, price + 1)}
        return sorted(found - {0})

    def crosses(self, prices: Iterable[int], lower: int, upper: int) -> list[Cross]:
        """Those of `prices` inside the limits at which something trades."""
        sides = ((p, self.demand(p), self.supply(p)) for p in prices if lower <= p <= upper)
        return [Cross(p, min(buy, sell), buy - sell) for p, buy, sell in sides if buy and sell]


def most_volume(crosses: list[Cross], reference: int) -> Cross | None:
    """Most volume, then least surplus, then towards the surplus, then nearest the reference."""
    if not crosses:
        return None
    best = max((cross.quantity, -abs(cross.surplus)) for cross in crosses)
    tied = [cross for cross in crosses if (cross.quantity, -abs(cross.surplus)) == best]
    if all(cross.surplus > 0 for cross in tied):
        return tied[-1]
    if all(cross.surplus < 0 for cross in tied):
        return tied[0]
    return _nearest(tied, reference)


def nearest_last(curves: Curves, crosses: list[Cross], last: int) -> Cross | None:
    """Of the ticks that fill every better-priced order, the nearest to the last price.

    Orders at the price itself must get something too (CSX Article 14), unless no tick allows that.
    """

    def better_priced(cross: Cross) -> int:
        """The quantity ahead of the orders at the price, on the side that has a surplus."""
        if cross.surplus > 0:
            return curves.demand(cross.price + 1)
        return curves.supply(cross.price - 1) if cross.surplus else 0

    for qualifying in (
        [cross for cross in crosses if better_priced(cross) < cross.quantity],
        [cross for cross in crosses if better_priced(cross) == cross.quantity],
    ):
        if qualifying:
            return _nearest(qualifying, last)
    # Market orders, or orders beyond changed limits, can outweigh the other side at every price.
    return most_volume(crosses, last)


def _nearest(crosses: Iterable[Cross], price: int) -> Cross:
    return min(crosses, key=lambda cross: (abs(cross.price - price), -cross.price))


def share_in_rounds(
    wanted: Sequence[int], available: int, rounds: Sequence[int], lot: int
) -> list[int]:
    """Give each order in turn each round's lots, then half of what it lacks, then the rest."""
    given = [0] * len(wanted)
    for step in range(len(rounds) + 2):
        for index, quantity in enumerate(wanted):
            lacking = quantity - given[index]
            if step < len(rounds):
                share = rounds[step] * lot
            else:
                share = (lacking // lot + 1) // 2 * lot if step == len(rounds) else lacking
            share = min(share, lacking, available)
            given[index] += share
            available -= share
    return given
