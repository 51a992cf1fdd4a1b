"""Order entry over HTTP."""

from msgspec import Struct
from msgspec.structs import asdict

from engine.values.refusal import Refusal
from engine.values.terms import Quantity, Side
from terminal.services.orders.entry import OrderEntry
from terminal.services.orders.messages import (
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
from terminal.web.access.rules import TRADING
from terminal.web.endpoint import Call, Routes


class Amendment(Struct):
    """`quantity` is the new open quantity.

    `total_quantity` instead counts what has been filled, and cancels the rest if that is reached.
    """

    price: Decimal | None = None
    quantity: Quantity | None = None
    total_quantity: Quantity | None = None
    stop_price: Decimal | None = None


class Selection(Struct):
    counter: CounterName | None = None
    side: Side | None = None
    client_order_id: ClientOrderId | None = None

    def __post_init__(self) -> None:
        if self.client_order_id and (self.counter or self.side):
            field = "counter" if self.counter else "side"
            raise ValueError(f"{field}: cannot be given with client_order_id")


async def receipt(orders: OrderEntry, call: Call, request: OrderRequest) -> Receipt:
    reply = await accepted(orders, call, request)
    assert isinstance(reply, Receipt)
    return reply


async def accepted(orders: OrderEntry, call: Call, request: OrderRequest) -> Ack | SweepAck:
    (reply,) = await orders.run(call.caller, [request], counted=True)
    if isinstance(reply, Rejection):
        raise Refusal(reply.code, reply.message)
    return reply


def order_routes(orders: OrderEntry) -> Routes:
    routes = Routes("Orders")

    @routes.post("/api/v1/orders", TRADING)
    async def place_order(call: Call, body: PlaceOrder) -> Receipt:
        """Place an order. The reply comes once it is durable.

        The same `client_order_id` again returns the first outcome and places nothing. The same id
        with other fields is refused with `client_order_id_reused`.
        """
        return await receipt(orders, call, body)

    @routes.route("PATCH", "/api/v1/orders/{order_id}", TRADING)
    async def amend_order(call: Call, order_id: OrderId, body: Amendment) -> Receipt:
        """Change an order's prices or size. A new price or a larger size loses its place."""
        return await receipt(orders, call, AmendOrder(order_id, **asdict(body)))

    @routes.delete("/api/v1/orders/{order_id}", TRADING)
    async def cancel_order(call: Call, order_id: OrderId) -> Receipt:
        """Cancel an order, in any phase."""
        return await receipt(orders, call, CancelOrder(order_id))

    @routes.delete("/api/v1/orders", TRADING)
    async def cancel_orders(call: Call, query: Selection) -> Sweep:
        """Cancel all the account's orders, those of a counter or side, or one by its own id."""
        if query.client_order_id:
            return Sweep(
                [(await receipt(orders, call, CancelOrder(None, query.client_order_id))).order_id]
            )
        reply = await accepted(orders, call, CancelOrders(query.counter, query.side))
        assert isinstance(reply, Sweep)
        return reply

    return routes
