"""Continuous matching: an incoming order against the resting ones."""

from engine.events import SelfTradePrevented, Triggered
from engine.state.book import BookSide
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import pricing, queues
from engine.trading.fills import fill
from engine.values.units import LARGEST


def enter(market: Market, counter: Counter, order: Order) -> None:
    """Send an accepted order where the phase and its own terms say."""
    if order.stop_price or (order.validity == "on_close" and not counter.phase.closing_auction):
        queues.wait(market, counter, order)
    elif _only_rests(counter, order):
        queues.rest(market, counter, order)
    elif counter.mode != "call":
        _match(market, counter, order)
        if counter.triggered:
            run_stops(market, counter)
    elif order.price:
        queues.rest(market, counter, order)
    else:
        queues.wait(market, counter, order)


def _only_rests(counter: Counter, order: Order) -> bool:
    """A short cut for most orders: nothing to trade with, and no rule that could cancel it."""
    if counter.mode != "continuous" or order.order_type != "limit" or counter.listing.dynamic_upper:
        return False
    if order.validity in ("ioc", "fok"):
        return False
    if order.side == "sell":
        return order.price > counter.bids.best_price()
    return not 0 < counter.asks.best_price() <= order.price


def run_stops(market: Market, counter: Counter) -> None:
    """Enter triggered stops one by one. Those that they trigger go to the back of the line."""
    for order in counter.triggered:
        if counter.mode != "continuous":
            queues.attach(counter, _waiting_again(market, order))
            continue
        market.emit(Triggered(market.now, order.id, order.account, order.counter))
        order.stop_price = 0
        order.order_type = "limit" if order.price else "market"
        _match(market, counter, order)
    counter.triggered.clear()


def _waiting_again(market: Market, order: Order) -> Order:
    order.state = "waiting"
    order.priority = market.last_priority = market.last_priority + 1
    return order


def _match(market: Market, counter: Counter, order: Order) -> None:
    opposite = counter.asks if order.side == "buy" else counter.bids
    limit = limit_of(counter, order, opposite)
    filled = order.filled
    if order.validity == "fok" and not _can_fill(market, counter, order, opposite, limit):
        cause = "fill_or_kill"
    else:
        cause = _sweep(market, counter, order, opposite, limit)
    traded = order.filled > filled
    if order.remaining:
        cause = why_not_rest(market, counter, order, traded, cause)
        if cause:
            queues.cancel(market, counter, order, cause)
        elif limit == order.price != 0:
            queues.rest(market, counter, order)
        else:
            rest_at(market, counter, order, limit or counter.listing.last_price)
    if traded and pricing.limits_move(market, counter):
        pricing.refresh_limits(market, counter.security)


def limit_of(counter: Counter, order: Order, opposite: BookSide) -> int:
    """The worst price at which an incoming order trades. 0 is any."""
    if order.order_type == "market_to_limit" and opposite.best_price():
        return opposite.best_price()
    return counter.listing.closing_price if counter.mode == "at_last" else order.price


def _sweep(market: Market, counter: Counter, order: Order, opposite: BookSide, limit: int) -> str:
    """Trade while prices cross. Returns why the remainder must go, if it must."""
    buying = order.side == "buy"
    while order.remaining:
        level = opposite.best()
        if level is None or (limit and (level.price - limit) * opposite.sign < 0):
            break
        resting, price = level.first, level.price
        if counter.mode == "at_last":
            price = limit
        elif cause := outside_limits(market, counter, order, price):
            if not overshoots(counter, resting):
                return cause
            queues.cancel(market, counter, resting, "dynamic_limit")
            continue
        quantity = min(order.remaining, resting.remaining - resting.hidden)
        if resting.account == order.account:
            if report_self_trade(market, counter, order, resting, price) is order:
                return "self_trade"
            queues.cancel(market, counter, resting, "self_trade")
        elif not buying:
            fill(market, counter, resting, order, price, quantity, "sell")
        elif order.price:
            fill(market, counter, order, resting, price, quantity, "buy")
        else:
            funds = order.reserved + market.ledger.cash(order.account).available
            allowed, cause = market_bid_quantity(counter, order, price, quantity, funds)
            if allowed:
                fill(market, counter, order, resting, price, allowed, "buy")
            if allowed < quantity:
                return cause
    return ""


def report_self_trade(
    market: Market, counter: Counter, incoming: Order, resting: Order, price: int
) -> Order:
    """Record the attempt, and return the order that the venue cancels for it."""
    quantity = min(incoming.remaining, resting.remaining)
    market.emit(
        SelfTradePrevented(
            market.now, incoming.account, counter.code, price, quantity, incoming.id, resting.id
        )
    )
    return incoming if market.profile.orders.self_trade == "cancel_incoming" else resting


