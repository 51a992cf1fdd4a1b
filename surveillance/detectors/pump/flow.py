"""A counter's recent trades, grouped into the incoming orders that made them."""

from bisect import bisect_left
from math import log
from operator import attrgetter
from typing import Final

from msgspec import Struct

from engine.values.units import MINUTE
from surveillance.trade import Trade

_KEPT: Final = 600
_MARKS: Final = 144
_MARK_EVERY: Final = 10 * MINUTE
_time: Final = attrgetter("time")


class Take(Struct, array_like=True, gc=False):
    """One incoming order's fills. `buys` and `volume` are the counter's totals before it."""

    time: int
    is_buy: bool
    price: float
    """Of its last fill."""
    quantity: float
    trade: Trade
    """Its first fill."""
    buys: int
    volume: float
    fills: int = 1


class Mark(Struct, array_like=True, gc=False):
    time: int
    buys: int
    volume: float
    price: float


class Flow(Struct, gc=False):
    takes: list[Take] = []
    marks: list[Mark] = []
    """From each of the last 144 ten-minute periods with a trade."""
    buys: int = 0
    volume: float = 0.0

    def add(self, trade: Trade) -> Take:
        """Fills at one time, on one side and for one account are taken to be one order's."""
        takes = self.takes
        last = takes[-1] if takes else None
        if trade.aggressor:
            is_buy = trade.aggressor == "buy"
        else:  # The tick rule.
            is_buy = last is None or (
                last.is_buy if trade.price == last.price else trade.price > last.price
            )
        if (
            last
            and last.time == trade.time
            and last.is_buy == is_buy
            and (
                last.trade.buy_order == trade.buy_order and last.trade.buyer == trade.buyer
                if is_buy
                else last.trade.sell_order == trade.sell_order and last.trade.seller == trade.seller
            )
        ):
            last.price = trade.price
            last.quantity += trade.quantity
            last.fills += 1
            self.volume += trade.quantity
            return last
        take = Take(trade.time, is_buy, trade.price, trade.quantity, trade, self.buys, self.volume)
        takes.append(take)
        if len(takes) > 2 * _KEPT:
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
        """The median of the orders before a time, or if there are few, of all."""
        end = self.index(before)
        takes = self.takes[max(0, end - 100) : end] if end >= 3 else self.takes[:100]
        return sorted(take.quantity for take in takes)[len(takes) // 2]
