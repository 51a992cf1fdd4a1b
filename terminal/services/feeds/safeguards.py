"""Cancel-on-disconnect and the dead-man timer.

Both are noted in Redis before they are acknowledged, so whichever server leads next honours them.
"""

import asyncio
import math
import time
from contextlib import suppress
from secrets import token_hex
from typing import Any, Final

from engine.commands import CancelAll
from engine.values.refusal import Refusal
from feeds.fanout import Peer
from terminal.process.exchange import Exchange
from terminal.storage.redis.store import AWAY, Store

RETRY_SECONDS: Final = 0.1
_DISCONNECTED: Final = "disconnected"
_TIMED_OUT: Final = "dead_man_timer"


class Safeguards:
    """Each is named "CAUSE ACCOUNT TOKEN". Its deadline is monotonic here, Unix time in Redis."""

    def __init__(self, exchange: Exchange, store: Store) -> None:
        self._exchange = exchange
        self._store = store
        self._key = store.key("safeguards")
        self._deadlines: dict[str, float] = {}
        self._peers: dict[str, Peer] = {}
        self._changed = asyncio.Event()
        self._writing = asyncio.Lock()

    async def set_timer(self, account: str, timeout_ms: int) -> None:
        name = f"{_TIMED_OUT} {account} -"
        async with self._writing:
            if timeout_ms:
                await self._note(name, time.time() + timeout_ms / 1000)
                self._deadlines[name] = time.monotonic() + timeout_ms / 1000
                self._changed.set()
            else:
                await self._note(name, None)
                self._deadlines.pop(name, None)

    async def guard(self, account: str, peer: Peer) -> str:
        """Returns the name to `trip` when the connection ends, or to `lift`."""
        name = f"{_DISCONNECTED} {account} {token_hex(8)}"
        # To a server that reads this on taking the lead, the connection has already ended.
        await self._note(name, 0)
        self._peers[name] = peer
        return name

    async def lift(self, name: str) -> None:
        await self._note(name, None)
        self._peers.pop(name, None)

    def trip(self, name: str) -> None:
        if self._peers.pop(name, None) is not None:
            self._deadlines[name] = 0
            self._changed.set()

    async def take_over(self) -> None:
        """Carry out what an earlier leader left, before this one says that it is ready."""
        noted: dict[Any, Any] = await self._store.redis.hgetall(self._key)
        offset = time.monotonic() - time.time()
        deadlines = {name.decode(): float(deadline) + offset for name, deadline in noted.items()}
        self._deadlines = {name: at for name, at in deadlines.items() if name not in self._peers}
        self._changed.set()
        await self.try_cancelling()

    def hand_over(self) -> None:
        """Once another server leads, it cancels for these connections, so they must hear of it."""
        if self._exchange.status == "following":
            for peer in list(self._peers.values()):
                peer.close("not_leading", "Another server has taken over. Connect again.")
            self._peers.clear()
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
            causes = {account: cause for cause, account, _ in map(str.split, due)}
            await self._exchange.submit(
                [CancelAll(0, account, None, cause) for account, cause in causes.items()]
            )
            for name in due:
                await self._note(name, None)
                self._deadlines.pop(name, None)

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
