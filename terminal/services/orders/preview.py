"""What an order would cost, and whether it would be taken, without placing it."""

from msgspec import Struct

from engine.commands import Place
from engine.office.parties.limits import limit_left
from engine.state.counter import Counter
from engine.state.market import Market
from engine.trading.checks import route
from engine.trading.entry import try_order
from engine.values.refusal import Refusal
from engine.values.units import Money
from terminal.services.orders.entry import OrderEntry
from terminal.services.orders.messages import ClientOrderId, PlaceOrder
from terminal.web.access.rules import roles
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import Problem


class Draft(PlaceOrder, kw_only=True):
    """An order as it would be placed."""

    client_order_id: ClientOrderId = ""


class Fee(Struct):
    name: str
    amount: Money


class Preview(Struct):
    """The figures if the whole order traded at its price. `total` is paid, or received.

    A market order's are `estimated` from the book, and `quantity` is then what the book offers.
    `limit_left` is null for an investor without a limit. `refusal` is what the order would get now.
    """

    counter: str
    quantity: int
    value: Money
    estimated: bool
    fees: list[Fee]
    fee: Money
    total: Money
    cash_left: Money
    shares_left: int
    limit_left: Money | None
    refusal: Problem | None


def preview(market: Market, command: Place) -> Preview:
    account, buying = command.actor, command.side == "buy"
    counter = route(market, command.counter, command.quantity)
    quantity, value = _extent(counter, command)
    fees = [Fee(charge.name, charge.on(value)) for charge in market.tariffs[command.side].charges]
    fee = sum(item.amount for item in fees)
    total = value + fee if buying else value - fee
    limit = limit_left(market, account, counter.security)
    refusal = None
    try:
        try_order(market, command)
    except Refusal as error:
        refusal = Problem(error.code, error.message)
    return Preview(
        counter.code,
        quantity,
        value,
        not command.price,
        fees,
        fee,
        total,
        market.ledger.cash(account).available + (-total if buying else total),
        market.ledger.shares(account, counter.security).available
        + (quantity if buying else -quantity),
        limit - value if buying and limit is not None else limit,
        refusal,
    )


def _extent(counter: Counter, command: Place) -> tuple[int, int]:
    """The quantity that would trade, and its value."""
    price = command.price or command.stop_price
    if not price and (counter.mode != "continuous" or command.validity == "on_close"):
        price = counter.listing.indicated[0] or counter.listing.current_price
    if price:
        return command.quantity, command.quantity * price
    quantity = value = 0
    for level in (counter.asks if command.side == "buy" else counter.bids).levels():
        if command.order_type == "market_to_limit":
            return command.quantity, command.quantity * level.price
        taken = min(level.quantity, command.quantity - quantity)
        quantity, value = quantity + taken, value + taken * level.price
        if quantity == command.quantity:
            break
    return quantity, value


def preview_routes(orders: OrderEntry) -> Routes:
    routes = Routes("Orders")

    @routes.post("/api/v1/orders/preview", roles("trader", scope="read"))
    async def preview_order(call: Call, body: Draft) -> Preview:
        """Work out an order's fees, total and what would be left. Nothing is placed."""
        command = orders.translator.place(call.account, body)
        return await call.exchange.read(lambda engine: preview(engine.market, command))

    return routes
