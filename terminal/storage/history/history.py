"""The server's side of history: it feeds the writer, and remembers what is not written yet."""

import asyncio
import os
import pickle
import sys
from collections.abc import Awaitable, Callable, Collection
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final

import msgspec
import structlog

from engine.batch import Batch
from terminal.storage.chain import JournalError, StoredBatch
from terminal.storage.history import core_tables, database
from terminal.storage.history.archive import Archive
from terminal.storage.history.backlog import PARCEL_BYTES, Backlog
from terminal.storage.history.placements import PLACEMENTS, Placement, find_stored, read_stored
from terminal.storage.history.projection import Projection
from terminal.storage.history.writer import Report, Writer, frame
from terminal.storage.status import unavailable

log = structlog.get_logger()

Fetch = Callable[[int, int], Awaitable[list[StoredBatch]]]

BACKLOG_LIMIT_BYTES: Final = 8 << 20
"""With this much unwritten, the sequencer waits."""
_PATIENCE_SECONDS: Final = 15
_GATHER_SECONDS: Final = 0.1
"""Unless someone is waiting, let batches gather: a transaction costs much the same for many."""


class History(Archive):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.projections: list[Projection] = [PLACEMENTS, *core_tables.PROJECTIONS]
        self.position = database.last_link(self._connection())[0]
        """The last batch that is stored."""
        self.target = self.position
        self.skipped = 0
        """Commands that a projection failed on, and so lacks."""
        self._reported = False
        self._backlog = Backlog()
        self._work = asyncio.Event()
        self._hurry = asyncio.Event()
        self._progress = asyncio.Event()

    @property
    def full(self) -> bool:
        return self._backlog.size > BACKLOG_LIMIT_BYTES

    def prepare(self) -> None:
        database.prepare(self.path, self.projections)

    def aim(self, number: int) -> None:
        """Have the batches up to this one fetched and written."""
        if number > self.target:
            self.target = number
            self._work.set()

    def note(self, record: StoredBatch, batch: Batch) -> None:
        """Take a batch that this process has just made durable."""
        self._backlog.add(record, batch)
        self.aim(record.number)

    async def caught_up(self, batch: int | None = None) -> None:
        """Wait until queries see this batch, or by default all that is durable now.

        Raises Unavailable if that takes long.
        """
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await self.reach(self.target if batch is None else batch)
        except TimeoutError:
            raise unavailable("History is behind the market.") from None

    async def reach(self, batch: int) -> None:
        await self._until(lambda: self._reported and self.position >= batch)

    def resume_at(self, record: StoredBatch) -> None:
        """Give up the batches between the stored ones and this. Call it before `write`."""
        with closing(Writer(self.path, ())) as writer:
            writer.write([record], after_gap=True)
        self.position = self.target = record.number

    async def room(self) -> None:
        await self._until(lambda: not self.full)

    def placed(self, account: str, client_order_ids: list[str]) -> set[str]:
        """Those of the ids that a durable `Place` has used. Complete on the leader.

        It blocks for an indexed query, so that nothing can be journalled in between. Few new
        ids need one.
        """
        backlog = self._backlog
        doubtful = backlog.used_ids.doubtful(self._connection(), account, client_order_ids)
        if not doubtful:
            return set()
        used = {name for name, _, _ in find_stored(self._connection(), account, doubtful)}
        return used.union(backlog.find(account, doubtful))

    def placements(self, account: str, client_order_ids: Collection[str]) -> dict[str, Placement]:
        """The first durable `Place` with each id, accepted or not.

        It reads a batch for each, so ask for many inside `run`.
        """
        # The backlog goes first: what leaves it meanwhile has been stored.
        recent = list(self._backlog.read(account, client_order_ids))
        stored = read_stored(self._connection(), account, client_order_ids)
        return {found[0].client_order_id: found for found in (*recent, *stored)}

    async def synced_position(self) -> int:
        """The last batch that would survive a power cut."""
        position = self.position
        await asyncio.to_thread(_sync, Path(f"{self.path}-wal"))
        return position

    async def write(self, fetch: Fetch) -> None:
        """Run a writer process and feed it, until either fails."""
        writer = await child_command(
            "terminal.storage.history.writer", str(self.path), stdout=asyncio.subprocess.PIPE
        )
        try:
            await self._deliver(writer, pickle.dumps(self.projections))
            while True:
                records = self._backlog.take(self.position) or await self._next_fetched(fetch)
                if records:
                    after_gap = records[0].number > self.position + 1
                    await self._deliver(writer, msgspec.msgpack.encode((records, after_gap)))
        finally:
            with suppress(ProcessLookupError):
                writer.kill()
            await writer.communicate()

    async def _next_fetched(self, fetch: Fetch) -> list[StoredBatch]:
        if self.position < self.target:
            first = self._backlog.first
            return await fetch(self.position + 1, self.target if first is None else first - 1)
        self._work.clear()
        await self._work.wait()
        return []

    async def _deliver(self, writer: Any, message: bytes) -> None:
        self._hurry.clear()
        try:
            writer.stdin.write(frame(message))
            await writer.stdin.drain()
            length = int.from_bytes(await writer.stdout.readexactly(4))
            report = msgspec.msgpack.decode(await writer.stdout.readexactly(length), type=Report)
        except (asyncio.IncompleteReadError, RuntimeError):
            raise ChildProcessError("the history writer stopped") from None
        for failure in report.failures:
            log.error("a projection skipped a command", exception=failure)
        if report.code:
            raise JournalError(report.code, report.error)
        if report.error:
            raise OSError(f"history cannot be written: {report.error}")
        self._advance(report)
        if self._backlog.size < PARCEL_BYTES and self.target - self.position < 500:
            with suppress(TimeoutError):
                async with asyncio.timeout(_GATHER_SECONDS):
                    await self._hurry.wait()

    def _advance(self, report: Report) -> None:
        if not self._backlog.brings(self.position, report.position):
            self._backlog.used_ids.relearn()
        self.position, self.skipped, self._reported = report.position, report.skipped, True
        self._backlog.forget(self.position)
        self._progress.set()
        self._progress = asyncio.Event()

    async def _until(self, reached: Callable[[], bool]) -> None:
        while not reached():
            self._hurry.set()
            await self._progress.wait()


async def child_command(module: str, *words: str, **pipes: Any) -> asyncio.subprocess.Process:
    """Run one of Kaunter's modules, with a pipe to its standard input."""
    # It has its own interpreter lock, and its own process group so that Ctrl-C lets it finish.
    # In a session of its own, Linux would ignore its lower priority.
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *words),
        stdin=asyncio.subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        preexec_fn=os.setpgrp,
        **pipes,
    )


def _sync(path: Path) -> None:
    with suppress(FileNotFoundError), path.open("rb") as file:
        os.fsync(file)
