"""Reading the history file, off the event loop."""

import asyncio
import sqlite3
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import structlog

from engine.batch import Batch
from terminal.storage.chain import StoredBatch, decode
from terminal.storage.damage import REPAIR, is_corrupt
from terminal.storage.history import database
from terminal.storage.status import Unavailable

log = structlog.get_logger()

T = TypeVar("T")


class Archive:
    def __init__(self, path: Path) -> None:
        database.create(path)
        self.path = path
        self._threads = ThreadPoolExecutor(3, "history")
        self._connections: dict[int, sqlite3.Connection] = {}

    async def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Run `work` in a thread, on a read-only connection that sees one moment throughout."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, self._run, work)

    def look_up(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Like `run`, but it blocks the caller: for a short, indexed query."""
        return self._run(work)

    async def query(
        self, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()
    ) -> list[sqlite3.Row]:
        return await self.run(lambda db: db.execute(sql, parameters).fetchall())

    async def records(self, first: int, last: int) -> list[StoredBatch]:
        return await self.run(lambda db: _records(db, first, last))

    async def batches(self, first: int, last: int) -> list[Batch]:
        return await self.run(lambda db: [decode(r.payload) for r in _records(db, first, last)])

    async def some_records(self, first: int) -> list[StoredBatch]:
        """A bounded number of records from `first` on, or none if that one is missing."""
        records = await self.run(lambda db: database.records_from(db, first))
        return records if records and records[0].number == first else []

    def close(self) -> None:
        for db in self._connections.values():
            db.interrupt()
        self._threads.shutdown(cancel_futures=True)
        for db in self._connections.values():
            # A statement clears the interruption, which would stop the closing checkpoint.
            db.execute("SELECT 1")
            db.close()

    def _connection(self) -> sqlite3.Connection:
        """The calling thread's own."""
        thread = threading.get_ident()
        if thread not in self._connections:
            self._connections[thread] = database.connect(self.path)
        return self._connections[thread]

    def _run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        db = self._connection()
        db.execute("BEGIN")
        try:
            return work(db)
        except sqlite3.DatabaseError as error:
            if not is_corrupt(error):
                raise
            log.error("the history file is damaged", cause=str(error), remedy=REPAIR)
            problem = "The history file is damaged. Its operator must run `kaunter repair`."
            raise Unavailable("unavailable", problem) from None
        finally:
            db.rollback()


def _records(db: sqlite3.Connection, first: int, last: int) -> list[StoredBatch]:
    rows = db.execute(
        "SELECT number, digest, payload FROM journal WHERE number BETWEEN ? AND ? ORDER BY number",
        (first, last),
    )
    return [StoredBatch(*row) for row in rows]
