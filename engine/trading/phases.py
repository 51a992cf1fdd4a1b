"""Each counter's phase: the schedule's, unless a halt or its own state says otherwise."""

from engine.commands import Command
from engine.events import PhaseChanged, Triggered
from engine.rules.schedule import CLOSED, HALTED, Phase
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.state.order import Order
from engine.state.venue import Restriction
from engine.trading import auction, matching, pricing, queues
from engine.values.terms import SYSTEM

desk = Desk("phases", NoState)


class RefreshPhases(Command):
    """A restriction reaches one of its times."""


def restrict(market: Market, key: str, restriction: Restriction) -> None:
    """Impose a restriction, or replace the one under `key`. It ends by itself at its last time."""
    market.venue.restrictions[key] = restriction
    for moment in (restriction.entry_from, restriction.matching_from):
        if moment is not None and moment > market.now:
            market.agenda.add(RefreshPhases(moment, SYSTEM))
    refresh(market)


def lift(market: Market, key: str) -> None:
    market.venue.restrictions.pop(key, None)
    refresh(market)


@desk.command
def refresh_phases(market: Market, command: RefreshPhases) -> None:
    refresh(market)


def refresh(market: Market, counters: list[Counter] | None = None, closing: bool = False) -> None:
    """Bring counters into their phase. `closing` says that the closing call has just ended."""
    _drop_ended(market)
    upcoming = next(market.calendar.steps_after(market.now), None)
    for counter in counters or list(market.counters.values()):
        _refresh_counter(market, counter, upcoming, closing)


def rejoin_closing_call(market: Market, next_phase: str) -> None:
    """A halt that ends with the closing call is over in time for its auction."""
    # After manual processing a book is cleared instead.
    to_clear = {r.security for r in market.venue.restrictions.values() if r.kept_orders}
    _drop_ended(market)
    barred = to_clear | {r.security for r in market.venue.restrictions.values()}
    for counter in list(market.counters.values()):
        if counter.listing.phase == HALTED and barred.isdisjoint((None, counter.security)):
            _refresh_counter(market, counter, (market.now, next_phase), closing=False)


def _drop_ended(market: Market) -> None:
    restrictions = market.venue.restrictions
    for key, restriction in list(restrictions.items()):
        entry, matching_from = restriction.entry_from, restriction.matching_from
        if entry is not None and max(entry, matching_from or 0) <= market.now:
            del restrictions[key]


def _refresh_counter(
    market: Market, counter: Counter, upcoming: tuple[int, str] | None, closing: bool
) -> None:
    listing = counter.listing
    restrictions = [
        restriction
        for restriction in market.venue.restrictions.values()
        if restriction.security in (None, counter.security)
    ]
    if closing and counter.mode == "call" and not restrictions:
        auction.uncross(market, counter, closing=True)
    name, change, reason = _phase_of(market, counter, restrictions, upcoming)
    phase = market.calendar.phases[name]
    # Whatever kept a book from matching, it opens with an auction.
    if phase.mode == "continuous" and counter.mode != "continuous":
        auction.uncross(market, counter, closing=False)
    elif pricing.awaits_first_price(market, counter) and _first_auction_due(
        market, counter, restrictions
    ):
        auction.uncross(market, counter, closing=False)
        name, change, reason = _phase_of(market, counter, restrictions, upcoming)
        phase = market.calendar.phases[name]

    if phase.mode == "at_last":
        # An odd-lot book with no price of its own today follows the main board.
        priced = listing if listing.opening_price else market.counters[counter.security].listing
        listing.closing_price = priced.current_price
    until, next_phase = change or (None, None)
    counter.phase, counter.mode = phase, phase.mode
    status = (name, next_phase, until, reason)
    if status != (listing.phase, listing.next_phase, listing.until, listing.halt_reason):
        listing.phase, listing.next_phase, listing.until, listing.halt_reason = status
        market.emit(
            PhaseChanged(market.now, counter.code, name, phase.mode, next_phase, until, reason)
        )
    if phase.mode == "continuous":
        listing.awaits_opening = False
    elif phase.mode != "closed":
        _expire_unadmitted(market, counter)
    if phase.closing_auction:
        _admit_on_close_orders(market, counter)
    matching.run_stops(market, counter)
    auction.indicate(market, counter)


