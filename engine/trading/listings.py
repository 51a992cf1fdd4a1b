"""Opening and closing counters, and an operator's say over their limits."""

from datetime import date

from engine.commands import Action, Command, ListCounter
from engine.events import Delisted, Listed
from engine.rules.limits import LimitBand
from engine.rules.schedule import CLOSED
from engine.rules.ticks import round_down
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.listing import Listing
from engine.state.market import Market, buying_in_code, odd_lot_code
from engine.trading import auction, closes, days, entry, phases, pricing
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM, CounterCode
from engine.values.units import Price, Rate, Time

desk = Desk("listings", NoState)


class SetStaticLimits(Action):
    """Set a counter's price limits to `last_day`, or else until the next close.

    A limit that is left out is the usual one.
    """

    counter: CounterCode
    lower: Price | None = None
    upper: Price | None = None
    last_day: date | None = None


class SetDynamicLimits(Action):
    """Set a counter's dynamic limits as a rate or an amount, or lift them, until a time.

    With none of the three, the profile's limits apply again.
    """

    counter: CounterCode
    rate: Rate | None = None
    amount: Price | None = None
    lifted: bool = False
    until: Time | None = None


class RestoreDynamicLimits(Command):
    counter: str


def check_listing(market: Market, code: str, reference_price: int | None) -> None:
    """Raise `Refusal` unless `open_counter` would succeed."""
    if code in market.counters:
        raise Refusal("counter_exists", f"{code} is already listed.")
    if code.endswith((odd_lot_code(""), buying_in_code(""))):
        raise Refusal("invalid_counter", "counter: .ODD and .BI are the endings of other boards.")
    if reference_price is None and market.profile.prices.static_limits:
        raise Refusal("reference_required", "reference_price: this venue's limits need one.")
    if reference_price is not None:
        check_range(market, "reference_price", reference_price)


def check_range(market: Market, field: str, price: int) -> None:
    low, high = market.profile.orders.ticks[0].tick, market.profile.orders.max_price
    if not low <= price <= high:
        raise Refusal(
            "invalid_price", f"{field}: must be from {market.money(low)} to {market.money(high)}."
        )


def open_counter(
    market: Market,
    code: str,
    name: str,
    reference_price: int | None,
    new_issue: bool = False,
    segment: str = "",
) -> None:
    check_listing(market, code, reference_price)
    rules = market.profile.orders
    main = Listing(code, code, "main", name, rules.lot, segment, new_issue)
    main.reference_price = reference_price or 0
    open_board(market, main)
    if rules.odd_lots:
        open_board(market, Listing(odd_lot_code(code), code, "odd_lot", name, 1, segment))


def open_board(market: Market, listing: Listing) -> Counter:
    counter = market.counters[listing.code] = Counter(listing, market.calendar.phases[CLOSED])
    market.emit(
        Listed(market.now, listing.code, listing.security, listing.board, listing.name, listing.lot)
    )
    listing.phase = ""  # So that the first phase is reported even if it is "closed".
    pricing.refresh_limits(market, listing.security)
    closes.begin_afresh(market, listing, 0)
    phases.refresh(market, [counter])
    return counter


def close_counter(market: Market, security: str) -> None:
    """Remove a security's boards and cancel their orders. Holdings stay in the ledger."""
    for hook in market.hooks.delisting:
        hook(market, security)
    for counter in market.boards(security):
        for order in counter.orders():
            entry.remove(market, order, "delisted")
        del market.counters[counter.code]
        market.emit(Delisted(market.now, counter.code))
    restrictions = market.venue.restrictions
    for key in [key for key, found in restrictions.items() if found.security == security]:
        del restrictions[key]


@desk.command
def list_counter(market: Market, command: ListCounter) -> None:
    buying_in = market.profile.settlement.buying_in
    if command.segment and buying_in and command.segment not in buying_in.days:
        raise Refusal("invalid_field", f"segment: must be one of {', '.join(buying_in.days)}")
    open_counter(
        market,
        command.counter,
        command.name,
        command.reference_price,
        command.new_issue,
        command.segment,
    )


@desk.command
def set_static_limits(market: Market, command: SetStaticLimits) -> None:
    listing = market.main_counter(command.counter).listing
    for field, price in (("lower", command.lower), ("upper", command.upper)):
        if price is not None:
            check_range(market, field, price)
            if round_down(market.profile.orders.ticks, price) != price:
                raise Refusal("invalid_tick", f"{field}: must be a price on the tick table.")
    usual_lower, usual_upper = pricing.usual_limits(market, listing)
    lower, upper = command.lower or usual_lower, command.upper or usual_upper
    if 0 < upper < lower:
        raise Refusal(
            "invalid_price",
            f"lower: {market.money(lower)} is above the upper limit, {market.money(upper)}.",
        )
    if command.last_day is not None and command.last_day < market.today:
        raise Refusal("invalid_field", f"last_day: must be {market.today} or later")
    calendar = market.calendar
    closes_today = calendar.trades_later_today(market.now)
    next_close = calendar.add_trading_days(market.today, int(not closes_today))
    listing.fixed_until = command.last_day or next_close
    listing.fixed_lower, listing.fixed_upper = command.lower or 0, command.upper or 0
    days.apply_limits(market, listing.security)
    for counter in market.boards(listing.security):
        auction.indicate(market, counter)
    subject = f"New price limits for {listing.code}"
    market.notify(None, listing.code, "limits", subject, command.reason)


@desk.command
def set_dynamic_limits(market: Market, command: SetDynamicLimits) -> None:
    listing = market.main_counter(command.counter).listing
    if (command.rate is not None) + (command.amount is not None) + command.lifted > 1:
        raise Refusal("invalid_field", "rate: give only one of rate, amount and lifted")
    if command.until is not None and command.until <= market.now:
        raise Refusal("invalid_field", "until: must be in the future")
    listing.dynamic_bands = () if command.lifted else None
    if command.rate is not None or command.amount is not None:
        listing.dynamic_bands = (LimitBand(0, command.rate, command.amount),)
    market.agenda.discard(
        lambda due: isinstance(due, RestoreDynamicLimits) and due.counter == listing.code
    )
    if command.until is not None:
        market.agenda.add(RestoreDynamicLimits(command.until, SYSTEM, listing.code))
    pricing.refresh_limits(market, listing.security)
    subject = f"New dynamic limits for {listing.code}"
    market.notify(None, listing.code, "limits", subject, command.reason)


@desk.command
def restore_dynamic_limits(market: Market, command: RestoreDynamicLimits) -> None:
    market.counter(command.counter).listing.dynamic_bands = None
    pricing.refresh_limits(market, command.counter)
