"""Running background work, and ending it."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Final

import structlog

from terminal.setup.metrics import Metrics
from terminal.storage.chain import JournalError
from terminal.storage.journal.source import Trimmed
from terminal.storage.redis.store import AWAY
from terminal.storage.status import Unavailable

log = structlog.get_logger()

Work = Callable[[], Awaitable[object]]

_FIRST_PAUSE_SECONDS: Final = 0.25
_LONGEST_PAUSE_SECONDS: Final = 4.0
_INSIST_SECONDS: Final = 2.0


async def persist(work: Work, metrics: Metrics) -> None:
    """Run `work` again until it returns. Only a damaged journal gets out."""
    function = work.func if isinstance(work, partial) else work
    name = getattr(function, "__qualname__", type(function).__name__)
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            await work()
            return
        except JournalError:
            raise
        except (Unavailable, Trimmed, *AWAY) as error:
            log.warning("a task was interrupted", task=name, cause=str(error))
        except Exception:
            log.exception("a task failed", task=name)
        metrics.task_failures.labels(name).inc()
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


async def keep_running(works: Sequence[Work], metrics: Metrics) -> None:
    """Persist with each, and go on until cancelled."""

    async def keep(work: Work) -> None:
        await persist(work, metrics)
        await asyncio.Event().wait()

    await race(asyncio.Event().wait(), *map(keep, works))


async def race(*work: Coroutine[Any, Any, object]) -> None:
    """Run until the first ends, cancel the rest, and raise what it raised."""
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(*tasks)
    for task in done:
        task.result()


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    """Return only once all have ended, even if the caller is itself cancelled meanwhile.

    It insists, since a call that is just timing out can swallow one cancellation.
    """
    interruption, insist_at = None, 0.0
    while pending := [task for task in tasks if not task.done()]:
        if time.monotonic() >= insist_at:
            insist_at = time.monotonic() + _INSIST_SECONDS
            for task in pending:
                task.cancel()
        try:
            await asyncio.wait(pending, timeout=insist_at - time.monotonic())
        except asyncio.CancelledError as error:
            interruption = error
    for task in tasks:
        if not task.cancelled():
            task.exception()
    if interruption:
        raise interruption


async def in_own_thread(work: Callable[[], Coroutine[Any, Any, object]]) -> None:
    """Run `work` on a loop of its own, where it goes on however busy this one is."""
    loop, stop = asyncio.new_event_loop(), asyncio.Event()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(race(work(), stop.wait()))

    thread = ThreadPoolExecutor(1)
    ended = asyncio.wrap_future(thread.submit(run))
    thread.shutdown(wait=False)
    try:
        await asyncio.shield(ended)
    finally:
        with suppress(RuntimeError):  # Its loop has closed.
            loop.call_soon_threadsafe(stop.set)
        await asyncio.wait([ended])
