"""The server's side of history: it feeds the writer, and remembers what is not written yet."""

import asyncio
import os
import pickle
import sys
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final

import msgspec
import structlog

from engine.batch import Batch
from engine.commands import Place
from engine.events import Event
from terminal.history import core, database
from terminal.history.archive import Archive
from terminal.history.projection import Projection
from terminal.history.writer import Report, Writer, frame
from terminal.journal.records import JournalError, Record, decode_entries
from terminal.journal.status import unavailable

log = structlog.get_logger()

Placement = tuple[Place, list[Event]]
Fetch = Callable[[int, int], Awaitable[list[Record]]]

BACKLOG_LIMIT_BYTES: Final = 8 << 20
"""With this much unwritten, the sequencer waits."""
_DELIVERY_BYTES: Final = 512 << 10
_PATIENCE_SECONDS: Final = 15
_GATHER_SECONDS: Final = 0.1
"""Unless someone is waiting, let batches gather: a transaction costs much the same for many."""


class History(Archive):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.projections: list[Projection] = list(core.PROJECTIONS)
        self.position = database.last_link(self._connection())[0]
        """The last batch that is stored."""
        self.target = self.position
        self.skipped = 0
        """Commands that a projection failed on, and so lacks."""
        self._reported = False
        self._unwritten: deque[tuple[Record, list[tuple[str, str]]]] = deque()
        self._unwritten_bytes = 0
        self._placements: dict[tuple[str, str], Placement] = {}
        self._work = asyncio.Event()
        self._hurry = asyncio.Event()
        self._progress = asyncio.Event()

    @property
    def full(self) -> bool:
        return self._unwritten_bytes > BACKLOG_LIMIT_BYTES

    def prepare(self) -> None:
        database.prepare(self.path, self.projections)

    def aim(self, number: int) -> None:
        """Have the batches up to this one fetched and written."""
        if number > self.target:
            self.target = number
            self._work.set()

    def note(self, record: Record, batch: Batch) -> None:
        """Take a batch that this process has just made durable."""
        placements, keys = self._placements, []
        for command, events in batch.entries:
            if type(command) is Place:
                key = (command.actor, command.client_order_id)
                if key not in placements:
                    placements[key] = (command, events)
                    keys.append(key)
        self._unwritten.append((record, keys))
        self._unwritten_bytes += len(record.payload)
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

    def resume_at(self, record: Record) -> None:
        """Give up the batches between the stored ones and this. Call it before `write`."""
        with closing(Writer(self.path, ())) as writer:
            writer.write([record], after_gap=True)
        self.position = self.target = record.number

    async def room(self) -> None:
        await self._until(lambda: not self.full)

    def placed(self, account: str, client_order_ids: Sequence[str]) -> set[str]:
        """Those of the ids that a durable `Place` has used. Complete on the leader.

        It blocks for one indexed query, so that nothing can be journalled in between.
        """
        used = {name for name in client_order_ids if (account, name) in self._placements}
        stored = core.find_placements(self._connection(), account, client_order_ids)
        return used.union(name for name, _, _ in stored)

    def placements(self, account: str, client_order_ids: Sequence[str]) -> dict[str, Placement]:
        """The first durable `Place` with each id, accepted or not.

        It reads a batch for each stored one, so ask for many inside `run`.
        """
        found: dict[str, Placement] = {}
        for client_order_id in client_order_ids:
            if recent := self._placements.get((account, client_order_id)):
                found[client_order_id] = recent
        db = self._connection()
        entries: dict[int, list[int]] = {}
        for _, number, index in core.find_placements(db, account, client_order_ids):
            entries.setdefault(number, []).append(index)
        for number, indexes in entries.items():
            row = db.execute("SELECT payload FROM journal WHERE number = ?", (number,)).fetchone()
            for command, events in decode_entries(row[0], indexes):
                assert isinstance(command, Place)
                found[command.client_order_id] = (command, events)
        return found

    async def synced_position(self) -> int:
        """The last batch that would survive a power cut."""
        position = self.position
        await asyncio.to_thread(_sync, Path(f"{self.path}-wal"))
        return position

    async def write(self, fetch: Fetch) -> None:
        """Run a writer process and feed it, until either fails."""
        # It has its own interpreter lock, and its own session so that Ctrl-C lets it finish.
        writer = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "terminal.history.writer", str(self.path)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        try:
            await self._deliver(writer, pickle.dumps(self.projections))
            while True:
                records = self._next_unwritten() or await self._next_fetched(fetch)
                if records:
                    after_gap = records[0].number > self.position + 1
                    await self._deliver(writer, msgspec.msgpack.encode((records, after_gap)))
        finally:
            with suppress(ProcessLookupError):
                writer.kill()
            await writer.communicate()

    def _next_unwritten(self) -> list[Record]:
        records: list[Record] = []
        size = 0
        if self._unwritten and self._unwritten[0][0].number == self.position + 1:
            for record, _ in self._unwritten:
                records.append(record)
                size += len(record.payload)
                if size > _DELIVERY_BYTES:
                    break
        return records

    async def _next_fetched(self, fetch: Fetch) -> list[Record]:
        if self.position < self.target:
            last = self._unwritten[0][0].number - 1 if self._unwritten else self.target
            return await fetch(self.position + 1, last)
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
        if self._unwritten_bytes < _DELIVERY_BYTES and self.target - self.position < 500:
            with suppress(TimeoutError):
                async with asyncio.timeout(_GATHER_SECONDS):
                    await self._hurry.wait()

    def _advance(self, report: Report) -> None:
        self.position, self.skipped, self._reported = report.position, report.skipped, True
        while self._unwritten and self._unwritten[0][0].number <= self.position:
            record, keys = self._unwritten.popleft()
            self._unwritten_bytes -= len(record.payload)
            for key in keys:
                del self._placements[key]
        self._progress.set()
        self._progress = asyncio.Event()

    async def _until(self, reached: Callable[[], bool]) -> None:
        while not reached():
            self._hurry.set()
            await self._progress.wait()


def _sync(path: Path) -> None:
    with suppress(FileNotFoundError), path.open("rb") as file:
        os.fsync(file)
