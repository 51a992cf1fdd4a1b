"""What an order would cost, and whether it would be taken, without placing it."""

from msgspec import Struct

from engine.clearing import resales
from engine.commands import Place
from engine.office.parties.limits import limit_left
from engine.rules.fees import Charge
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.state.tariff import ChargeTable
from engine.trading import entry
from engine.trading.checks import route
from engine.trading.forecast import Forecast, forecast, matches_at_once
from engine.values.refusal import Refusal
from engine.values.units import Money, Price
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
    """The figures for what would trade now, and for a remainder that stays, at its own price.

    `filled` shares would trade now, for `filled_value` and as far as `worst_price`, and `quantity`
    adds that remainder. `reason` says why the rest would be cancelled, or the order held.
    `total` is paid, or received. A market order's figures are `estimated`.
    `debt_left` is what would be owed to the venue, as when a sale's fee is more than there is.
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
    filled: int
    reason: str | None
    filled_value: Money
    worst_price: Price | None
    debt_left: Money


def preview(market: Market, command: Place) -> Preview:
    counter = route(market, command.counter, command.quantity)
    try:
        _, order, held, _ = entry.prepare(market, command)
    except Refusal as refusal:
        return costed(market, entry.new_order(market, counter, command.actor, command), "", refusal)
    return costed(market, order, held, None)


def costed(market: Market, order: Order, held: str, refusal: Refusal | None) -> Preview:
    """`order` is new, or is the draft of an amendment. `held` is why it would be held."""
    counter, ledger = market.counters[order.counter], market.ledger
    stopped = bool(refusal or held)
    fills, cause, price = _outcome(market, counter, order, stopped)
    filled = sum(quantity for _, quantity in fills)
    parts = [*fills, (price, order.remaining - filled)] if price else fills
    quantity = sum(quantity for _, quantity in parts)
    values = [price * quantity for price, quantity in parts]
    value = sum(values)
    fees = [Fee(charge.name, _fee(charge, order.value, values)) for charge in order.tariff.charges]
    fee = sum(item.amount for item in fees)
    cash = ledger.cash(order.account).available
    shares = ledger.shares(order.account, counter.security).available
    limit = limit_left(market, order.account, counter.security)
    debt = ledger.debt(order.account)
    if order.side == "buy":
        total = value + fee
        cash, shares = cash + order.reserved - total, shares + quantity
        if limit is not None:
            earlier = market.orders.get(order.id)
            limit += (earlier.price * earlier.remaining if earlier else 0) - value
    else:
        total = value - fee
        # The proceeds pay debts first, and a fee that they do not cover becomes one.
        cash, debt = max(cash + total - debt, 0), max(debt - cash - total, 0)
        shares += order.reserved - quantity
        if market.profile.settlement.resale:
            earlier = market.orders.get(order.id)
            sellable = resales.sellable(market, order.account, counter.security)
            shares = max(shares, sellable + (earlier.remaining if earlier else 0) - quantity)
    return Preview(
        counter=counter.code,
        quantity=quantity,
        value=value,
        estimated=not order.price,
        fees=fees,
        fee=fee,
        total=total,
        cash_left=cash,
        shares_left=shares,
        limit_left=limit,
        refusal=None if refusal is None else Problem(refusal.code, refusal.message),
        filled=0 if stopped else filled,
        reason=None if refusal else held or cause or None,
        filled_value=0 if stopped else sum(values[: len(fills)]),
        worst_price=fills[-1][0] if fills and not stopped else None,
        debt_left=debt,
    )


def _fee(charge: Charge, traded: int, values: list[int]) -> int:
    table = ChargeTable(charge)
    if charge.per == "trade":
        return sum(map(table.on, values))
    # A minimum or a tier counts what the order has traded already.
    return table.on(traded + sum(values)) - table.on(traded)


def _outcome(market: Market, counter: Counter, order: Order, stopped: bool) -> Forecast:
    """An order that is `stopped` short of the book is costed at its price, if it has one."""
    if matches_at_once(counter, order) and not (stopped and order.price):
        return forecast(market, counter, order)
    listing = counter.listing
    price = order.price or order.stop_price or listing.indicated[0] or listing.current_price
    return Forecast([], "", price)


def preview_routes(orders: OrderEntry) -> Routes:
    routes = Routes("Orders")

    @routes.post("/api/v1/orders/preview", roles("trader", scope="read"))
    async def preview_order(call: Call, body: Draft) -> Preview:
        """Work out an order's fees, total and what would be left. Nothing is placed."""
        command = orders.translator.place(call.account, body)
        return await call.exchange.read(lambda engine: preview(engine.market, command))

    return routes
