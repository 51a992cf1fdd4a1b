"""The first use of each client order id, which makes placing an order safe to repeat."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Final

from engine.batch import Batch
from engine.commands import Place
from engine.events import Event
from terminal.storage.chain import decode_entries
from terminal.storage.history.projection import Projection

Placement = tuple[Place, list[Event]]
Rank = tuple[int, str]
"""An id's length, then its text. This is the order of an account's rows."""

LOWEST: Final[Rank] = (0, "")

_SCHEMA: Final = """
CREATE TABLE placements (
    account TEXT, length INTEGER, client_order_id TEXT,
    batch INTEGER NOT NULL, entry INTEGER NOT NULL,
    PRIMARY KEY (account, length, client_order_id)
) WITHOUT ROWID;
"""
_IDS_IN_A_QUERY: Final = 100


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    db.executemany(
        "INSERT OR IGNORE INTO placements VALUES (?, ?, ?, ?, ?)",
        [
            (command.actor, len(command.client_order_id), command.client_order_id, batch.number, at)
            for batch in batches
            for at, (command, _) in enumerate(batch.entries)
            if type(command) is Place
        ],
    )


PLACEMENTS: Final = Projection("placements", _SCHEMA, write, version=2)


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
    for length, alike in groupby(sorted(client_order_ids, key=len), len):
        while ids := list(islice(alike, _IDS_IN_A_QUERY)):
            marks = ",".join("?" * len(ids))
            yield from db.execute(
                "SELECT client_order_id, batch, entry FROM placements "
                f"WHERE account = ? AND length = ? AND client_order_id IN ({marks})",
                (account, length, *ids),
            )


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
