"""An account's habits beside those of all the accounts that were active in the same period."""

import sqlite3
from typing import Any, Final, Literal

from msgspec import Struct

from terminal.services.surveillance.trading.periods import ORDERS, STANDING, Period

MOST_ORDERS: Final = 200_000
"""The norm is taken over no more of the market's orders than this."""

MeasureName = Literal[
    "orders", "trades", "orders_per_trade", "share_cancelled", "share_with_main_counterparty"
]
_MEASURES: Final[dict[MeasureName, str]] = {
    "orders": "orders",
    "trades": "trades",
    "orders_per_trade": "1.0 * orders / trades",
    "share_cancelled": "1.0 * cancelled / orders",
    "share_with_main_counterparty": "largest / value",
}


class Measure(Struct):
    """`median` is the middle one of the `accounts` that have this measure in the period.

    The account's `value` is `above` that share of theirs. Shares are from 0 to 1.
    """

    measure: MeasureName
    value: float | None
    median: float | None
    above: float | None
    accounts: int


def narrowed(db: sqlite3.Connection, where: str, given: dict[str, Any]) -> Period | None:
    """If the period has too many orders: the part of it that ends with the account's last."""
    if given["last_order"] - given["earlier_order"] <= MOST_ORDERS:
        return None
    sql = f"SELECT max(order_id) FROM orders WHERE account = :account AND {ORDERS} AND {where}"
    own = db.execute(sql, given).fetchone()[0] or given["last_order"]
    last = max(own, given["earlier_order"] + MOST_ORDERS)
    sql = "SELECT entered FROM orders WHERE order_id >= ? ORDER BY order_id LIMIT 1"
    return Period(*(db.execute(sql, (n,)).fetchone()[0] for n in (last - MOST_ORDERS + 1, last)))


def measures(db: sqlite3.Connection, where: str, given: dict[str, Any]) -> list[Measure]:
    """All in SQLite, which does not hold the interpreter's lock however many accounts there are."""
    fills = " UNION ALL ".join(
        f"SELECT {own} AS account, {other} AS other, price * quantity AS value FROM trades "
        f"WHERE {STANDING} AND {where}"
        for own, other in (("buyer", "seller"), ("seller", "buyer"))
    )
    columns = ", ".join(f"{sql} AS {name}" for name, sql in _MEASURES.items())
    own = "(SELECT {0} FROM habits WHERE account = :account)"
    each = (
        f"SELECT {own}, (SELECT avg(x) FROM (SELECT {{0}} AS x FROM habits WHERE x IS NOT NULL "
        "ORDER BY 1 LIMIT (SELECT 2 - count({0}) % 2 FROM habits) "
        f"OFFSET (SELECT (count({{0}}) - 1) / 2 FROM habits))), avg({{0}} < {own}), count({{0}}) "
        "FROM habits"
    )
    rows = db.execute(
        f"""
        WITH parts AS (
            SELECT account, 0 AS orders, 0 AS cancelled, count(*) AS trades, total(value) AS value
            FROM ({fills}) GROUP BY account, other
            UNION ALL
            SELECT +account, count(*), count(*) FILTER (WHERE status = 'cancelled'), 0, 0
            FROM orders WHERE {ORDERS} AND {where} GROUP BY 1
        ), totals AS (
            SELECT account, sum(orders) AS orders, sum(cancelled) AS cancelled,
                sum(trades) AS trades, total(value) AS value, max(value) AS largest
            FROM parts WHERE account NOT LIKE '@%' GROUP BY account
        ), habits AS MATERIALIZED (SELECT account, {columns} FROM totals)
        {" UNION ALL ".join(each.format(name) for name in _MEASURES)}
        """,
        given,
    )
    return [
        Measure(name, _rounded(value), _rounded(median), _rounded(above), accounts)
        for name, (value, median, above, accounts) in zip(_MEASURES, rows, strict=True)
    ]


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
