"""When orders are taken and matched again after a halt."""

from itertools import chain

from engine.state.market import Market
from engine.values.units import HOUR, MINUTE


def times(market: Market, end: int, manual: bool) -> tuple[int, int]:
    """When entry and matching resume after a halt that ends at `end`."""
    rules, calendar = market.profile.office.resumption, market.calendar
    if rules.method == "at_once":
        return end, end
    if rules.method == "call":
        return end, _call_ends(market, end, end + rules.call_minutes * MINUTE)
    ahead = rules.entry_hours * HOUR
    day = calendar.day_of(end - 1)
    while True:
        day = calendar.add_trading_days(day, 1)
        steps = calendar.steps(day)
        trading = (start for start, name in steps if calendar.phases[name].mode == "continuous")
        opening = next(trading, steps[0][0])
        # After manual processing the book is cleared, so traders get the whole notice.
        if not manual or opening - ahead >= end:
            return _when_open(market, max(end, opening - ahead)), opening


def _call_ends(market: Market, start: int, planned: int) -> int:
    """The closing auction also ends a reopening call, and after it no call can set a price."""
    calendar = market.calendar
    phase = calendar.phases[calendar.phase_at(start)]
    follows_call = calendar.phases[calendar.phase_at(start - 1)].closing_auction
    if phase.mode == "at_last" or (follows_call and not phase.closing_auction):
        return start
    for moment, name in calendar.steps_after(start):
        if moment >= planned or phase.closing_auction:
            return min(moment, planned)
        phase = calendar.phases[name]
    return planned


def _when_open(market: Market, moment: int) -> int:
    """The first time from `moment` on at which the schedule takes orders."""
    calendar = market.calendar
    steps = chain([(moment, calendar.phase_at(moment))], calendar.steps_after(moment))
    return next((start for start, name in steps if calendar.phases[name].mode != "closed"), moment)


def plan_text(market: Market, entry_from: int, matching_from: int) -> str:
    taken, matched = map(market.calendar.local_text, (entry_from, matching_from))
    if entry_from == matching_from:
        return f"Trading resumes from {matched}."
    return f"Orders are taken from {taken}, and trading resumes from {matched}."
