"""Reading an account's records: a trader their own, and staff anyone's."""

from itertools import islice
from typing import Annotated, Literal

from msgspec import Meta

from engine.core import Engine
from engine.values.refusal import Refusal
from engine.values.terms import AccountName
from terminal.services.orders import views
from terminal.services.orders.messages import CounterName, OrderId
from terminal.services.orders.views import Balances, Fill, LedgerEntry, OrderView
from terminal.web.access.rules import STAFF, TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, newest_rows, page_of

routes = Routes("Orders")
staff_routes = Routes("Accounts")


class CounterQuery(Paging):
    counter: CounterName | None = None


class OrderQuery(CounterQuery):
    status: Annotated[
        Literal["live", "open", "held", "past", "all"],
        Meta(description="Live orders are open, waiting or held. Open leaves out the held."),
    ] = "live"


@routes.get("/api/v1/orders", TRADER)
async def list_orders(call: Call, query: OrderQuery) -> Page[OrderView]:
    """The account's orders, newest first."""
    return await list_account_orders(call, call.account, query)


@routes.get("/api/v1/orders/{order_id}", TRADER)
async def read_order(call: Call, order_id: OrderId) -> OrderView:
    """One of the account's orders, live or past."""

    def view(engine: Engine) -> OrderView | None:
        order = engine.market.orders.get(order_id)
        return views.live_order(order) if order and order.account == call.account else None

    if live := await call.exchange.read(view):
        return live
    equal = {"order_id": order_id, "account": call.account}
    rows = await newest_rows(call.history, "orders", "order_id", Paging(), equal)
    if not rows:
        raise Refusal("unknown_order", f"You have no order {order_id}.")
    return views.stored_order(rows[0])


@routes.get("/api/v1/fills", TRADER)
async def list_fills(call: Call, query: CounterQuery) -> Page[Fill]:
    """The account's trades with their fees, newest first."""
    return await list_account_fills(call, call.account, query)


@routes.get("/api/v1/balances", TRADER)
async def read_balances(call: Call) -> Balances:
    """The account's cash, and its holdings with their cost and gain."""
    return await read_account_balances(call, call.account)


@routes.get("/api/v1/ledger", TRADER)
async def list_ledger(call: Call, query: Paging) -> Page[LedgerEntry]:
    """Every movement of the account's cash and shares, newest first."""
    return await list_account_ledger(call, call.account, query)


@staff_routes.get("/api/v1/accounts/{account}/orders", STAFF)
async def list_account_orders(
    call: Call, account: AccountName, query: OrderQuery
) -> Page[OrderView]:
    """An account's orders, newest first."""

    def view(engine: Engine) -> list[OrderView]:
        orders = (
            views.live_order(order)
            for order in reversed(engine.market.orders_of.get(account, {}).values())
            if (query.before is None or order.id < query.before)
            and query.counter in (None, order.counter)
            and query.status in ("live", "held" if order.state == "held" else "open")
        )
        return list(islice(orders, query.limit + 1))

    _check_exists(call, account)
    if query.status in ("past", "all"):
        equal = {"account": account, "counter": query.counter}
        ended = "status IN ('filled', 'cancelled')" if query.status == "past" else "1"
        rows = await newest_rows(call.history, "orders", "order_id", query, equal, condition=ended)
        found = [views.stored_order(row) for row in rows]
    else:
        found = await call.exchange.read(view)
    return page_of(found, query, lambda order: order.order_id)


@staff_routes.get("/api/v1/accounts/{account}/fills", STAFF)
async def list_account_fills(call: Call, account: AccountName, query: CounterQuery) -> Page[Fill]:
    """An account's trades with their fees, newest first."""
    _check_exists(call, account)
    sides = [{party: account, "counter": query.counter} for party in ("buyer", "seller")]
    rows = await newest_rows(call.history, "trades", "trade_id", query, *sides)
    return page_of([views.fill(row, account) for row in rows], query, lambda f: f.trade_id)


@staff_routes.get("/api/v1/accounts/{account}/balances", STAFF)
async def read_account_balances(call: Call, account: AccountName) -> Balances:
    """An account's cash and holdings."""
    _check_exists(call, account)
    return await call.exchange.read(lambda engine: views.balances(engine.market, account))


@staff_routes.get("/api/v1/accounts/{account}/ledger", STAFF)
async def list_account_ledger(call: Call, account: AccountName, query: Paging) -> Page[LedgerEntry]:
    """Every movement of an account's cash and shares, newest first."""
    _check_exists(call, account)
    sides = [{"source": account}, {"target": account}]
    rows = await newest_rows(call.history, "ledger", "event", query, *sides)
    return page_of([views.ledger_entry(r, account) for r in rows], query, lambda e: e.entry_id)


def _check_exists(call: Call, account: str) -> None:
    call.exchange.engine.market.account(account)
