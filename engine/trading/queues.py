"""Where a live order is kept, and how it leaves."""

from engine.events import Cancelled, Held, Rested, Waiting
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order


def set_reserved(market: Market, counter: Counter, order: Order, amount: int) -> None:
    """Set aside this much cash for a bid, or this many shares for an ask."""
    change, ledger = amount - order.reserved, market.ledger
    if change:
        if order.side == "buy":
            ledger.reserve(ledger.cash(order.account), change)
        else:
            ledger.reserve(ledger.shares(order.account, counter.security), change)
        order.reserved = amount


def attach(counter: Counter, order: Order) -> None:
    """Put an order where its state says."""
    if order.state == "resting":
        counter.side_of(order).add(order, order.price)
    elif order.state == "waiting" and order.stop_price:
        counter.side_of(order).add(order, order.stop_price)
    else:
        counter.parked[order.id] = order


def detach(counter: Counter, order: Order) -> None:
    if order.level is not None:
        counter.side_of(order).remove(order)
        order.hidden = 0
    elif order.state != "incoming":
        del counter.parked[order.id]
    order.state = "incoming"


def rest(market: Market, counter: Counter, order: Order, refill: bool = False) -> None:
    order.state = "resting"
    if order.display:
        order.hidden = max(order.remaining - order.display, 0)
    order.priority = market.last_priority = market.last_priority + 1
    (counter.bids if order.side == "buy" else counter.asks).add(order, order.price)
    log = market.log
    log.events.append(
        Rested(
            log.now,
            order.id,
            order.account,
            order.counter,
            order.side,
            order.price,
            order.remaining - order.hidden,
            refill,
        )
    )


def wait(market: Market, counter: Counter, order: Order) -> None:
    order.state = "waiting"
    order.priority = market.last_priority = market.last_priority + 1
    attach(counter, order)
    market.emit(Waiting(market.now, order.id, order.account, order.counter))


def hold(market: Market, counter: Counter, order: Order, reason: str) -> None:
    """Take an order out of sight, with its reservation, until `entry.release`."""
    resting = order.state == "resting"
    detach(counter, order)
    order.state = "held"
    order.hold_reason = reason
    attach(counter, order)
    market.emit(Held(market.now, order.id, order.account, order.counter, reason, resting))


def cancel(market: Market, counter: Counter, order: Order, cause: str) -> None:
    log = market.log
    log.events.append(
        Cancelled(
            log.now,
            order.id,
            order.account,
            order.counter,
            order.side,
            order.price or None,
            order.remaining,
            cause,
            order.state == "resting",
            order.hidden,
        )
    )
    if market.bid_totals:
        market.count_bid(order, -order.remaining)
    set_reserved(market, counter, order, 0)
    retire(market, counter, order)


def retire(market: Market, counter: Counter, order: Order) -> None:
    detach(counter, order)
    del market.orders[order.id]
    del market.orders_of[order.account][order.client_order_id]
