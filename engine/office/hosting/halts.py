"""Halts and suspensions of a counter or of the market, and how trading resumes after them."""

from typing import Annotated, Final

from msgspec import Meta, Struct, field

from engine.commands import Action, Command
from engine.investigations.staff import StaffAction
from engine.office.hosting import resumption
from engine.office.parties import holders, issuers
from engine.office.records import Docket, HaltRequest
from engine.office.vocabulary import Details, IssuerCommand, Number
from engine.rules.schedule import ONE_DAY, Calendar
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.venue import Restriction
from engine.trading import entry, phases
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, SYSTEM, CounterCode
from engine.values.units import Time

MARKET: Final = ""
"""Stands for every counter."""

TradingDays = Annotated[int, Meta(ge=1, le=100)]


class Halt(Struct):
    """It lasts from `since` to `until`, and is kept until orders are taken again."""

    security: str
    reason: str
    since: Time
    until: Time | None
    together: list[str]
    """The counters that were halted with it, and resume with it."""
    manual_orders: list[int] = []
    """Held orders that are being processed by hand."""
    ended: bool = False
    counts_days: bool = False
    """It was given in trading days, so a holiday moves its end."""


class Halts(Struct):
    halts: dict[str, Halt] = {}
    requests: Docket[HaltRequest] = field(default_factory=Docket)


class HaltCounter(StaffAction):
    """Suspend a counter for some trading days, until a time, or else until it is resumed.

    Orders stay in the book and can be cancelled. Everyone is told the reason. Halting a counter
    again replaces the reason and the duration.
    """

    counter: CounterCode
    trading_days: TradingDays | None = None
    until: Time | None = None
    all_classes: bool = False


class ResumeCounter(StaffAction):
    """End a counter's halt now. Trading comes back as the venue's rules say."""

    counter: CounterCode


class SuspendMarket(Action):
    """Suspend every counter for some trading days, until a time, or else until it is resumed."""

    trading_days: TradingDays | None = None
    until: Time | None = None


class ResumeMarket(Action):
    """End the market's suspension now. A counter with a halt of its own stays halted."""


class RequestHalt(IssuerCommand):
    """Ask for a halt in your shares ahead of an announcement. Only the operator reads why."""

    counter: CounterCode
    trading_days: TradingDays
    details: Details


class DecideHaltRequest(Action):
    """Approve an issuer's request for a halt, whereupon the reason is published, or decline it."""

    request_id: Number
    approve: bool


class EndHalts(Command):
    """Some halt has reached its time."""


class ReopenEntry(Command):
    """Some halt is about to take orders again."""


class ReturnManualOrder(Command):
    order_id: int


desk = Desk("halts", Halts)


def ending(market: Market, trading_days: int | None, until: int | None) -> int | None:
    """When a halt ends. Today is its first trading day if it has any trading left."""
    calendar, today = market.calendar, market.today
    if trading_days is None:
        if until is not None and until <= market.now:
            raise Refusal("invalid_field", "until: must be in the future")
        return until
    if until is not None:
        raise Refusal("invalid_field", "until: give either this or trading_days")
    left_today = calendar.trades_later_today(market.now)
    return calendar.at(calendar.add_trading_days(today, trading_days - left_today) + ONE_DAY)


def impose(
    market: Market,
    securities: list[str],
    reason: str,
    until: int | None,
    counts_days: bool,
    manual_order: int | None = None,
) -> None:
    halts = desk.state(market).halts
    if until is not None:
        market.agenda.add(EndHalts(until, SYSTEM))
    for security in securities:
        halt = Halt(security, reason, market.now, until, list(securities), counts_days=counts_days)
        if earlier := halts.get(security):
            halt.manual_orders = earlier.manual_orders
            halt.since = market.now if earlier.ended else earlier.since
            # Taking up an order must not cut short a halt that has another cause.
            outlasts = earlier.until is None or earlier.until > (until or 0)
            if manual_order is not None and outlasts and not earlier.ended:
                halt.until, halt.counts_days = earlier.until, earlier.counts_days
        if manual_order is not None and manual_order not in halt.manual_orders:
            halt.manual_orders.append(manual_order)
        halts[security] = halt
        _announce(market, halt, _restrict(market, halt))


def _announce(market: Market, halt: Halt, times: tuple[int, int] | None) -> None:
    security, duration = halt.security, "until further notice."
    if halt.until is not None and times:
        end = market.calendar.local_text(halt.until)
        duration = f"until {end}. {resumption.plan_text(market, *times)}"
    text = f"{halt.reason}\nThis lasts {duration} Open orders can still be cancelled."
    subject = f"Trading in {security} is halted" if security else "The market is suspended"
    market.notify(None, security or None, "halt", subject, text)


@desk.on_calendar
def _follow_calendar(market: Market, before: Calendar) -> None:
    calendar = market.calendar
    for halt in list(desk.state(market).halts.values()):
        planned, until = restriction_of(market, halt), halt.until
        if until is None or planned is None:
            continue
        if halt.counts_days and not halt.ended:
            last_day = calendar.redate(calendar.day_of(until - 1), market.today, before)
            until = calendar.at(last_day + ONE_DAY)
        times = resumption.times(market, until, bool(halt.manual_orders))
        if (until, *times) != (halt.until, planned.entry_from, planned.matching_from):
            halt.until = until
            market.agenda.add(EndHalts(max(until, market.now), SYSTEM))
            _announce(market, halt, _restrict(market, halt))


