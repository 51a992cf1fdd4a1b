"""The figures of one interval's trades, kept so that a trade can be taken out again."""

from datetime import datetime, time, timedelta, tzinfo
from typing import Final

from msgspec import Struct

from engine.values.units import DAY, HOUR, MINUTE, to_datetime, to_time
from feeds.state.style import Style, time_text
from feeds.wire.base import Interval
from feeds.wire.market import Candle

INTERVALS: Final[dict[Interval, int]] = {
    "1m": MINUTE,
    "5m": 5 * MINUTE,
    "15m": 15 * MINUTE,
    "1h": HOUR,
    "1d": DAY,
}
KEPT_RUNS: Final = 100


def span(moment: int, interval: Interval, zone: tzinfo) -> tuple[int, int]:
    """The start and end of the interval that holds `moment`, counted from the venue's midnight."""
    day = to_datetime(moment, zone).date()
    midnight, next_midnight = (
        to_time(datetime.combine(day + timedelta(days), time(0), zone)) for days in (0, 1)
    )
    if interval == "1d":
        return midnight, next_midnight
    start = moment - (moment - midnight) % INTERVALS[interval]
    return start, min(start + INTERVALS[interval], next_midnight)


class Run(Struct, array_like=True, gc=False):
    """Consecutive trades at one price. `count` leaves out the reversed ones."""

    first_trade: int
    last_trade: int
    price: int
    count: int


class Bar(Struct):
    """Only the first and last `KEPT_RUNS` runs are kept, which bounds its size.

    So the open and close stay exact unless more runs than that are reversed whole at one end.
    """

    start: int = 0
    end: int = 0
    high: int = 0
    low: int = 0
    volume: int = 0
    turnover: int = 0
    trade_count: int = 0
    trades_at: dict[int, int] = {}
    runs: list[Run] = []

    def add(self, trade_id: int, price: int, quantity: int) -> None:
        self.volume += quantity
        self.turnover += price * quantity
        self.trade_count += 1
        self.trades_at[price] = self.trades_at.get(price, 0) + 1
        if price > self.high:
            self.high = price
        if price < self.low or not self.low:
            self.low = price
        runs = self.runs
        if runs and (run := runs[-1]).price == price:
            run.last_trade = trade_id
            run.count += 1
        else:
            runs.append(Run(trade_id, trade_id, price, 1))
            if len(runs) > 2 * KEPT_RUNS:
                del runs[KEPT_RUNS]

    def reduce(self, price: int, quantity: int) -> None:
        self.volume -= quantity
        self.turnover -= price * quantity

    def remove(self, trade_id: int, price: int, quantity: int) -> None:
        self.reduce(price, quantity)
        self.trade_count -= 1
        self.trades_at[price] -= 1
        if not self.trades_at[price]:
            del self.trades_at[price]
        self.high, self.low = max(self.trades_at, default=0), min(self.trades_at, default=0)
        for run in self.runs:
            if run.first_trade <= trade_id <= run.last_trade:
                run.count -= 1

    @property
    def open(self) -> int:
        return next((run.price for run in self.runs if run.count), self.low)

    @property
    def close(self) -> int:
        return next((run.price for run in reversed(self.runs) if run.count), self.low)

    def candle(self, style: Style) -> Candle | None:
        if not self.trade_count:
            return None
        return Candle(
            start=time_text(self.start),
            open=style.price(self.open),
            high=style.price(self.high),
            low=style.price(self.low),
            close=style.price(self.close),
            volume=self.volume,
            turnover=style.money(self.turnover),
            trade_count=self.trade_count,
        )
