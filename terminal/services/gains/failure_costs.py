"""What failed deliveries cost or brought each account. The ledger has only what could be paid."""

import sqlite3
from typing import Final

from engine.batch import Batch, events_in
from engine.clearing.buying_in import BoughtIn
from engine.clearing.failures import CashSettled
from terminal.storage.history.projection import Projection

_SCHEMA: Final = """
CREATE TABLE failure_costs (account TEXT, security TEXT, failure_id INTEGER, cost INTEGER);
CREATE INDEX failure_costs_by_account ON failure_costs (account, failure_id);
"""


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    rows: list[tuple[str, str, int, int]] = []
    last: CashSettled | None = None
    for e in events_in(batches, {BoughtIn, CashSettled}):
        if isinstance(e, BoughtIn):
            rows.append((e.defaulter, e.security, e.failure_id, e.price * e.quantity))
            continue
        # In a chain of resales, each buyer is the next one's seller.
        seller = last.buyer if last and last.failure_id == e.failure_id else e.defaulter
        rows.append((seller, e.security, e.failure_id, e.compensation))
        rows.append((e.buyer, e.security, e.failure_id, -e.compensation))
        last = e
    db.executemany("INSERT INTO failure_costs VALUES (?,?,?,?)", rows)


PROJECTION: Final = Projection("failure_costs", _SCHEMA, write)
