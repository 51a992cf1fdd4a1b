"""Who bought and sold a counter in a period, and from whom."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from typing import Any, Final

from msgspec import Struct

from engine.values.units import Money, Price, Time
from terminal.services.surveillance.trading import directory
from terminal.services.surveillance.trading.periods import (
    BOARDS,
    STANDING,
    VALUE,
    Period,
    bounds,
    summed,
)

LEADERS: Final = 20
PICTURED: Final = 40
_PARTNERS: Final = 3
_OF_COUNTER: Final = f"FROM trades WHERE {BOARDS} AND {STANDING}"
_FLOWS: Final = (
    f"SELECT seller, buyer, count(*), sum(quantity), {VALUE} {{}} "
    "GROUP BY 1, 2 ORDER BY 4 DESC, 1, 2"
)


class Counterparty(Struct):
    """The value that the account bought from and sold to this other one."""

    account: str
    trades: int
    bought: Money
    sold: Money


class Flow(Struct):
    """All that one account sold to another."""

    seller: str
    buyer: str
    trades: int
    quantity: int
    value: Money


class Partner(Struct):
    account: str
    quantity: int


class Leader(Struct):
    """One side of an account's trading, with the three accounts that took most of the other.

    `net` is all the shares that it bought less all that it sold.
    """

    account: str
    trades: int
    quantity: int
    value: Money
    net: int
    partners: list[Partner]


class CounterTrading(Struct):
    """The twenty largest `buyers` and `sellers`, and the `flows` among the forty busiest accounts.

    A security's code covers all its boards. Reversed trades are left out. `first` and `last` are
    the times of trades.
    """

    counter: str
    name: str
    delisted: bool
    trades: int
    volume: int
    turnover: Money
    low: Price | None
    high: Price | None
    first: Time | None
    last: Time | None
    accounts: int
    buyers: list[Leader]
    sellers: list[Leader]
    flows: list[Flow]


def counter_trading(db: sqlite3.Connection, counter: str, period: Period) -> CounterTrading:
    listing = directory.listing(db, counter)
    given = bounds(db, period) | {"counter": counter}
    trades, volume, turnover, low, high, first, last = db.execute(
        f"SELECT count(*), coalesce(sum(quantity), 0), {VALUE}, min(price), max(price), "
        f"min(time), max(time) {_OF_COUNTER}",
        given,
    ).fetchone()
    busiest = db.execute(
        f"SELECT account, count(*) OVER () FROM (SELECT buyer AS account, quantity {_OF_COUNTER} "
        f"UNION ALL SELECT seller, quantity {_OF_COUNTER}) GROUP BY 1 "
        f"ORDER BY sum(quantity) DESC, 1 LIMIT {PICTURED}",
        given,
    ).fetchall()
    return CounterTrading(
        counter,
        listing.name,
        listing.delisted,
        trades,
        volume,
        summed(turnover),
        low,
        high,
        first,
        last,
        busiest[0][1] if busiest else 0,
        _leaders(db, "buyer", "seller", given),
        _leaders(db, "seller", "buyer", given),
        flows_among(db, [name for name, _ in busiest], given),
    )


def flows_among(
    db: sqlite3.Connection, accounts: Collection[str], given: dict[str, Any]
) -> list[Flow]:
    """`given` has a counter and the `bounds` of a period."""
    among = "IN (SELECT value FROM json_each(:accounts))"
    sql = _FLOWS.format(f"{_OF_COUNTER} AND +buyer {among} AND +seller {among}")
    return list(_flows(db.execute(sql, given | {"accounts": json.dumps(list(accounts))})))


def all_flows(db: sqlite3.Connection, counter: str, period: Period) -> Iterator[Flow]:
    directory.listing(db, counter)
    return _flows(db.execute(_FLOWS.format(_OF_COUNTER), bounds(db, period) | {"counter": counter}))


def _flows(rows: sqlite3.Cursor) -> Iterator[Flow]:
    return (Flow(seller, buyer, n, size, summed(value)) for seller, buyer, n, size, value in rows)


def _leaders(db: sqlite3.Connection, own: str, other: str, given: dict[str, Any]) -> list[Leader]:
    sign = 1 if own == "buyer" else -1
    leaders = {
        name: Leader(name, trades, quantity, summed(value), sign * quantity, [])
        for name, trades, quantity, value in db.execute(
            f"SELECT +{own}, count(*), sum(quantity), {VALUE} {_OF_COUNTER} GROUP BY 1 "
            f"ORDER BY 3 DESC, 1 LIMIT {LEADERS}",
            given,
        )
    }
    among, given = (
        "IN (SELECT value FROM json_each(:names))",
        given | {"names": json.dumps([*leaders])},
    )
    for name, quantity in db.execute(
        f"SELECT +{other}, sum(quantity) {_OF_COUNTER} AND +{other} {among} GROUP BY 1", given
    ):
        leaders[name].net -= sign * quantity
    for name, partner, quantity in db.execute(
        f"SELECT own, other, size FROM (SELECT {own} AS own, {other} AS other, "
        "sum(quantity) AS size, "
        f"row_number() OVER (PARTITION BY {own} ORDER BY sum(quantity) DESC, {other}) AS place "
        f"{_OF_COUNTER} AND +{own} {among} GROUP BY 1, 2) "
        f"WHERE place <= {_PARTNERS} ORDER BY place",
        given,
    ):
        leaders[name].partners.append(Partner(partner, quantity))
    return list(leaders.values())
