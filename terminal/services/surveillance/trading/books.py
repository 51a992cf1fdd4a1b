"""Any counter's book as it stood at any past moment, with the account behind each order.

The journal's book events are filed by counter, where each is one numbered step, and the whole book
is saved every so often. A look-up starts from the last saved book, so its cost depends on the size
of that book and not on how much history there is. A book is saved in pages, each for a range of
order ids, so that saving needs little memory however large the book.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from sys import intern
from typing import Final, get_args

import msgspec
from msgspec import Struct

from engine.batch import Batch, events_in
from engine.events import Amended, Cancelled, Held, Rested, Traded
from engine.values.terms import Side
from terminal.storage.history.projection import Projection

STEPS_BETWEEN_BOOKS: Final = 2_000
"""A larger book is saved less often, so that saving costs the same for each step."""
IDS_IN_A_PAGE: Final = 16_384
STEPS_IN_MEMORY: Final = 50_000

Step = Rested | Traded | Amended | Cancelled | Held
_STEPS: Final = frozenset(get_args(Step))

_SCHEMA: Final = """
CREATE TABLE book_steps (
    counter TEXT, last_step INTEGER, last_time INTEGER, next_save INTEGER, steps BLOB
);
CREATE UNIQUE INDEX book_steps_by_step ON book_steps (counter, last_step);
CREATE INDEX book_steps_by_time ON book_steps (counter, last_time, last_step);
CREATE TABLE book_saves (counter TEXT, step INTEGER, PRIMARY KEY (counter, step)) WITHOUT ROWID;
CREATE TABLE book_pages (
    counter TEXT, step INTEGER, page INTEGER, size INTEGER, orders BLOB,
    PRIMARY KEY (counter, step, page)
);
"""


class Resting(Struct, array_like=True, gc=False):
    account: str
    side: Side
    price: int
    quantity: int
    joined: int
    """The step at which it joined the queue."""


Book = dict[int, Resting]
"""By order id."""

_encode = msgspec.msgpack.encode
_decode_steps = msgspec.msgpack.Decoder(list[Step]).decode
_decode_book = msgspec.msgpack.Decoder(Book).decode


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    by_counter: defaultdict[str, list[Step]] = defaultdict(list)
    for event in events_in(batches, _STEPS):
        if type(event) is Rested or type(event) is Traded or event.resting:
            by_counter[event.counter].append(event)
    for counter, steps in by_counter.items():
        for start in range(0, len(steps), STEPS_BETWEEN_BOOKS):
            _append(db, counter, steps[start : start + STEPS_BETWEEN_BOOKS])


def _append(db: sqlite3.Connection, counter: str, steps: list[Step]) -> None:
    before, next_save = _head(db, counter)
    last = before + len(steps)
    row = (counter, last, steps[-1].time, next_save, _encode(steps))
    db.execute("INSERT INTO book_steps VALUES (?, ?, ?, ?, ?)", row)
    if last >= next_save:
        next_save = last + max(STEPS_BETWEEN_BOOKS, _save(db, counter, last))
        db.execute(
            "UPDATE book_steps SET next_save = ? WHERE counter = ? AND last_step = ?",
            (next_save, counter, last),
        )


def _save(db: sqlite3.Connection, counter: str, last: int) -> int:
    """Copy the last saved book, bring the copy up to step `last`, and return its size."""
    start = _saved_by(db, counter, last)
    db.execute("INSERT INTO book_saves VALUES (?, ?)", (counter, last))
    pages = "FROM book_pages WHERE counter = ? AND step = ?"
    # One at a time, since SQLite would gather all that one statement copies in memory.
    for (page,) in db.execute(f"SELECT page {pages}", (counter, start)).fetchall():
        db.execute(
            f"INSERT INTO book_pages SELECT counter, ?, page, size, orders {pages} AND page = ?",
            (last, counter, start, page),
        )
    steps = enumerate(steps_between(db, counter, start, last), start + 1)
    while by_page := _by_page(islice(steps, STEPS_IN_MEMORY)):
        for page, changes in by_page.items():
            key = (counter, last, page)
            stored = db.execute(f"SELECT orders {pages} AND page = ?", key).fetchone()
            book = Book() if stored is None else _decode_book(stored[0])
            for number, step in changes:
                _apply(book, number, step)
            db.execute(f"DELETE {pages} AND page = ?", key)
            if book:
                row = (*key, len(book), _encode(book))
                db.execute("INSERT INTO book_pages VALUES (?, ?, ?, ?, ?)", row)
    return int(db.execute(f"SELECT total(size) {pages}", (counter, last)).fetchone()[0])


def _by_page(steps: Iterator[tuple[int, Step]]) -> dict[int, list[tuple[int, Step]]]:
    by_page: defaultdict[int, list[tuple[int, Step]]] = defaultdict(list)
    for numbered in steps:
        step = numbered[1]
        if isinstance(step, Traded):
            for page in {step.buy_order // IDS_IN_A_PAGE, step.sell_order // IDS_IN_A_PAGE}:
                by_page[page].append(numbered)
        else:
            by_page[step.order_id // IDS_IN_A_PAGE].append(numbered)
    return by_page


PROJECTION: Final = Projection("books", _SCHEMA, _write, version=2)


def _saved_by(db: sqlite3.Connection, counter: str, step: int) -> int:
    sql = "SELECT max(step) FROM book_saves WHERE counter = ? AND step <= ?"
    return db.execute(sql, (counter, step)).fetchone()[0] or 0


def _head(db: sqlite3.Connection, counter: str) -> tuple[int, int]:
    row = db.execute(
        "SELECT last_step, next_save FROM book_steps WHERE counter = ? "
        "ORDER BY last_step DESC LIMIT 1",
        (counter,),
    ).fetchone()
    return (0, STEPS_BETWEEN_BOOKS) if row is None else (row[0], row[1])


def last_step(db: sqlite3.Connection, counter: str) -> int:
    return _head(db, counter)[0]


def step_at(db: sqlite3.Connection, counter: str, time: int) -> int:
    """The last step at or before `time`, or 0."""
    row = db.execute(
        "SELECT last_step, steps FROM book_steps WHERE counter = ? AND last_time > ? "
        "ORDER BY last_time, last_step LIMIT 1",
        (counter, time),
    ).fetchone()
    if row is None:
        return last_step(db, counter)
    return int(row[0]) - sum(step.time > time for step in _decode_steps(row[1]))


def steps_between(db: sqlite3.Connection, counter: str, after: int, last: int) -> Iterator[Step]:
    """Steps `after` + 1 to `last`, read as they are needed: a large book has many between saves."""
    sql = "SELECT last_step, steps FROM book_steps WHERE counter = ? AND last_step > ? ORDER BY 1"
    with closing(db.execute(sql, (counter, after))) as rows:
        for end, stored in rows:
            steps = _decode_steps(stored)
            start = end - len(steps)
            yield from steps[max(after - start, 0) : last - start]
            if end >= last:
                break


def book_after(db: sqlite3.Connection, counter: str, step: int) -> Book:
    start, book = _saved_by(db, counter, step), Book()
    sql = "SELECT orders FROM book_pages WHERE counter = ? AND step = ?"
    for (orders,) in db.execute(sql, (counter, start)):
        book |= _decode_book(orders)
    for number, later in enumerate(steps_between(db, counter, start, step), start + 1):
        _apply(book, number, later)
    return book


def _apply(book: Book, number: int, step: Step) -> None:
    if isinstance(step, Rested):
        account = intern(step.account)
        book[step.order_id] = Resting(account, step.side, step.price, step.quantity, number)
    elif isinstance(step, Traded):
        for order_id in (step.buy_order, step.sell_order):
            if (order := book.get(order_id)) is not None:
                order.quantity -= step.quantity
                if not order.quantity:
                    del book[order_id]
    elif isinstance(step, Amended) and step.kept_priority:
        book[step.order_id].quantity = step.quantity - step.hidden
    else:
        book.pop(step.order_id, None)
