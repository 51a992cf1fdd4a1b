"""A counter's past: the book at any step, and the prices over a span."""

import sqlite3
from collections import Counter
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from engine.events import Amended, Cancelled, Rested, Traded
from engine.values.terms import Side
from engine.values.units import Price, Time
from terminal.services.surveillance.trading import books, directory
from terminal.services.surveillance.trading.periods import last_trade_by

ACCOUNTS_SHOWN: Final = 20
STEPS_SHOWN: Final = 12


class Moment(Struct):
    """Give a time or a step. With neither, the book is the latest."""

    at: Time | None = None
    step: Annotated[int, Meta(ge=0)] | None = None
    levels: Annotated[int, Meta(ge=1, le=100)] = 10

    def __post_init__(self) -> None:
        if self.at is not None and self.step is not None:
            raise ValueError("step: cannot be given together with at")


class PastLevel(Struct):
    """`accounts` gives the quantity of each of the twenty with most at this price."""

    price: Price
    quantity: int
    accounts: dict[str, int]


class BookStep(Struct):
    """For a trade, `account` and `side` are the aggressor's, or in an auction the buyer's."""

    step: int
    time: Time
    kind: Literal["placed", "traded", "amended", "cancelled", "held"]
    order_id: int
    account: str
    side: Side | None = None
    price: Price | None = None
    quantity: int | None = None
    counterparty: str | None = None


class PastBook(Struct):
    """The book after `step`, with the steps that led to it, newest first."""

    counter: str
    step: int
    last_step: int
    bids: list[PastLevel]
    asks: list[PastLevel]
    steps: list[BookStep]


class Span(Struct):
    start: Time
    end: Time
    points: Annotated[int, Meta(ge=1, le=1000)] = 300

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError("end: must not be before start")


class PricePoint(Struct):
    """The trades of one part of the span. `time` and `price` are the last one's."""

    time: Time
    price: Price
    low: Price
    high: Price
    quantity: int


class Prices(Struct):
    """`before` is the last price before the span."""

    before: Price | None
    points: list[PricePoint]


def past_book(db: sqlite3.Connection, counter: str, moment: Moment) -> PastBook:
    last = books.last_step(db, counter)
    if not last:
        directory.listing(db, counter)
    if moment.at is not None:
        step = books.step_at(db, counter, moment.at)
    else:
        step = last if moment.step is None else min(moment.step, last)
    book = books.book_after(db, counter, step)
    first = max(step - STEPS_SHOWN, 0)
    steps = enumerate(books.steps_between(db, counter, first, step), first + 1)
    return PastBook(
        counter,
        step,
        last,
        _levels(book, "buy", moment.levels),
        _levels(book, "sell", moment.levels),
        [_described(number, event) for number, event in steps][::-1],
    )


def prices(db: sqlite3.Connection, counter: str, span: Span) -> Prices:
    if not books.last_step(db, counter):
        directory.listing(db, counter)
    traded = "FROM trades WHERE counter = :counter AND reversed_at IS NULL"
    given = {
        "counter": counter,
        "start": span.start,
        "width": (span.end - span.start) // span.points + 1,
        "earlier": last_trade_by(db, span.start - 1),
        "last": last_trade_by(db, span.end),
    }
    before = db.execute(
        f"SELECT price {traded} AND trade_id <= :earlier ORDER BY trade_id DESC LIMIT 1", given
    ).fetchone()
    rows = db.execute(
        "SELECT time, price, low, high, volume FROM ("
        "SELECT max(trade_id) AS trade_id, min(price) AS low, max(price) AS high, "
        f"sum(quantity) AS volume {traded} AND trade_id > :earlier AND trade_id <= :last "
        "GROUP BY (time - :start) / :width) JOIN trades USING (trade_id) ORDER BY trade_id",
        given,
    )
    return Prices(before[0] if before else None, [PricePoint(*row) for row in rows])


def _levels(book: books.Book, side: Side, most: int) -> list[PastLevel]:
    offered = {order.price for order in book.values() if order.side == side}
    best = sorted(offered, reverse=side == "buy")[:most]
    levels = {price: Counter[str]() for price in best}
    shown = (order for order in book.values() if order.side == side and order.price in levels)
    for order in sorted(shown, key=lambda order: order.joined):
        levels[order.price][order.account] += order.quantity
    return [
        PastLevel(price, accounts.total(), dict(accounts.most_common(ACCOUNTS_SHOWN)))
        for price, accounts in levels.items()
    ]


def _described(number: int, event: books.Step) -> BookStep:
    if isinstance(event, Traded):
        buy, sell = (event.buy_order, event.buyer), (event.sell_order, event.seller)
        (order_id, account), (_, other) = (sell, buy) if event.aggressor == "sell" else (buy, sell)
        step = BookStep(number, event.time, "traded", order_id, account, counterparty=other)
        step.side, step.price, step.quantity = event.aggressor or "buy", event.price, event.quantity
        return step
    step = BookStep(number, event.time, "held", event.order_id, event.account)
    if isinstance(event, Rested | Amended | Cancelled):
        step.kind = _KINDS[type(event)]
        step.side, step.price, step.quantity = event.side, event.price, event.quantity
    return step


_KINDS: Final[dict[type, Literal["placed", "amended", "cancelled"]]] = {
    Rested: "placed",
    Amended: "amended",
    Cancelled: "cancelled",
}
