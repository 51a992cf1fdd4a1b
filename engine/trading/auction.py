"""Uncrossing a book that collected orders in a call."""

from itertools import chain, takewhile

from engine.events import Indicated
from engine.rules.auction import Cross, Curves, most_volume, nearest_last, share_in_rounds
from engine.state.book import BookSide
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import matching, pricing, queues
from engine.trading.fills import fill
from engine.values.terms import Side
from engine.values.units import LARGEST

Allocation = list[tuple[Order, int]]


def uncross(market: Market, counter: Counter, closing: bool) -> None:
    """Match what crosses, then deal with the orders that lived only for this auction."""
    if market.profile.auction.method == "ask_price":
        _match_at_ask_prices(market, counter)
        price = 0
    else:
        price = _match_at_one_price(market, counter, closing)
    ending = "on_close" if closing else "on_open"
    for order in counter.orders():
        if order.validity == ending and order.state != "held":
            queues.cancel(market, counter, order, "auction_ended")
    rests = market.profile.orders.market_remainder == "rest"
    for order in _market_orders(counter, closing):
        if price and (rests or order.order_type == "market_to_limit"):
            matching.rest_at(market, counter, order, price)
        else:
            queues.cancel(market, counter, order, "no_liquidity")
    pricing.refresh_limits(market, counter.security)


def indicate(market: Market, counter: Counter) -> None:
    """Publish the expected price and volume if they changed. They give no hidden shares away."""
    cross = None
    if counter.mode == "call" and market.profile.auction.method != "ask_price":
        cross = _find_cross(market, counter, counter.phase.closing_auction, hidden=False)
    price, quantity, surplus = cross or (0, 0, 0)
    if (price, quantity, surplus) != counter.listing.indicated:
        counter.listing.indicated = price, quantity, surplus
        market.emit(Indicated(market.now, counter.code, price or None, quantity, surplus))


def _match_at_ask_prices(market: Market, counter: Counter) -> None:
    """Bids in priority take asks in priority, each at the ask's price (PSTX D6.2.4)."""
    while True:
        bids, asks = counter.bids.best(), counter.asks.best()
        if bids is None or asks is None or bids.price < asks.price:
            return
        bid, ask = bids.first, asks.first
        if bid.account == ask.account:
            _prevent_self_trade(market, counter, bid, ask, ask.price)
        else:
            fill(market, counter, bid, ask, ask.price, _both_show(bid, ask), None)


def _match_at_one_price(market: Market, counter: Counter, closing: bool) -> int:
    _fund_market_bids(market, counter, closing)
    while cross := _find_cross(market, counter, closing, hidden=True):
        bids = _allocate(market, counter, "buy", cross, closing)
        asks = _allocate(market, counter, "sell", cross, closing)
        # An account on both sides would trade with itself, however the fills were paired.
        sellers = {order.account: order for order, _ in reversed(asks)}
        buyers = {order.account: order for order, _ in reversed(bids)}
        clashes = [account for account in buyers if account in sellers]
        for account in clashes:
            _prevent_self_trade(market, counter, buyers[account], sellers[account], cross.price)
        if not clashes:
            _pair_off(market, counter, bids, asks, cross.price)
            return cross.price
    return 0


def _prevent_self_trade(
    market: Market, counter: Counter, bid: Order, ask: Order, price: int
) -> None:
    """The later of the two counts as the incoming order."""
    earlier, later = (bid, ask) if bid.priority < ask.priority else (ask, bid)
    loser = matching.report_self_trade(market, counter, later, earlier, price)
    queues.cancel(market, counter, loser, "self_trade")


def _market_orders(counter: Counter, closing: bool) -> list[Order]:
    """The orders without a price that take part in this auction, oldest first."""
    found = [
        order
        for order in counter.parked.values()
        if order.state == "waiting"
        and not order.price
        and (closing or order.validity != "on_close")
    ]
    return sorted(found, key=lambda order: order.priority)


def _ceiling(market: Market, counter: Counter) -> int:
    """The most that a market bid can pay for a share in an auction."""
    return counter.listing.upper or market.profile.orders.max_price


