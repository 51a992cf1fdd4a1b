"""The public feeds' state in a running process."""

import asyncio

import structlog

from feeds.state.market import MarketFeed
from feeds.state.style import SavedStyle
from terminal.process.exchange import Exchange
from terminal.storage.chain import decode
from terminal.storage.journal.source import Source

log = structlog.get_logger()


class LiveMarketFeed(MarketFeed):
    def __init__(self, exchange: Exchange, source: Source) -> None:
        super().__init__()
        self._exchange = exchange
        self._source = source
        # The private channel writes prices in this style even while this state is missing.
        self.style.adopt(SavedStyle.of(exchange.profile))

    async def rebuild(self) -> None:
        """Make up from the journal what the snapshot lacked, with the same sequence numbers.

        Raises Trimmed, which stops the start, if those batches are not to be had.
        """
        last = self._exchange.position
        if self.position < last:
            log.warning("rebuilding the feeds from the journal", batches=last - self.position)
        while self.position < last:
            for record in await self._source.fetch(self.position + 1, last):
                self.consume(decode(record.payload))
                await asyncio.sleep(0)
