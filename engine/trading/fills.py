"""One trade between two orders: fees, reservations and settlement."""

from engine.events import Traded
from engine.state.book import reduce
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import pricing, queues
from engine.values.terms import FEES, Side


def fill(
    market: Market,
    counter: Counter,
    bid: Order,
    ask: Order,
    price: int,
    quantity: int,
    aggressor: Side | None,
) -> None:
    """Trade, and retire whichever order is done. The bid must be able to pay.

    `quantity` must not exceed what either order shows.
    """
    value = price * quantity
    buyer_fee = _execute(bid, quantity, value)
    seller_fee = _execute(ask, quantity, value)
    trade_id = market.venue.last_trade_id = market.venue.last_trade_id + 1
    counter.listing.last_trade_id = trade_id
    if market.bid_totals:
        market.count_bid(bid, -quantity)
    trade = Traded(
        market.log.now,
        trade_id,
        counter.code,
        price,
        quantity,
        aggressor,
        bid.id,
        ask.id,
        bid.account,
        ask.account,
        bid.remaining,
        ask.remaining,
        buyer_fee,
        seller_fee,
    )
    market.log.events.append(trade)

    if bid.price or not bid.remaining:
        still_needed = bid.cash_needed(bid.price)
    else:
        still_needed = max(bid.reserved - value - max(buyer_fee, 0), 0)
    held = min(ask.reserved, quantity)
    # A refund can raise what a bid needs, so free the reservation for the payment and retake it.
    queues.set_reserved(market, counter, bid, 0)
    queues.set_reserved(market, counter, ask, ask.reserved - held)
    if buyer_fee < 0:
        # The bid's funding counts on a tier's refund, so it comes first and no debt is set off.
        market.ledger.move_cash(FEES, bid.account, -buyer_fee, "fee", str(trade_id))
    market.settle(market, counter, trade, held)
    if still_needed:
        queues.set_reserved(market, counter, bid, still_needed)

    pricing.record_trade(market, counter, price)
    for order in (bid, ask):
        if not order.remaining:
            queues.retire(market, counter, order)
        elif order.remaining == order.hidden:
            queues.detach(counter, order)
            queues.rest(market, counter, order, refill=True)
    _trigger_stops(counter, price)
    for hook in market.hooks.trade:
        hook(market, counter, trade)


def settle_at_once(market: Market, counter: Counter, trade: Traded, held: int) -> None:
    ledger, reference = market.ledger, str(trade.trade_id)
    value = trade.price * trade.quantity
    ledger.move_cash(trade.buyer, trade.seller, value, "trade", reference)
    ledger.move_shares(
        trade.seller, trade.buyer, counter.security, trade.quantity, "trade", reference, value
    )
    ledger.charge(trade.buyer, FEES, max(trade.buyer_fee, 0), "fee", reference)
    ledger.charge(trade.seller, FEES, trade.seller_fee, "fee", reference)


def _execute(order: Order, quantity: int, value: int) -> int:
    """Book a fill on an order, and return its fee."""
    reduce(order, quantity)
    order.filled += quantity
    fee = order.tariff.fee(value, order.value)
    order.value += value
    order.fee += fee
    return fee


def _trigger_stops(counter: Counter, price: int) -> None:
    """Line up the stops that a price reaches: nearest stop price first, then oldest."""
    for stops in (counter.buy_stops, counter.sell_stops):
        level = stops.best()
        while level is not None and (level.price - price) * stops.sign >= 0:
            order = level.first
            queues.detach(counter, order)
            counter.triggered.append(order)
            level = stops.best()
