"""What a standing order would cost once amended, without amending it."""

from msgspec import Struct

from engine.state.market import Market
from engine.state.order import Order
from engine.trading.entry import try_change
from engine.values.refusal import Refusal
from engine.values.terms import Quantity
from engine.values.units import Price
from terminal.services.orders.messages import OrderId
from terminal.services.orders.preview import Preview, costed
from terminal.web.access.rules import TRADER
from terminal.web.endpoint import Call, Routes

routes = Routes("Orders")


class Change(Struct):
    """`quantity` is the new open quantity. What is left out stays as it is."""

    price: Price | None = None
    quantity: Quantity | None = None
    stop_price: Price | None = None


def preview_change(market: Market, order: Order, change: Change) -> Preview:
    wanted = order.draft()
    wanted.price = order.price if change.price is None else change.price
    wanted.stop_price = order.stop_price if change.stop_price is None else change.stop_price
    wanted.remaining = change.quantity or order.remaining
    try:
        _, held, _ = try_change(market, order, wanted)
    except Refusal as refusal:
        return costed(market, wanted, "", refusal)
    return costed(market, wanted, held, None)


@routes.get("/api/v1/orders/{order_id}/preview", TRADER)
async def preview_amendment(call: Call, order_id: OrderId, query: Change) -> Preview:
    """Work out the fees and total of an order's open part at a new price or size."""

    def view(market: Market) -> Preview:
        order = market.orders.get(order_id)
        if order is None or order.account != call.account:
            raise Refusal("unknown_order", f"You have no open order {order_id}.")
        if not market.profile.orders.amendment or order.state == "held":
            raise Refusal("amendment_not_allowed", "This order can only be cancelled.")
        return preview_change(market, order, query)

    return await call.exchange.read(lambda engine: view(engine.market))
