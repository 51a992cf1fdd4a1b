"""Placing and cancelling orders in the dialect."""

import re
from typing import Final, Literal
from uuid import uuid4

from msgspec import Struct
from starlette.responses import Response

from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import OrderType, Side, Validity
from engine.values.units import Money
from terminal.services.coinbase.account import STOPS, order_of, own_order
from terminal.services.coinbase.dialect import Dialect
from terminal.services.coinbase.endpoint import DialectRoutes, read_fields
from terminal.services.orders.entry import OrderEntry
from terminal.services.orders.messages import (
    CancelOrder,
    CancelOrders,
    ClientOrderId,
    Decimal,
    OrderId,
    PlaceOrder,
    Sweep,
)
from terminal.services.orders.records import order_id_of
from terminal.services.orders.routes import accepted, receipt
from terminal.web.access.rules import TRADING
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response

_SHARES: Final = re.compile(r"0*([1-9][0-9]{0,14})(\.0*)?")
_VALIDITIES: Final[dict[str | None, Validity]] = {
    "GTC": "gtc",
    "DAY": "day",
    "IOC": "ioc",
    "FOK": "fok",
}
_STP: Final = {"cancel_incoming": "cn", "cancel_resting": "co"}
"""Coinbase's "cancel newest" and "cancel oldest". The venue chooses, and an order cannot."""


class _NewOrder(Struct):
    product_id: str
    side: Side
    type: Literal["limit", "market", "stop"] = "limit"
    price: Decimal | None = None
    size: Decimal | None = None
    funds: Money | None = None
    client_oid: ClientOrderId | None = None
    time_in_force: Literal["GTC", "DAY", "IOC", "FOK", "PO"] | None = None
    post_only: bool = False
    stop: Literal["loss", "entry"] | None = None
    stop_price: Decimal | None = None
    max_floor: Decimal | None = None
    stp: str | None = None

    def __post_init__(self) -> None:
        if (self.size is None) == (self.funds is None):
            raise ValueError("size: give either it or funds")
        extras = self.price or self.stop_price or self.time_in_force or self.max_floor
        if self.funds is not None and (self.type != "market" or extras or self.post_only):
            raise ValueError("funds: is only for a plain market order")
        if (self.stop or self.type == "stop") and self.stop_price is None:
            raise ValueError("stop_price: is required for a stop order")
        if self.stop not in (None, STOPS[self.side]):
            raise ValueError(f"stop: must be {STOPS[self.side]} for a {self.side}")

    @property
    def order_type(self) -> OrderType:
        priced = self.type == "limit" or (self.type == "stop" and self.price is not None)
        if self.stop_price is None:
            return "limit" if priced else "market"
        return "stop_limit" if priced else "stop"


class _Product(Struct):
    product_id: str | None = None


def order_routes(dialect: Dialect, orders: OrderEntry) -> Routes:
    routes = DialectRoutes("Coinbase dialect")

    def counter_of(call: Call, query: _Product, body: bytes) -> str | None:
        product = read_fields(call, _Product, body, product_id=query.product_id).product_id
        return None if product is None else dialect.counter(product).code

    @routes.post("/orders", TRADING)
    async def place(call: Call, body: bytes) -> Response:
        new = read_fields(call, _NewOrder, body)
        if new.stp not in (None, stp := _STP[call.exchange.profile.orders.self_trade]):
            raise Refusal("invalid_field", f"stp: must be {stp} on this venue, or be left out")
        counter, name = dialect.counter(new.product_id).code, new.client_oid or str(uuid4())
        if new.funds is None:
            order_id = (await receipt(orders, call, _by_size(name, counter, new))).order_id
        # Worked out again on another book, a repeat would differ from the first.
        elif not (order_id := await order_id_of(call, call.account, name) or 0):
            funds = new.funds
            request = await call.exchange.read(
                lambda engine: _by_funds(engine.market, name, counter, new.side, funds)
            )
            order_id = (await receipt(orders, call, request)).order_id
        try:
            order = await own_order(call, order_id)
        except Refusal:
            # "Unavailable" would say that nothing was done.
            message = f"Order {order_id} was placed, but cannot be read now. Fetch it by its id."
            raise Refusal("unconfirmed", message) from None
        return json_response(order_of(dialect, call.exchange.profile.money, order))

    @routes.delete("/orders", TRADING)
    async def cancel_all(call: Call, query: _Product, body: bytes) -> Response:
        reply = await accepted(orders, call, CancelOrders(counter_of(call, query, body)))
        assert isinstance(reply, Sweep)
        return json_response([str(order_id) for order_id in reply.cancelled])

    @routes.delete("/orders/client:{client_oid:path}", TRADING)
    async def cancel_by_own_id(
        call: Call, client_oid: ClientOrderId, query: _Product, body: bytes
    ) -> Response:
        order_id = await order_id_of(call, call.account, client_oid) or 0
        return await cancel(call, order_id, query, body)

    @routes.delete("/orders/{order_id}", TRADING)
    async def cancel(call: Call, order_id: OrderId, query: _Product, body: bytes) -> Response:
        counter, market = counter_of(call, query, body), call.exchange.engine.market
        order = market.orders.get(order_id)
        if counter and order and order.account == call.account:
            boards = (order.counter, market.counters[order.counter].security)
            if counter not in boards:
                raise Refusal("unknown_order", f"You have no open order {order_id} in {counter}.")
        return json_response(str((await receipt(orders, call, CancelOrder(order_id))).order_id))

    return routes


def _by_size(name: str, counter: str, new: _NewOrder) -> PlaceOrder:
    return PlaceOrder(
        name,
        counter,
        new.side,
        _shares("size", new.size or ""),
        new.price,
        new.order_type,
        _VALIDITIES.get(new.time_in_force),
        new.stop_price,
        post_only=new.post_only or new.time_in_force == "PO",
        display_quantity=None if new.max_floor is None else _shares("max_floor", new.max_floor),
    )


def _shares(field: str, text: str) -> int:
    if not (found := _SHARES.fullmatch(text)):
        raise Refusal("invalid_field", f"{field}: must be a whole number of shares, from 1")
    return int(found[1])


def _by_funds(market: Market, name: str, code: str, side: Side, funds: int) -> PlaceOrder:
    """The engine counts in shares. A bid gets a limit at which it cannot exceed its funds."""
    counter = market.counter(code)
    lot, price, quantity, offered = counter.listing.lot, 0, 0, 0
    if side == "sell" and (price := counter.bids.best_price()):
        quantity = funds // price // lot * lot
    for level in counter.asks.levels() if side == "buy" else ():
        most = market.tariffs[side].affordable(0, level.price, funds // level.price, funds)
        if price and most // lot * lot <= offered:
            break
        price, quantity, offered = level.price, most // lot * lot, offered + level.quantity
    if not price:
        raise Refusal("no_liquidity", "A market order needs an order on the other side.")
    if not quantity:
        raise Refusal(
            "invalid_lot", f"funds: must cover a lot of {lot:,} at {market.money(price)}."
        )
    if side == "sell":
        return PlaceOrder(name, code, side, quantity, type="market")
    return PlaceOrder(name, code, side, quantity, market.profile.money.text(price), validity="ioc")
