"""Ties the commands of a request to its `Idempotency-Key`, whichever service gives them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Final

from engine.commands import Command, NoteKey
from engine.values.terms import SYSTEM
from terminal.storage.history.request_keys import Step, outline_of
from terminal.storage.journal.sequencer import Done, Outcome
from terminal.storage.status import Unavailable

Send = Callable[[Sequence[Command], Done], None]


class Attempt:
    """One run of a request's handler. `earlier` is what runs that gave no reply had journalled.

    `send` must refuse once another server may have led since `earlier` was read.
    """

    def __init__(
        self, account: str, key: str, fingerprint: bytes, earlier: list[Step], send: Send
    ) -> None:
        self.names = (account, key, fingerprint)
        self.resumed = bool(earlier)
        self.journalled = self.resumed
        self.running = False
        self._earlier = list(earlier)
        self._send = send

    def send(self, commands: Sequence[Command], done: Done) -> None:
        """Answer with the recorded events, or else journal the key in the commands' own batch."""
        outline = outline_of(commands)
        for index, step in enumerate(self._earlier):
            if step.outline == outline:
                done(self._earlier.pop(index).results)
                return

        def answer(outcome: Outcome) -> None:
            if isinstance(outcome, Unavailable):
                done(outcome)
            else:
                self.journalled = True
                done(outcome[1:])

        self._send([NoteKey(0, SYSTEM, *self.names, outline), *commands], answer)

    @contextmanager
    def current(self) -> Iterator[None]:
        token, self.running = _current.set(self), True
        try:
            yield
        finally:
            self.running = False
            _current.reset(token)


_current: Final[ContextVar[Attempt | None]] = ContextVar("attempt", default=None)


def current_attempt() -> Attempt | None:
    attempt = _current.get()
    # A task that a handler started inherits the variable, and may outlive the request.
    return attempt if attempt is not None and attempt.running else None
