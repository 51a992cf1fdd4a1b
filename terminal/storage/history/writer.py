"""The process that writes history. It answers each frame on its standard input with a report."""

import gc
import os
import pickle
import signal
import sqlite3
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, Final

import msgspec
from msgspec import Struct

from engine.batch import Batch, Entry
from engine.commands import Tick
from terminal.storage.chain import JournalError, StoredBatch, check_link, decode
from terminal.storage.damage import is_corrupt
from terminal.storage.history import database
from terminal.storage.history.projection import Projection

_REPORTED_FAILURES: Final = 3
_BLANK: Final[Entry] = (Tick(0, ""), [])


class Report(Struct):
    position: int = 0
    skipped: int = 0
    failures: list[str] = []
    error: str = ""
    code: str = ""
    """Set when the error is in the journal, and trying again cannot help."""


def frame(message: bytes) -> bytes:
    return len(message).to_bytes(4) + message


class Writer:
    def __init__(self, path: Path, projections: Sequence[Projection]) -> None:
        self._db = database.connect(path, writes=True)
        self._db.execute("PRAGMA cache_size = -32768")
        self._db.execute("PRAGMA wal_autocheckpoint = 4000")
        self._db.execute("PRAGMA temp_store = MEMORY")
        self._projections = projections
        self._failures: list[str] = []
        self._parent = os.getppid()

    @property
    def position(self) -> int:
        return database.last_link(self._db)[0]

    def close(self) -> None:
        self._db.close()

    def rebuild(self) -> None:
        """Bring new projections up to the stored journal."""
        for projection in self._projections:
            while self._rebuild_some(projection):
                if os.getppid() != self._parent:
                    sys.exit()  # The server was killed, and its next start needs the file.

    def _rebuild_some(self, projection: Projection) -> bool:
        with self._db:
            # The position is read under the lock: a killed server's writer may still move it.
            self._db.execute("BEGIN IMMEDIATE")
            sql = "SELECT position FROM projections WHERE name = ?"
            (position,) = self._db.execute(sql, (projection.name,)).fetchone()
            if records := database.records_from(self._db, position + 1):
                self._project(projection, [decode(record.payload) for record in records])
        return bool(records)

    def write(self, records: list[StoredBatch], *, after_gap: bool = False) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            number, digest = database.last_link(self._db)
            batches, rows = [], []
            for record in records:
                if record.number <= number:
                    continue  # The writer of a killed server finished its last transaction.
                if after_gap and record is records[0]:
                    lost = (number + 1, record.number - 1)
                    self._db.execute("INSERT INTO gaps VALUES (?, ?)", lost)
                else:
                    check_link(number, digest, record)
                number, digest, payload = record
                batch = decode(payload)
                batches.append(batch)
                times = (batch.entries[0][0].time, batch.entries[-1][0].time)
                rows.append((number, batch.first_event, *times, digest, payload))
            self._db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?)", rows)
            for projection in self._projections if batches else ():
                # Else an order that needs this core can wait milliseconds for the kernel's tick.
                os.sched_yield()
                self._project(projection, batches)

    def report(self) -> Report:
        failures, self._failures = self._failures, []
        (skipped,) = self._db.execute("SELECT sum(skipped) FROM projections").fetchone()
        return Report(self.position, skipped, failures)

    def _project(self, projection: Projection, batches: list[Batch]) -> None:
        """A fault in a projection costs it one command, and the others nothing."""
        skipped = 0
        if self._attempt(projection, batches):
            for batch in batches:
                if self._attempt(projection, [batch]):
                    skipped += self._project_singly(projection, batch)
        self._db.execute(
            "UPDATE projections SET position = ?, skipped = skipped + ? WHERE name = ?",
            (batches[-1].number, skipped, projection.name),
        )

    def _project_singly(self, projection: Projection, batch: Batch) -> int:
        skipped, first_event = 0, batch.first_event
        for index, (command, events) in enumerate(batch.entries):
            # Blanks keep the entry at its place in the batch.
            entries = [*[_BLANK] * index, (command, events)]
            if failure := self._attempt(projection, [Batch(batch.number, first_event, entries)]):
                skipped += 1
                if len(self._failures) < _REPORTED_FAILURES:
                    self._failures.append(f"{projection.name}, batch {batch.number}: {failure}")
            first_event += len(events)
        return skipped

    def _attempt(self, projection: Projection, batches: list[Batch]) -> str | None:
        self._db.execute("SAVEPOINT attempt")
        failure = None
        try:
            projection.write(self._db, batches)
        except Exception as error:
            if _is_storage_fault(error):
                raise
            self._db.execute("ROLLBACK TO attempt")
            failure = traceback.format_exc()
        self._db.execute("RELEASE attempt")
        return failure


def _is_storage_fault(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    mistakes = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_MISMATCH)
    return isinstance(error, MemoryError) or code not in mistakes


def _read_frame(pipe: BinaryIO) -> bytes:
    length = int.from_bytes(pipe.read(4))
    message = pipe.read(length)
    if not length or len(message) < length:
        sys.exit()  # The server has gone.
    return message


def main() -> None:
    # A service manager signals every process at once, but the server still needs this one.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    requests, reports = sys.stdin.buffer, os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    try:
        writer = Writer(Path(sys.argv[1]), pickle.loads(_read_frame(requests)))
        gc.freeze()
        gc.set_threshold(100_000)
        writer.rebuild()
        os.nice(5)
        while True:
            reports.write(frame(msgspec.msgpack.encode(writer.report())))
            request = _read_frame(requests)
            records, after_gap = msgspec.msgpack.decode(
                request, type=tuple[list[StoredBatch], bool]
            )
            writer.write(records, after_gap=after_gap)
    except JournalError as error:
        report = Report(error=error.message, code=error.code)
    except sqlite3.Error as error:
        report = Report(error=str(error))
        if is_corrupt(error):
            report = Report(error=f"The history file is damaged: {error}.", code="damaged_history")
    reports.write(frame(msgspec.msgpack.encode(report)))


if __name__ == "__main__":
    main()
