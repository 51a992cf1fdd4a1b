"""One subscription's place in its channel, and the messages that wait for its reader."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any, Final, Generic, Self, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import fields

from engine.values.refusal import Refusal
from feeds.client.book import Book
from feeds.wire import account, market
from feeds.wire.session import Subscribe

T = TypeVar("T")
MAX_UNREAD: Final = 100_000

_KINDS: Final[dict[tuple[object, object], type[Struct]]] = {
    (field.default, kind.__struct_config__.tag): kind
    for kind in (*vars(market).values(), *vars(account).values())
    if isinstance(kind, type) and issubclass(kind, Struct) and kind is not market.Reduction
    for field in fields(kind)
    if field.name == "channel"
}


class Subscription(Generic[T]):
    """Iterate over it for its messages: a snapshot, then every update, with no gap.

    A later snapshot means that what was missed could not be had, and replaces all before it.
    """

    def __init__(self, request: Subscribe, on_close: Callable[["Subscription[Any]"], None]) -> None:
        self.request = request
        self.key = request.channel, request.counter, request.interval
        self.seq: int | None = None
        self.epoch: int | None = None
        self.in_step = False
        """False while it waits for a snapshot or a resumption."""
        self.attempts = 0
        """How often it has been asked for."""
        self._on_close = on_close
        self._unread: deque[T] = deque()
        self._arrived = asyncio.Event()
        self._end: BaseException | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while not self._unread:
            if self._end is not None:
                raise self._end
            self._arrived.clear()
            await self._arrived.wait()
        return self._unread.popleft()

    def close(self, error: Refusal | None = None) -> None:
        """Unsubscribe. Iteration ends, or raises `error`, after what has already arrived."""
        if self._end is None:
            self._end = error or StopAsyncIteration()
            self._arrived.set()
            self.mark(False)
            self._on_close(self)

    def mark(self, in_step: bool) -> None:
        self.in_step = in_step

    def receive(self, message: dict[str, Any]) -> bool:
        """Take a message of this channel. Returns false if it must be subscribed to again."""
        is_snapshot = message["type"] == "snapshot"
        is_reduction = is_snapshot and message["channel"] == "trades" and "prev_seq" in message
        if is_snapshot and not is_reduction:
            self.mark(True)
        elif message["type"] == "resumed":
            self.mark(message["seq"] == self.seq)
            return self.in_step
        elif not self.in_step:
            return True
        elif message.get("prev_seq", self.seq) != self.seq:
            return False
        self.seq = message.get("seq", self.seq)
        kind = (
            market.Reduction if is_reduction else _KINDS.get((message["channel"], message["type"]))
        )
        return self._accept(message if kind is None else msgspec.convert(message, kind))

    def _accept(self, message: Any) -> bool:
        if len(self._unread) >= MAX_UNREAD:
            self.close(Refusal("slow_reader", f"{MAX_UNREAD:,} messages were left unread."))
        else:
            self._unread.append(message)
            self._arrived.set()
        return True


class BookSubscription(Subscription[Book]):
    """Iteration gives the book whenever it has changed, so a slow reader misses only old states."""

    def __init__(self, request: Subscribe, on_close: Callable[[Subscription[Any]], None]) -> None:
        super().__init__(request, on_close)
        self.book = Book(request.counter or "")

    def mark(self, in_step: bool) -> None:
        super().mark(in_step)
        self.book.verified = in_step
        if not in_step and self._end is None:
            self._unread.clear()
        elif in_step and not self._unread:
            super()._accept(self.book)

    def _accept(self, message: Any) -> bool:
        if not self.book.apply(message):
            self.seq = None  # Only a snapshot can mend it.
            return False
        return bool(self._unread) or super()._accept(self.book)
