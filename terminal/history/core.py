"""The core tables: orders, trades, ledger entries, and each client order id's first use."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any, Final

import msgspec

from engine.batch import Batch
from engine.commands import Place
from engine.events import (
    Accepted,
    Amended,
    Cancelled,
    CashMoved,
    Event,
    Held,
    Released,
    Rested,
    SharesMoved,
    Traded,
    TradeReversed,
    Triggered,
    Waiting,
)
from terminal.history.projection import Projection

_PLACEMENTS: Final = """
CREATE TABLE placements (
    account TEXT, client_order_id TEXT, batch INTEGER NOT NULL, entry INTEGER NOT NULL,
    PRIMARY KEY (account, client_order_id)
) WITHOUT ROWID;
"""
_ORDERS: Final = """
CREATE TABLE orders (
    order_id INTEGER PRIMARY KEY, account TEXT, client_order_id TEXT, counter TEXT, side TEXT,
    price INTEGER, quantity INTEGER, order_type TEXT, validity TEXT, stop_price INTEGER,
    expires TEXT, status TEXT, remaining INTEGER, filled INTEGER, value INTEGER, fee INTEGER,
    cause TEXT, entered INTEGER, updated INTEGER
);
CREATE INDEX orders_by_account ON orders (account);
"""
_TRADES: Final = """
CREATE TABLE trades (
    trade_id INTEGER PRIMARY KEY, time INTEGER, counter TEXT, price INTEGER, quantity INTEGER,
    aggressor TEXT, buy_order INTEGER, sell_order INTEGER, buyer TEXT, seller TEXT,
    buyer_fee INTEGER, seller_fee INTEGER, batch INTEGER, reversed_at INTEGER
);
CREATE INDEX trades_by_counter ON trades (counter);
CREATE INDEX trades_by_buyer ON trades (buyer);
CREATE INDEX trades_by_seller ON trades (seller);
CREATE INDEX trades_by_time ON trades (time);
"""
_LEDGER: Final = """
CREATE TABLE ledger (
    event INTEGER PRIMARY KEY, time INTEGER, source TEXT, target TEXT, security TEXT,
    amount INTEGER, kind TEXT, reference TEXT
);
CREATE INDEX ledger_by_source ON ledger (source);
CREATE INDEX ledger_by_target ON ledger (target);
"""
_STATUS_AFTER: Final[dict[type[Event], str]] = {
    Waiting: "waiting",
    Held: "held",
    Triggered: "open",
    Released: "open",
}


def find_placements(
    db: sqlite3.Connection, account: str, client_order_ids: Sequence[str]
) -> Iterator[tuple[str, int, int]]:
    """Each of these ids that has been used, with the batch and entry of its first use."""
    for start in range(0, len(client_order_ids), 100):
        ids = client_order_ids[start : start + 100]
        yield from db.execute(
            "SELECT client_order_id, batch, entry FROM placements "
            f"WHERE account = ? AND client_order_id IN ({','.join('?' * len(ids))})",
            (account, *ids),
        )


def write_placements(db: sqlite3.Connection, batches: list[Batch]) -> None:
    db.executemany(
        "INSERT OR IGNORE INTO placements VALUES (?, ?, ?, ?)",
        [
            (command.actor, command.client_order_id, batch.number, index)
            for batch in batches
            for index, (command, _) in enumerate(batch.entries)
            if type(command) is Place
        ],
    )


class _Order(msgspec.Struct, gc=False):
    """A row of `orders`. `quantity` is what was filled plus what is or was left."""

    order_id: int
    account: str
    client_order_id: str
    counter: str
    side: str
    price: int | None
    quantity: int
    order_type: str
    validity: str
    stop_price: int | None
    expires: str | None
    status: str
    remaining: int
    filled: int
    value: int
    fee: int
    cause: str
    entered: int
    updated: int

    def fill(self, trade: Traded, remaining: int, fee: int) -> None:
        self.filled += trade.quantity
        self.value += trade.price * trade.quantity
        self.fee += fee
        self.remaining, self.updated = remaining, trade.time
        self.status = "open" if remaining else "filled"


class _Orders(dict[int, _Order]):
    """The orders that these batches touch, each read and written once."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def __missing__(self, order_id: int) -> _Order:
        row = self._db.execute("SELECT * FROM orders WHERE order_id = ?", (order_id,)).fetchone()
        if row is None:  # It was accepted in a part of history that has been lost.
            return _new_order(Accepted(0, order_id, "", "", "", "buy", None, 0, "limit", "gtc"))
        order = self[order_id] = _Order(*row)
        return order


