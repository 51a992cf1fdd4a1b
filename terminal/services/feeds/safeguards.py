"""Cancel-on-disconnect and the dead-man timer.

Both are noted in Redis before they are acknowledged, so whichever server leads next honours them.
"""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from secrets import randbits
from typing import Any, Final, NamedTuple

from engine.commands import CancelAll
from engine.values.refusal import Refusal
from feeds.fanout import Peer
from feeds.wire.session import CancelOnDisconnect
from terminal.process.exchange import Exchange
from terminal.storage.redis.store import AWAY, Store

RETRY_SECONDS: Final = 0.1
_DISCONNECTED: Final = "disconnected"
_TIMED_OUT: Final = "dead_man_timer"


class Link(NamedTuple):
    """A connection. A later one has a higher `number`, and its orders are marked with it."""

    account: str
    number: int
    peer: Peer


class Safeguards:
    """Each is named "CAUSE ACCOUNT TOKEN", where "#NUMBER" as the token limits it to a connection.

    Its deadline is monotonic here, and Unix time in Redis. `opened` says whether this server has
    dealt with what the last leader left.
    """

    def __init__(self, exchange: Exchange, store: Store, opened: Callable[[], bool]) -> None:
        self._exchange = exchange
        self._store = store
        self._opened = opened
        self._key = store.key("safeguards")
        self._deadlines: dict[str, float] = {}
        self._guards: dict[Link, str] = {}
        self._client_ids: dict[Link, str] = {}
        self._clients: dict[tuple[str, str], Link] = {}  # By account and `client_id`.
        self._changed = asyncio.Event()
        self._writing = asyncio.Lock()
        # Orders outlive a process, so its numbers must not be another's.
        self._numbers = count(randbits(62) + 1)

    def link(self, account: str, peer: Peer) -> Link:
        return Link(account, next(self._numbers), peer)

    async def set_timer(self, account: str, timeout_ms: int) -> None:
        self._check_ready()
        name = f"{_TIMED_OUT} {account} -"
        async with self._writing:
            if timeout_ms:
                await self._note(name, time.time() + timeout_ms / 1000)
                self._deadlines[name] = time.monotonic() + timeout_ms / 1000
                self._changed.set()
            else:
                await self._note(name, None)
                self._deadlines.pop(name, None)

    async def guard(self, link: Link, request: CancelOnDisconnect) -> None:
        """When this returns, no connection that has ended can cancel anything. Raises `Refusal`."""
        self._check_ready()
        if request.client_id is not None:
            self._supersede(link, request.client_id)
        try:
            await self._cancel_due()
        except Refusal as refusal:
            raise Refusal("unavailable", refusal.message) from None
        token = f"#{link.number}" if request.scope == "connection" else f"{link.number:x}"
        name = f"{_DISCONNECTED} {link.account} {token}"
        async with self._writing:
            earlier = self._guards.get(link)
            if earlier and not (request.enabled and earlier == name):
                await self._note(earlier, None)
                self._guards.pop(link, None)
            if request.enabled and not link.peer.fault:
                # It counts from now, since a write that is not confirmed may yet be stored.
                self._guards[link] = name
                # To a server that reads this on taking the lead, the connection has already ended.
                await self._note(name, 0)

    def _supersede(self, link: Link, client_id: str) -> None:
        """End the earlier of a client's two connections, though it may be the one that asks."""
        other = self._clients.get((link.account, client_id), link)
        earlier, later = sorted((other, link), key=lambda each: each.number)
        if earlier is not later:
            earlier.peer.close("superseded", "This client_id has connected again.")
            self.trip(earlier)
        if later is link:
            self._forget_client(link)
            self._clients[link.account, client_id] = link
            self._client_ids[link] = client_id

    def _forget_client(self, link: Link) -> None:
        if (client_id := self._client_ids.pop(link, None)) is not None:
            del self._clients[link.account, client_id]

    def trip(self, link: Link) -> None:
        """A connection has ended."""
        self._forget_client(link)
        if name := self._guards.pop(link, None):
            self._deadlines[name] = 0
            self._changed.set()

    async def take_over(self) -> None:
        """Carry out what an earlier leader left, before this one says that it is ready."""
        noted: dict[Any, Any] = await self._store.redis.hgetall(self._key)
        offset = time.monotonic() - time.time()
        deadlines = {name.decode(): float(deadline) + offset for name, deadline in noted.items()}
        standing = set(self._guards.values())
        self._deadlines = {name: at for name, at in deadlines.items() if name not in standing}
        self._changed.set()
        async with self._writing:
            for name in set(self._guards.values()) - deadlines.keys():
                await self._store.redis.hset(self._key, name, 0)  # Redis came back without it.
        await self.try_cancelling()

    def hand_over(self) -> None:
        """Once another server leads, it cancels for these connections, so they must hear of it."""
        if self._exchange.status == "following":
            for link in list(self._guards):
                link.peer.close("not_leading", "Another server has taken over. Connect again.")
            self._guards.clear()
            self._deadlines.clear()

    async def try_cancelling(self) -> None:
        """Cancel what is due if that can be done now. Otherwise it stays noted."""
        with suppress(Refusal):
            await self._cancel_due()

    async def run(self) -> None:
        while True:
            self._changed.clear()
            try:
                await self._cancel_due()
            except Refusal:
                await asyncio.sleep(RETRY_SECONDS)
                continue
            wait = min(self._deadlines.values(), default=math.inf) - time.monotonic()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), min(wait, 60))

    async def _cancel_due(self) -> None:
        async with self._writing:
            due = [name for name, at in self._deadlines.items() if at <= time.monotonic()]
            if not due:
                return
            causes = {
                (account, int(token[1:]) if token[0] == "#" else None): cause
                for cause, account, token in map(str.split, due)
            }
            await self._exchange.submit(
                [
                    CancelAll(0, account, None, cause, connection=number)
                    for (account, number), cause in causes.items()
                ]
            )
            for name in due:
                await self._note(name, None)
                self._deadlines.pop(name, None)

    def _check_ready(self) -> None:
        if not self._exchange.available:
            raise Refusal("unavailable", self._exchange.reason)
        if not self._opened():
            raise Refusal("unavailable", "The server is taking the lead. Send it again.")

    async def _note(self, name: str, deadline: float | None) -> None:
        """Store a safeguard, or with None remove it. Raises Refusal("unavailable")."""
        store, exchange = self._store, self._exchange
        if not exchange.available:
            raise Refusal("unavailable", exchange.reason)
        try:
            if deadline is None:
                await store.redis.hdel(self._key, name)
            else:
                await store.redis.hset(self._key, name, repr(deadline))
            await store.confirm()
        except AWAY:
            raise Refusal("unavailable", "Redis cannot be reached. Send it again.") from None
