"""A counter's trades and candles as CSV, for anyone who may see market data."""

import asyncio
from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Final

from msgspec import Struct
from starlette.responses import Response

from engine.values.units import Time, parse_time
from feeds.wire.base import Interval
from feeds.wire.market import Candle
from terminal.services.marketdata.past import CandleQuery, past_candles, past_trades
from terminal.services.marketdata.ranges import TradeQuery, check_period
from terminal.services.transfer.sheets import Row, download, lines
from terminal.web.access.gate import address_of
from terminal.web.access.rates import TooFast
from terminal.web.endpoint import Call

_PAGE_ROWS: Final = 1000


class Period(Struct):
    """From `start`, and up to but not including `end`. Without them it is everything."""

    start: Time | None = None
    end: Time | None = None

    def __post_init__(self) -> None:
        check_period(self.start, self.end)


class CandlePeriod(Period):
    interval: Interval = "1m"


async def trades_file(call: Call, counter: str, period: Period) -> Response:
    """The trades that stand, in the columns that `kaunter surveil` reads."""
    query = TradeQuery(after=0, limit=_PAGE_ROWS, start=period.start, end=period.end)

    async def chunks() -> AsyncIterator[bytes]:
        while query.after is not None:
            await _pay_for_page(call)
            page = await past_trades(call.history, call.exchange.profile.money, counter, query)
            yield lines(
                (t.time, counter, Decimal(t.price), t.quantity, t.side, t.trade_id)
                for t in page.trades
                if not t.reversed
            )
            query.after = page.next

    await call.history.caught_up()
    header = "time counter price quantity side trade_id"
    return download(f"{counter}-trades", header, chunks(), is_ascii=True)


async def candles_file(call: Call, counter: str, period: CandlePeriod) -> Response:
    query = CandleQuery(period.interval, None, _PAGE_ROWS, period.start or 0, period.end)

    def row(candle: Candle) -> Row:
        prices = map(Decimal, (candle.open, candle.high, candle.low, candle.close))
        sums = candle.volume, Decimal(candle.turnover), candle.trade_count
        return candle.start, counter, *prices, *sums

    async def chunks() -> AsyncIterator[bytes]:
        while query.start is not None:
            await _pay_for_page(call)
            page = await past_candles(call.history, call.exchange.profile.money, counter, query)
            yield lines(map(row, page.candles))
            query.start = parse_time(page.next) if page.next else None

    await call.history.caught_up()
    header = "start counter open high low close volume turnover trade_count"
    return download(f"{counter}-{period.interval}", header, chunks(), is_ascii=True)


async def _pay_for_page(call: Call) -> None:
    """Each page counts as a request. Beyond the rate the download slows, and is not cut short."""
    while True:
        try:
            return call.gate.spend(call.caller, address_of(call.request))
        except TooFast as refusal:
            await asyncio.sleep(refusal.wait_seconds)
