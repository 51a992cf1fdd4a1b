"""A run of trades, named by ids or by times."""

import sqlite3
from typing import Annotated

from msgspec import Meta

from engine.values.units import Time
from terminal.web.paging import Paging


class TradeQuery(Paging):
    """From `start`, and up to but not including `end`."""

    after: Annotated[int, Meta(ge=0, description="A trade id: go forward from it.")] | None = None
    start: Time | None = None
    end: Time | None = None

    def __post_init__(self) -> None:
        if self.after is not None and self.before is not None:
            raise ValueError("after: give either it or before")
        check_period(self.start, self.end)

    @property
    def forwards(self) -> bool:
        return self.after is not None or (self.start is not None and self.before is None)

    def bounds(self, db: sqlite3.Connection) -> tuple[int, int]:
        """The trades that are asked for have ids strictly between these."""
        low, high = ids_around(db, self.start, self.end)
        return max(low, self.after or 0), high if self.before is None else min(high, self.before)


def check_period(start: int | None, end: int | None) -> None:
    if start is not None and end is not None and end < start:
        raise ValueError("end: must not be before start")


def ids_around(db: sqlite3.Connection, start: int | None, end: int | None) -> tuple[int, int]:
    """A period's trades have ids strictly between these, since time never falls as ids rise."""
    # History grows meanwhile, so a period that reaches past its end stops at its end as of now.
    (beyond,) = db.execute("SELECT coalesce(max(trade_id), 0) + 1 FROM trades").fetchone()

    def first_from(time: int) -> int:
        sql = "SELECT trade_id FROM trades WHERE time >= ? ORDER BY time, trade_id LIMIT 1"
        row = db.execute(sql, (time,)).fetchone()
        return int(min(row[0], beyond) if row else beyond)

    return 0 if start is None else first_from(start) - 1, beyond if end is None else first_from(end)
