"""Looking up a trade or a deal for the commands that concern one."""

import sqlite3
from collections.abc import Iterator
from itertools import chain, pairwise, starmap
from typing import Final, TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from engine.catalogue import tag
from engine.clearing.corporate_actions import DeclareRights
from engine.clearing.rights import RightsTerms
from engine.commands import Action, ListCounter
from engine.office import deals
from engine.office.complaints import FileComplaint
from engine.office.corrections.error_trades import ReportErrorTrade, ResolveErrorTrade, ReverseTrade
from engine.office.deals import VoidDeal
from engine.office.parties.issuers import HostCounter
from engine.office.records import Deal
from engine.office.vocabulary import PastOrder, PastTrade, Print
from engine.rules.schedule import Calendar
from engine.state.market import Market, security_of
from engine.trading import closes
from engine.values.units import LARGEST, LAST_TIME
from terminal.process.exchange import Exchange
from terminal.services.office.record_lists import find_records
from terminal.storage.history.history import History
from terminal.web.paging import Paging

KINDS: Final = (FileComplaint, ReportErrorTrade, ResolveErrorTrade, ReverseTrade)
C = TypeVar("C", FileComplaint, ReportErrorTrade, ResolveErrorTrade, ReverseTrade)
A = TypeVar("A", bound=Action)

_PRINTS: Final = 8
"""One would do, but those that are read may be reversed before this command has its turn."""
_STANDING: Final = """
SELECT trade_id, time, price FROM trades INDEXED BY trades_by_counter
WHERE counter = ? AND trade_id != ? AND reversed_at IS NULL
AND trade_id > ? AND trade_id <= ? AND time >= ? AND time <= ?
"""
_TELLING: Final = ("trade_id", "trade_id DESC", "price, trade_id DESC", "price DESC, trade_id DESC")

Bound = tuple[int, int]
"""When one of a board's periods began, and the last trade before it."""


async def with_trade(exchange: Exchange, history: History, command: C) -> C:
    if command.trade_id is None:
        return command
    to_undo = isinstance(command, ReverseTrade | ResolveErrorTrade)
    return replace(command, trade=await find_trade(exchange, history, command.trade_id, to_undo))


async def with_deal(exchange: Exchange, history: History, command: VoidDeal) -> VoidDeal:
    page = await find_records(history, Deal, Paging(command.deal_id + 1, 1))
    deal = next((deal for deal in page.items if deal.id == command.deal_id), None)
    if deal is None:
        return command
    traded = await exchange.read(lambda e: deals.desk.state(e.market).orders.get(deal.id))
    calendar = exchange.engine.market.calendar

    def read(db: sqlite3.Connection) -> VoidDeal:
        order = _order(db, traded[0]) if traded else None
        rights = _rights(db, calendar, deal.counter or "")
        return replace(command, deal=deal, order=order, rights=rights)

    return await history.run(read)


async def find_trade(
    exchange: Exchange, history: History, trade_id: int, to_undo: bool = False
) -> PastTrade | None:
    await history.caught_up()
    rows = await history.query(
        "SELECT trade_id, time, counter, price, quantity, buyer, seller, buyer_fee, seller_fee"
        ", buy_order, sell_order, trade_id IN failed_trades FROM trades WHERE trade_id = ?",
        (trade_id,),
    )
    if not rows:
        return None
    *terms, bid, ask, failed = rows[0]
    trade = replace(PastTrade(*terms), failed=bool(failed))
    if not to_undo:
        return trade
    bounds = await exchange.read(lambda engine: _bounds(engine.market, trade.counter))
    calendar, security = exchange.engine.market.calendar, security_of(trade.counter)

    def read(db: sqlite3.Connection) -> PastTrade:
        return replace(
            trade,
            tape=_tape(db, trade, bounds),
            bid=_order(db, bid),
            ask=_order(db, ask),
            rights=_rights(db, calendar, security),
            listing_price=_listing_price(db, security),
        )

    return await history.run(read)


def _bounds(market: Market, code: str) -> list[Bound]:
    counter = market.counters.get(code)
    periods = closes.periods_of(market, counter.listing) if counter else []
    return [(period.since, period.last_trade_id) for period in periods]


def _order(db: sqlite3.Connection, order_id: int) -> PastOrder | None:
    query = "SELECT order_id, entered, value, fee FROM orders WHERE order_id = ?"
    row = db.execute(query, (order_id,)).fetchone()
    return None if row is None else PastOrder(*row)


def _tape(db: sqlite3.Connection, trade: PastTrade, bounds: list[Bound]) -> tuple[Print, ...]:
    """The first, last, lowest and highest trades of each period from the trade's own on."""
    found: set[Print] = set()
    for start, end in pairwise([(0, 0), *bounds, (LAST_TIME, LARGEST)]):
        # A period from before periods were kept is bounded by its time alone.
        span = (start[1], end[1] or LARGEST, start[0], end[0] - (not end[1]))
        is_replayed = start in bounds and (trade.time, trade.trade_id) <= end
        for order in _TELLING if is_replayed else ("trade_id DESC",):
            query = f"{_STANDING} ORDER BY {order} LIMIT {_PRINTS}"
            found.update(starmap(Print, db.execute(query, (trade.counter, trade.trade_id, *span))))
    return tuple(sorted(found, key=lambda other: other.trade_id))


def _done(db: sqlite3.Connection, kind: type[A]) -> Iterator[A]:
    """The actions of a kind that succeeded, newest first."""
    query = "SELECT command FROM audit WHERE action = ? AND code IS NULL ORDER BY entry_id DESC"
    return (msgpack.decode(row[0], type=kind) for row in db.execute(query, (tag(kind),)).fetchall())


def _rights(db: sqlite3.Connection, calendar: Calendar, security: str) -> RightsTerms | None:
    for c in _done(db, DeclareRights):
        if security_of(c.counter) == security:
            since = c.time if c.ex_date is None else calendar.at(c.ex_date)
            return RightsTerms(c.held, c.held + c.new_shares, since)
    return None


def _listing_price(db: sqlite3.Connection, security: str) -> int | None:
    hosted = (c.indicative_price for c in _done(db, HostCounter) if c.counter == security)
    listed = (c.reference_price for c in _done(db, ListCounter) if c.counter == security)
    return next(chain(hosted, listed), None)
