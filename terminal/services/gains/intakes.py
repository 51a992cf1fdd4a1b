"""What shares cost that came in from outside the market. The ledger's entries do not say."""

import sqlite3
from typing import Final

from engine.batch import Batch
from engine.events import ShareBalance, SharesMoved
from engine.values.terms import OUTSIDE
from terminal.storage.history.projection import Projection

KINDS: Final = ("credit", "registered", "rights")

_SCHEMA: Final = """
CREATE TABLE intakes (event INTEGER PRIMARY KEY, cost TEXT);
CREATE TABLE holding_costs (
    account TEXT, security TEXT, cost TEXT, PRIMARY KEY (account, security)
) WITHOUT ROWID;
"""  # A cost is text because nothing keeps it within 64 bits.


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    """An intake cost what its holding's cost rose by, which the next balance shows."""
    costs: dict[tuple[str, str], int] = {}
    arriving: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for batch in batches:
        # A holding's cost changes only when shares move.
        if SharesMoved not in batch.kinds:
            continue
        for number, e in enumerate(batch.events, batch.first_event):
            if type(e) is ShareBalance:
                key = (e.account, e.security)
                if key in arriving:
                    rise = e.cost - (costs[key] if key in costs else _stored(db, key))
                    _share_out(db, rise, arriving.pop(key))
                costs[key] = e.cost
            elif type(e) is SharesMoved and e.source == OUTSIDE and e.kind in KINDS:
                arriving.setdefault((e.target, e.security), []).append((number, e.quantity))
    rows = [(*key, str(cost)) for key, cost in costs.items()]
    db.executemany("INSERT OR REPLACE INTO holding_costs VALUES (?,?,?)", rows)


def _stored(db: sqlite3.Connection, key: tuple[str, str]) -> int:
    query = "SELECT cost FROM holding_costs WHERE account = ? AND security = ?"
    row = db.execute(query, key).fetchone()
    return int(row[0]) if row else 0


def _share_out(db: sqlite3.Connection, cost: int, intakes: list[tuple[int, int]]) -> None:
    shares = sum(quantity for _, quantity in intakes)
    for number, quantity in intakes:
        part = cost * quantity // shares
        db.execute("INSERT INTO intakes VALUES (?,?)", (number, str(part)))
        cost, shares = cost - part, shares - quantity


PROJECTION: Final = Projection("intakes", _SCHEMA, write)
