"""A counter's past trades and candles."""

import sqlite3
from typing import Annotated

from msgspec import Meta, Struct

from engine.values.units import LAST_TIME, Scale, Time
from feeds.state.style import time_text
from feeds.wire.base import Interval
from feeds.wire.market import Candle, CandlePage, Trade, TradePage
from terminal.services.marketdata.candles import FIGURES
from terminal.services.marketdata.ranges import TradeQuery, check_period
from terminal.storage.history.history import History


class CandleQuery(Struct):
    """Candles that start from `start`, and before `end`. `before` is another name for `end`."""

    interval: Interval = "1m"
    before: Time | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 500
    start: Time | None = None
    end: Time | None = None

    def __post_init__(self) -> None:
        if self.before is not None and self.end is not None:
            raise ValueError("end: give either it or before")
        self.end = self.before if self.end is None else self.end
        check_period(self.start, self.end)


async def past_trades(history: History, money: Scale, counter: str, query: TradeQuery) -> TradePage:
    def select(db: sqlite3.Connection) -> list[sqlite3.Row]:
        return db.execute(
            "SELECT trade_id, time, price, quantity, aggressor, reversed_at FROM trades "
            "WHERE counter = ? AND trade_id > ? AND trade_id < ? "
            f"ORDER BY trade_id {'ASC' if query.forwards else 'DESC'} LIMIT ?",
            (counter, *query.bounds(db), query.limit + 1),
        ).fetchall()

    await history.caught_up()
    rows = await history.run(select)
    text = money.text
    trades = [
        Trade(
            trade_id=trade_id,
            time=time_text(time),
            price=text(price),
            quantity=quantity,
            side=aggressor,
            reversed=reversed_at is not None,
        )
        for trade_id, time, price, quantity, aggressor, reversed_at in rows[: query.limit]
    ]
    return TradePage(trades=trades, next=trades[-1].trade_id if len(rows) > len(trades) else None)


async def past_candles(
    history: History, money: Scale, counter: str, query: CandleQuery
) -> CandlePage:
    await history.caught_up()
    forwards, end = query.start is not None, LAST_TIME if query.end is None else query.end
    rows = await history.query(
        f"SELECT start, {FIGURES} FROM candles WHERE counter = ? AND interval = ? "
        f"AND start >= ? AND start < ? ORDER BY start {'ASC' if forwards else 'DESC'} LIMIT ?",
        (counter, query.interval, query.start or 0, end, query.limit + 1),
    )
    more = time_text(rows[-1]["start"]) if forwards and len(rows) > query.limit else None
    rows = rows[: query.limit]
    text = money.text
    candles = [
        Candle(
            start=time_text(row["start"]),
            open=text(row["open"]),
            high=text(row["high"]),
            low=text(row["low"]),
            close=text(row["close"]),
            volume=int(row["volume"]),
            turnover=text(int(row["turnover"])),
            trade_count=row["trade_count"],
        )
        for row in (rows if forwards else reversed(rows))
    ]
    return CandlePage(candles=candles, next=more)
