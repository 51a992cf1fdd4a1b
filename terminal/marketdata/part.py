"""Installs the public feeds' state and the routes that read it."""

from feeds.state.market import MarketFeed
from terminal.marketdata.candles import CANDLES
from terminal.marketdata.routes import market_routes
from terminal.server import Server


class _Reading(MarketFeed):
    def __init__(self, server: Server) -> None:
        super().__init__()
        server.add_reader(self)


def market_feed(server: Server) -> MarketFeed:
    return server.shared(_Reading)


def install(server: Server) -> None:
    server.add_projection(CANDLES)
    server.routes += market_routes(market_feed(server))
