"""Past candles in the history database. This runs in the history writer's process."""

from collections.abc import Iterable
from sqlite3 import Connection
from typing import Final
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import astuple

from engine.batch import Batch
from engine.events import Traded, TradeReduced, TradeReversed
from engine.values.units import MINUTE
from feeds.state.bars import INTERVALS, span
from feeds.wire.base import Interval
from terminal.storage.history.projection import Projection

# Sums are text because they can outgrow SQLite's integers.
_SCHEMA: Final = """
CREATE TABLE candles (
    counter TEXT, interval TEXT, start INTEGER,
    open INTEGER, high INTEGER, low INTEGER, close INTEGER,
    volume TEXT, turnover TEXT, trade_count INTEGER,
    PRIMARY KEY (counter, interval, start)
) WITHOUT ROWID;
CREATE TABLE candle_zone (only INTEGER PRIMARY KEY, name TEXT);
"""
FIGURES: Final = "open, high, low, close, volume, turnover, trade_count"
_ONE: Final = "FROM candles WHERE counter = ? AND interval = ? AND start = ?"

_Key = tuple[str, Interval, int]


class _Figures(Struct):
    open: int
    high: int
    low: int
    close: int
    volume: int
    turnover: int
    trade_count: int

    @staticmethod
    def of_trade(price: int, quantity: int) -> "_Figures":
        return _Figures(price, price, price, price, quantity, price * quantity, 1)

    def extend(self, later: "_Figures") -> None:
        self.high, self.low = max(self.high, later.high), min(self.low, later.low)
        self.close = later.close
        self.volume += later.volume
        self.turnover += later.turnover
        self.trade_count += later.trade_count


def write(db: Connection, batches: list[Batch]) -> None:
    minutes: dict[tuple[str, int], _Figures] = {}
    reversed_minutes: dict[tuple[str, int], None] = {}
    for batch in batches:
        for event in batch.events_of({Traded, TradeReversed, TradeReduced}):
            if type(event) is Traded:
                figures = _Figures.of_trade(event.price, event.quantity)
                found = minutes.setdefault((event.counter, event.time // MINUTE), figures)
                if found is not figures:
                    found.extend(figures)
            else:
                reversed_minutes[event.counter, event.traded_at // MINUTE] = None
        for profile in batch.profiles():
            _set_zone(db, profile.schedule.timezone)
    if not (minutes or reversed_minutes):
        return
    zone = _zone(db)
    for (counter, minute), figures in minutes.items():
        _add(db, (counter, "1m", minute * MINUTE), figures)
        for interval, start, _ in _longer(minute * MINUTE, zone):
            _add(db, (counter, interval, start), figures)
    for counter, minute in reversed_minutes:
        _recount(db, counter, minute * MINUTE, zone, batches[-1].number)


def _zone(db: Connection) -> ZoneInfo | None:
    """None after a gap in history that took the profile, until the leader has restated it."""
    row = db.execute("SELECT name FROM candle_zone").fetchone()
    return ZoneInfo(row[0]) if row else None


def _set_zone(db: Connection, name: str) -> None:
    if _zone(db) is None:  # Any candles so far are minutes.
        sql = f"SELECT counter, start, {FIGURES} FROM candles ORDER BY start"
        for counter, minute, *row in db.execute(sql).fetchall():
            for interval, start, _ in _longer(minute, ZoneInfo(name)):
                _add(db, (counter, interval, start), *_stored([row]))
    db.execute("REPLACE INTO candle_zone VALUES (1, ?)", (name,))


def _longer(minute: int, zone: ZoneInfo | None) -> list[tuple[Interval, int, int]]:
    """The interval, start and end of each longer candle that a minute is in."""
    return [(each, *span(minute, each, zone)) for each in list(INTERVALS)[1:]] if zone else []


def _add(db: Connection, key: _Key, figures: _Figures) -> None:
    _store(db, key, [*_stored(db.execute(f"SELECT {FIGURES} {_ONE}", key)), figures])


def _recount(
    db: Connection, counter: str, minute: int, zone: ZoneInfo | None, last_batch: int
) -> None:
    """Build a minute again from the trades that stand, and the longer candles from the minutes."""
    # While this table is being rebuilt, the trades table is ahead of it.
    trades = db.execute(
        "SELECT price, quantity FROM trades INDEXED BY trades_by_time "
        "WHERE counter = ? AND time >= ? AND time < ? "
        "AND batch <= ? AND reversed_at IS NULL ORDER BY time, trade_id",
        (counter, minute, minute + MINUTE, last_batch),
    )
    _store(db, (counter, "1m", minute), (_Figures.of_trade(*trade) for trade in trades))
    for interval, start, end in _longer(minute, zone):
        rows = db.execute(
            f"SELECT {FIGURES} FROM candles WHERE counter = ? AND interval = '1m' "
            "AND start >= ? AND start < ? ORDER BY start",
            (counter, start, end),
        )
        _store(db, (counter, interval, start), _stored(rows))


def _stored(rows: Iterable[Iterable[int | str]]) -> list[_Figures]:
    return [_Figures(*map(int, row)) for row in rows]


def _store(db: Connection, key: _Key, parts: Iterable[_Figures]) -> None:
    """Store the parts, oldest first, as one candle. With no parts there is no candle."""
    whole = None
    for part in parts:
        if whole is None:
            whole = _Figures(*astuple(part))
        else:
            whole.extend(part)
    if whole is None:
        db.execute(f"DELETE {_ONE}", key)
    else:
        row = (*key, *map(str, astuple(whole)))
        db.execute("REPLACE INTO candles VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)


CANDLES: Final = Projection("candles", _SCHEMA, write)
