"""Orders that the price limits blocked, kept for staff to review (PSTX D8.3.2)."""

import sqlite3
from typing import Final

from msgspec import Struct

from engine.batch import Batch
from engine.commands import Amend, Command, Place
from engine.events import Refused
from engine.office.corrections.blocked import NoteBlockedOrder, OrderBlocked
from engine.values.terms import Side
from engine.values.units import Price, Time
from terminal.storage.history.projection import Projection

_SCHEMA: Final = """
CREATE TABLE blocked_orders (
    id INTEGER PRIMARY KEY, time INTEGER, account TEXT, client_order_id TEXT, counter TEXT,
    side TEXT, price INTEGER, quantity INTEGER, amends INTEGER, reason TEXT
);
CREATE INDEX blocked_orders_by_account ON blocked_orders (account);
CREATE INDEX blocked_orders_by_counter ON blocked_orders (counter);
"""
_INSERT: Final = "INSERT INTO blocked_orders VALUES (NULL,?,?,?,?,?,?,?,?,?)"


class BlockedOrder(Struct):
    """`reason` has the limits of that moment. A blocked amendment names the order it `amends`."""

    id: int
    time: Time
    account: str
    client_order_id: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    amends: int | None
    reason: str


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in (batch for batch in batches if batch.kinds & {Refused, OrderBlocked}):
        for command, events in batch.entries_of({Place, Amend, NoteBlockedOrder}):
            last = events[-1] if events else None
            if isinstance(command, NoteBlockedOrder):
                if isinstance(last, OrderBlocked):
                    db.execute(_INSERT, (last.time, command.actor, *_noted(command), last.reason))
                continue
            if not (isinstance(last, Refused) and last.code == "outside_price_limits"):
                continue
            terms = _amended(db, command) if isinstance(command, Amend) else _placed(command)
            if terms is not None:
                db.execute(_INSERT, (last.time, command.actor, *terms, last.message))


def _placed(c: Command) -> tuple[object, ...]:
    assert isinstance(c, Place)
    return c.client_order_id, c.counter, c.side, c.price or c.stop_price, c.quantity, None


def _noted(c: NoteBlockedOrder) -> tuple[object, ...]:
    return "", c.counter, c.side, c.price, c.quantity, c.amends


def _amended(db: sqlite3.Connection, c: Amend) -> tuple[object, ...] | None:
    """None if the order was accepted in a part of history that has been lost."""
    key, name = ("order_id", c.order_id) if c.order_id else ("client_order_id", c.client_order_id)
    found: tuple[object, ...] | None = db.execute(
        "SELECT client_order_id, counter, side, coalesce(?, price), coalesce(?, quantity), order_id"
        f" FROM orders WHERE account = ? AND {key} = ?",
        (c.price, c.quantity, c.actor, name),
    ).fetchone()
    return found


PROJECTION: Final = Projection("blocked_orders", _SCHEMA, write)
