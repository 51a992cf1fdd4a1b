"""Reading an account's records: a trader their own, and staff anyone's."""

from itertools import islice
from typing import Annotated, Final, Literal, get_args

from msgspec import Meta

from engine.core import Engine
from engine.values.refusal import Refusal
from engine.values.terms import AccountName
from terminal.services.orders import views
from terminal.services.orders.messages import ClientOrderId, CounterName, OrderId
from terminal.services.orders.records import (
    CorrectionPage,
    CorrectionQuery,
    FillPage,
    FillQuery,
    find_corrections,
    find_fills,
    find_order,
    order_id_of,
)
from terminal.services.orders.views import Balances, LedgerEntry, OrderView, Positions
from terminal.web.access.rules import STAFF, TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, newest_rows, page_of

routes = Routes("Orders")
staff_routes = Routes("Accounts")


_STATUSES: Final = {
    "live": ("open", "waiting", "held"),
    "open": ("open", "waiting"),
    "held": ("held",),
    "past": ("filled", "cancelled"),
    "all": get_args(views.Status),
}


class OrderQuery(Paging):
    """`status` is live by default, or with a `client_order_id` all."""

    counter: CounterName | None = None
    client_order_id: ClientOrderId | None = None
    status: (
        Annotated[
            Literal["live", "open", "held", "past", "all"],
            Meta(description="Live orders are open, waiting or held. Open leaves out the held."),
        ]
        | None
    ) = None


@routes.get("/api/v1/orders", TRADER)
async def list_orders(call: Call, query: OrderQuery) -> Page[OrderView]:
    """The account's orders, newest first."""
    return await list_account_orders(call, call.account, query)


@routes.get("/api/v1/orders/{order_id}", TRADER)
async def read_order(call: Call, order_id: OrderId) -> OrderView:
    """One of the account's orders, live or past."""
    order = await find_order(call, call.account, order_id)
    if order is None:
        raise Refusal("unknown_order", f"You have no order {order_id}.")
    return order


@routes.get("/api/v1/fills", TRADER)
async def list_fills(call: Call, query: FillQuery) -> FillPage:
    """The account's trades with their fees: newest first, or oldest from `after` or `start`."""
    return await list_account_fills(call, call.account, query)


@routes.get("/api/v1/fill-corrections", TRADER)
async def list_corrections(call: Call, query: CorrectionQuery) -> CorrectionPage:
    """What each reversal or partial return did to the account's position, oldest first."""
    return await find_corrections(call, query)


@routes.get("/api/v1/balances", TRADER)
async def read_balances(call: Call) -> Balances:
    """The account's cash, and its holdings with their cost and gain."""
    return await read_account_balances(call, call.account)


@routes.get("/api/v1/positions", TRADER)
async def read_positions(call: Call) -> Positions:
    """The account's cash and shares as they will be once its trades have settled."""
    exchange = call.exchange
    return await exchange.read(
        lambda engine: views.positions(engine.market, call.account, exchange.next_event - 1)
    )


@routes.get("/api/v1/ledger", TRADER)
async def list_ledger(call: Call, query: Paging) -> Page[LedgerEntry]:
    """Every movement of the account's cash and shares, newest first."""
    return await list_account_ledger(call, call.account, query)


@staff_routes.get("/api/v1/accounts/{account}/orders", STAFF)
async def list_account_orders(
    call: Call, account: AccountName, query: OrderQuery
) -> Page[OrderView]:
    """An account's orders, newest first."""

    statuses = _STATUSES[query.status or ("all" if query.client_order_id else "live")]

    def is_wanted(order_id: int, counter: str, status: str) -> bool:
        on_page = query.before is None or order_id < query.before
        return on_page and query.counter in (None, counter) and status in statuses

    def view(engine: Engine) -> list[OrderView]:
        orders = (
            views.live_order(order)
            for order in reversed(engine.market.orders_of.get(account, {}).values())
            if is_wanted(order.id, order.counter, "held" if order.state == "held" else "open")
        )
        return list(islice(orders, query.limit + 1))

    _check_exists(call, account)
    if query.client_order_id:
        order_id = await order_id_of(call, account, query.client_order_id)
        one = await find_order(call, account, order_id) if order_id else None
        found = [one] if one and is_wanted(one.order_id, one.counter, one.status) else []
    elif query.status in ("past", "all"):
        equal = {"account": account, "counter": query.counter}
        ended = "status IN ('filled', 'cancelled')" if query.status == "past" else "1"
        rows = await newest_rows(
            call.history, views.STORED_ORDERS, "order_id", query, equal, condition=ended
        )
        found = [views.stored_order(row) for row in rows]
    else:
        found = await call.exchange.read(view)
    return page_of(found, query, lambda order: order.order_id)


@staff_routes.get("/api/v1/accounts/{account}/fills", STAFF)
async def list_account_fills(call: Call, account: AccountName, query: FillQuery) -> FillPage:
    """An account's trades with their fees: newest first, or oldest from `after` or `start`."""
    _check_exists(call, account)
    return await find_fills(call, account, query)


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
