"""The channels that report at an interval of the client's choice, and skip what lies between."""

import asyncio
from collections.abc import Callable, Hashable

from feeds.channel import Source
from feeds.state.counter import CounterFeed
from feeds.state.market import MarketFeed
from feeds.stream import Stream, encode
from feeds.wire.market import TickersSnapshot, TickersUpdate


class Samplers:
    """Subscribers who choose alike share a stream, whose timer stops when the last has gone."""

    def __init__(self, market: MarketFeed) -> None:
        self._market = market
        self._running: dict[Hashable, Source] = {}

    def top(self, feed: CounterFeed, levels: int, interval_ms: int) -> Source:
        key = feed.code, levels, interval_ms
        if key in self._running:
            return self._running[key]
        last = feed.top(levels)
        stream = Stream(0, last.seq)

        def sample() -> None:
            nonlocal last
            top = feed.top(levels)
            if (top.bids, top.asks) != (last.bids, last.asks) and stream.listener:
                last, stream.seq = top, top.seq
                stream.listener(encode(top))

        return self._start(key, Source(stream, lambda: last), sample, interval_ms)

    def tickers(self, interval_ms: int) -> Source:
        """Its `seq` is the number of a journal batch."""
        if interval_ms in self._running:
            return self._running[interval_ms]
        market = self._market
        stream = Stream(0, market.position)

        def snapshot() -> TickersSnapshot:
            return TickersSnapshot(seq=stream.seq, counters=[f.summary() for f in market.listed()])

        def sample() -> None:
            changed = [feed for feed in market.counters.values() if feed.changed_in > stream.seq]
            if changed:
                update = TickersUpdate(
                    counters=[feed.summary() for feed in changed if not feed.facts.delisted],
                    removed=[feed.code for feed in changed if feed.facts.delisted],
                )
                stream.publish(update, market.position)

        return self._start(interval_ms, Source(stream, snapshot), sample, interval_ms)

    def _start(
        self, key: Hashable, source: Source, sample: Callable[[], None], interval_ms: int
    ) -> Source:
        loop = asyncio.get_running_loop()

        def tick() -> None:
            if source.stream.listener is None:
                del self._running[key]
            else:
                loop.call_later(interval_ms / 1000, tick)
                sample()

        self._running[key] = source
        loop.call_later(interval_ms / 1000, tick)
        return source