def outside_limits(market: Market, counter: Counter, order: Order, price: int) -> str:
    listing = counter.listing
    if listing.dynamic_upper and not listing.dynamic_lower <= price <= listing.dynamic_upper:
        return "dynamic_limit"
    if not order.price and not listing.lower <= price <= (listing.upper or LARGEST):
        static = market.profile.prices.static_limits
        return "price_limit" if static is None or static.bind_market_orders else ""
    return ""


def overshoots(counter: Counter, order: Order) -> bool:
    """Whether this is a bid above the dynamic limits or an ask below them.

    A call can leave one at the head of the book, where it would stop all trading.
    """
    listing = counter.listing
    if order.side == "buy":
        return 0 < listing.dynamic_upper < order.price
    return order.price < listing.dynamic_lower


def market_bid_quantity(
    counter: Counter, order: Order, price: int, wanted: int, funds: int
) -> tuple[int, str]:
    """How much of `wanted` a market bid may buy, and what stops it from buying more."""
    cause = "insufficient_cash"
    capped = wanted
    if order.max_value >= 0:
        capped = min(wanted, (order.max_value - order.value) // price)
    lot = counter.listing.lot
    quantity = order.tariff.affordable(order.value, price, capped, funds)
    if quantity == capped:
        cause = "investor_limit"
    quantity -= quantity % lot
    # Rounding down to a lot can drop into a dearer fee tier.
    while quantity and quantity * price + order.tariff.fee(quantity * price, order.value) > funds:
        quantity -= lot
    return quantity, cause


def _can_fill(
    market: Market, counter: Counter, order: Order, opposite: BookSide, limit: int
) -> bool:
    """Whether a sweep would fill the whole order."""
    wanted, value = order.remaining, order.value
    pays_as_it_goes = order.side == "buy" and not order.price
    funds = order.reserved + market.ledger.cash(order.account).available
    for resting, offered in opposite.turns():
        price = resting.price
        if limit and (price - limit) * opposite.sign < 0:
            return False
        if counter.mode != "at_last" and outside_limits(market, counter, order, price):
            if overshoots(counter, resting):
                continue
            return False
        if resting.account == order.account:
            if market.profile.orders.self_trade == "cancel_incoming":
                report_self_trade(market, counter, order, resting, price)
                return False
            continue
        quantity = min(wanted, offered)
        wanted -= quantity
        funds -= quantity * price + order.tariff.fee(quantity * price, value)
        value += quantity * price
        if pays_as_it_goes and (funds < 0 or 0 <= order.max_value < value):
            return False
        if not wanted:
            return True
    return False


def why_not_rest(market: Market, counter: Counter, order: Order, traded: bool, cause: str) -> str:
    """Why a remainder is cancelled, if it is. `cause` is whatever stopped its sweep."""
    # With no price beyond the dynamic limit, it ends as any market order does.
    if cause and not (cause == "dynamic_limit" and traded and not order.price):
        return cause
    if order.validity == "ioc":
        return "immediate_or_cancel"
    listing = counter.listing
    if not order.price:
        rests = order.order_type != "market" or market.profile.orders.market_remainder == "rest"
        return "" if traded and rests else "no_liquidity"
    if listing.dynamic_upper and counter.mode == "continuous":
        inside = listing.dynamic_lower <= order.price <= listing.dynamic_upper
        dynamic = market.profile.prices.dynamic_limits
        passive_too = dynamic is not None and dynamic.passive_orders == "cancel"
        if not inside and (passive_too or overshoots(counter, order)):
            return "dynamic_limit"
    return ""


def why_unfunded(bid: Order, price: int, funds: int) -> str:
    """Why a bid's remainder cannot rest at `price`, if it cannot."""
    if bid.cash_needed(price) > funds:
        return "insufficient_cash"
    return "investor_limit" if 0 <= bid.max_value < bid.value + bid.remaining * price else ""


def rest_at(market: Market, counter: Counter, order: Order, price: int) -> None:
    """Rest a remainder at a price other than its own, if it can be paid for."""
    if order.side == "buy":
        funds = order.reserved + market.ledger.cash(order.account).available
        if cause := why_unfunded(order, price, funds):
            queues.cancel(market, counter, order, cause)
            return
        queues.set_reserved(market, counter, order, order.cash_needed(price))
    queues.detach(counter, order)
    market.count_bid(order, -order.remaining)
    order.price, order.order_type = price, "limit"
    market.count_bid(order, order.remaining)
    queues.rest(market, counter, order)
