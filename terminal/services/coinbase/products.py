"""The dialect's market data over HTTP."""

from decimal import Decimal
from math import lcm
from typing import Final, Literal

from msgspec import Raw, Struct
from starlette.responses import Response

from engine.rules.profile import Profile
from engine.rules.ticks import tick_at
from engine.values.refusal import Refusal
from engine.values.units import DAY, LAST_TIME, SECOND, parse_time, time_text
from feeds.state.counter import CounterFeed
from feeds.wire.base import Interval
from feeds.wire.market import Candle
from terminal.services.coinbase.dialect import Dialect, Plain, asset_id, last_trade, maker_side
from terminal.services.coinbase.endpoint import Cursors, DialectRoutes, paged
from terminal.services.marketdata.past import CandleQuery, past_candles, past_trades
from terminal.services.marketdata.ranges import TradeQuery
from terminal.services.marketdata.routes import pay_for_levels
from terminal.web.access.rules import MARKET_DATA
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response
from terminal.web.reading import restore_plus

_MOST_CANDLES: Final = 300
_SIX_HOURS: Final = 21600
_INTERVALS: Final[dict[int, Interval]] = {
    60: "1m",
    300: "5m",
    900: "15m",
    3600: "1h",
    _SIX_HOURS: "1h",
    86400: "1d",
}


class _BookQuery(Struct):
    level: Literal[1, 2, 3] = 1


class _CandleQuery(Struct):
    """Both ends are included, and each is ISO 8601 or Unix seconds."""

    granularity: Literal[60, 300, 900, 3600, 21600, 86400] = 60
    start: str | None = None
    end: str | None = None


def product_routes(dialect: Dialect) -> Routes:
    routes, market = DialectRoutes("Coinbase dialect"), dialect.market

    @routes.get("/products", MARKET_DATA)
    async def products(call: Call) -> Response:
        profile = call.exchange.profile
        return json_response([_product(profile, dialect, feed) for feed in market.listed()])

    @routes.get("/products/spark-lines", MARKET_DATA)
    async def spark_lines(call: Call) -> Response:
        """Each product's latest daily candle, from which ccxt makes its list of tickers."""
        days = {feed.code: feed.candles_snapshot("1d").candle for feed in market.listed()}
        return json_response(
            {dialect.product_id(code): [_row([day])] if day else [] for code, day in days.items()}
        )

    @routes.get("/products/{product}", MARKET_DATA)
    async def one_product(call: Call, product: str) -> Response:
        return json_response(_product(call.exchange.profile, dialect, dialect.counter(product)))

    @routes.get("/currencies", MARKET_DATA)
    async def currencies(call: Call) -> Response:
        profile = call.exchange.profile
        cash = _currency(profile.currency, profile.currency, profile.money.text(1), "fiat")
        shares = [
            _currency(asset_id(feed.code), feed.facts.listed.name, "1", "security")
            for feed in market.listed()
        ]
        return json_response([cash, *shares])

    @routes.get("/time", MARKET_DATA)
    async def time(call: Call) -> Response:
        now = call.exchange.now()
        return json_response({"iso": time_text(now), "epoch": now / SECOND})

    @routes.get("/products/{product}/book", MARKET_DATA)
    async def book(call: Call, product: str, query: _BookQuery) -> Response:
        feed, most = dialect.counter(product), 1 if query.level == 1 else None
        pay_for_levels(call, feed.book, most)
        bids, asks = (
            [[price, str(size), str(order_id)] for order_id, price, size in ladder.orders()]
            if query.level == 3
            else [
                [queue.text, str(queue.shown), len(queue.orders)] for queue in ladder.queues(most)
            ]
            for ladder in (feed.book.bids, feed.book.asks)
        )
        state = {
            "auction_mode": feed.facts.phase.mode == "call",
            "time": time_text(call.exchange.now()),
        }
        return json_response({"sequence": feed.trades.seq, "bids": bids, "asks": asks} | state)

    @routes.get("/products/{product}/ticker", MARKET_DATA)
    async def ticker(call: Call, product: str) -> Response:
        feed = dialect.counter(product)
        now, last = feed.ticker_snapshot(), last_trade(feed)
        return json_response(
            {
                "trade_id": last.trade_id if last else 0,
                "price": now.last_price,
                "size": str(last.quantity if last else 0),
                "bid": now.best_bid,
                "ask": now.best_ask,
                "volume": str(now.volume),
                "time": now.time,
            }
        )

    @routes.get("/products/{product}/stats", MARKET_DATA)
    async def stats(call: Call, product: str) -> Response:
        feed, exchange = dialect.counter(product), call.exchange
        month = CandleQuery("1d", start=max(exchange.now() - 30 * DAY, 0))
        days = await past_candles(call.history, exchange.profile.money, feed.code, month)
        now = feed.ticker_snapshot()
        prices = {"open": now.open, "high": now.high, "low": now.low, "last": now.last_price}
        volumes = {"volume": now.volume, "volume_30day": sum(day.volume for day in days.candles)}
        return json_response(prices | {name: str(volume) for name, volume in volumes.items()})

    @routes.get("/products/{product}/trades", MARKET_DATA)
    async def trades(call: Call, product: str, query: Cursors) -> Response:
        if query.before is not None and query.after is not None:
            raise Refusal("invalid_field", "after: give either it or before")
        wanted = TradeQuery(before=query.after, after=query.before, limit=query.limit)
        code, money = dialect.counter(product).code, call.exchange.profile.money
        found = (await past_trades(call.history, money, code, wanted)).trades
        shown = [
            {
                "trade_id": trade.trade_id,
                "time": trade.time,
                "price": trade.price,
                "size": str(trade.quantity),
                "side": maker_side(trade.side),
            }
            for trade in (reversed(found) if wanted.forwards else found)
            if not trade.reversed
        ]
        return paged(shown, [trade.trade_id for trade in found])

    @routes.get("/products/{product}/candles", MARKET_DATA)
    async def candles(call: Call, product: str, query: _CandleQuery) -> Response:
        return json_response(await _candles(call, dialect.counter(product).code, query))

    return routes


