"""A counter's limits, which follow its reference and last traded prices."""

from engine.events import LimitsChanged
from engine.rules.limits import limits_around
from engine.state.counter import Counter
from engine.state.listing import Listing
from engine.state.market import Market


def record_trade(market: Market, counter: Counter, price: int) -> None:
    listing = counter.listing
    listing.last_price = price
    if not listing.opening_price:
        listing.opening_price = price
    if 0 < listing.upper <= price:
        listing.limit_reached = 1
    elif price <= listing.lower:
        listing.limit_reached = -1
    if listing.new_issue and awaits_first_price(market, counter):
        listing.new_issue = False
        listing.reference_price = price


def awaits_first_price(market: Market, counter: Counter) -> bool:
    static = market.profile.prices.static_limits
    first_day = static.first_day if static else None
    return bool(counter.listing.new_issue and first_day and first_day.first_price_is_base)


def usual_limits(market: Market, listing: Listing) -> tuple[int, int]:
    """The profile's static limits for a main board, or zeros."""
    static = market.profile.prices.static_limits
    if static is None:
        return 0, 0
    centre = (static.around == "last_price" and listing.last_price) or listing.reference_price
    if not centre:
        return 0, 0
    first_day = static.first_day if listing.new_issue else None
    return limits_around(static.bands, market.profile.orders.ticks, centre, first_day)


def static_limits(market: Market, listing: Listing) -> tuple[int, int]:
    """Those in force on a main board."""
    lower, upper = usual_limits(market, listing)
    return listing.fixed_lower or lower, listing.fixed_upper or upper


def refresh_limits(market: Market, security: str) -> None:
    """Work out the limits of each board, and report those that changed."""
    rules, ticks = market.profile.prices, market.profile.orders.ticks
    main = market.counters[security].listing
    lower, upper = static_limits(market, main)
    dynamic_lower = dynamic_upper = 0
    bands = main.dynamic_bands
    if bands is None and rules.dynamic_limits:
        bands = rules.dynamic_limits.bands
    waits = rules.dynamic_limits is not None and not rules.dynamic_limits.before_first_trade
    odd_lots_too = rules.dynamic_limits is not None and rules.dynamic_limits.odd_lots
    if bands and main.current_price and (main.opening_price or not waits):
        dynamic_lower, dynamic_upper = limits_around(bands, ticks, main.current_price)

    for counter in market.boards(security):
        listing = counter.listing
        static_pair = (0, 0) if listing.board == "buying_in" else (lower, upper)
        is_bound = listing is main or (odd_lots_too and listing.board == "odd_lot")
        dynamic_pair = (dynamic_lower, dynamic_upper) if is_bound else (0, 0)
        limits = (main.reference_price, *static_pair, *dynamic_pair)
        if limits != (
            listing.announced_reference,
            listing.lower,
            listing.upper,
            listing.dynamic_lower,
            listing.dynamic_upper,
        ):
            listing.announced_reference = listing.reference_price = main.reference_price
            listing.lower, listing.upper = static_pair
            listing.dynamic_lower, listing.dynamic_upper = dynamic_pair
            market.emit(LimitsChanged(market.now, counter.code, *(v or None for v in limits)))


def limits_move(market: Market, counter: Counter) -> bool:
    """Whether a trade in this counter can change any limit."""
    rules, listing = market.profile.prices, counter.listing
    return listing.board == "main" and bool(
        rules.static_limits or rules.dynamic_limits or listing.dynamic_bands
    )
