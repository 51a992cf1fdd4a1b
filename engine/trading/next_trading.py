"""When orders are next taken and next matched, by the schedule and any halts."""

from heapq import merge

from engine.state.counter import Counter
from engine.state.market import Market
from engine.trading import pricing


def next_trading(
    market: Market, counter: Counter | None, now: int
) -> tuple[int | None, int | None]:
    """For a counter, or the market as a whole. Each is `now` if it is so, and None if unknown."""
    calendar, security = market.calendar, counter.security if counter else None
    entry = matching = now
    for restriction in market.venue.restrictions.values():
        if restriction.security in (None, security):
            if restriction.entry_from is None:
                return None, None
            entry = max(entry, restriction.entry_from)
            matching = max(matching, entry, restriction.matching_from or 0)
    buying_in = counter is not None and counter.listing.board == "buying_in"
    collects = bool(market.profile.schedule.reopening) and not buying_in
    # A new listing's first price comes from an auction, when trading next begins.
    unpriced = security is not None and pricing.awaits_first_price(
        market, market.counters[security]
    )
    ends = [(moment, calendar.phase_at(moment)) for moment in (entry, matching)]
    taken: int | None = None
    for moment, name in merge(ends, calendar.steps_after(entry)):
        mode = calendar.phases[name].mode
        if buying_in and mode != "continuous":
            continue
        if (
            taken is None
            and mode != "closed"
            and (moment >= matching or mode == "call" or collects)
        ):
            taken = moment
        if taken is None or moment < matching or (unpriced and moment == now):
            continue
        before = calendar.phase_at(moment - 1)
        if mode in ("continuous", "at_last") or (
            before != name and calendar.phases[before].closing_auction
        ):
            return taken, moment
    return taken, None