def write_orders(db: sqlite3.Connection, batches: list[Batch]) -> None:
    orders = _Orders(db)
    for event in _events(batches):
        kind = type(event)
        if kind is Accepted:
            orders[event.order_id] = _new_order(event)
        elif kind is Traded:
            orders[event.buy_order].fill(event, event.buy_remaining, event.buyer_fee)
            orders[event.sell_order].fill(event, event.sell_remaining, event.seller_fee)
        elif kind is Rested:
            order = orders[event.order_id]
            order.status, order.price, order.updated = "open", event.price, event.time
        elif kind is Cancelled:
            order = orders[event.order_id]
            order.status, order.cause, order.updated = "cancelled", event.cause, event.time
            order.remaining = 0
        elif kind is Amended:
            order = orders[event.order_id]
            order.price, order.remaining, order.updated = event.price, event.quantity, event.time
            order.quantity = order.filled + event.quantity
        elif kind in _STATUS_AFTER:
            order = orders[event.order_id]
            order.status, order.updated = _STATUS_AFTER[kind], event.time
            order.cause = event.reason if kind is Held else ""
    changing = ("price", "quantity", "status", "remaining", "filled", "value", "fee", "cause")
    db.executemany(
        f"INSERT INTO orders VALUES ({','.join('?' * len(_Order.__struct_fields__))}) "
        "ON CONFLICT DO UPDATE SET "
        + ", ".join(f"{column} = excluded.{column}" for column in (*changing, "updated")),
        map(msgspec.structs.astuple, orders.values()),
    )


def _new_order(e: Accepted) -> _Order:
    identity = (e.order_id, e.account, e.client_order_id, e.counter, e.side)
    terms = (e.price, e.quantity, e.order_type, e.validity, e.stop_price)
    expires = e.expires.isoformat() if e.expires else None
    return _Order(*identity, *terms, expires, "open", e.quantity, 0, 0, 0, "", e.time, e.time)


def write_trades(db: sqlite3.Connection, batches: list[Batch]) -> None:
    trades, reversals = [], []
    for batch in batches:
        for _, events in batch.entries:
            for e in events:
                if type(e) is Traded:
                    deal = (e.trade_id, e.time, e.counter, e.price, e.quantity, e.aggressor)
                    sides = (e.buy_order, e.sell_order, e.buyer, e.seller)
                    trades.append((*deal, *sides, e.buyer_fee, e.seller_fee, batch.number))
                elif type(e) is TradeReversed:
                    reversals.append((e.time, e.trade_id))
    db.executemany("INSERT INTO trades VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,NULL)", trades)
    db.executemany("UPDATE trades SET reversed_at = ? WHERE trade_id = ?", reversals)


def write_ledger(db: sqlite3.Connection, batches: list[Batch]) -> None:
    rows = []
    for number, e in enumerate(_events(batches), batches[0].first_event):
        if type(e) is CashMoved:
            rows.append((number, e.time, e.source, e.target, "", e.amount, e.kind, e.reference))
        elif type(e) is SharesMoved:
            moved = (e.source, e.target, e.security, e.quantity)
            rows.append((number, e.time, *moved, e.kind, e.reference))
    db.executemany("INSERT INTO ledger VALUES (?,?,?,?,?,?,?,?)", rows)


def _events(batches: list[Batch]) -> Iterator[Any]:
    for batch in batches:
        for _, events in batch.entries:
            yield from events


PROJECTIONS: Final = (
    Projection("placements", _PLACEMENTS, write_placements),
    Projection("orders", _ORDERS, write_orders),
    Projection("trades", _TRADES, write_trades),
    Projection("ledger", _LEDGER, write_ledger),
)
