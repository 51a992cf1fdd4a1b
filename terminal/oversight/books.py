"""Any counter's book as it stood at any past moment, with the account behind each order.

The journal's book events are filed by counter, where each is one numbered step, and the whole book
is saved every so often. A look-up starts from the last saved book, so its cost depends on the size
of that book and not on how much history there is.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from sys import intern
from typing import Any, Final

import msgspec
from msgspec import Struct

from engine.batch import Batch
from engine.events import Amended, Cancelled, Held, Rested, Traded
from engine.terms import Side
from terminal.history.projection import Projection

STEPS_BETWEEN_BOOKS: Final = 2_000
"""A larger book is saved less often, so that saving costs the same for each step."""

Step = Rested | Traded | Amended | Cancelled | Held

_SCHEMA: Final = """
CREATE TABLE book_steps (
    counter TEXT, last_step INTEGER, last_time INTEGER, next_save INTEGER, steps BLOB
);
CREATE UNIQUE INDEX book_steps_by_step ON book_steps (counter, last_step);
CREATE INDEX book_steps_by_time ON book_steps (counter, last_time, last_step);
CREATE TABLE saved_books (counter TEXT, step INTEGER, orders BLOB, PRIMARY KEY (counter, step));
"""


class Resting(Struct, array_like=True, gc=False):
    account: str
    side: Side
    price: int
    quantity: int


Book = dict[int, Resting]
"""By order id, in the order of joining the queue."""

_encode = msgspec.msgpack.encode
_decode_steps = msgspec.msgpack.Decoder(list[Step]).decode
_decode_book = msgspec.msgpack.Decoder(Book).decode


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    by_counter: defaultdict[str, list[Step]] = defaultdict(list)
    event: Any
    for batch in batches:
        for _, events in batch.entries:
            for event in events:
                kind = type(event)
                if (
                    kind is Rested
                    or kind is Traded
                    or ((kind is Cancelled or kind is Amended or kind is Held) and event.resting)
                ):
                    by_counter[event.counter].append(event)
    for counter, steps in by_counter.items():
        for start in range(0, len(steps), STEPS_BETWEEN_BOOKS):
            _append(db, counter, steps[start : start + STEPS_BETWEEN_BOOKS])


def _append(db: sqlite3.Connection, counter: str, steps: list[Step]) -> None:
    before, next_save = _head(db, counter)
    last = before + len(steps)
    if last >= next_save:
        book = book_after(db, counter, before)
        for step in steps:
            _apply(book, step)
        db.execute("INSERT INTO saved_books VALUES (?, ?, ?)", (counter, last, _encode(book)))
        next_save = last + max(STEPS_BETWEEN_BOOKS, len(book))
    row = (counter, last, steps[-1].time, next_save, _encode(steps))
    db.execute("INSERT INTO book_steps VALUES (?, ?, ?, ?, ?)", row)


PROJECTION: Final = Projection("books", _SCHEMA, _write)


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
    saved = db.execute(
        "SELECT step, orders FROM saved_books WHERE counter = ? AND step <= ? "
        "ORDER BY step DESC LIMIT 1",
        (counter, step),
    ).fetchone()
    start, book = (0, Book()) if saved is None else (saved[0], _decode_book(saved[1]))
    for later in steps_between(db, counter, start, step):
        _apply(book, later)
    return book


def _apply(book: Book, step: Step) -> None:
    if isinstance(step, Rested):
        book[step.order_id] = Resting(intern(step.account), step.side, step.price, step.quantity)
    elif isinstance(step, Traded):
        for order_id in (step.buy_order, step.sell_order):
            if (order := book.get(order_id)) is not None:
                order.quantity -= step.quantity
                if not order.quantity:
                    del book[order_id]
    elif isinstance(step, Amended) and step.kept_priority:
        book[step.order_id].quantity = step.quantity
    else:
        book.pop(step.order_id, None)
