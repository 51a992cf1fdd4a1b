"""A span of time as ranges of ids, which rise with time and which history's indexes hold."""

import sqlite3
from bisect import bisect_right
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import asdict

from engine.values.units import LAST_TIME, Time

TRADES: Final = "trade_id > :earlier_trade AND trade_id <= :last_trade"
STANDING: Final = f"{TRADES} AND reversed_at IS NULL"
ORDERS: Final = "order_id > :earlier_order AND order_id <= :last_order"
BOARDS: Final = (
    "counter IN (SELECT counter FROM known_counters WHERE :counter IN (counter, security))"
)
"""A security's code stands for all its boards."""

_LOW_BITS: Final = 30


class Period(Struct):
    """Both ends are included. Without them it runs from the first trade and to the last."""

    start: Time | None = None
    end: Time | None = None

    def __post_init__(self) -> None:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise ValueError("end: must not be before start")


def bounds(db: sqlite3.Connection, period: Period) -> dict[str, Any]:
    """The period's own fields, and the parameters of `TRADES` and `ORDERS`."""
    start, end = period.start or 0, LAST_TIME if period.end is None else period.end
    return asdict(period) | {
        "start": start,
        "end": end,
        "earlier_trade": last_trade_by(db, start - 1),
        "last_trade": last_trade_by(db, end),
        "earlier_order": _last_order_by(db, start - 1),
        "last_order": _last_order_by(db, end),
    }


def last_trade_by(db: sqlite3.Connection, time: int) -> int:
    row = db.execute(
        "SELECT trade_id FROM trades WHERE time <= ? ORDER BY time DESC, trade_id DESC LIMIT 1",
        (time,),
    ).fetchone()
    return row[0] if row else 0


def _last_order_by(db: sqlite3.Connection, time: int) -> int:
    (last,) = db.execute("SELECT coalesce(max(order_id), 0) FROM orders").fetchone()
    sql = "SELECT entered FROM orders WHERE order_id >= ? ORDER BY order_id LIMIT 1"
    return bisect_right(range(1, last + 1), time, key=lambda n: db.execute(sql, (n,)).fetchone()[0])


def exact_sum(term: str) -> str:
    """SQL for a sum that `summed` reads. It is in two parts, since turnover can pass 64 bits."""
    return f"sum(({term}) >> {_LOW_BITS}) || ' ' || sum(({term}) & {(1 << _LOW_BITS) - 1})"


def summed(parts: str | None) -> int:
    high, low = (parts or "0 0").split()
    return (int(high) << _LOW_BITS) + int(low)


VALUE: Final = exact_sum("price * quantity")
