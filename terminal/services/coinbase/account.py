"""An account's balances, orders and fills in the dialect."""

from collections.abc import Callable
from itertools import islice
from typing import Final
from uuid import NAMESPACE_OID, uuid5

from starlette.responses import Response

from engine.core import Engine
from engine.values.refusal import Refusal
from engine.values.units import LARGEST, LAST_TIME, SECOND, Scale, Time, time_text
from terminal.services.coinbase.dialect import Dialect, Plain, asset_id
from terminal.services.coinbase.endpoint import Cursors, DialectRoutes, paged
from terminal.services.orders import views
from terminal.services.orders.messages import ClientOrderId, OrderId
from terminal.services.orders.records import FillQuery, find_fills, find_order, order_id_of
from terminal.services.orders.views import OrderView
from terminal.web.access.rules import TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response

_STATUSES: Final = {
    "open": "open",
    "waiting": "active",
    "held": "pending",
    "filled": "done",
    "cancelled": "done",
}
STOPS: Final = {"buy": "entry", "sell": "loss"}
_LIQUIDITY: Final = {"maker": "M", "taker": "T", "auction": "O"}


class _Listing(Cursors):
    product_id: str | None = None
    start_date: Time | None = None
    end_date: Time | None = None

    def __post_init__(self) -> None:
        if self.before is not None and self.after is not None:
            raise ValueError("after: give either it or before")
        if (self.start_date or 0) >= self.end:
            raise ValueError("end_date: must not be before start_date")

    @property
    def end(self) -> int:
        """The millisecond of `end_date` is included, since clients count in those."""
        return LAST_TIME if self.end_date is None else self.end_date + SECOND // 1000

    @property
    def forwards(self) -> bool:
        """Whether the page is the oldest that fits, as ccxt's `since` means."""
        return self.before is not None or (self.start_date is not None and self.after is None)


class _FillQuery(_Listing):
    order_id: OrderId | None = None


class _OrderQuery(_Listing):
    status: str = "open,pending,active"


def account_routes(dialect: Dialect) -> Routes:
    routes = DialectRoutes("Coinbase dialect")

    def counter_of(query: _Listing) -> str | None:
        return None if query.product_id is None else dialect.counter(query.product_id).code

    @routes.get("/accounts", TRADER)
    async def accounts(call: Call) -> Response:
        found = await call.exchange.read(lambda engine: views.balances(engine.market, call.account))
        profile, cash = call.exchange.profile, found.cash
        held = {feed.facts.listed.security: (0, 0) for feed in dialect.market.listed()}
        held |= {shares.counter: (shares.total, shares.available) for shares in found.holdings}
        rows: list[tuple[str, Callable[[int], str], int, int]]
        rows = [(profile.currency, profile.money.text, cash.total, cash.available)]
        rows += [(asset_id(code), str, *figures) for code, figures in held.items()]
        return json_response(
            [
                {
                    "id": uuid5(NAMESPACE_OID, f"{call.account} {currency}"),
                    "profile_id": uuid5(NAMESPACE_OID, call.account),
                    "currency": currency,
                    "balance": text(total),
                    "hold": text(total - available),
                    "available": text(available),
                    "trading_enabled": True,
                }
                for currency, text, total, available in rows
            ]
        )

    @routes.get("/fills", TRADER)
    async def fills(call: Call, query: _FillQuery) -> Response:
        wanted = FillQuery(
            before=query.after,
            after=query.before,
            limit=query.limit,
            start=query.start_date,
            end=query.end,
            counter=counter_of(query),
            order_id=query.order_id,
            reversed=False,
        )
        found = (await find_fills(call, call.account, wanted)).items
        text = call.exchange.profile.money.text
        shown = [
            {
                "trade_id": fill.trade_id,
                "product_id": dialect.product_id(fill.counter),
                "order_id": str(fill.order_id),
                "created_at": time_text(fill.time),
                "side": fill.side,
                "price": text(fill.price),
                "size": str(fill.quantity),
                "fee": text(fill.fee),
                "liquidity": _LIQUIDITY[fill.liquidity],
                "settled": not call.exchange.profile.settlement.days,
            }
            for fill in (reversed(found) if wanted.forwards else found)
        ]
        return paged(shown, [fill.trade_id for fill in found])

    @routes.get("/orders", TRADER)
    async def orders(call: Call, query: _OrderQuery) -> Response:
        found = await _orders(call, query, counter_of(query))
        found.sort(key=lambda order: order.order_id, reverse=True)
        money = call.exchange.profile.money
        shown = [order_of(dialect, money, order) for order in found]
        return paged(shown, [order.order_id for order in found])

    @routes.get("/orders/client:{client_oid:path}", TRADER)
    async def order_by_own_id(call: Call, client_oid: ClientOrderId) -> Response:
        return await order(call, await order_id_of(call, call.account, client_oid) or 0)

    @routes.get("/orders/{order_id}", TRADER)
    async def order(call: Call, order_id: OrderId) -> Response:
        found = await own_order(call, order_id)
        return json_response(order_of(dialect, call.exchange.profile.money, found))

    return routes


