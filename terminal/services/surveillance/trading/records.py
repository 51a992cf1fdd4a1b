"""The orders and trades of any account, counter and period, with both sides named."""

import sqlite3
from collections.abc import Collection
from typing import Annotated, Any, Final

from msgspec import Meta, Struct

from engine.values.terms import AccountName, CounterCode, Side
from engine.values.units import LARGEST, Money, Price, Time
from feeds.wire.account import OrderStatus
from terminal.services.surveillance.lookups import conditions
from terminal.services.surveillance.trading import directory
from terminal.services.surveillance.trading.periods import BOARDS, ORDERS, TRADES, Period, bounds
from terminal.web.paging import Page, Paging, page_of

_TRADES: Final = (
    "SELECT trade_id, time, counter, price, quantity, price * quantity, buyer, seller, aggressor, "
    "buy_order, sell_order, reversed_at FROM trades"
)
_ORDERS: Final = (
    "SELECT order_id, entered, counter, account, side, order_type, price, quantity, filled, "
    "status, updated FROM orders"
)
_AMONG: Final = "IN (SELECT value FROM json_each(?))"


class RecordFilter(Period):
    account: AccountName | None = None
    counter: CounterCode | None = None
    side: Side | None = None
    min_quantity: Annotated[int, Meta(ge=1)] | None = None


class TradeFilter(RecordFilter):
    """`side` is the account's or, without one, the aggressor's."""

    counterparty: AccountName | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.counterparty is not None and self.account is None:
            raise ValueError("counterparty: needs account")


class OrderFilter(RecordFilter):
    """The period is that in which an order was entered."""

    status: OrderStatus | None = None


class PastTrade(Struct):
    """`reversed` is when it was undone, if it was."""

    trade_id: int
    time: Time
    counter: str
    price: Price
    quantity: int
    value: Money
    buyer: str
    seller: str
    aggressor: Side | None
    buy_order: int
    sell_order: int
    reversed: Time | None


class PastOrder(Struct):
    """It was entered at `time`, and has had its `status` since `updated` at the latest."""

    order_id: int
    time: Time
    counter: str
    account: str
    side: Side
    order_type: str
    price: Price | None
    quantity: int
    filled: int
    status: str
    updated: Time


def list_trades(db: sqlite3.Connection, wanted: TradeFilter, paging: Paging) -> Page[PastTrade]:
    common = conditions(wanted, counter=BOARDS, min_quantity="quantity >= :min_quantity")
    if wanted.account is None:
        tests = [conditions(wanted, side="aggressor = :side")]
    else:
        # One query for each side, so that each walks its index and stops at the limit.
        tests = [
            conditions(wanted, account=f"{own} = :account", counterparty=f"{other} = :counterparty")
            for side, own, other in (("buy", "buyer", "seller"), ("sell", "seller", "buyer"))
            if wanted.side in (None, side)
        ]
    given = _given(db, wanted, paging, "last_trade")
    directory.check_account(db, wanted.counterparty)
    found = {
        row[0]: PastTrade(*row)
        for test in tests
        for row in db.execute(
            f"{_TRADES} WHERE {TRADES} AND {common} AND {test} ORDER BY trade_id DESC LIMIT :limit",
            given,
        )
    }
    newest = [found[trade_id] for trade_id in sorted(found, reverse=True)]
    return page_of(newest, paging, lambda trade: trade.trade_id)


def list_orders(db: sqlite3.Connection, wanted: OrderFilter, paging: Paging) -> Page[PastOrder]:
    where = conditions(
        wanted,
        account="account = :account",
        counter=BOARDS,
        side="side = :side",
        status="status = :status",
        min_quantity="quantity >= :min_quantity",
    )
    rows = db.execute(
        f"{_ORDERS} WHERE {ORDERS} AND {where} ORDER BY order_id DESC LIMIT :limit",
        _given(db, wanted, paging, "last_order"),
    )
    return page_of([PastOrder(*row) for row in rows], paging, lambda order: order.order_id)


def trades_numbered(db: sqlite3.Connection, ids: Collection[int]) -> list[PastTrade]:
    rows = db.execute(f"{_TRADES} WHERE trade_id {_AMONG} ORDER BY 1", (str(list(ids)),))
    return [PastTrade(*row) for row in rows]


def orders_numbered(db: sqlite3.Connection, ids: Collection[int]) -> list[PastOrder]:
    rows = db.execute(f"{_ORDERS} WHERE order_id {_AMONG} ORDER BY 1", (str(list(ids)),))
    return [PastOrder(*row) for row in rows]


def _given(
    db: sqlite3.Connection, wanted: RecordFilter, paging: Paging, last: str
) -> dict[str, Any]:
    # A misspelt name must not read as "nothing was traded".
    directory.check_account(db, wanted.account)
    if wanted.counter is not None:
        directory.listing(db, wanted.counter)
    given = bounds(db, wanted)
    given[last] = min(given[last], LARGEST if paging.before is None else paging.before - 1)
    return given | {"limit": paging.limit + 1}
