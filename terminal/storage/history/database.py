"""The history file: its journal table, and the record of each projection's progress."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Final

from terminal.storage.chain import FORMAT, GENESIS, JournalError, StoredBatch, require_format
from terminal.storage.history.projection import Projection

_SCHEMA: Final = """
CREATE TABLE IF NOT EXISTS journal (
    number INTEGER PRIMARY KEY, first_event INTEGER NOT NULL,
    first_time INTEGER NOT NULL, last_time INTEGER NOT NULL,
    digest BLOB NOT NULL, payload BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS journal_by_time ON journal (last_time);
CREATE TABLE IF NOT EXISTS gaps (first INTEGER NOT NULL, last INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS projections (
    name TEXT PRIMARY KEY, version INTEGER NOT NULL, position INTEGER NOT NULL,
    tables TEXT NOT NULL, skipped INTEGER NOT NULL DEFAULT 0
);
"""
_PAGE_BYTES: Final = 1 << 20
_PAGE_RECORDS: Final = 2_000


def connect(path: Path, *, writes: bool = False) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
    if writes:
        # Redis has the recent batches, so the file is synced only before the stream is trimmed.
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("PRAGMA journal_size_limit = 67108864")
    else:
        db.execute("PRAGMA query_only = ON")
        db.row_factory = sqlite3.Row
    return db


def create(path: Path) -> None:
    try:
        if not path.exists():
            path.touch(0o600)
        with closing(connect(path, writes=True)) as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            require_format(str(path), version)
            db.execute("PRAGMA journal_mode = WAL")
            # A file that is ready is not written to: a running server's writer may hold the lock.
            stamp = "" if version == FORMAT else f"PRAGMA user_version = {FORMAT};"
            db.executescript(f"BEGIN; {_SCHEMA} {stamp} COMMIT;")
    except (sqlite3.Error, OSError) as error:
        raise JournalError(
            "damaged_history",
            f"{path} cannot be used: {error}.",
        ) from None


def prepare(path: Path, projections: Sequence[Projection]) -> None:
    """Give each new or changed projection empty tables, for the writer to fill."""
    with closing(connect(path, writes=True)) as db, db:
        db.execute("BEGIN IMMEDIATE")
        for name, schema, _, version in projections:
            known = db.execute(
                "SELECT version, tables FROM projections WHERE name = ?", (name,)
            ).fetchone()
            if known and known[0] == version:
                continue
            for table in known[1].split() if known else ():
                db.execute(f'DROP TABLE IF EXISTS "{table}"')
            before = _tables(db)
            for statement in _statements(schema):
                db.execute(statement)
            db.execute(
                "REPLACE INTO projections (name, version, position, tables) VALUES (?, ?, 0, ?)",
                (name, version, " ".join(sorted(_tables(db) - before))),
            )


def last_link(db: sqlite3.Connection) -> tuple[int, bytes]:
    row = db.execute("SELECT number, digest FROM journal ORDER BY number DESC LIMIT 1").fetchone()
    return (row[0], row[1]) if row else (0, GENESIS)


def records_from(db: sqlite3.Connection, first: int) -> list[StoredBatch]:
    """About a megabyte of consecutive records, from `first` or the next that there is."""
    records: list[StoredBatch] = []
    size = 0
    with closing(db.cursor()) as rows:
        for row in rows.execute(
            "SELECT number, digest, payload FROM journal WHERE number >= ? ORDER BY number LIMIT ?",
            (first, _PAGE_RECORDS),
        ):
            if records and row[0] != records[-1].number + 1:
                break
            records.append(StoredBatch(*row))
            size += len(row[2])
            if size > _PAGE_BYTES:
                break
    return records


def _tables(db: sqlite3.Connection) -> set[str]:
    found = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name for (name,) in found if not name.startswith("sqlite_")}


def _statements(script: str) -> Iterator[str]:
    # `executescript` would commit.
    statement = ""
    for piece in script.split(";"):
        statement += piece + ";"
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
