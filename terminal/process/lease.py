"""Keeps the leader's lease, from a thread and a connection that no other work can hold up."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Final

import structlog

from terminal.process.tasks import in_own_thread, race
from terminal.setup.logs import masked
from terminal.storage.journal.sequencer import REDIS_AWAY
from terminal.storage.journal.stream import Deposed, Lease, Stream
from terminal.storage.redis.store import AWAY, Store
from terminal.storage.status import Status

log = structlog.get_logger()

_RENEW_SECONDS: Final = 0.25
_RETRY_SECONDS: Final = 0.1
_SLOW_SECONDS: Final = 0.5
_HUNG_SECONDS: Final = 60.0
"""A loop that has not turned for this long is hung, not busy, and a standby should take over."""


async def keep_lease(
    store: Store, lease: Lease, status: Status, appended: Callable[[], int]
) -> None:
    """Until cancelled. Raises Deposed, also if Redis has fewer than `appended` batches."""
    loop = asyncio.get_running_loop()
    outcomes: asyncio.Queue[str] = asyncio.Queue()
    turned = time.monotonic()

    async def keep() -> None:
        async with store.twin() as own:
            stream = Stream(own)
            await race(renew(stream), stay_present(stream))

    async def renew(stream: Stream) -> None:
        failures = 0
        while (began := time.monotonic()) < turned + _HUNG_SECONDS:
            trouble = ""
            try:
                await stream.renew(lease, appended())
                failures = 0
            except AWAY as error:
                failures += 1
                # One quick failure may only be a stale connection.
                if failures > 1 or time.monotonic() - began > _SLOW_SECONDS:
                    trouble = masked(str(error)) or type(error).__name__
            if trouble or not failures:
                loop.call_soon_threadsafe(outcomes.put_nowait, trouble)
            await asyncio.sleep(_RETRY_SECONDS if failures else _RENEW_SECONDS)
        raise Deposed

    async def stay_present(stream: Stream) -> None:
        while True:
            with suppress(*AWAY):
                await stream.stay_present(lease.holder)
            await asyncio.sleep(_RENEW_SECONDS)

    async def report() -> None:
        nonlocal turned
        while True:
            trouble = await outcomes.get()
            turned = time.monotonic()
            if not trouble:
                status.clear("lease")
                continue
            if status.state != "unavailable":
                log.warning("Redis failed", cause=trouble)
            status.report("lease", REDIS_AWAY)

    await race(in_own_thread(keep), report())
