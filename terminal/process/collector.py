"""Keeps the cyclic garbage collector from pausing the market.

A full collection walks every resting order and every connection. So what has survived for a
moment is frozen, which hides it from the collector but not from reference counting. The little
that dies in a cycle after that is swept up only once it has doubled the memory in use.
"""

import asyncio
import gc
import sys
import time
from itertools import count
from typing import Final

import structlog

from terminal.process.exchange import Exchange
from terminal.process.tasks import Work

log = structlog.get_logger()

_YOUNG_OBJECTS: Final = 1_000
_MOST_YOUNG_OBJECTS: Final = 20_000
"""Python collects by itself only beyond this, since what it has walked must be walked again."""
_NEVER: Final = 1 << 30
_FREEZE_SECONDS: Final = 0.1
_TURNS_BETWEEN_COUNTS: Final = 100
_BLOCKS_PER_ORDER: Final = 12
_LEAST_GROWTH_BLOCKS: Final = 1_000_000


def pace_collector(exchange: Exchange) -> Work:
    """Take charge of the collector, which is off while the snapshot loads. Run the result."""
    gc.freeze()
    gc.set_threshold(_MOST_YOUNG_OBJECTS, _NEVER, _NEVER)
    gc.enable()

    def blocks_besides_orders() -> int:
        orders = len(exchange.engine.market.orders)
        return sys.getallocatedblocks() - _BLOCKS_PER_ORDER * orders

    async def pace() -> None:
        gc.freeze()
        swept = blocks_besides_orders()
        for turn in count():
            await asyncio.sleep(_FREEZE_SECONDS)
            young, collections, _ = gc.get_count()
            if young > _YOUNG_OBJECTS or collections:
                gc.collect(1)
                gc.freeze()
            if turn % _TURNS_BETWEEN_COUNTS == 0 and blocks_besides_orders() > swept + max(
                swept, _LEAST_GROWTH_BLOCKS
            ):
                _sweep()
                swept = blocks_besides_orders()

    return pace


def _sweep() -> None:
    began = time.monotonic()
    gc.unfreeze()
    freed = gc.collect()
    gc.freeze()
    log.info("swept memory", objects=freed, seconds=round(time.monotonic() - began, 3))
