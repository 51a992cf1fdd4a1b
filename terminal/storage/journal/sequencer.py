"""Group commit: take all that waits, apply it, append it as one batch, and only then answer."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Final

import structlog

from engine.batch import Batch, Entry
from engine.catalogue import tag
from engine.commands import Command, Tick
from engine.events import Event, Refused
from engine.values.terms import SYSTEM
from engine.values.units import SECOND
from terminal.setup.clock import Clock
from terminal.setup.metrics import Metrics
from terminal.storage.chain import StoredBatch, chain
from terminal.storage.history.history import History
from terminal.storage.journal.replica import Replica
from terminal.storage.journal.storable import (
    Refusals,
    check_events,
    readable_payload,
    stamped,
    with_refusals,
)
from terminal.storage.journal.stream import Deposed, Lease, Stream
from terminal.storage.redis.store import AWAY
from terminal.storage.status import Status, Unavailable, unavailable, unconfirmed

log = structlog.get_logger()

Outcome = list[list[Event]] | Unavailable
Done = Callable[[Outcome], None]

QUEUE_LIMIT: Final = 20_000
"""With this many commands waiting, more are refused as unavailable."""
BATCH_LIMIT: Final = 1_000
"""A batch stops growing here, so that the loop gets a turn. One submission is never split."""
REDIS_AWAY: Final = "The journal cannot be reached, so orders are not being accepted."
_PATIENCE_SECONDS: Final = 1.0
_HISTORY_SECONDS: Final = 10.0
_TICK_RETRY_SECONDS: Final = 5.0


async def _let_others_in() -> None:
    """Between batches, so that what has just arrived need not wait for the one after."""
    await asyncio.sleep(0)  # The feeds write the last batch's messages.
    await asyncio.sleep(0)  # The loop reads the sockets, and wakes their sessions.
    await asyncio.sleep(0)  # The sessions queue their commands.


class Sequencer:
    def __init__(
        self,
        replica: Replica,
        stream: Stream,
        history: History,
        clock: Clock,
        status: Status,
        metrics: Metrics,
    ) -> None:
        self.waiting = 0
        self.in_doubt: StoredBatch | None = None
        """A batch that Redis may have had, and so a follower may have published."""
        self._replica = replica
        self._stream = stream
        self._history = history
        self._clock = clock
        self._status = status
        self._metrics = metrics
        self._queue: deque[tuple[Sequence[Command], Done]] = deque()
        self._taken: list[tuple[Sequence[Command], Done]] = []
        self._views: list[Callable[[Unavailable | None], None]] = []
        self._work = asyncio.Event()
        self._no_tick_before = 0.0
        status.listeners.append(self._turn_away)

    async def drained(self) -> None:
        """Return at a moment when nothing waits and the engine holds only durable state."""
        while self._status.state == "leading" and (self._queue or self._replica.ahead):
            await asyncio.sleep(0.002)

    def now(self) -> int:
        """Market time, which stands still while a clock that stepped back catches up."""
        return max(self._clock.now(), self._replica.engine.market.now)

    def enqueue(self, commands: Sequence[Command], done: Done) -> None:
        if self.waiting >= QUEUE_LIMIT:
            self._answer(commands, done, unavailable("The server has too many requests waiting."))
            return
        self.waiting += len(commands)
        self._queue.append((commands, done))
        self._work.set()

    def when_durable(self, view: Callable[[Unavailable | None], None]) -> None:
        """Call `view` once the engine holds only durable state, or with why it will not soon."""
        if not self._replica.ahead:
            view(None)
        elif self._status.state == "leading":
            self._views.append(view)
        else:
            view(unavailable(self._status.reason))

    async def run(self, lease: Lease) -> None:
        """Raises Deposed. Whenever it ends, the engine may be left ahead of the journal."""
        loop = asyncio.get_running_loop()
        try:
            while True:
                while not self._queue and (pause := self._until_tick()) > 0:
                    self._work.clear()
                    timer = loop.call_later(min(pause, 0.25), self._work.set)
                    await self._work.wait()
                    timer.cancel()
                if self._history.full:
                    await self._wait_for_history()
                await self._commit(lease)
                if self._queue:
                    await _let_others_in()
        finally:
            self._abandon(unconfirmed())

    def _until_tick(self) -> float:
        if self._status.state != "leading":
            return math.inf
        due = (self._replica.engine.next_due - self.now()) / SECOND
        return max(due, self._no_tick_before - time.monotonic())

    async def _wait_for_history(self) -> None:
        try:
            async with asyncio.timeout(_HISTORY_SECONDS):
                await self._history.room()
        except TimeoutError:
            self._status.report("history", "History cannot be written; its disk may be full.")
            await self._history.room()
            self._status.clear("history")

    async def _commit(self, lease: Lease) -> None:
        replica = self._replica
        ticks = self._until_tick() <= 0
        commands = self._take([Tick(0, SYSTEM)] if ticks else [])
        now = self.now()
        refusals: Refusals = {}
        commands = stamped(commands, now, refusals)
        try:
            batch, payload = await self._apply(commands, now, refusals)
        except BaseException:
            self._abandon(unavailable("The server is recovering from a fault."))
            raise
        if ticks and 0 in refusals:
            self._no_tick_before = time.monotonic() + _TICK_RETRY_SECONDS
        entries = batch.entries
        if entries:
            head = replica.head
            record = StoredBatch(batch.number, chain(head.digest, payload), payload)
            await self._append(lease, head.digest, record)
            self._history.note(record, batch)
            replica.commit(record, batch)
            self._metrics.commands.inc(len(entries))
            self._status.clear("append")
        replica.ahead = False
        results = with_refusals([events for _, events in entries], refusals)
        taken, self._taken = self._taken, []
        start = int(ticks)
        for given, done in taken:
            self._answer(given, done, results[start : start + len(given)])
            start += len(given)
        self._show(None)

    def _take(self, commands: list[Command]) -> list[Command]:
        while self._queue and len(commands) < BATCH_LIMIT:
            submission = self._queue.popleft()
            self._taken.append(submission)
            self.waiting -= len(submission[0])
            commands += submission[0]
        return commands

    async def _apply(
        self, commands: list[Command], now: int, refusals: Refusals
    ) -> tuple[Batch, bytes]:
        """Apply all but the refused. One that breaks the engine joins them, and leaves no trace."""
        while True:
            self._replica.ahead = True
            apply, head = self._replica.engine.apply, self._replica.head
            entries: list[Entry] = []
            kept = [index for index in range(len(commands)) if index not in refusals]
            index = 0
            try:
                for index in kept:
                    command = commands[index]
                    entries.append((command, apply(command)))
                batch = Batch(head.number + 1, head.next_event, entries)
                if payload := readable_payload(batch):
                    return batch, payload
                for place, (_, events) in enumerate(entries):
                    index = kept[place]
                    check_events(events)
                raise RuntimeError("the batch cannot be stored, though each command can")
            except Exception:
                name = tag(type(commands[index]))
                log.exception("a command broke the engine, and was refused", command=name)
                self._metrics.engine_failures.inc()
                message = "The server could not carry this out, and changed nothing."
                refusals[index] = [Refused(now, "internal_error", message)]
            await self._replica.roll_back()

    async def _append(self, lease: Lease, previous: bytes, record: StoredBatch) -> None:
        """Keep trying the same batch: Redis may have it already, and then ignores the repeat."""
        began, self.in_doubt = time.monotonic(), record
        for attempt in count():
            try:
                await self._stream.append(lease, previous, record)
            except Deposed:
                self.in_doubt = record if attempt else None
                raise
            except AWAY:
                if time.monotonic() - began > _PATIENCE_SECONDS:
                    self._status.report("append", REDIS_AWAY)
                    self._abandon(unconfirmed())
                # The first failure may only be a connection that went stale while idle.
                await asyncio.sleep(0.05 if attempt else 0)
            else:
                self.in_doubt = None
                self._metrics.append_seconds.observe(time.monotonic() - began)
                return

    def _abandon(self, why: Unavailable) -> None:
        taken, self._taken = self._taken, []
        for commands, done in taken:
            self._answer(commands, done, why)

    def _turn_away(self) -> None:
        if self._status.state != "leading":
            why = unavailable(self._status.reason)
            queue, self._queue, self.waiting = self._queue, deque(), 0
            for commands, done in queue:
                self._answer(commands, done, why)
            self._show(why)

    def _show(self, why_not: Unavailable | None) -> None:
        views, self._views = self._views, []
        for view in views:
            view(why_not)

    def _answer(self, commands: Sequence[Command], done: Done, outcome: Outcome) -> None:
        if isinstance(outcome, Unavailable):
            self._metrics.turned_away.inc(len(commands))
        try:
            done(outcome)
        except Exception:
            log.exception("a reply could not be delivered")
