"""What a standing order would cost once amended, without amending it."""

from msgspec import Struct

from engine.office.parties.limits import limit_left
from engine.state.market import Market
from engine.state.order import Order
from engine.trading.entry import try_change
from engine.values.refusal import Refusal
from engine.values.terms import Quantity
from engine.values.units import Price
from terminal.services.orders.messages import OrderId
from terminal.services.orders.preview import Fee, Preview
from terminal.web.access.rules import TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import Problem

routes = Routes("Orders")


class Change(Struct):
    """`quantity` is the new open quantity. What is left out stays as it is."""

    price: Price | None = None
    quantity: Quantity | None = None


def preview_change(market: Market, order: Order, change: Change) -> Preview:
    counter, buying = market.counters[order.counter], order.side == "buy"
    wanted = order.draft()
    wanted.price = order.price if change.price is None else change.price
    wanted.remaining = change.quantity or order.remaining
    listing = counter.listing
    price = wanted.price or wanted.stop_price or listing.indicated[0] or listing.current_price
    value = price * wanted.remaining
    # A minimum or a tier counts what the order has traded already.
    before = {"order": order.value, "trade": 0}
    fees = [
        Fee(charge.name, charge.on(before[charge.per] + value) - charge.on(before[charge.per]))
        for charge in order.tariff.charges
    ]
    fee = sum(item.amount for item in fees)
    total = value + fee if buying else value - fee
    cash = market.ledger.cash(order.account).available
    shares = market.ledger.shares(order.account, counter.security).available
    limit = limit_left(market, order.account, counter.security)
    if buying and limit is not None:
        limit += order.price * order.remaining - value
    refusal = None
    try:
        try_change(market, order, wanted)
    except Refusal as error:
        refusal = Problem(error.code, error.message)
    return Preview(
        counter=counter.code,
        quantity=wanted.remaining,
        value=value,
        estimated=not wanted.price,
        fees=fees,
        fee=fee,
        total=total,
        cash_left=cash + (order.reserved - total if buying else total),
        shares_left=shares + (wanted.remaining if buying else order.reserved - wanted.remaining),
        limit_left=limit,
        refusal=refusal,
    )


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
