"""The running market, as the rest of the server uses it."""

import asyncio
import pickle
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache, partial
from typing import TypeVar, cast
from zoneinfo import ZoneInfo

from engine.commands import Command, Tick
from engine.core import Engine
from engine.events import Event
from engine.rules.profile import Profile
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from engine.values.units import DAY, Scale, time_text
from terminal.process.attempts import current_attempt
from terminal.process.node import Node
from terminal.storage.journal.relay import Relay
from terminal.storage.journal.sequencer import REDIS_AWAY, Done, Outcome
from terminal.storage.journal.snapshots import Fork
from terminal.storage.redis.store import AWAY
from terminal.storage.status import State, Unavailable, unavailable

__all__ = ["Done", "Exchange", "Outcome", "Unavailable"]

T = TypeVar("T")

_LONGEST_JUMP_DAYS = 366
_FEW_ROWS = 1_000
_ROWS_PER_COUNTER = 5
_FORKS = 3
_FORK_PAUSE_SECONDS = 0.01
"""A fork itself holds the loop, so orders get a turn before each."""


class Exchange:
    def __init__(self, node: Node, relay: Relay | None) -> None:
        self.clock = node.clock
        self.live = False
        """False while the journal's tail is replayed at the start."""
        self._node = node
        self._replica = node.replica
        self._status = node.status
        self._sequencer = node.sequencer
        self._relay = relay
        self._forking = asyncio.Lock()
        self._forks = asyncio.Semaphore(_FORKS)

    @property
    def engine(self) -> Engine:
        """It may hold commands that are not durable yet, except inside `read` and a reader.

        It can be replaced, so do not keep it.
        """
        return self._replica.engine

    @property
    def profile(self) -> Profile:
        return self._replica.engine.market.profile

    @property
    def notation(self) -> Notation:
        profile = self.profile
        return _notation(profile.money, profile.schedule.timezone)

    @property
    def position(self) -> int:
        """The last durable batch that this process has seen."""
        return self._replica.head.number

    @property
    def next_event(self) -> int:
        return self._replica.head.next_event

    @property
    def status(self) -> State:
        return self._status.state

    @property
    def reason(self) -> str:
        """Why commands are refused, for people."""
        return self._status.reason

    @property
    def leading(self) -> bool:
        return self._status.leading

    @property
    def available(self) -> bool:
        """Whether commands are being accepted."""
        return self._status.state == ("following" if self._relay else "leading")

    def on_status(self, listener: Callable[[], None]) -> None:
        self._status.listeners.append(listener)

    def now(self) -> int:
        return self._sequencer.now()

    def send(self, commands: Sequence[Command], done: Done) -> None:
        """Stamp and journal the commands, in order and in one batch.

        `done` gets each command's events once the readers have them, or else an `Unavailable`,
        possibly before this returns. Within a request, they go under its `Idempotency-Key`.
        """
        attempt = current_attempt()
        (attempt.send if attempt else self.enqueue)(commands, done)

    def enqueue(self, commands: Sequence[Command], done: Done) -> None:
        """Like `send`, but never as part of a request."""
        if not self.available:
            done(unavailable(self._status.reason))
        else:
            (self._relay or self._sequencer).enqueue(commands, done)

    async def submit(self, commands: Sequence[Command]) -> list[list[Event]]:
        """Like `send`, but raises Unavailable."""
        answer: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self.send(commands, lambda outcome: None if answer.done() else answer.set_result(outcome))
        outcome = await answer
        if isinstance(outcome, Unavailable):
            raise Unavailable(outcome.code, outcome.message)
        return outcome

    async def read(self, view: Callable[[Engine], T]) -> T:
        """Run `view` while the engine holds only durable state. Raises Unavailable.

        The view must copy what it returns, since the engine moves on.
        """
        if not self._replica.ahead:
            return view(self._replica.engine)
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()

        def look(why_not: Unavailable | None) -> None:
            if answer.done():
                return
            try:
                if why_not:
                    raise Unavailable(why_not.code, why_not.message)
                answer.set_result(view(self._replica.engine))
            except Exception as error:
                answer.set_exception(error)

        self._sequencer.when_durable(look)
        return await answer

    async def read_apart(self, view: Callable[[Engine], T], *, always: bool = False) -> T:
        """`read` for a view that walks every account or counter, or is `always` long.

        In a large market it runs in a forked copy of the process, so it can change nothing, and
        what it returns is pickled: keep that small, or make it bytes.
        """
        market = self.engine.market
        rows = len(market.accounts) + _ROWS_PER_COUNTER * len(market.counters)
        if rows < _FEW_ROWS and not always:
            return await self.read(view)
        async with self._forks:
            try:
                async with self._forking:
                    await asyncio.sleep(_FORK_PAUSE_SECONDS)
                    fork = await self.read(lambda engine: Fork(partial(_pickled, view, engine)))
            except OSError:
                raise unavailable("The server lacks the memory for so large a read.") from None
            with closing(fork):
                pickled = b"".join([chunk async for chunk in fork.chunks()])
        refusal, result = pickle.loads(pickled)
        if refusal:
            raise Refusal(*refusal)
        return cast(T, result)

    async def advance_clock(self, to: int) -> None:
        """Move an adjustable clock forward, and return once all that fell due has happened."""
        if not self.clock.adjustable:
            raise Refusal(
                "real_clock", "This market runs on the real clock, which cannot be moved."
            )
        if not self.available:
            raise unavailable(self.reason)
        now = self.now()
        if not now <= to <= now + _LONGEST_JUMP_DAYS * DAY:
            raise Refusal(
                "invalid_time",
                f"The market's time is {time_text(now)}. It can only move forward, by up to "
                f"{_LONGEST_JUMP_DAYS} days at once.",
            )
        try:
            await self._node.move_clock(to)
        except AWAY:
            raise unavailable(REDIS_AWAY) from None
        await self.submit([Tick(0, SYSTEM)])


def _pickled(view: Callable[[Engine], object], engine: Engine) -> bytes:
    try:
        return pickle.dumps((None, view(engine)))
    except Refusal as refusal:
        return pickle.dumps(((refusal.code, refusal.message), None))


@cache
def _notation(scale: Scale, zone: str) -> Notation:
    return Notation(scale, ZoneInfo(zone))
