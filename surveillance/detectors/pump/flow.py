"""A counter's recent trades, grouped into the incoming orders that made them."""

from bisect import bisect_left
from math import log
from operator import attrgetter
from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import MINUTE
from surveillance.execution import ONE_ORDER, Execution
from surveillance.state import State

_KEPT: Final = 600
_SIZE_EVERY: Final = 20
_MARKS: Final = 144
_MARK_EVERY: Final = 10 * MINUTE
_time: Final = attrgetter("time")


@mypyc_attr(acyclic=True)
class Take(State):
    """One incoming order's fills. `buys` and `volume` are the counter's totals before it."""

    def __init__(
        self,
        time: int,
        is_buy: bool,
        price: float,
        quantity: float,
        trade: Execution,
        buys: int,
        volume: float,
    ) -> None:
        self.time = time
        self.is_buy = is_buy
        self.price = price
        """Like `time`, of its last fill."""
        self.quantity = quantity
        self.trade = trade
        """Its first fill."""
        self.buys = buys
        self.volume = volume
        self.fills = 1


@mypyc_attr(acyclic=True)
class Mark(State):
    def __init__(self, time: int, buys: int, volume: float, price: float) -> None:
        self.time = time
        self.buys = buys
        self.volume = volume
        self.price = price


@mypyc_attr(acyclic=True)
class Flow(State):
    def __init__(self) -> None:
        self.takes: list[Take] = []
        self.marks: list[Mark] = []
        """From each of the last 144 ten-minute periods with a trade."""
        self.buys = 0
        self.volume = 0.0
        self.minimum = 0.0
        """The most that counts as a minimum lot."""

    def add(self, trade: Execution) -> Take:
        """Fills for one buyer or seller that are under a millisecond apart are one order's."""
        takes = self.takes
        last = takes[-1] if takes else None
        if trade.aggressor:
            is_buy = trade.aggressor == "buy"
        else:  # The tick rule.
            is_buy = last is None or (
                last.is_buy if trade.price == last.price else trade.price > last.price
            )
        if last and trade.time - last.time < ONE_ORDER and self._continues(last, trade, is_buy):
            last.time, last.price = trade.time, trade.price
            last.quantity += trade.quantity
            last.fills += 1
            self.volume += trade.quantity
            return last
        take = Take(trade.time, is_buy, trade.price, trade.quantity, trade, self.buys, self.volume)
        takes.append(take)
        if not len(takes) % _SIZE_EVERY:
            self.minimum = minimum_lot(sorted([each.quantity for each in takes[-100:]]))
            if len(takes) >= 2 * _KEPT:
                del takes[:_KEPT]
        marks = self.marks
        if not marks or trade.time - marks[-1].time >= _MARK_EVERY:
            marks.append(Mark(trade.time, self.buys, self.volume, trade.price))
            del marks[:-_MARKS]
        if is_buy:
            self.buys += 1
        self.volume += trade.quantity
        return take

    def index(self, time: int) -> int:
        """Of the first take at or after `time`."""
        return bisect_left(self.takes, time, key=_time)

    def usual_rates(self, before: Take) -> tuple[float, float]:
        """Buy orders and volume in a microsecond, over about a trading day up to `before`."""
        first = self.marks[0]
        span = max(before.time - first.time, MINUTE)
        traded = max(before.volume - first.volume, 0.0) + before.quantity
        return (max(before.buys - first.buys, 0) + 1) / span, traded / span

    def earlier_range(self, index: int) -> float:
        """The log of the highest over the lowest price, sampled in the hours up to a take."""
        takes = self.takes[max(0, index - 50) : index + 1]
        prices = [mark.price for mark in self.marks[-42:] if mark.time <= takes[-1].time]
        prices += [take.price for take in takes]
        return log(max(prices) / min(prices))

    def usual_size(self, before: int) -> float:
        sizes = self.sizes(before)
        return sizes[len(sizes) // 2]

    def sizes(self, before: int) -> list[float]:
        """Those of the orders before a time, or if there are few, of all. They are sorted."""
        end = self.index(before)
        takes = self.takes[max(0, end - 100) : end] if end >= 3 else self.takes[:100]
        return sorted(take.quantity for take in takes)

    def remove(self, trade: Execution) -> None:
        """Forget a reversed trade. An order of several fills keeps the price of its last."""
        for index in range(self.index(trade.time), len(self.takes)):
            take = self.takes[index]
            if take.trade.trade_id == trade.trade_id and take.fills == 1:
                del self.takes[index]
                return
            if take.trade.trade_id <= trade.trade_id < take.trade.trade_id + take.fills:
                take.quantity = max(take.quantity - trade.quantity, take.trade.quantity)
                return

    def _continues(self, take: Take, trade: Execution, is_buy: bool) -> bool:
        first = take.trade
        buys = first.buy_order == trade.buy_order and first.buyer == trade.buyer
        sells = first.sell_order == trade.sell_order and first.seller == trade.seller
        if trade.aggressor or buys == sells:
            is_named = bool(trade.buyer and not trade.aggressor)
            return (buys if take.is_buy else sells) and (is_named or take.is_buy == is_buy)
        if take.fills == 1 and take.is_buy != buys:
            # Whoever is in both fills sent the order, which says more than the tick did.
            take.is_buy = buys
            self.buys += 1 if buys else -1
        return take.is_buy == buys


def minimum_lot(sizes: list[float]) -> float:
    """Of these sorted sizes, the smallest in use, or up to twice that if far below the mean.

    Where nearly all orders are alike, none is small.
    """
    least, mean = sizes[len(sizes) // 10], sum(sizes) / len(sizes)
    return max(least, min(2 * least, mean / 4)) if least <= mean / 2 else 0.0
