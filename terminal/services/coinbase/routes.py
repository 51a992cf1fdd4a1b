"""The routes under `/compat/coinbase`."""

from functools import partial
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct
from starlette.responses import Response
from starlette.websockets import WebSocket

from engine.rules.profile import Profile
from engine.values.units import SECOND, time_text
from feeds.state.counter import CounterFeed
from feeds.state.market import MarketFeed
from terminal.process.exchange import Exchange
from terminal.services.coinbase.conversation import Conversation
from terminal.services.coinbase.dialect import Dialect, Plain, asset_id, maker_side
from terminal.services.marketdata.past import TradeQuery, past_trades
from terminal.services.marketdata.routes import pay_for_levels
from terminal.web.access.rules import MARKET_DATA, Caller
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response
from terminal.web.sockets.connections import Connection, Connections

ROOT: Final = "/compat/coinbase"


class _BookQuery(Struct):
    level: Literal[1, 2] = 1


class _TradeQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


def coinbase_routes(exchange: Exchange, market: MarketFeed, connections: Connections) -> Routes:
    dialect = Dialect(exchange, market)
    routes = Routes("Coinbase dialect")
    get = partial(routes.get, access=MARKET_DATA, listed=False)

    @get(ROOT + "/products")
    async def products(call: Call) -> Response:
        return json_response(
            [_product(exchange.profile, dialect, feed) for feed in market.listed()]
        )

    @get(ROOT + "/currencies")
    async def currencies(call: Call) -> Response:
        profile = exchange.profile
        cash = _currency(profile.currency, profile.currency, profile.money.text(1), "fiat")
        shares = [
            _currency(asset_id(feed.code), feed.facts.listed.name, "1", "security")
            for feed in market.listed()
        ]
        return json_response([cash, *shares])

    @get(ROOT + "/time")
    async def time(call: Call) -> Response:
        now = exchange.now()
        return json_response({"iso": time_text(now), "epoch": now / SECOND})

    @get(ROOT + "/products/{product}/book")
    async def book(call: Call, product: str, query: _BookQuery) -> Response:
        feed, most = dialect.counter(product), 1 if query.level == 1 else None
        pay_for_levels(call, feed.book, most)
        bids, asks = (
            [[queue.text, str(queue.shown), len(queue.orders)] for queue in ladder.queues(most)]
            for ladder in (feed.book.bids, feed.book.asks)
        )
        return json_response({"sequence": feed.depth.seq, "bids": bids, "asks": asks})

    @get(ROOT + "/products/{product}/ticker")
    async def ticker(call: Call, product: str) -> Response:
        now = dialect.counter(product).ticker_snapshot()
        prices = {"price": now.last_price, "bid": now.best_bid, "ask": now.best_ask}
        return json_response(prices | {"volume": str(now.volume), "time": now.time})

    @get(ROOT + "/products/{product}/trades")
    async def trades(call: Call, product: str, query: _TradeQuery) -> Response:
        page = await past_trades(
            call.history,
            exchange.profile.money,
            dialect.counter(product).code,
            TradeQuery(limit=query.limit),
        )
        return json_response(
            [
                {
                    "trade_id": trade.trade_id,
                    "time": trade.time,
                    "price": trade.price,
                    "size": str(trade.quantity),
                    "side": maker_side(trade.side),
                }
                for trade in page.trades
                if not trade.reversed
            ]
        )

    async def converse(connection: Connection) -> None:
        await Conversation(dialect, connection, connections.settings.max_subscriptions).run()

    async def coinbase_feed(websocket: WebSocket, caller: Caller) -> None:
        await connections.serve(websocket, caller, dialect.frames, converse)

    routes.socket(ROOT + "/ws", MARKET_DATA, coinbase_feed)
    return routes


def _product(profile: Profile, dialect: Dialect, feed: CounterFeed) -> Plain:
    phase = feed.facts.phase
    return {
        "id": dialect.product_id(feed.code),
        "base_currency": asset_id(feed.code),
        "quote_currency": profile.currency,
        "display_name": f"{feed.code}/{profile.currency}",
        "base_increment": str(feed.facts.listed.lot),
        "quote_increment": profile.money.text(profile.orders.ticks[0].tick),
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
