"""The public feeds' state in a running process."""

import asyncio

import structlog

from feeds.state.market import MarketFeed
from feeds.state.style import SavedStyle
from terminal.process.exchange import Exchange
from terminal.storage.chain import decode
from terminal.storage.journal.source import Source

log = structlog.get_logger()


def live_feed(exchange: Exchange) -> MarketFeed:
    feed = MarketFeed()
    # The private channel writes prices in this style even while this state is missing.
    feed.style.adopt(SavedStyle.of(exchange.profile))
    return feed


async def rebuild(feed: MarketFeed, exchange: Exchange, source: Source) -> None:
    """Make up from the journal what the snapshot lacked, with the same sequence numbers.

    Raises Trimmed, which stops the start, if those batches are not to be had.
    """
    last = exchange.position
    if feed.position < last:
        log.warning("rebuilding the feeds from the journal", batches=last - feed.position)
    while feed.position < last:
        for record in await source.fetch(feed.position + 1, last):
            feed.consume(decode(record.payload))
            await asyncio.sleep(0)
