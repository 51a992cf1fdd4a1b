"""A counter's past trades and candles."""

from typing import Annotated

from msgspec import Meta, Struct

from engine.values.refusal import Refusal
from engine.values.units import LARGEST, LAST_TIME, Scale, Time
from feeds.state.style import time_text
from feeds.wire.base import Interval
from feeds.wire.market import Candle, CandlePage, Trade, TradePage
from terminal.services.marketdata.candles import FIGURES
from terminal.storage.history.history import History
from terminal.web.paging import Paging


class TradeQuery(Paging):
    after: Annotated[int, Meta(ge=0, description="A trade id: go forward from it.")] | None = None


class CandleQuery(Struct):
    interval: Interval = "1m"
    before: Time | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 500


async def past_trades(history: History, money: Scale, counter: str, query: TradeQuery) -> TradePage:
    if query.after is not None and query.before is not None:
        raise Refusal("invalid_field", "after: give either it or before")
    await history.caught_up()
    before = LARGEST if query.before is None else query.before
    rows = await history.query(
        "SELECT trade_id, time, price, quantity, aggressor, reversed_at FROM trades "
        "WHERE counter = ? AND trade_id > ? AND trade_id < ? "
        f"ORDER BY trade_id {'DESC' if query.after is None else 'ASC'} LIMIT ?",
        (counter, query.after or 0, before, query.limit + 1),
    )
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
    rows = await history.query(
        f"SELECT start, {FIGURES} FROM candles WHERE counter = ? AND interval = ? AND start < ? "
        "ORDER BY start DESC LIMIT ?",
        (counter, query.interval, LAST_TIME if query.before is None else query.before, query.limit),
    )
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
        for row in reversed(rows)
    ]
    return CandlePage(candles=candles)
