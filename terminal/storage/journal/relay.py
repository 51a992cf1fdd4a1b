"""Carries the commands of a follower, such as surveillance on its own, to the leader."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Final

import msgspec

from engine.catalogue import AnyCommand, AnyEvent
from engine.commands import Command
from engine.events import Event
from terminal.storage.journal.mailbox import Mailbox, NotTaken
from terminal.storage.journal.sequencer import Done, Outcome
from terminal.storage.journal.storable import Refusals, stamped, with_refusals
from terminal.storage.redis.store import AWAY, Store
from terminal.storage.status import Unavailable, unavailable, unconfirmed

_QUEUE_LIMIT: Final = 1_000
_encode: Final = msgspec.msgpack.encode
_decode_request: Final = msgspec.msgpack.Decoder(list[AnyCommand]).decode
_decode_reply: Final = msgspec.msgpack.Decoder(tuple[str, str, list[list[AnyEvent]]]).decode


class Relay:
    def __init__(self, store: Store) -> None:
        self._mailbox = Mailbox(store, "commands")
        self._queue: asyncio.Queue[tuple[bytes, Done]] = asyncio.Queue(_QUEUE_LIMIT)

    def enqueue(self, commands: Sequence[Command], done: Done) -> None:
        if self._queue.full():
            done(unavailable("Too many commands are waiting for the leader."))
            return
        refusals: Refusals = {}
        sound = [c for i, c in enumerate(stamped(commands, 0, refusals)) if i not in refusals]

        def answer(outcome: Outcome) -> None:
            done(outcome if isinstance(outcome, Unavailable) else with_refusals(outcome, refusals))

        self._queue.put_nowait((_encode(sound), answer))

    async def forward(self) -> None:
        """The follower's side. One at a time, so that they keep their order."""
        while True:
            request, done = await self._queue.get()
            done(await self._ask(request))

    async def serve(
        self, submit: Callable[[Sequence[Command]], Awaitable[list[list[Event]]]]
    ) -> None:
        """The leader's side."""

        async def answer(request: bytes) -> bytes:
            try:
                return _encode(("", "", await submit(_decode_request(request))))
            except Unavailable as why:
                return _encode((why.code, why.message, []))

        await self._mailbox.serve(answer)

    async def _ask(self, request: bytes) -> Outcome:
        try:
            code, message, results = _decode_reply(await self._mailbox.ask(request))
        except NotTaken:
            return unavailable("The market has no leader at the moment.")
        except (TimeoutError, *AWAY):
            return unconfirmed()
        return Unavailable(code, message) if code else results