async def _candles(call: Call, counter: str, query: _CandleQuery) -> list[list[object]]:
    """Newest first. Six hours are put together from single hours, counted from midnight UTC."""
    start, end = _moment("start", query.start), _moment("end", query.end)
    if start is not None and end is not None and end < start:
        raise Refusal("invalid_field", "end: must not be before start")
    joined = query.granularity == _SIX_HOURS
    step = _SIX_HOURS * SECOND if joined else 1
    # The limit is above what the route takes, so that the last six hours are whole.
    wanted = CandleQuery(
        _INTERVALS[query.granularity], limit=_MOST_CANDLES * (6 if joined else 1) + 6
    )
    wanted.start = None if start is None else start + -start % step
    wanted.end = None if end is None else end - end % step + step
    page = await past_candles(call.history, call.exchange.profile.money, counter, wanted)
    groups: dict[int, list[Candle]] = {}
    for candle in page.candles:
        groups.setdefault(parse_time(candle.start) // step * step, []).append(candle)
    rows = [[at // SECOND, *_row(parts)[1:]] for at, parts in groups.items()]
    return (rows[-_MOST_CANDLES:] if start is None else rows[:_MOST_CANDLES])[::-1]


def _moment(field: str, text: str | None) -> int | None:
    if text is None:
        return None
    if text.isascii() and text.isdigit() and len(text) <= 12:
        return min(int(text) * SECOND, LAST_TIME)
    try:
        return parse_time(restore_plus(text))
    except ValueError as error:
        raise Refusal("invalid_field", f"{field}: {error}") from None


def _row(parts: list[Candle]) -> list[object]:
    """Candles that follow each other as one: time, low, high, open, close and volume."""
    low = min((part.low for part in parts), key=Decimal)
    high = max((part.high for part in parts), key=Decimal)
    prices = map(Raw, (low, high, parts[0].open, parts[-1].close))
    return [parse_time(parts[0].start) // SECOND, *prices, sum(part.volume for part in parts)]


def _increment(profile: Profile, feed: CounterFeed) -> int:
    """The dialect has one tick for a product, so it is one that suits all of today's prices."""
    ticks, limits = profile.orders.ticks, feed.facts.limits
    if feed.facts.listed.board == "buying_in" and profile.settlement.buying_in:
        ticks = profile.settlement.buying_in.ticks
    lowest = limits.lower or 0
    highest = limits.upper or feed.facts.last_price or limits.reference_price or 0
    later = (band.tick for band in ticks if lowest < band.start <= highest)
    return lcm(tick_at(ticks, lowest), *later)


def _product(profile: Profile, dialect: Dialect, feed: CounterFeed) -> Plain:
    phase = feed.facts.phase
    return {
        "id": dialect.product_id(feed.code),
        "base_currency": asset_id(feed.code),
        "quote_currency": profile.currency,
        "display_name": f"{feed.code}/{profile.currency}",
        "base_increment": str(feed.facts.listed.lot),
        "quote_increment": profile.money.text(_increment(profile, feed)),
        "min_market_funds": "0",
        "margin_enabled": False,
        "post_only": False,
        "limit_only": "market" not in profile.orders.types,
        "cancel_only": phase.mode == "closed",
        "auction_mode": phase.mode == "call",
        "trading_disabled": phase.mode == "closed",
        "status": "online",
        "status_message": phase.reason,
    }


def _currency(code: str, name: str, unit: str, kind: str) -> Plain:
    return {
        "id": code,
        "name": name,
        "min_size": unit,
        "max_precision": unit,
        "status": "online",
        "details": {"type": kind},
        "supported_networks": [],
    }