def _fund_market_bids(market: Market, counter: Counter, closing: bool) -> None:
    """The upper limit, at which a market bid reserved its cash, may have risen since."""
    highest = _ceiling(market, counter)
    for order in _market_orders(counter, closing):
        if order.side == "buy":
            needed = order.cash_needed(highest)
            if needed > order.reserved + market.ledger.cash(order.account).available:
                queues.cancel(market, counter, order, "insufficient_cash")
            elif 0 <= order.max_value < order.remaining * highest:
                queues.cancel(market, counter, order, "investor_limit")
            else:
                queues.set_reserved(market, counter, order, needed)


def _find_cross(market: Market, counter: Counter, closing: bool, hidden: bool) -> Cross | None:
    unpriced = _market_orders(counter, closing)
    if not unpriced and not 0 < counter.asks.best_price() <= counter.bids.best_price():
        return None
    market_bids = sum(order.remaining for order in unpriced if order.side == "buy")
    market_asks = sum(order.remaining for order in unpriced if order.side == "sell")
    curves = Curves(
        _depth_to(counter.bids, 0 if market_asks else counter.asks.best_price() or LARGEST, hidden),
        _depth_to(counter.asks, LARGEST if market_bids else counter.bids.best_price(), hidden),
        market_bids,
        market_asks,
    )
    listing, rules = counter.listing, market.profile.auction
    by_last = rules.method == "nearest_last"
    near = (listing.current_price if by_last else listing.reference_price) or listing.last_price
    prices = curves.prices
    if by_last or rules.candidates == "ticks":
        prices = curves.telling_ticks(market.profile.orders.ticks, near)
    highest = _ceiling(market, counter) if market_bids else listing.upper or LARGEST
    crosses = curves.crosses(prices, listing.lower, highest)
    return nearest_last(curves, crosses, near) if by_last else most_volume(crosses, near)


def _depth_to(book: BookSide, worst: int, hidden: bool) -> list[tuple[int, int]]:
    """The levels down to `worst`. Those beyond the other side's reach cannot affect an auction."""
    levels = takewhile(lambda level: (level.price - worst) * book.sign >= 0, book.levels())
    if hidden:
        return [(level.price, sum(o.remaining for o in level.orders())) for level in levels]
    return [(level.price, level.quantity) for level in levels]


def _allocate(
    market: Market, counter: Counter, side: Side, cross: Cross, closing: bool
) -> Allocation:
    book: BookSide = counter.bids if side == "buy" else counter.asks
    unpriced = [(o, o.remaining) for o in _market_orders(counter, closing) if o.side == side]
    priced = takewhile(lambda turn: (turn[0].price - cross.price) * book.sign >= 0, book.turns())
    rounds = market.profile.auction.limit_rounds
    at_limit = cross.price == (counter.listing.upper if side == "buy" else counter.listing.lower)

    allocation: Allocation = []
    sharing: list[Order] = []
    left = cross.quantity
    for order, offered in chain(unpriced, priced):
        if not left:
            break
        if rounds and at_limit and order.price == cross.price:
            sharing.append(order)
        else:
            allocation.append((order, min(offered, left)))
            left -= allocation[-1][1]
    sharing = sorted(dict.fromkeys(sharing), key=lambda o: (o.capacity == "own", -o.remaining))
    groups = [sharing]
    if market.profile.auction.customers_first == "all_rounds":
        groups = [[o for o in sharing if o.capacity == kind] for kind in ("customer", "own")]
    for group in groups:
        shares = share_in_rounds([o.remaining for o in group], left, rounds, counter.listing.lot)
        allocation += zip(group, shares, strict=True)
        left -= sum(shares)
    return [(order, quantity) for order, quantity in allocation if quantity]


def _pair_off(
    market: Market, counter: Counter, bids: Allocation, asks: Allocation, price: int
) -> None:
    sellers = iter(asks)
    ask, to_sell = next(sellers)
    for bid, to_buy in bids:
        while to_buy:
            if not to_sell:
                ask, to_sell = next(sellers)
            quantity = min(to_buy, to_sell, _both_show(bid, ask))
            fill(market, counter, bid, ask, price, quantity, None)
            to_buy -= quantity
            to_sell -= quantity


def _both_show(bid: Order, ask: Order) -> int:
    return min(bid.remaining - bid.hidden, ask.remaining - ask.hidden)