async def own_order(call: Call, order_id: int) -> OrderView:
    order = await find_order(call, call.account, order_id)
    if order is None:
        raise Refusal("unknown_order", "You have no such order.")
    return order


async def _orders(call: Call, query: _OrderQuery, counter: str | None) -> list[OrderView]:
    asked = query.status.split(",")
    if not set(asked) <= {"all", *_STATUSES.values()}:
        raise Refusal("invalid_field", "status: must be of open, pending, active, done, all")
    statuses = [ours for ours, theirs in _STATUSES.items() if theirs in asked or "all" in asked]
    low, high = query.before or 0, LARGEST if query.after is None else query.after
    start, end = query.start_date or 0, query.end

    def view(engine: Engine) -> list[OrderView]:
        own = engine.market.orders_of[call.account].values()
        fitting = (
            views.live_order(order)
            for order in (own if query.forwards else reversed(own))
            if low < order.id < high
            and start <= order.entered < end
            and counter in (None, order.counter)
        )
        return list(islice((order for order in fitting if order.status in statuses), query.limit))

    if "filled" not in statuses:
        return await call.exchange.read(view)
    await call.history.caught_up()
    rows = await call.history.query(
        f"SELECT * FROM {views.STORED_ORDERS} WHERE account = ? AND order_id > ? AND order_id < ? "
        "AND entered >= ? AND entered < ? AND counter = coalesce(?, counter) "
        f"AND status IN ({','.join('?' * len(statuses))}) "
        f"ORDER BY order_id {'ASC' if query.forwards else 'DESC'} LIMIT ?",
        (call.account, low, high, start, end, counter, *statuses, query.limit),
    )
    return [views.stored_order(row) for row in rows]


def order_of(dialect: Dialect, money: Scale, order: OrderView) -> Plain:
    done = _STATUSES[order.status] == "done"
    fields: Plain = {
        "id": str(order.order_id),
        "client_oid": order.client_order_id,
        "product_id": dialect.product_id(order.counter),
        "created_at": time_text(order.time),
        "side": order.side,
        "type": "limit" if order.price else "market",
        "time_in_force": order.validity.upper(),
        "post_only": order.post_only,
        "size": str(order.quantity),
        "filled_size": str(order.filled),
        "executed_value": money.text(order.value),
        "fill_fees": money.text(order.fee),
        "status": _STATUSES[order.status],
        "settled": done,
    }
    if order.price:
        fields["price"] = money.text(order.price)
    if order.stop_price:
        fields |= {"stop": STOPS[order.side], "stop_price": money.text(order.stop_price)}
    if order.display_quantity:
        fields["max_floor"] = str(order.display_quantity)
    if done:
        fields["done_reason"] = "filled" if order.status == "filled" else "canceled"
    return fields
