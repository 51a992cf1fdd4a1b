"""An account's fills, each exactly once: live while that works, and from history when not."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Any, Generic, Self, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace

from engine.values.refusal import Refusal
from feeds.client.connection import Connection
from feeds.client.fetching import Fetcher
from feeds.client.records import Fill, Positions
from feeds.client.subscription import Subscription
from feeds.wire import account
from feeds.wire.account import FillsSnapshot, FillsUpdate
from feeds.wire.session import Subscribe

T = TypeVar("T")


class _PastFill(Fill, kw_only=True):
    returned: int
    refunded: Decimal


class _Correction(Fill, kw_only=True):
    seq: int


class _Page(Struct, Generic[T]):
    items: list[T]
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

    def __init__(
        self, source: FillSubscription, fetcher: Fetcher, after: Positions | int | None
    ) -> None:
        self._source = source
        self._fetcher = fetcher
        self._last = after.last_trade_id if isinstance(after, Positions) else after
        self._corrected = after.seq if isinstance(after, Positions) else 0
        """The `seq` up to which corrections have been dealt with."""
        self._placed = isinstance(after, Positions)
        """Whether all later ones are news. Until then they are told by their trade and time."""
        self._first = self._last
        """Fills after this trade are given, and so are their corrections, however old."""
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
                self._add(_live_fill(fill))
            if message.corrections:
                self._in_hand = message
        elif self._last is None and self._source.prompt:
            self._first = self._last = message.last_trade_id
            self._corrected, self._placed = message.seq, True
        else:
            self._in_hand = message

    async def _catch_up(self, message: FillsSnapshot | FillsUpdate) -> Refusal | None:
        """A refusal is returned, since no one may be waiting. The next wait tries again."""
        try:
            if isinstance(message, FillsSnapshot):
                await self._read_gap(message)
            await self._read_corrections(message.seq)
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
        pages = self._history("fills", _Page[_PastFill], snapshot.seq, self._last or 0, start)
        async for past in pages:
            self._add(_as_traded(past))
        self._last = max(self._last or 0, snapshot.last_trade_id)
        self._first = self._last if self._first is None else self._first

    async def _read_corrections(self, seq: int) -> None:
        pages = self._history("fill-corrections", _Page[_Correction], seq, self._corrected)
        async for past in pages:
            # A later one waits for its own message, so that it follows its fill.
            if past.seq <= seq:
                self._corrected = past.seq
                is_of_given = past.trade_id > (self._first or 0)
                if self._placed or is_of_given or past.time > self._source.began:
                    self._unread.append(_as_reversal(past))
        self._corrected, self._placed = max(self._corrected, seq), True

    async def _history(
        self, path: str, kind: type[_Page[T]], seq: int, after: int, start: str | None = None
    ) -> AsyncIterator[T]:
        cursor: int | None = after
        while cursor is not None:
            page: _Page[T] = await self._fetcher.insist(
                path, kind, lambda page: page.seq >= seq, after=cursor, limit=1000, start=start
            )
            for past in page.items:
                yield past
            cursor = page.next


def _live_fill(fill: account.Fill) -> Fill:
    return msgspec.convert(asdict(fill) | {"value": Decimal(fill.price) * fill.quantity}, Fill)


def _as_traded(past: _PastFill) -> Fill:
    """History has what stands of it, but the part that went back comes as a correction."""
    quantity, fee = past.quantity + past.returned, past.fee + past.refunded
    fill = msgspec.convert(asdict(past), Fill)
    return replace(fill, quantity=quantity, value=past.price * quantity, fee=fee)


def _as_reversal(past: _Correction) -> Fill:
    fill = msgspec.convert(asdict(past), Fill)
    if past.quantity and past.price * past.quantity != past.value:
        fill.price = past.value / past.quantity
    return replace(fill, quantity=-past.quantity, value=-past.value, fee=-past.fee, reversal=True)
