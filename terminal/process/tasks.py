"""Running background work, and ending it."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from functools import partial
from typing import Any, Final

import structlog

from terminal.setup.metrics import Metrics
from terminal.storage.chain import JournalError
from terminal.storage.redis.store import AWAY
from terminal.storage.status import Unavailable

log = structlog.get_logger()

Work = Callable[[], Awaitable[object]]

_FIRST_PAUSE_SECONDS: Final = 0.25
_LONGEST_PAUSE_SECONDS: Final = 4.0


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
        except (Unavailable, *AWAY) as error:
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
    """Insist, since a call that is just timing out can swallow one cancellation."""
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=2)
    for task in tasks:
        if not task.cancelled():
            task.exception()
