"""Looking up a trade for the commands that concern one."""

import sqlite3
from typing import Final, TypeVar

from msgspec.structs import replace

from engine.office.complaints import FileComplaint
from engine.office.corrections.error_trades import ReportErrorTrade, ResolveErrorTrade, ReverseTrade
from engine.office.vocabulary import PastOrder, PastTrade, Print
from terminal.process.exchange import Exchange
from terminal.storage.history.history import History

KINDS: Final = (FileComplaint, ReportErrorTrade, ResolveErrorTrade, ReverseTrade)
C = TypeVar("C", FileComplaint, ReportErrorTrade, ResolveErrorTrade, ReverseTrade)

_PRINTS: Final = 16
"""One would do, but those that are read may be reversed before this command has its turn."""


async def with_trade(exchange: Exchange, history: History, command: C) -> C:
    if command.trade_id is None:
        return command
    trade = await find_trade(exchange, history, command.trade_id, isinstance(command, ReverseTrade))
    return replace(command, trade=trade)


async def find_trade(
    exchange: Exchange, history: History, trade_id: int, to_reverse: bool = False
) -> PastTrade | None:
    calendar = exchange.engine.market.calendar

    def read(db: sqlite3.Connection) -> PastTrade | None:
        row = db.execute(
            "SELECT trade_id, time, counter, price, quantity, buyer, seller, buyer_fee, seller_fee"
            ", buy_order, sell_order FROM trades WHERE trade_id = ?",
            (trade_id,),
        ).fetchone()
        if row is None:
            return None
        failed = db.execute("SELECT 1 FROM failed_trades WHERE trade_id = ?", (trade_id,))
        *terms, bid, ask = row
        trade = replace(PastTrade(*terms), failed=failed.fetchone() is not None)
        if not to_reverse:
            return trade
        tape = _tape(db, trade, calendar.at(calendar.day_of(trade.time)))
        return replace(trade, tape=tape, bid=_order(db, bid), ask=_order(db, ask))

    await history.caught_up()
    return await history.run(read)


def _order(db: sqlite3.Connection, order_id: int) -> PastOrder | None:
    query = "SELECT order_id, entered, value, fee FROM orders WHERE order_id = ?"
    row = db.execute(query, (order_id,)).fetchone()
    return None if row is None else PastOrder(*row)


def _tape(db: sqlite3.Connection, trade: PastTrade, midnight: int) -> tuple[Print, ...]:
    standing = (
        "SELECT trade_id, time, price FROM trades "
        "WHERE counter = :counter AND trade_id != :id AND reversed_at IS NULL"
    )
    first_of_day = "SELECT trade_id FROM trades WHERE time >= :midnight ORDER BY time LIMIT 1"
    values = {"counter": trade.counter, "id": trade.trade_id, "midnight": midnight}
    found = {
        Print(*row)
        for ending in (
            f"AND trade_id >= ({first_of_day}) ORDER BY trade_id",
            "ORDER BY trade_id DESC",
        )
        for row in db.execute(f"{standing} {ending} LIMIT {_PRINTS}", values)
    }
    return tuple(sorted(found, key=lambda other: other.trade_id))
