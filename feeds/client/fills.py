"""An account's fills, each exactly once: live while that works, and from history when not."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from typing import Any, Self

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace

from engine.values.refusal import Refusal
from feeds.client.connection import Connection
from feeds.client.fetching import Fetcher
from feeds.client.records import Fill
from feeds.client.subscription import Subscription
from feeds.wire.account import FillsSnapshot, FillsUpdate
from feeds.wire.session import Subscribe


class _PastFill(Fill, kw_only=True):
    reversed_at: str | None


class _Page(Struct):
    items: list[_PastFill]
    next: int | None
    seq: int


class FillSubscription(Subscription[FillsSnapshot | FillsUpdate]):
    """It notes on arrival what its reader, who may come much later, needs to know."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(Subscribe(channel="fills"), connection.forget)
        self.began = connection.time
        """The market's time from which fills and reversals count."""
        self.prompt = connection.open
        """Whether the first snapshot answered the first request, so that nothing came between."""
        self._connection = connection
        self._market: int | None = None

    def _accept(self, message: Any) -> bool:
        if self._market is None:
            self._market = self._connection.epoch
            self.prompt = self.prompt and self.attempts == 1
            self.began = message.time if self.prompt else self.began
        if self._market != self._connection.epoch:
            self.close(Refusal("different_market", "Another market now answers at this address."))
            return True
        return super()._accept(message)


class Fills:
    """Iterate over it. Cancelling a wait for the next fill, as a time-out does, loses none."""

    def __init__(self, source: FillSubscription, fetcher: Fetcher, after: int | None) -> None:
        self._source = source
        self._fetcher = fetcher
        self._last = after
        self._first = after
        """Fills after this trade are given, and so are their reversals, however old."""
        self._reversed: set[int] = set()
        self._unread: deque[Fill] = deque()
        self._in_hand: FillsSnapshot | FillsUpdate | None = None
        """The message for which history has yet to be read."""
        self._reading: asyncio.Task[Refusal | None] | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Fill:
        while not self._unread:
            if self._in_hand is None:
                self._take(await anext(self._source))
                continue
            # In a task, or a caller whose time-out is shorter than the reading would never finish.
            reading = self._reading or asyncio.create_task(self._catch_up(self._in_hand))
            self._reading = reading
            if refusal := await asyncio.shield(reading):
                raise refusal
        return self._unread.popleft()

    def close(self) -> None:
        """Unsubscribe. Iteration ends after what has already arrived."""
        self._source.close()

    async def aclose(self) -> None:
        self.close()

    def _take(self, message: FillsSnapshot | FillsUpdate) -> None:
        if isinstance(message, FillsUpdate):
            for fill in message.fills:
                self._add(_as_fill(fill))
            if message.reversed_trades:
                self._in_hand = message
        elif self._last is None and self._source.prompt:
            self._first = self._last = message.last_trade_id
        else:
            self._in_hand = message

    async def _catch_up(self, message: FillsSnapshot | FillsUpdate) -> Refusal | None:
        """A refusal is returned, since no one may be waiting. The next wait tries again."""
        try:
            if isinstance(message, FillsSnapshot):
                await self._read_gap(message)
            await self._read_reversals(message.seq)
        except Refusal as refusal:
            return refusal
        finally:
            self._reading = None
        self._in_hand = None
        return None

    def _add(self, fill: Fill) -> None:
        if self._first is None:
            self._first = fill.trade_id - 1
        if fill.trade_id > (self._last or 0):
            self._last = fill.trade_id
            self._unread.append(fill)

    async def _read_gap(self, snapshot: FillsSnapshot) -> None:
        start = self._source.began if self._last is None else None
        async for past in self._history(snapshot.seq, self._last or 0, start=start):
            self._add(_as_fill(past))
        self._last = max(self._last or 0, snapshot.last_trade_id)
        self._first = self._last if self._first is None else self._first

    async def _read_reversals(self, seq: int) -> None:
        async for past in self._history(seq, 0, reversed="true"):
            trade_id, time = past.trade_id, past.reversed_at or ""
            is_news = trade_id > (self._first or 0) or time > self._source.began
            # A later trade's reversal waits for its own message, so that it follows the fill.
            if is_news and trade_id <= (self._last or 0) and trade_id not in self._reversed:
                self._reversed.add(trade_id)
                undone = {"quantity": -past.quantity, "fee": -past.fee, "time": time}
                self._unread.append(replace(_as_fill(past), reversal=True, **undone))

    async def _history(self, seq: int, after: int, **query: str | None) -> AsyncIterator[_PastFill]:
        cursor: int | None = after
        while cursor is not None:
            page = await self._fetcher.insist(
                "fills", _Page, lambda page: page.seq >= seq, after=cursor, limit=1000, **query
            )
            for past in page.items:
                yield past
            cursor = page.next


def _as_fill(fill: Struct) -> Fill:
    return msgspec.convert(asdict(fill), Fill)
