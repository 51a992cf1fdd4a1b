"""`Idempotency-Key`: a request that comes again gets its first outcome, and changes nothing.

The key is journalled in the batch of the request's commands, and the reply before it is sent. If
the server dies between the two, a repeat runs the handler again on the recorded events.
"""

import asyncio
import re
import zlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from hashlib import sha256
from typing import Final
from weakref import WeakValueDictionary

import msgspec
from msgspec import Struct
from starlette.requests import Request
from starlette.responses import Response

from engine.commands import Command, NoteReply
from engine.events import Refused
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from terminal.process.attempts import Attempt
from terminal.process.exchange import Done, Exchange, Unavailable
from terminal.storage.history.history import History
from terminal.storage.history.request_keys import KeyUse, find_use, is_used
from terminal.storage.status import unavailable, unconfirmed
from terminal.web.errors import refusal_response

KEY_HEADER: Final = "Idempotency-Key"
OUTCOME_HEADER: Final = "Idempotency-Outcome"
KEY_PATTERN: Final = r"^[ -~]{1,255}$"
_DECIDED: Final = (200, 404, 409, 422)
"""Any other status turns a request away before it is judged, which leaves its key unused."""

Handle = Callable[[], Awaitable[Response]]


def key_of(request: Request) -> str | None:
    given = request.headers.getlist(KEY_HEADER)
    if not given:
        return None
    key = given[0].strip()
    if len(key) > 1 and key[0] == key[-1] == '"':  # As a structured field writes a string.
        key = key[1:-1]
    if len(given) > 1 or not re.fullmatch(KEY_PATTERN, key):
        raise Refusal(
            "invalid_field", f"{KEY_HEADER}: give it once, as 1 to 255 printable ASCII characters"
        )
    return key


def fingerprint_of(method: str, path: str, arguments: Mapping[str, object]) -> bytes:
    """Of what a request means, so that "5" and "5.00" are one amount."""
    meant = {name: _meaning(value) for name, value in arguments.items()}
    return sha256(msgspec.json.encode([method, path, meant], order="sorted")).digest()


def _meaning(value: object) -> object:
    if isinstance(value, bytes):
        return sha256(value).hexdigest()
    if isinstance(value, list | tuple):
        return [_meaning(item) for item in value]
    if not isinstance(value, Struct):
        return value
    # Without defaults, so that a field which a later release adds makes no conflict.
    return {
        field.name: _meaning(given)
        for field in msgspec.structs.fields(value)
        if (given := getattr(value, field.name)) != field.default
    }


class RequestKeys:
    """Only the keys that history does not have yet are held here."""

    def __init__(self, exchange: Exchange, history: History) -> None:
        self._exchange = exchange
        self._history = history
        self._turns: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._unwritten: dict[tuple[str, str], int] = {}
        """By account and key, the batch that history must reach to have it all. Oldest first."""
        self._term = 0
        self._term_began = 0
        exchange.on_status(self._begin_term)

    async def answer(
        self, account: str, key: str, fingerprint: bytes, handle: Handle, shown_once: bool
    ) -> Response:
        """With `shown_once`, a successful reply is neither stored nor made a second time."""
        name = (account, key)
        async with self._turns.setdefault(name, asyncio.Lock()):
            term = self._term
            use = await self._find(account, key) or KeyUse(fingerprint, [], None)
            if use.fingerprint != fingerprint:
                raise Refusal(
                    "idempotency_key_reused",
                    f"{KEY_HEADER}: {key!r} was used for another action, or with other fields. "
                    "Repeat that request exactly, or use a new key.",
                )
            if use.reply is not None:
                return _marked(_stored_response(use.reply), "repeated")
            if shown_once and use.steps:
                return _marked(refusal_response(_without_reply(use)), "repeated")
            attempt = Attempt(account, key, fingerprint, use.steps, partial(self._send, term))
            try:
                return await self._run(attempt, term, handle, shown_once)
            finally:
                self._note_unwritten(name)

    async def _find(self, account: str, key: str) -> KeyUse | None:
        if not self._exchange.available:
            # Only the leader's history is complete enough to tell a repeat from a new request.
            raise unavailable(self._exchange.reason)
        await self._history.caught_up(max(self._term_began, self._unwritten.get((account, key), 0)))
        # A new key must not wait for a thread, all of which may be busy with reports.
        if not self._history.look_up(lambda db: is_used(db, account, key)):
            return None
        return await self._history.run(lambda db: find_use(db, account, key))

    async def _run(self, attempt: Attempt, term: int, handle: Handle, shown_once: bool) -> Response:
        with attempt.current():
            response = await handle()
        status = response.status_code
        if status >= 500 and attempt.journalled:
            # The handler's own refusal may say that nothing was done.
            return refusal_response(unconfirmed()) if status == 503 else response
        if status not in _DECIDED and not attempt.journalled:
            return response
        kept = refusal_response(_already_done()) if shown_once and status == 200 else response
        body = zlib.compress(kept.body, 1)
        try:
            if term != self._term:
                raise _interrupted()
            await self._exchange.submit(
                [NoteReply(0, SYSTEM, *attempt.names, kept.status_code, body)]
            )
        except Unavailable:
            # Only what was journalled can yield this reply again.
            if not attempt.journalled:
                raise
        return _marked(response, "repeated" if attempt.resumed else "first")

    def _send(self, term: int, commands: Sequence[Command], done: Done) -> None:
        if term == self._term:
            self._exchange.enqueue(commands, done)
        else:
            done(_interrupted())

    def _begin_term(self) -> None:
        """Another leader, or an append that was given up on, may have used any key meanwhile."""
        self._term += 1
        self._term_began = self._exchange.position

    def _note_unwritten(self, name: tuple[str, str]) -> None:
        unwritten = self._unwritten
        unwritten.pop(name, None)
        unwritten[name] = self._exchange.position
        while unwritten and unwritten[oldest := next(iter(unwritten))] <= self._history.position:
            del unwritten[oldest]


def mark_unused(response: Response) -> Response:
    """Tell a caller that the key it sent was not recorded, unless the outcome is in doubt."""
    if response.status_code < 500:
        response.headers.setdefault(OUTCOME_HEADER, "unused")
    return response


def _marked(response: Response, outcome: str) -> Response:
    response.headers[OUTCOME_HEADER] = outcome
    return response


def _stored_response(reply: NoteReply) -> Response:
    return Response(zlib.decompress(reply.body), reply.status, media_type="application/json")


def _without_reply(use: KeyUse) -> Refusal:
    events = use.steps[-1].results[-1]
    if events and isinstance(last := events[-1], Refused):
        return Refusal(last.code, last.message)
    return _already_done()


def _already_done() -> Refusal:
    return Refusal(
        "already_done",
        "This request has been carried out. Its link or file is handed out once and is not kept, "
        "so ask for a new one.",
    )


def _interrupted() -> Unavailable:
    return unavailable("The market was interrupted while this request was being read.")
