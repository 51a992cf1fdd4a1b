"""The core tables: orders, trades and ledger entries."""

import sqlite3
from typing import Final

import msgspec

from engine.batch import Batch, events_in
from engine.events import (
    Accepted,
    Amended,
    Cancelled,
    CashMoved,
    Event,
    FillCorrected,
    Held,
    OrderCorrected,
    Released,
    Rested,
    SharesMoved,
    Traded,
    TradeReduced,
    TradeReversed,
    Triggered,
    Waiting,
)
from terminal.storage.history.projection import Projection

_ORDERS: Final = """
CREATE TABLE orders (
    order_id INTEGER PRIMARY KEY, account TEXT, client_order_id TEXT, counter TEXT, side TEXT,
    price INTEGER, quantity INTEGER, order_type TEXT, validity TEXT, stop_price INTEGER,
    expires TEXT, status TEXT, remaining INTEGER, filled INTEGER, value INTEGER, fee INTEGER,
    cause TEXT, entered INTEGER, updated INTEGER
);
CREATE INDEX orders_by_account ON orders (account);
"""
# A table apart, so that `orders` need not be rebuilt, nor most orders pay for these columns.
_ORDER_OPTIONS: Final = """
CREATE TABLE order_options (order_id INTEGER PRIMARY KEY, post_only INTEGER, display INTEGER);
"""
# What has come off an order's row. `unordered` is the part of `unfilled` while it was live.
_ORDER_CORRECTIONS: Final = """
CREATE TABLE order_corrections (
    order_id INTEGER PRIMARY KEY, unfilled INTEGER, unordered INTEGER, undone INTEGER,
    refunded INTEGER
);
"""
_CORRECT_ORDER: Final = """
INSERT INTO order_corrections VALUES (?,?,?,?,?) ON CONFLICT DO UPDATE SET
    unfilled = unfilled + excluded.unfilled, unordered = unordered + excluded.unordered,
    undone = undone + excluded.undone, refunded = refunded + excluded.refunded
"""
# `fee` is null where an older revision did not record it: the fill's own is the best there is.
_FILL_CORRECTIONS: Final = """
CREATE TABLE fill_corrections (
    event INTEGER, time INTEGER, trade_id INTEGER, account TEXT, side TEXT, part INTEGER,
    quantity INTEGER, value INTEGER, fee INTEGER, PRIMARY KEY (account, event)
);
CREATE INDEX fill_corrections_by_trade ON fill_corrections (trade_id);
"""
_REDUCE_TRADE: Final = """
UPDATE trades SET quantity = quantity - ?, buyer_fee = buyer_fee - ?, seller_fee = seller_fee - ?
WHERE trade_id = ?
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
_ORDER_EVENTS: Final[set[type]] = {Accepted, Traded, Rested, Cancelled, Amended, *_STATUS_AFTER}
# Binding None is several times slower than binding a number, and most orders lack these two.
_STORE_ORDER: Final = """
INSERT INTO orders VALUES (?,?,?,?,?,?,?,?,?, nullif(?, 0), nullif(?, ''), ?,?,?,?,?,?,?,?)
ON CONFLICT DO UPDATE SET
    price = excluded.price, quantity = excluded.quantity, status = excluded.status,
    remaining = excluded.remaining, filled = excluded.filled, value = excluded.value,
    fee = excluded.fee, cause = excluded.cause, updated = excluded.updated,
    stop_price = excluded.stop_price
