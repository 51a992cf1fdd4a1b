"""Takes snapshots, and trims the stream behind them."""

import asyncio
import time

import structlog

from terminal.process.node import Node
from terminal.setup.metrics import Metrics
from terminal.setup.settings import Settings
from terminal.storage.history.history import History
from terminal.storage.journal.snapshots import KEPT, Fork, in_chunks
from terminal.storage.status import Unavailable

log = structlog.get_logger()


class Snapshotter:
    def __init__(self, node: Node, history: History, settings: Settings, metrics: Metrics) -> None:
        self._node = node
        self._history = history
        self._settings = settings
        self._metrics = metrics
        self._snapshots = node.snapshots[0]
        self._lock = asyncio.Lock()
        self.saved_at = time.monotonic()

    async def run(self) -> None:
        settings, replica = self._settings, self._node.replica
        while True:
            await asyncio.sleep(0.1)
            old = time.monotonic() - self.saved_at > settings.snapshot_seconds
            if replica.unsaved_commands >= (1 if old else settings.snapshot_commands):
                await self.save()

    async def save(self) -> None:
        """Take a snapshot without holding up the market."""
        async with self._lock:
            began = time.monotonic()
            fork, number, commands = await self._fork()
            try:
                await self._snapshots.save(number, fork.chunks())
            finally:
                fork.close()
            self._saved(number, commands, began)
            if self._node.status.leading:
                await self._trim()

    async def save_last(self) -> None:
        """On a clean stop, so that the next release has no tail to replay."""
        replica, began = self._node.replica, time.monotonic()
        if replica.unsaved_commands and not replica.ahead:
            await self._snapshots.save(replica.head.number, in_chunks(replica.snapshot()))
            self._saved(replica.head.number, replica.unsaved_commands, began)

    async def _fork(self) -> tuple[Fork, int, int]:
        replica = self._node.replica
        forked: asyncio.Future[tuple[Fork, int, int]] = asyncio.get_running_loop().create_future()

        def fork(why_not: Unavailable | None) -> None:
            if forked.cancelled():
                return
            try:
                if why_not:
                    raise why_not
                child = Fork(replica.snapshot)
                forked.set_result((child, replica.head.number, replica.unsaved_commands))
            except (Unavailable, OSError) as error:
                forked.set_exception(error)

        self._node.sequencer.when_durable(fork)
        return await forked

    def _saved(self, number: int, commands: int, began: float) -> None:
        self._node.replica.unsaved_commands -= commands
        self.saved_at = time.monotonic()
        self._metrics.snapshots.inc()
        log.info("snapshot saved", batch=number, seconds=round(self.saved_at - began, 3))

    async def _trim(self) -> None:
        numbers = await self._snapshots.numbers()
        if len(numbers) >= KEPT:
            await self._node.stream.trim(min(numbers[-1], await self._history.synced_position()))