def _restrict(market: Market, halt: Halt) -> tuple[int, int] | None:
    """Put a halt in force, and return when orders are taken and matched again if that is known."""
    times = (
        None
        if halt.until is None
        else resumption.times(market, halt.until, bool(halt.manual_orders))
    )
    entry_from, matching_from = times or (None, None)
    if entry_from is not None and entry_from > market.now:
        market.agenda.add(ReopenEntry(entry_from, SYSTEM))
    elif times:
        _reopen(market, halt)
    kept = tuple(halt.manual_orders)
    restriction = Restriction(halt.security or None, halt.reason, entry_from, matching_from, kept)
    phases.restrict(market, _key(halt), restriction)
    return times


def _key(halt: Halt) -> str:
    return f"halt:{halt.security}"


def restriction_of(market: Market, halt: Halt) -> Restriction | None:
    return market.venue.restrictions.get(_key(halt))


def _end(market: Market, halt: Halt, reason: str) -> None:
    halt.until, halt.ended = market.now, True
    times = _restrict(market, halt)
    assert times is not None
    text = f"{reason}\n{resumption.plan_text(market, *times)}"
    if halt.manual_orders:
        text += " Open orders are removed first, so that everyone can enter them afresh."
    subject = f"The halt of {halt.security} has ended" if halt.security else "The market reopens"
    market.notify(None, halt.security or None, "halt", subject, text)


def _reopen(market: Market, halt: Halt) -> None:
    del desk.state(market).halts[halt.security]
    for counter in market.boards(halt.security) if halt.manual_orders else ():
        for order in counter.orders():
            if order.id in halt.manual_orders:
                # A phase that starts at this same moment must come first.
                market.agenda.add(ReturnManualOrder(market.now, SYSTEM, order.id))
            elif order.state != "held" and order.account != CLEARING:
                entry.remove(market, order, "suspension_ended")


@desk.command
def end_halts(market: Market, command: EndHalts) -> None:
    for halt in list(desk.state(market).halts.values()):
        if not halt.ended and halt.until is not None and halt.until <= market.now:
            _end(market, halt, "It has run its time.")


@desk.command
def reopen_entry(market: Market, command: ReopenEntry) -> None:
    for halt in list(desk.state(market).halts.values()):
        restriction = restriction_of(market, halt)
        if halt.ended and (restriction is None or (restriction.entry_from or 0) <= market.now):
            _reopen(market, halt)


@desk.command
def return_manual_order(market: Market, command: ReturnManualOrder) -> None:
    order = market.order(command.order_id)
    if order.state != "held" or is_manual(market, order.id):
        return
    counter = market.counters[order.counter]
    if counter.mode == "closed" and (counter.listing.until or 0) > market.now:
        market.agenda.add(ReturnManualOrder((counter.listing.until or 0) + 1, SYSTEM, order.id))
        return
    try:
        entry.release(market, order)
    except Refusal as refusal:
        text = f"It could not enter the book, and is held for review again. {refusal.message}"
    else:
        holders.note_cleared(market, order)
        text = "What was not traded by hand has entered the book."
    subject = f"Manual processing of order {order.id} has ended"
    market.notify(order.account, order.counter, "order", subject, text)


def is_manual(market: Market, order_id: int) -> bool:
    return any(order_id in halt.manual_orders for halt in desk.state(market).halts.values())


@desk.command
def halt_counter(market: Market, command: HaltCounter) -> None:
    security = market.counter(command.counter).security
    securities = issuers.sister_counters(market, security) if command.all_classes else [security]
    until = ending(market, command.trading_days, command.until)
    impose(market, securities, command.reason, until, bool(command.trading_days))


@desk.command
def suspend_market(market: Market, command: SuspendMarket) -> None:
    until = ending(market, command.trading_days, command.until)
    impose(market, [MARKET], command.reason, until, bool(command.trading_days))


@desk.command
def resume_counter(market: Market, command: ResumeCounter) -> None:
    _resume(market, market.counter(command.counter).security, command.reason)


@desk.command
def resume_market(market: Market, command: ResumeMarket) -> None:
    _resume(market, MARKET, command.reason)


def _resume(market: Market, security: str, reason: str) -> None:
    halts = desk.state(market).halts
    named = halts.get(security)
    if named is None or named.ended:
        raise Refusal("not_halted", f"{security or 'The market'} has no halt that can be ended.")
    for halt in [halts[code] for code in named.together if code in halts]:
        if not halt.ended and halt.together == named.together:
            _end(market, halt, reason)


@desk.command
def request_halt(market: Market, command: RequestHalt) -> None:
    security, docket = market.counter(command.counter).security, desk.state(market).requests
    issuers.check_speaks_for(market, command.actor, security)
    most = market.profile.office.issuer_halt_days
    if command.trading_days > most:
        raise Refusal("invalid_field", f"trading_days: an issuer may ask for at most {most}")
    docket.check_room("requests", command.actor)
    request = HaltRequest(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        counter=security,
        trading_days=command.trading_days,
        details=command.details,
    )
    docket.file(market, request)


@desk.command
def decide_halt_request(market: Market, command: DecideHaltRequest) -> None:
    state = desk.state(market)
    request = state.requests.find("request", command.request_id)
    security = request.counter or ""
    if command.approve:
        sisters = issuers.sister_counters(market, market.counter(security).security)
        # An issuer's short halt must not cut short one that the venue imposed.
        if any(code in state.halts and not state.halts[code].ended for code in sisters):
            raise Refusal("already_halted", f"{security} is halted already: change that halt.")
        reason = f"At the issuer's request: {command.reason}"
        impose(
            market, sisters, reason, ending(market, request.trading_days, None), counts_days=True
        )
    else:
        subject = f"Your request for a halt of {security} is declined"
        market.notify(request.account, security, "halt", subject, command.reason)
    status = "approved" if command.approve else "declined"
    state.requests.close(market, request, status, command.actor, command.reason)


def forget(market: Market, security: str) -> None:
    """Drop the halt of a counter that has gone."""
    desk.state(market).halts.pop(security, None)
