"""The routes under `/compat/coinbase`."""

from starlette.websockets import WebSocket

from feeds.state.market import MarketFeed
from terminal.process.exchange import Exchange
from terminal.services.coinbase.account import account_routes
from terminal.services.coinbase.conversation import Conversation
from terminal.services.coinbase.dialect import Dialect
from terminal.services.coinbase.endpoint import ROOT
from terminal.services.coinbase.orders import order_routes
from terminal.services.coinbase.products import product_routes
from terminal.services.orders.entry import OrderEntry
from terminal.web.access.rules import MARKET_DATA, Caller
from terminal.web.endpoint import Routes
from terminal.web.sockets.connections import Connection, Connections


def coinbase_routes(
    exchange: Exchange, market: MarketFeed, connections: Connections, orders: OrderEntry
) -> Routes:
    dialect = Dialect(exchange, market)

    async def converse(connection: Connection) -> None:
        await Conversation(dialect, connection, connections.settings.max_subscriptions).run()

    async def coinbase_feed(websocket: WebSocket, caller: Caller) -> None:
        await connections.serve(websocket, caller, dialect.frames, converse)

    routes = Routes("Coinbase dialect")
    routes += [*product_routes(dialect), *order_routes(dialect, orders), *account_routes(dialect)]
    routes.socket(ROOT + "/ws", MARKET_DATA, coinbase_feed)
    return routes
