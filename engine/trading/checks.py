"""Whether the venue's rules allow an order. Each check raises `Refusal` or changes nothing."""

from datetime import timedelta
from typing import Final

from engine.rules.schedule import HALTED
from engine.rules.ticks import round_down, round_up, tick_at
from engine.state.counter import Counter
from engine.state.market import Market, odd_lot_code
from engine.state.order import Order
from engine.values.refusal import Refusal

_LASTING: Final = ("gtc", "day", "gtd")


def route(market: Market, code: str, quantity: int) -> Counter:
    """The board for an order: less than a lot goes to the odd-lot book where there is one."""
    counter = market.counters.get(code) or market.counter(code)
    if quantity < counter.listing.lot and counter.listing.board == "main":
        return market.counters.get(odd_lot_code(code), counter)
    return counter


def check_order(market: Market, counter: Counter, order: Order) -> None:
    status = market.accounts[order.account].status
    if status != "active":
        raise Refusal("account_not_active", f"This account is {status}, so it cannot enter orders.")
    if counter.mode == "closed":
        raise _closed(market, counter)
    rules = market.profile.orders
    if not _is_ordinary(market, counter, order):
        _check_type(market, counter, order)
        _check_validity(market, counter, order)
    check_quantity(market, counter, order.remaining)
    if order.display:
        _check_iceberg(market, counter, order)
    if order.price:
        _check_price(market, counter, order.price, "price")
        if rules.max_value is not None and order.price * order.remaining > rules.max_value:
            most = market.money(rules.max_value)
            raise Refusal("value_too_large", f"An order may be worth at most {most}.")
    if order.post_only:
        _check_post_only(market, counter, order)


def _is_ordinary(market: Market, counter: Counter, order: Order) -> bool:
    """A short cut: a plain limit order in continuous trading has no terms to check."""
    rules = market.profile.orders
    return (
        order.order_type == "limit" == rules.types[0]
        and order.validity == rules.validities[0]
        and counter.mode == "continuous"
        and counter.phase.types is None
        and counter.listing.board != "buying_in"
        and order.price != 0
        and not (order.stop_price or order.expires)
    )


def _closed(market: Market, counter: Counter) -> Refusal:
    listing = counter.listing
    until = f" until {market.calendar.local_text(listing.until)}" if listing.until else ""
    if listing.phase == HALTED:
        return Refusal("halted", f"{counter.code} is halted{until}: {listing.halt_reason}")
    return Refusal("market_closed", f"{counter.code} is closed{until}. Orders can be cancelled.")


def _check_type(market: Market, counter: Counter, order: Order) -> None:
    kind, rules = order.order_type, market.profile.orders
    if kind not in rules.types:
        raise Refusal(
            "order_type_not_allowed",
            f"This venue has no {kind} orders. Permitted: {', '.join(rules.types)}.",
        )
    permitted = counter.phase.types or rules.types
    if counter.mode == "at_last" or counter.listing.board == "buying_in":
        permitted = ("limit",)
    if kind not in permitted:
        raise Refusal(
            "order_type_not_allowed",
            f"{counter.code} takes no {kind} orders in the {counter.listing.phase} phase. "
            f"Permitted now: {', '.join(permitted)}.",
        )
    for field, value, wanted in (
        ("price", order.price, kind in ("limit", "stop_limit")),
        ("stop_price", order.stop_price, kind in ("stop", "stop_limit")),
    ):
        if bool(value) != wanted:
            need = "needs a" if wanted else "takes no"
            raise Refusal("invalid_price", f"{field}: a {kind} order {need} {field}.")
    if counter.listing.board == "buying_in" and order.side == "buy":
        raise Refusal("sellers_only", "Only the venue bids on the buying-in board.")
    if order.stop_price:
        _check_stop(market, counter, order)
    elif counter.mode == "at_last":
        close = counter.listing.closing_price
        is_worse = order.price < close if order.side == "buy" else order.price > close
        if not close or is_worse or (order.price != close and rules.at_last == "closing_price"):
            text = f"Trading at last is at the closing price, {market.money(close)}."
            raise Refusal("not_closing_price", text)
    elif not order.price and counter.mode == "continuous" and order.validity != "on_close":
        opposite = counter.asks if order.side == "buy" else counter.bids
        if rules.market_remainder == "rest" and opposite.best() is None:
            raise Refusal("no_liquidity", "A market order needs an order on the other side.")


def _check_stop(market: Market, counter: Counter, order: Order) -> None:
    _check_price(market, counter, order.stop_price, "stop_price")
    current = counter.listing.current_price or counter.listing.last_price
    buying = order.side == "buy"
    if current and (order.stop_price <= current if buying else order.stop_price >= current):
        raise Refusal(
            "invalid_stop_price",
            f"stop_price: a {order.side} stop must be {'above' if buying else 'below'} "
            f"the current price, {market.money(current)}.",
        )