def _first_auction_due(market: Market, counter: Counter, restrictions: list[Restriction]) -> bool:
    """A new listing tries for its first price whenever continuous trading begins or resumes."""
    calendar = market.calendar
    if restrictions or calendar.phases[market.venue.phase].mode != "continuous":
        return False
    resumes = bool(counter.listing.halt_reason)
    return resumes or any(start == market.now for start, _ in calendar.steps(market.today))


def _phase_of(
    market: Market,
    counter: Counter,
    restrictions: list[Restriction],
    upcoming: tuple[int, str] | None,
) -> tuple[str, tuple[int, str] | None, str]:
    """The phase now, the next change with its time, and the reason for any restriction."""
    calendar, name = market.calendar, market.venue.phase
    reopening = market.profile.schedule.reopening or HALTED
    if counter.listing.board == "buying_in":
        reopening = HALTED

    def phase_when(moment: int, scheduled: str) -> str:
        mode = calendar.phases[scheduled].mode
        if any(r.entry_from is None or r.entry_from > moment for r in restrictions):
            return HALTED
        if counter.listing.board == "buying_in" and mode != "continuous":
            return CLOSED
        waits = pricing.awaits_first_price(market, market.counters[counter.security]) or any(
            (r.matching_from or 0) > moment for r in restrictions
        )
        if waits and mode in ("continuous", "at_last"):
            return reopening
        # Trading at last needs an uncrossed book, which a halt over the closing auction can leave.
        crossed = 0 < counter.asks.best_price() <= counter.bids.best_price()
        return CLOSED if mode == "at_last" and crossed and moment == market.now else scheduled

    current = phase_when(market.now, name)
    if not restrictions and counter.listing.board != "buying_in":
        return current, upcoming, ""
    reason = restrictions[0].reason if restrictions else ""
    if any(r.entry_from is None for r in restrictions):
        return current, None, reason
    ends = [
        t for r in restrictions for t in (r.entry_from, r.matching_from) if t and t > market.now
    ]
    steps = [(moment, calendar.phase_at(moment)) for moment in ends]
    for step in calendar.steps_after(market.now):
        steps.append(step)
        if step[0] > max(ends, default=0) and phase_when(*step) != current:
            break
    changes = ((moment, phase_when(moment, scheduled)) for moment, scheduled in sorted(steps))
    return current, next((change for change in changes if change[1] != current), None), reason


def _expire_unadmitted(market: Market, counter: Counter) -> None:
    """A halt can carry an order past the auction that it was meant for."""
    if counter.phase.closing_auction or counter.phase.types or counter.mode == "at_last":
        for order in counter.orders():
            if order.state != "held" and not _admits(counter.phase, order):
                queues.cancel(market, counter, order, "expired")


def _admits(phase: Phase, order: Order) -> bool:
    if order.stop_price:
        return True
    if order.validity == "on_close":
        return phase.mode == "call"
    if order.validity == "on_open" and (phase.closing_auction or phase.mode != "call"):
        return False
    takes_type = phase.types is None or order.order_type in phase.types
    return bool(order.price) or (phase.mode == "call" and takes_type)


def _admit_on_close_orders(market: Market, counter: Counter) -> None:
    for order in sorted(counter.parked.values(), key=lambda order: order.priority):
        if order.state == "waiting" and order.validity == "on_close" and order.price:
            queues.detach(counter, order)
            market.emit(Triggered(market.now, order.id, order.account, order.counter))
            queues.rest(market, counter, order)
