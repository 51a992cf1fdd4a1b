"""Argon2id, run off the event loop."""

import asyncio
import unicodedata
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Final, TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from msgspec import Meta

from engine.values.refusal import Refusal

T = TypeVar("T")
NewPassword = Annotated[str, Meta(min_length=10, max_length=256)]
Password = Annotated[str, Meta(max_length=256)]

MAX_WAITING: Final = 64
_ARGON2: Final = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


class Hasher:
    """One thread does all the hashing, so a flood of sign-ins takes at most one core."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "argon2")
        self._waiting = 0

    async def hash(self, password: str) -> str:
        return await self._run(lambda: _ARGON2.hash(_normal(password)))

    async def matches(self, stored: str, password: str) -> bool:
        """Takes as long where nothing is stored, so that timing reveals no account names."""
        if not stored:
            await self.hash(password)
            return False
        try:
            return await self._run(lambda: _ARGON2.verify(stored, _normal(password)))
        except VerificationError:
            return False

    async def _run(self, work: Callable[[], T]) -> T:
        if self._waiting >= MAX_WAITING:
            raise Refusal("rate_limited", "Too many people are signing in. Try again in a moment.")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        finally:
            self._waiting -= 1


def _normal(password: str) -> str:
    """Keyboards differ in how they compose the same accented letter."""
    return unicodedata.normalize("NFKC", password)
