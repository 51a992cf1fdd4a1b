"""Order entry over HTTP."""

from msgspec import Struct

from engine.refusal import Refusal
from engine.terms import Quantity
from terminal.access.rules import TRADING
from terminal.api.endpoint import Call, Routes
from terminal.orders.messages import (
    Ack,
    AmendOrder,
    CancelOrder,
    CancelOrders,
    ClientOrderId,
    CounterName,
    Decimal,
    OrderId,
    OrderRequest,
    PlaceOrder,
    Receipt,
    Rejection,
    Sweep,
    SweepAck,
)

routes = Routes("Orders")


class Amendment(Struct):
    """`quantity` is the new open quantity."""

    price: Decimal | None = None
    quantity: Quantity | None = None


class Selection(Struct):
    counter: CounterName | None = None
    client_order_id: ClientOrderId | None = None

    def __post_init__(self) -> None:
        if self.counter and self.client_order_id:
            raise ValueError("counter: cannot be given with client_order_id")


@routes.post("/api/v1/orders", TRADING)
async def place_order(call: Call, body: PlaceOrder) -> Receipt:
    """Place an order. The reply comes once it is durable.

    The same `client_order_id` again returns the first outcome and places nothing. The same id with
    other fields is refused with `client_order_id_reused`.
    """
    return await _receipt(call, body)


@routes.route("PATCH", "/api/v1/orders/{order_id}", TRADING)
async def amend_order(call: Call, order_id: OrderId, body: Amendment) -> Receipt:
    """Change an order's price or size. A new price or a larger size loses its place."""
    return await _receipt(call, AmendOrder(order_id, None, body.price, body.quantity))


@routes.delete("/api/v1/orders/{order_id}", TRADING)
async def cancel_order(call: Call, order_id: OrderId) -> Receipt:
    """Cancel an order, in any phase."""
    return await _receipt(call, CancelOrder(order_id))


@routes.delete("/api/v1/orders", TRADING)
async def cancel_orders(call: Call, query: Selection) -> Sweep:
    """Cancel all the account's orders, those in a counter, or one by its `client_order_id`."""
    if query.client_order_id:
        return Sweep([(await _receipt(call, CancelOrder(None, query.client_order_id))).order_id])
    reply = await _accepted(call, CancelOrders(query.counter))
    assert isinstance(reply, Sweep)
    return reply


async def _receipt(call: Call, request: OrderRequest) -> Receipt:
    reply = await _accepted(call, request)
    assert isinstance(reply, Receipt)
    return reply


async def _accepted(call: Call, request: OrderRequest) -> Ack | SweepAck:
    (reply,) = await call.server.orders.run(call.caller, [request], counted=True)
    if isinstance(reply, Rejection):
        raise Refusal(reply.code, reply.message)
    return reply
