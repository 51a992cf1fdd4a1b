"""The first use of each client order id, which makes placing an order safe to repeat.

Random ids would each rewrite a page of a large index. So an account's latest are kept in the order
that they came, where a look-up reads them all, and are moved to the index a few thousand at a time.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Final
from zlib import crc32

from engine.batch import Batch
from engine.commands import Place
from engine.events import Event
from terminal.storage.chain import decode_entries
from terminal.storage.history.projection import Projection

Placement = tuple[Place, list[Event]]
Rank = tuple[int, str]
"""An id's length in bytes, then its text. This is the order of an account's rows."""

LOWEST: Final[Rank] = (0, "")

_SCHEMA: Final = """
CREATE TABLE placements (
    account TEXT, length INTEGER, client_order_id TEXT,
    batch INTEGER NOT NULL, entry INTEGER NOT NULL,
    PRIMARY KEY (account, length, client_order_id)
) WITHOUT ROWID;
CREATE TABLE recent_placements (
    account TEXT, number INTEGER, client_order_id TEXT NOT NULL,
    batch INTEGER NOT NULL, entry INTEGER NOT NULL,
    PRIMARY KEY (account, number)
) WITHOUT ROWID;
"""
_MOVE: Final = """
INSERT OR IGNORE INTO placements
SELECT account, length(CAST(client_order_id AS BLOB)), client_order_id, batch, entry
FROM recent_placements WHERE account = ? ORDER BY 2, 3, number
"""
# One statement, so that it sees both tables on the same side of a move.
_FIND: Final = """
SELECT client_order_id, batch, entry FROM placements
WHERE account = ?1 AND length = ?2 AND client_order_id IN ({marks})
UNION ALL SELECT client_order_id, batch, entry FROM recent_placements
WHERE account = ?1 AND client_order_id IN ({marks})
ORDER BY batch DESC, entry DESC
"""
_IDS_IN_A_QUERY: Final = 100
MOST_RECENT = 4_096


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    placed: defaultdict[str, list[tuple[str, int, int]]] = defaultdict(list)
    for batch in batches:
        for at, (command, _) in enumerate(batch.entries):
            if type(command) is Place:
                placed[command.actor].append((command.client_order_id, batch.number, at))
    for account, uses in placed.items():
        _append(db, account, uses)


def _append(db: sqlite3.Connection, account: str, uses: list[tuple[str, int, int]]) -> None:
    # Accounts have room for different numbers, so that equally busy ones do not all move at once.
    room = MOST_RECENT - crc32(account.encode()) % (MOST_RECENT // 2)
    sql = "SELECT coalesce(max(number), 0) FROM recent_placements WHERE account = ?"
    (count,) = db.execute(sql, (account,)).fetchone()
    while uses:
        now, uses = uses[: room - count], uses[room - count :]
        rows = [(account, number, *use) for number, use in enumerate(now, count + 1)]
        db.executemany("INSERT INTO recent_placements VALUES (?, ?, ?, ?, ?)", rows)
        if count + len(now) >= room:
            db.execute(_MOVE, (account,))
            db.execute("DELETE FROM recent_placements WHERE account = ?", (account,))
            count = 0


PLACEMENTS: Final = Projection("placements", _SCHEMA, write, version=3)


def rank_of(client_order_id: str) -> Rank:
    return len(client_order_id.encode()), client_order_id


def recent(db: sqlite3.Connection, account: str) -> list[str]:
    """Those that `stored_after` does not yet give."""
    rows = db.execute("SELECT client_order_id FROM recent_placements WHERE account = ?", (account,))
    return [name for (name,) in rows]


def stored_after(db: sqlite3.Connection, account: str, rank: Rank, most: int) -> list[str]:
    rows = db.execute(
        "SELECT client_order_id FROM placements "
        "WHERE account = ? AND (length, client_order_id) > (?, ?) "
        "ORDER BY length, client_order_id LIMIT ?",
        (account, *rank, most),
    )
    return [name for (name,) in rows]


def find_stored(
    db: sqlite3.Connection, account: str, client_order_ids: Iterable[str]
) -> Iterator[tuple[str, int, int]]:
    """Each of these ids that has been used, with the batch and entry of its first use."""
    for length, alike in groupby(sorted(map(rank_of, client_order_ids)), itemgetter(0)):
        while ids := [name for _, name in islice(alike, _IDS_IN_A_QUERY)]:
            marks = ",".join(f"?{number}" for number in range(3, len(ids) + 3))
            rows = db.execute(_FIND.format(marks=marks), (account, length, *ids))
            yield from {name: (name, batch, entry) for name, batch, entry in rows}.values()


def read_stored(
    db: sqlite3.Connection, account: str, client_order_ids: Iterable[str]
) -> Iterator[Placement]:
    entries: dict[int, list[int]] = {}
    for _, number, index in find_stored(db, account, client_order_ids):
        entries.setdefault(number, []).append(index)
    for number, indexes in entries.items():
        row = db.execute("SELECT payload FROM journal WHERE number = ?", (number,)).fetchone()
        yield from read_entries(row[0], indexes)


def read_entries(payload: bytes, indexes: list[int]) -> Iterator[Placement]:
    """Decoding the rest of the batch too would make a repeat cost many times a new order."""
    for command, events in decode_entries(payload, indexes):
        assert isinstance(command, Place)
        yield command, events
