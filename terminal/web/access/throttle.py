"""Slows down guessing. The counts are in Redis, so every server shares them."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Final

from engine.values.refusal import Refusal
from terminal.web.access.credentials import Credentials, digest_of
from terminal.web.access.rates import TooFast, network_of

WINDOW_SECONDS: Final = 15 * 60
# The account's own limit is higher, so that one address cannot lock its owner out.
FOR_ACCOUNT_AT_ADDRESS: Final = 8
FOR_ACCOUNT: Final = 40
FOR_ADDRESS: Final = 100


@asynccontextmanager
async def attempt(credentials: Credentials, account: str, address: str) -> AsyncIterator[None]:
    """Count one guess, which is given back unless the block raises "wrong_credentials".

    Counting first means that guesses sent together cannot outrun the limit.
    """
    name, network = digest_of(account)[:32], network_of(address)
    limits = {
        credentials.key("guesses", name, network): FOR_ACCOUNT_AT_ADDRESS,
        credentials.key("guesses", name): FOR_ACCOUNT,
        credentials.key("guesses", network): FOR_ADDRESS,
    }
    counts = await _count(credentials, limits, 1)
    wrong = False
    try:
        for limit, (count, seconds) in zip(limits.values(), counts, strict=True):
            if count > limit:
                raise TooFast("There have been too many failed attempts.", seconds)
        yield
    except Refusal as refusal:
        wrong = refusal.code == "wrong_credentials"
        raise
    finally:
        if not wrong:
            await _count(credentials, limits, -1)


async def _count(credentials: Credentials, keys: Iterable[str], step: int) -> list[tuple[int, int]]:
    """Each key's new count, and the seconds until it starts again."""
    replies = await credentials.ask(
        *(
            command
            for key in keys
            for command in (
                ("INCRBY", key, step),
                ("EXPIRE", key, WINDOW_SECONDS, "NX"),
                ("TTL", key),
            )
        )
    )
    return list(zip(replies[::3], replies[2::3], strict=True))
