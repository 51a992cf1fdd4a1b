"""A whole file's prices, coarse enough to keep in memory and to draw."""

from typing import Final

from msgspec import Struct

from engine.values.units import SECOND

_MAX_BARS: Final = 500
_MAX_COUNTERS: Final = 1_000


class Bar(Struct, gc=False):
    low: float
    high: float
    last: float
    volume: float

    def absorb(self, low: float, high: float, last: float, volume: float) -> None:
        self.low, self.high, self.last = min(self.low, low), max(self.high, high), last
        self.volume += volume


class Series:
    """Bars by their number since 1970. They double in width whenever there are too many."""

    def __init__(self) -> None:
        self.width = SECOND
        self.bars: dict[int, Bar] = {}

    def add(self, time: int, price: float, quantity: float) -> None:
        bar = self.bars.get(time // self.width)
        if bar:
            bar.absorb(price, price, price, quantity)
            return
        self.bars[time // self.width] = Bar(price, price, price, quantity)
        while len(self.bars) > _MAX_BARS:
            narrow, self.bars = self.bars, {}
            self.width *= 2
            for number, bar in sorted(narrow.items()):
                wide = self.bars.setdefault(number // 2, bar)
                if wide is not bar:
                    wide.absorb(bar.low, bar.high, bar.last, bar.volume)


class Prices:
    def __init__(self) -> None:
        self.counters: dict[str, Series] = {}
        self.trades = 0

    def add(self, counter: str, time: int, price: float, quantity: float) -> None:
        self.trades += 1
        if counter not in self.counters and len(self.counters) < _MAX_COUNTERS:
            self.counters[counter] = Series()
        if series := self.counters.get(counter):
            series.add(time, price, quantity)
