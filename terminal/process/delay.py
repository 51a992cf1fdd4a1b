"""Measures how late the event loop runs, which is how long an order would have waited."""

import asyncio
import time
from typing import Final

import structlog

from terminal.setup.metrics import Metrics

log = structlog.get_logger()

_SAMPLE_SECONDS: Final = 0.02
_WORTH_A_WARNING_SECONDS: Final = 1.0


async def watch_delay(metrics: Metrics) -> None:
    while True:
        due = time.monotonic() + _SAMPLE_SECONDS
        await asyncio.sleep(_SAMPLE_SECONDS)
        delay = max(0.0, time.monotonic() - due)
        metrics.loop_delay_seconds.observe(delay)
        if delay > _WORTH_A_WARNING_SECONDS:
            log.warning("the event loop was held", seconds=round(delay, 2))
