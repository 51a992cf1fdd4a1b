"""Installs the public feeds' state and the routes that read it."""

import asyncio

import structlog

from feeds.state.market import MarketFeed
from feeds.state.style import SavedStyle
from terminal.journal.records import decode
from terminal.marketdata.candles import CANDLES
from terminal.marketdata.routes import market_routes
from terminal.server import Server

log = structlog.get_logger()


class _Reading(MarketFeed):
    def __init__(self, server: Server) -> None:
        super().__init__()
        self._server = server
        # The private channel writes prices in this style even while this state is missing.
        self.style.adopt(SavedStyle.of(server.exchange.profile))
        server.add_reader(self)
        server.on_start(self._rebuild)

    async def _rebuild(self) -> None:
        """Make up from the journal what the snapshot lacked, with the same sequence numbers.

        Raises Trimmed, which stops the start, if those batches are not to be had.
        """
        last = self._server.exchange.position
        if self.position < last:
            log.warning("rebuilding the feeds from the journal", batches=last - self.position)
        while self.position < last:
            for record in await self._server.node.source.fetch(self.position + 1, last):
                self.consume(decode(record.payload))
                await asyncio.sleep(0)


def market_feed(server: Server) -> MarketFeed:
    return server.shared(_Reading)


def install(server: Server) -> None:
    server.add_projection(CANDLES)
    server.routes += market_routes(market_feed(server))
