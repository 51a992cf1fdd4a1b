"""What awaits the staff: held and blocked orders, halts, disputed trades and open work."""

from msgspec import Struct

from engine.clearing.requests import open_requests
from engine.office import complaints
from engine.office.corrections import committee, error_trades, reversals
from engine.office.custody import money, register
from engine.office.hosting import disclosures, halts
from engine.office.parties import holders
from engine.office.vocabulary import Number, TradeTerms, known_trade
from engine.state.market import Market
from engine.state.order import Order
from engine.values.terms import AccountName, CounterCode, Side
from engine.values.units import HOUR, Price, Time
from terminal.services.office.blocked_orders import BlockedOrder
from terminal.services.office.past_trades import find_trade
from terminal.web.access.rules import MARKET_DATA, STAFF
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, newest_rows, page_of

routes = Routes("Back office")


class HeldOrder(Struct):
    """Only an operator may clear a `large` order. A `manual` one is being processed by hand."""

    order_id: int
    time: Time
    account: str
    name: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    reason: str
    large: bool
    manual: bool


class BlockedFilter(Paging):
    counter: CounterCode | None = None
    account: AccountName | None = None


class HaltView(Struct):
    """`counter` is null for the whole market. An `ended` halt only waits to take orders again."""

    counter: str | None
    reason: str
    since: Time
    until: Time | None
    ended: bool
    entry_from: Time | None
    matching_from: Time | None


class TradeFile(TradeTerms, frozen=True):
    unwind_by: Time
    reversed_at: Time | None


class Workload(Struct):
    """How many records of each kind are open, and how many are past their due date."""

    open: dict[str, int]
    overdue: dict[str, int]
    committee: list[str]


def _held(market: Market) -> list[Order]:
    parked = (order for counter in market.counters.values() for order in counter.parked.values())
    return [order for order in parked if order.state == "held"]


def _held_order(market: Market, order: Order) -> HeldOrder:
    return HeldOrder(
        order.id,
        order.entered,
        order.account,
        market.accounts[order.account].name,
        order.counter,
        order.side,
        order.price or None,
        order.remaining,
        order.hold_reason,
        holders.review_reason(market, market.counters[order.counter], order) is not None,
        halts.is_manual(market, order.id),
    )


@routes.get("/api/v1/held-orders", STAFF)
async def list_held_orders(call: Call, query: Paging) -> Page[HeldOrder]:
    """The orders that wait for review."""

    def view(market: Market) -> Page[HeldOrder]:
        orders = [o for o in _held(market) if query.before is None or o.id < query.before]
        orders.sort(key=lambda order: -order.id)
        rows = [_held_order(market, order) for order in orders[: query.limit + 1]]
        return page_of(rows, query, lambda row: row.order_id)

    return await call.exchange.read(lambda engine: view(engine.market))


@routes.get("/api/v1/blocked-orders", STAFF)
async def list_blocked_orders(call: Call, query: BlockedFilter) -> Page[BlockedOrder]:
    """The orders that were refused for a price outside the limits, newest first."""
    equal = {"account": query.account, "counter": query.counter}
    rows = await newest_rows(call.history, "blocked_orders", "id", query, equal)
    return page_of([BlockedOrder(*row) for row in rows], query, lambda order: order.id)


@routes.get("/api/v1/halts", MARKET_DATA)
async def list_halts(call: Call) -> list[HaltView]:
    """The halts and suspensions in force, and when each lets orders in and match again."""

    def view(market: Market, halt: halts.Halt) -> HaltView:
        times = halts.restriction_of(market, halt)
        return HaltView(
            halt.security or None,
            halt.reason,
            halt.since,
            halt.until,
            halt.ended,
            times.entry_from if times else None,
            times.matching_from if times else None,
        )

    return await call.exchange.read(
        lambda e: [view(e.market, halt) for halt in halts.desk.state(e.market).halts.values()]
    )


@routes.get("/api/v1/office/trades/{trade_id}", STAFF)
async def trade_file(call: Call, trade_id: Number) -> TradeFile:
    """A trade with its parties, and until when it can be unwound."""
    trade = known_trade(trade_id, await find_trade(call.exchange, call.history, trade_id))
    exchange = call.exchange
    undone = await exchange.read(lambda e: reversals.desk.state(e.market).reversed.get(trade_id))
    unwind_by = trade.time + exchange.profile.office.error_trades.unwind_hours * HOUR
    terms = {name: getattr(trade, name) for name in TradeTerms.__struct_fields__}
    return TradeFile(**terms, unwind_by=unwind_by, reversed_at=undone)


def _workload(market: Market) -> Workload:
    cash, books = money.desk.state(market), register.desk.state(market)
    letters, owed = complaints.desk.state(market), disclosures.desk.state(market).owed
    panel = committee.desk.state(market)
    counts = {
        "held-orders": len(_held(market)),
        "deposits": len(cash.deposits.open),
        "withdrawals": len(cash.withdrawals.open),
        "transfers": len(books.transfers.open),
        "direct-requests": len(books.requests.open),
        "buying-in-requests": sum(r.failure_id is None for r in open_requests(market)),
        "error-reports": len(error_trades.desk.state(market).reports.open),
        "conflicts": len(panel.conflicts.open),
        "complaints": len(letters.complaints.open),
        "queries": len(letters.queries.open),
        "halt-requests": len(halts.desk.state(market).requests.open),
        "reports": len(owed),
    }
    overdue = {
        "withdrawals": sum(w.due < market.now for w in cash.withdrawals.open.values()),
        "complaints": sum(c.due < market.today for c in letters.complaints.open.values()),
        "queries": sum(query.due < market.today for query in letters.queries.open.values()),
        "reports": sum(report.due < market.today for report in owed.values()),
    }
    return Workload(counts, overdue, list(panel.members))


@routes.get("/api/v1/office/workload", STAFF)
async def workload(call: Call) -> Workload:
    """Counts of the work that is open."""
    return await call.exchange.read(lambda engine: _workload(engine.market))