"""
_CANCEL_ORDER: Final = """
UPDATE orders SET status = 'cancelled', remaining = 0, cause = ?2, updated = ?3 WHERE order_id = ?1
"""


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
    ended = []
    for event in events_in(batches, _ORDER_EVENTS):
        kind = type(event)
        if kind is Accepted:
            orders[event.order_id] = _new_order(event)
        elif kind is Traded:
            orders[event.buy_order].fill(event, event.buy_remaining, event.buyer_fee)
            orders[event.sell_order].fill(event, event.sell_remaining, event.seller_fee)
        elif kind is Rested:
            order = orders[event.order_id]
            order.status, order.price, order.updated = "open", event.price, event.time
        elif kind is Cancelled and event.order_id not in orders:
            ended.append((event.order_id, event.cause, event.time))  # It need not be read first.
        elif kind is Cancelled:
            order = orders[event.order_id]
            order.status, order.cause, order.updated = "cancelled", event.cause, event.time
            order.remaining = 0
        elif kind is Amended:
            order = orders[event.order_id]
            order.price, order.remaining, order.updated = event.price, event.quantity, event.time
            order.quantity = order.filled + event.quantity
            order.stop_price = event.stop_price or order.stop_price
        else:
            order = orders[event.order_id]
            order.status, order.updated = _STATUS_AFTER[kind], event.time
            order.cause = event.reason if kind is Held else ""
    db.executemany(_STORE_ORDER, map(msgspec.structs.astuple, orders.values()))
    db.executemany(_CANCEL_ORDER, sorted(ended))


def _new_order(e: Accepted) -> _Order:
    return _Order(
        e.order_id,
        e.account,
        e.client_order_id,
        e.counter,
        e.side,
        e.price,
        e.quantity,
        e.order_type,
        e.validity,
        e.stop_price or 0,
        e.expires.isoformat() if e.expires else "",
        "open",
        remaining=e.quantity,
        filled=0,
        value=0,
        fee=0,
        cause="",
        entered=e.time,
        updated=e.time,
    )


def write_order_options(db: sqlite3.Connection, batches: list[Batch]) -> None:
    rows = [
        (e.order_id, e.post_only, e.display_quantity)
        for e in events_in(batches, {Accepted})
        if e.post_only or e.display_quantity
    ]
    db.executemany("INSERT INTO order_options VALUES (?, ?, ?)", rows)


def write_order_corrections(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for e in events_in(batches, {OrderCorrected}):
        db.execute(_CORRECT_ORDER, (e.order_id, e.quantity, e.quantity * e.live, e.value, e.fee))


def write_fill_corrections(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in batches:
        if batch.kinds.isdisjoint((FillCorrected, TradeReversed)):
            continue
        rows: dict[tuple[int, str, int | None], tuple[int, int, str, int, int, int | None]] = {}
        for number, e in enumerate(batch.events, batch.first_event):
            if type(e) is TradeReversed:  # Its `FillCorrected` follow, except in revision 1.
                for account, side in ((e.seller, "sell"), (e.buyer, "buy")):
                    row = (number, e.time, side, e.quantity, e.price * e.quantity, None)
                    rows[e.trade_id, account, None] = row
            elif type(e) is FillCorrected:
                figures = (e.quantity, e.value, e.fee)
                rows[e.trade_id, e.account, e.part] = (number, e.time, e.side, *figures)
        db.executemany(
            "INSERT INTO fill_corrections (trade_id, account, part, event, time, side, quantity,"
            " value, fee) VALUES (?,?,?,?,?,?,?,?,?)",
            [(*key, *rest) for key, rest in rows.items()],
        )


def write_trades(db: sqlite3.Connection, batches: list[Batch]) -> None:
    trades, reversals = [], []
    for batch in batches:
        for e in batch.events_of({Traded, TradeReversed}):
            if type(e) is Traded:
                deal = (e.trade_id, e.time, e.counter, e.price, e.quantity, e.aggressor)
                sides = (e.buy_order, e.sell_order, e.buyer, e.seller)
                trades.append((*deal, *sides, e.buyer_fee, e.seller_fee, batch.number))
            else:
                reversals.append((e.time, e.trade_id))
    db.executemany("INSERT INTO trades VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,NULL)", trades)
    db.executemany("UPDATE trades SET reversed_at = ? WHERE trade_id = ?", reversals)
    for e in events_in(batches, {TradeReduced}):
        db.execute(_REDUCE_TRADE, (e.quantity, e.buyer_refund, e.seller_refund, e.trade_id))


def write_ledger(db: sqlite3.Connection, batches: list[Batch]) -> None:
    rows = []
    for batch in batches:
        if batch.kinds.isdisjoint((CashMoved, SharesMoved)):
            continue
        for number, e in enumerate(batch.events, batch.first_event):
            if type(e) is CashMoved:
                rows.append((number, e.time, e.source, e.target, "", e.amount, e.kind, e.reference))
            elif type(e) is SharesMoved:
                moved = (e.source, e.target, e.security, e.quantity)
                rows.append((number, e.time, *moved, e.kind, e.reference))
    db.executemany("INSERT INTO ledger VALUES (?,?,?,?,?,?,?,?)", rows)


PROJECTIONS: Final = (
    Projection("orders", _ORDERS, write_orders),
    Projection("order_options", _ORDER_OPTIONS, write_order_options),
    Projection("order_corrections", _ORDER_CORRECTIONS, write_order_corrections),
    Projection("fill_corrections", _FILL_CORRECTIONS, write_fill_corrections),
    Projection("trades", _TRADES, write_trades),
    Projection("ledger", _LEDGER, write_ledger),
)
