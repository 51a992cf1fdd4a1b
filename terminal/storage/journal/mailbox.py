"""Requests from followers to the leader. They go through Redis, so no one needs its address."""

import secrets
from collections.abc import Awaitable, Callable
from typing import Final

import msgspec

from terminal.storage.redis.store import Store

Answer = Callable[[bytes], Awaitable[bytes]]

_KEPT_SECONDS: Final = 30
_POLL_SECONDS: Final = 0.5  # Below the shortest socket timeout.
_POLLS: Final = 10


class NotTaken(Exception):
    """No leader took the request, and it has been withdrawn."""


class Mailbox:
    def __init__(self, store: Store, subject: str) -> None:
        self._store = store
        self._requests = store.key(f"journal:mail:{subject}")

    async def ask(self, body: bytes) -> bytes:
        """Raises NotTaken, or TimeoutError if the leader took the request and never answered."""
        reply_to = f"{self._requests}:{secrets.token_hex(8)}"
        request = msgspec.msgpack.encode((reply_to, body))
        await self._post(self._requests, request)
        for _ in range(_POLLS):
            if reply := await self._store.call("BLPOP", reply_to, _POLL_SECONDS):
                return bytes(reply[1])
        if await self._store.call("LREM", self._requests, 1, request):
            raise NotTaken
        raise TimeoutError

    async def serve(self, answer: Answer) -> None:
        while True:
            if request := await self._store.call("BLPOP", self._requests, _POLL_SECONDS):
                reply_to, body = msgspec.msgpack.decode(request[1], type=tuple[str, bytes])
                await self._post(reply_to, await answer(body))

    async def _post(self, key: str, message: bytes) -> None:
        await self._store.atomically(("RPUSH", key, message), ("EXPIRE", key, _KEPT_SECONDS))
