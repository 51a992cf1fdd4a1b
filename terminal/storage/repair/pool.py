"""Every batch that any source has, and the one chain among them that is the market's."""

import sqlite3
from collections.abc import Iterable, Iterator
from enum import IntFlag
from hashlib import sha256
from pathlib import Path
from typing import Final, NamedTuple

from engine.values.refusal import Refusal
from terminal.storage.chain import GENESIS, JournalError, StoredBatch, chain, decode

_SCHEMA: Final = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE found (
    number INTEGER, identity BLOB, places INTEGER, fate TEXT DEFAULT 'damaged',
    digest BLOB, payload BLOB, UNIQUE (number, identity)
);
"""
_ADD: Final = """
INSERT INTO found (number, identity, places, digest, payload) VALUES (?, ?, ?, ?, ?)
ON CONFLICT DO UPDATE SET places = places | excluded.places
"""


class Place(IntFlag):
    """Where the journal has forked, the branch that the higher of these has is the market's."""

    BACKUP = 1
    LOG = 2
    """The embedded Redis's files, which also hold batches that it has trimmed."""
    HISTORY = 4
    REDIS = 8


class Run(NamedTuple):
    """Consecutive batches."""

    first: int
    last: int


class _Found(NamedTuple):
    row: int
    places: int
    digest: bytes
    payload: bytes

    def follows(self, digests: Iterable[bytes]) -> bool:
        return any(chain(digest, self.payload) == self.digest for digest in digests)


class Pool:
    """A batch's fate is `kept`, `left` if it is sound but cannot be used, or `damaged`."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path)
        self._db.executescript(_SCHEMA)
        self.runs: list[Run] = []
        """Those that are kept."""

    def close(self) -> None:
        self._db.close()

    def add(self, place: Place, records: Iterable[StoredBatch]) -> None:
        for number, digest, payload in records:
            if isinstance(digest, bytes) and isinstance(payload, bytes) and 0 < number < 1 << 48:
                identity = sha256(digest + payload).digest()
                self._db.execute(_ADD, (number, identity, int(place), digest, payload))

    def choose(self) -> None:
        """Follow the hash chain upwards. Raises Refusal if the sources are not of one market."""
        before, link = 0, [GENESIS]
        claimed, strayed = [GENESIS], list[bytes]()
        for (number,) in self._db.execute(
            "SELECT DISTINCT number FROM found ORDER BY 1"
        ).fetchall():
            if number != before + 1:
                link, claimed, strayed = [], [], []
            found = self._at(number)
            kept = self._next(
                number, found, link, [d for d in claimed if d not in strayed], claimed
            )
            left = [f for f in found if f != kept and f.follows(claimed)]
            for places in (f.places for f in left):
                if places & Place.REDIS or (number == 1 and places != Place.LOG):
                    raise _unrelated(number, places, kept.places if kept else 0)
            self._db.executemany(
                "UPDATE found SET fate = 'left' WHERE rowid = ?", [f[:1] for f in left]
            )
            if kept:
                self._keep(number, kept.row)
            before, link = number, [kept.digest] if kept else []
            claimed, strayed = [*link, *(f.digest for f in found)], [f.digest for f in left]

    def _next(
        self,
        number: int,
        found: list[_Found],
        link: list[bytes],
        fair: list[bytes],
        claimed: list[bytes],
    ) -> _Found | None:
        """After a gap, only the digest of a damaged batch can vouch for the next."""
        for one in found:
            if one.follows(link or fair) or (not claimed and _reads_as(number, one.payload)):
                return one
        for one in found if link else ():
            # Only its digest may be damaged, and then the batch after vouches for it.
            digest = chain(link[0], one.payload)
            if any(after.follows([digest]) for after in self._at(number + 1)):
                self.add(Place(0), [StoredBatch(number, digest, one.payload)])
                return next(f for f in self._at(number) if not f.places)
        return None

    def _at(self, number: int) -> list[_Found]:
        sql = "SELECT rowid, places, digest, payload FROM found WHERE number = ? ORDER BY 2 DESC"
        return [_Found(*row) for row in self._db.execute(sql, (number,))]

    def _keep(self, number: int, row: int) -> None:
        self._db.execute("UPDATE found SET fate = 'kept' WHERE rowid = ?", (row,))
        joins = self.runs and self.runs[-1].last == number - 1
        self.runs.append(Run(self.runs.pop().first if joins else number, number))

    def end_at(self, last: int) -> None:
        """Leave out the runs that start after this batch."""
        self._db.execute(
            "UPDATE found SET fate = 'left' WHERE fate = 'kept' AND number > ?", (last,)
        )
        self.runs = [run for run in self.runs if run.first <= last]

    def extend(self, record: StoredBatch) -> None:
        """Keep a batch that the repair itself has made."""
        self.add(Place(0), [record])
        self._keep(record.number, next(f.row for f in self._at(record.number) if not f.places))

    def records(self, fate: str, first: int = 1, last: int = 1 << 48) -> Iterator[StoredBatch]:
        sql = "SELECT number, digest, payload FROM found WHERE fate = ? AND number BETWEEN ? AND ?"
        return (StoredBatch(*r) for r in self._db.execute(f"{sql} ORDER BY 1", (fate, first, last)))

    def kept(self, number: int) -> StoredBatch | None:
        return next(iter(list(self.records("kept", number, number))), None)

    def runs_of(self, places: Place, *fates: str) -> list[Run]:
        sql = "SELECT DISTINCT number, fate FROM found WHERE places & ? ORDER BY 1"
        runs: list[Run] = []
        for number, fate in self._db.execute(sql, (int(places),)):
            if fate in fates:
                joins = runs and runs[-1].last >= number - 1
                runs.append(Run(runs.pop().first if joins else number, number))
        return runs


def _reads_as(number: int, payload: bytes) -> bool:
    try:
        return decode(payload).number == number
    except JournalError:
        return False


def _unrelated(number: int, *places: int) -> Refusal:
    names = {Place.REDIS: "Redis", Place.HISTORY: "the history file", Place.BACKUP: "the backup"}
    sides = [next((n for p, n in names.items() if p & side), "the others") for side in places]
    return Refusal(
        "different_markets",
        f"At batch {number:,}, {sides[0]} and {sides[1]} hold different markets, or branches that "
        "share no batch. Check --data, --redis and --backup, or move the file that does not belong "
        "out of the way. Nothing was changed.",
    )
