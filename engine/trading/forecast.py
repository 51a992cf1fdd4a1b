"""What an order would do if it came now. It follows `matching`, and changes nothing."""

from typing import NamedTuple

from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import matching


class Forecast(NamedTuple):
    """`fills` are the price and quantity of each trade. `cause` would cancel any remainder."""

    fills: list[tuple[int, int]]
    cause: str
    resting_price: int


def matches_at_once(counter: Counter, order: Order) -> bool:
    waits = order.stop_price or order.validity == "on_close"
    return counter.mode in ("continuous", "at_last") and not waits


def forecast(market: Market, counter: Counter, incoming: Order) -> Forecast:
    """For an order that `matches_at_once`. It sees no hidden shares, so it gives none away."""
    order = incoming.draft()
    order.max_value = incoming.max_value
    # With what an amended order has spent, so that less its value and fee this is what is left.
    cash = market.ledger.cash(order.account).available + order.reserved + order.value + order.fee
    limit = matching.limit_of(counter, order, counter.asks if order.side == "buy" else counter.bids)
    fills, cause = _sweep(market, counter, order, limit, cash)
    if order.validity == "fok" and order.remaining:
        return Forecast([], "fill_or_kill", 0)
    if not order.remaining:
        return Forecast(fills, "", 0)
    cause = matching.why_not_rest(market, counter, order, bool(fills), cause)
    price = limit or (fills[-1][0] if fills else 0)
    if not cause and order.side == "buy" and price != order.price:
        cause = matching.why_unfunded(order, price, cash - order.value - order.fee)
    return Forecast(fills, cause, 0 if cause else price)


def _sweep(
    market: Market, counter: Counter, order: Order, limit: int, cash: int
) -> tuple[list[tuple[int, int]], str]:
    opposite = counter.asks if order.side == "buy" else counter.bids
    fills: list[tuple[int, int]] = []
    for resting in opposite.orders():
        price = resting.price
        if not order.remaining or (limit and (price - limit) * opposite.sign < 0):
            break
        if counter.mode == "at_last":
            price = limit
        elif cause := matching.outside_limits(market, counter, order, price):
            if matching.overshoots(counter, resting):
                continue
            return fills, cause
        if resting.account == order.account:
            if market.profile.orders.self_trade == "cancel_incoming":
                return fills, "self_trade"
            continue
        offered = min(order.remaining, resting.remaining - resting.hidden)
        quantity, cause = offered, ""
        if order.side == "buy" and not order.price:
            funds = cash - order.value - order.fee
            quantity, cause = matching.market_bid_quantity(counter, order, price, offered, funds)
        if quantity:
            fills.append((price, quantity))
            order.remaining -= quantity
            order.fee += order.tariff.fee(price * quantity, order.value)
            order.value += price * quantity
        if quantity < offered:
            return fills, cause
    return fills, ""