def _check_validity(market: Market, counter: Counter, order: Order) -> None:
    validity, rules = order.validity, market.profile.orders
    if validity not in rules.validities:
        raise Refusal(
            "validity_not_allowed",
            f"This venue has no {validity} orders. Permitted: {', '.join(rules.validities)}.",
        )
    problem = ""
    if validity in ("on_open", "on_close") and order.stop_price:
        problem = "cannot have a stop price"
    elif validity in ("ioc", "fok") and counter.mode == "call" and not order.stop_price:
        problem = "needs a phase in which orders match at once"
    elif validity == "on_open" and (counter.mode != "call" or counter.phase.closing_auction):
        problem = "can only be entered before an opening auction"
    elif validity == "on_close" and (
        counter.mode == "at_last" or counter.listing.board == "buying_in"
    ):
        problem = "can only be entered before a closing auction"
    if problem:
        raise Refusal("validity_not_allowed", f"An order with validity {validity} {problem}.")
    if validity != "gtd":
        if order.expires is not None:
            raise Refusal("invalid_expiry", "expires: only a gtd order has an expiry date.")
        return
    last = market.today + timedelta(days=rules.gtd_days)
    if order.expires is None or not market.today <= order.expires <= last:
        raise Refusal("invalid_expiry", f"expires: must be a date from {market.today} to {last}.")


def _check_post_only(market: Market, counter: Counter, order: Order) -> None:
    if not market.profile.orders.post_only:
        raise Refusal("order_type_not_allowed", "post_only: this venue has no post-only orders.")
    if order.order_type != "limit" or order.validity not in _LASTING:
        raise Refusal(
            "order_type_not_allowed", "post_only: is for a limit order that is gtc, day or gtd."
        )
    opposite = counter.asks if order.side == "buy" else counter.bids
    best = opposite.best_price()
    if best and (best - order.price) * opposite.sign >= 0:
        raise Refusal(
            "post_only_would_trade",
            f"price: a post-only {order.side} must be "
            f"{'below the best ask' if order.side == 'buy' else 'above the best bid'}, "
            f"{market.money(best)}.",
        )


def _check_iceberg(market: Market, counter: Counter, order: Order) -> None:
    rules, lot = market.profile.orders, counter.listing.lot
    if not rules.iceberg:
        raise Refusal(
            "order_type_not_allowed", "display_quantity: this venue has no iceberg orders."
        )
    if not order.price or order.validity not in _LASTING:
        raise Refusal(
            "order_type_not_allowed",
            "display_quantity: is for an order with a price that is gtc, day or gtd.",
        )
    # Each slice is a trade of its own, so this bounds the work that one order can cause.
    least = -(-order.remaining // (rules.iceberg_slices * lot)) * lot
    if order.display < least or order.display % lot:
        lots = f"a multiple of the lot of {lot}, and " if lot > 1 else ""
        raise Refusal(
            "invalid_quantity",
            f"display_quantity: must be {lots}at least {least:,}: an iceberg may have "
            f"{rules.iceberg_slices:,} slices.",
        )


def check_quantity(market: Market, counter: Counter, quantity: int) -> None:
    rules, lot = market.profile.orders, counter.listing.lot
    most = rules.lot - 1 if counter.listing.board == "odd_lot" else rules.max_quantity
    if not 0 < quantity <= most:
        raise Refusal("invalid_quantity", f"quantity: must be from {lot:,} to {most:,} shares.")
    if quantity % lot:
        odd = f", or from 1 to {lot - 1} as an odd lot" if rules.odd_lots else ""
        raise Refusal("invalid_lot", f"quantity: must be a multiple of the lot of {lot}{odd}.")


def _check_price(market: Market, counter: Counter, price: int, field: str) -> None:
    rules, listing = market.profile.orders, counter.listing
    ticks = rules.ticks
    if listing.board == "buying_in" and market.profile.settlement.buying_in:
        ticks = market.profile.settlement.buying_in.ticks
    if not 0 < price <= rules.max_price:
        low, high = market.money(ticks[0].tick), market.money(rules.max_price)
        raise Refusal("invalid_price", f"{field}: must be from {low} to {high}.")
    tick = ticks[0].tick if len(ticks) == 1 else tick_at(ticks, price)
    if price % tick:
        nearest = [p for p in (round_down(ticks, price), round_up(ticks, price)) if p]
        raise Refusal(
            "invalid_tick",
            f"{field}: the tick at {market.money(price)} is {market.money(tick)}. "
            f"Nearest permitted: {' or '.join(map(market.money, nearest))}.",
        )
    if price < listing.lower or 0 < listing.upper < price:
        static = market.profile.prices.static_limits
        clause = f" ({static.clause})" if static and static.clause else ""
        lower, upper = listing.lower or ticks[0].tick, listing.upper or rules.max_price
        raise Refusal(
            "outside_price_limits",
            f"{field}: {market.money(price)} is outside the price limits{clause}. "
            f"Permitted: {market.money(lower)} to {market.money(upper)}.",
        )
