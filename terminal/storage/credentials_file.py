"""The data folder's copy of the credentials: one stamped record for each account."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Final, NamedTuple

from terminal.storage.folder import CREDENTIALS_FILE

_SCHEMA: Final = """
CREATE TABLE IF NOT EXISTS credentials (
    account TEXT PRIMARY KEY, stamp INTEGER NOT NULL, contents BLOB NOT NULL, digest BLOB NOT NULL
)
"""
_WRITE: Final = """
INSERT INTO credentials VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
SET stamp = excluded.stamp, contents = excluded.contents, digest = excluded.digest
WHERE excluded.stamp > stamp
"""
_NOT_DAMAGE: Final = ("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR")


class Record(NamedTuple):
    """Of two records of an account, the one with the higher stamp is the later."""

    account: str
    stamp: int
    contents: bytes

    @property
    def digest(self) -> bytes:
        return sha256(f"{self.account} {self.stamp} {self.contents!r}".encode()).digest()


class CredentialsFile:
    """Its methods block. They raise sqlite3.Error or OSError if the disk fails."""

    def __init__(self, data: Path) -> None:
        self.path = data / CREDENTIALS_FILE

    def read(self) -> tuple[list[Record], bool]:
        """The sound records, and whether those are all."""
        records: list[Record] = []
        if not self.path.exists():
            return records, True
        whole = True
        try:
            with self._connected() as db:
                db.text_factory = lambda text: text.decode(errors="replace")
                for *fields, digest in db.execute("SELECT * FROM credentials"):
                    if (record := Record(*fields)).digest == digest:
                        records.append(record)
                    else:
                        whole = False
                whole &= db.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorname", "").startswith(_NOT_DAMAGE):
                raise
            whole = False
        return records, whole

    def write(self, records: Iterable[Record]) -> None:
        """They are on the disk when it returns."""
        with self._connected() as db, db:
            db.executemany(_WRITE, ((*record, record.digest) for record in records))

    def replace(self, records: Iterable[Record], aside: Path) -> None:
        """Start a new file, and keep the damaged one in the folder `aside`."""
        self.path.rename(aside / self.path.name)
        self.write(records)

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        if not self.path.exists():
            self.path.touch(0o600)
        with closing(sqlite3.connect(self.path, timeout=5)) as db:
            db.execute("PRAGMA synchronous = EXTRA")
            db.execute("PRAGMA secure_delete = ON")
            db.execute(_SCHEMA)
            yield db
