"""The passing of each day: its phases, its close, the next day's base prices and the reset."""

from datetime import date

from engine.commands import Action, Command
from engine.events import DayClosed, DayStarted
from engine.rules.schedule import ONE_DAY, WEEKDAYS, Calendar
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.trading import closes, entry, phases, pricing
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM

desk = Desk("days", NoState)


class StartDay(Command):
    pass


class StartPhase(Command):
    phase: str


class ResetBooks(Command):
    pass


class SetHoliday(Action):
    """Close the venue on a day that has not opened yet, or open it on a future holiday."""

    day: date
    holiday: bool = True


@desk.command
def start_day(market: Market, command: StartDay) -> None:
    venue = market.venue
    if venue.day is not None:
        if market.calendar.phases[venue.phase].closing_auction:
            _enter_phase(market, market.calendar.phase_at(market.now))
        _close_day(market)
        if market.calendar.is_trading_day(venue.day):
            for counter in market.counters.values():
                closes.next_day(market, counter.listing)
    venue.day, venue.day_closed = market.calendar.day_of(market.now), False
    market.emit(DayStarted(market.now, venue.day))
    market.refresh_tariffs()
    for order in list(market.orders.values()):
        if order.expires is not None and order.expires < venue.day:
            entry.remove(market, order, "expired")
    for counter in market.counters.values():
        listing = counter.listing
        if listing.fixed_until is not None and listing.fixed_until < venue.day:
            closes.free_limits(listing)
        if listing.board == "main":
            apply_limits(market, counter.security)
    plan_day(market)
    for hook in market.hooks.day:
        hook(market, venue.day)


def plan_day(market: Market) -> None:
    """Put the rest of today on the agenda, and take up the phase that the schedule gives now."""
    calendar, agenda, today = market.calendar, market.agenda, market.today
    agenda.discard(lambda command: isinstance(command, StartDay | StartPhase | ResetBooks))
    for start, name in calendar.steps(today):
        if start > market.now:
            agenda.add(StartPhase(start, SYSTEM, name))
    reset = market.profile.schedule.reset
    if reset and WEEKDAYS[today.weekday()] == reset.on:
        moment = calendar.at(today, reset.at)
        if moment >= market.now:
            agenda.add(ResetBooks(moment, SYSTEM))
    agenda.add(StartDay(calendar.at(today + ONE_DAY), SYSTEM))
    start_phase(market, StartPhase(market.now, SYSTEM, calendar.phase_at(market.now)))


@desk.command
def start_phase(market: Market, command: StartPhase) -> None:
    _enter_phase(market, command.phase)
    is_last = market.calendar.steps(market.today)[-1][0] <= market.now
    if is_last and market.calendar.phases[command.phase].mode == "closed":
        _close_day(market)
    else:
        market.venue.day_closed = False  # A new profile can extend a day that had closed.


@desk.command
def reset_books(market: Market, command: ResetBooks) -> None:
    kept = {number for r in market.venue.restrictions.values() for number in r.kept_orders}
    for order in list(market.orders.values()):
        if order.id not in kept:
            entry.remove(market, order, "reset")


@desk.command
def set_holiday(market: Market, command: SetHoliday) -> None:
    in_time = command.day == market.today and command.holiday and _has_not_opened(market)
    if command.day <= market.today and not in_time:
        raise Refusal(
            "day_has_begun",
            f"day: must be after today, {market.today}. To stop trading now, suspend the market.",
        )
    before = Calendar(market.profile.schedule, dict(market.venue.holiday_overrides))
    market.venue.holiday_overrides[command.day] = command.holiday
    subject = f"{'No trading' if command.holiday else 'Trading as usual'} on {command.day}"
    market.notify(None, None, "schedule", subject, command.reason)
    follow_calendar(market, before)


def _has_not_opened(market: Market) -> bool:
    """Whether today is still in the phase that it began with, and nothing has traded or settled."""
    calendar, settlement = market.calendar, market.profile.settlement
    (_, first), *later = calendar.steps(market.today)
    firsts = [start for start, _ in later[:1]]
    if settlement.days:
        firsts.append(calendar.at(market.today, settlement.at))
    return not calendar.phases[first].makes_a_trading_day and all(market.now < t for t in firsts)


def follow_calendar(market: Market, before: Calendar) -> None:
    """Plan today again, and move whatever is counted in trading days."""
    plan_day(market)
    for hook in market.hooks.calendar:
        hook(market, before)


def apply_limits(market: Market, security: str) -> None:
    """Refresh a security's limits, and cancel the orders that could only trade beyond them."""
    pricing.refresh_limits(market, security)
    static = market.profile.prices.static_limits
    main = market.counters[security].listing
    lower, upper = main.lower, main.upper
    if static is not None and static.around == "last_price":
        lower, upper = main.fixed_lower, main.fixed_upper  # A moving band is checked only at entry.
    for counter in market.boards(security) if lower or upper else ():
        for order in counter.orders() if counter.listing.board != "buying_in" else ():
            beyond = 0 < upper < order.price if order.side == "buy" else 0 < order.price < lower
            if beyond:
                entry.remove(market, order, "price_limit")


def _enter_phase(market: Market, name: str) -> None:
    before = market.calendar.phases.get(market.venue.phase)
    changed = name != market.venue.phase
    closing = changed and before is not None and before.closing_auction
    if closing:
        phases.rejoin_closing_call(market, name)
    market.venue.phase = name
    expiring = market.calendar.phases[name].expires if changed else ()
    # Orders for the closing auction take part in it before they can expire.
    if closing:
        phases.refresh(market, closing=True)
    for order in list(market.orders.values()) if expiring else ():
        if order.state == "waiting" and any(
            kind.type == order.order_type and kind.validity in (None, order.validity)
            for kind in expiring
        ):
            entry.remove(market, order, "expired")
    phases.refresh(market)


def _close_day(market: Market) -> None:
    venue, today = market.venue, market.today
    if venue.day_closed or not market.calendar.is_trading_day(today):
        return
    venue.day_closed = True
    for counter in market.counters.values():
        listing = counter.listing
        closes.take_close(market, listing, counter.bids.best_price(), counter.asks.best_price())
        opening, closing = listing.opening_price or None, listing.closing_price or None
        market.emit(DayClosed(market.now, counter.code, opening, closing))
    for order in list(market.orders.values()):
        if order.validity in ("day", "on_open", "on_close") or order.expires == today:
            entry.remove(market, order, "expired")
