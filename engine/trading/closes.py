"""A board's closing price, how it carries over to the next day, and the record of both."""

from datetime import date
from typing import Final

from engine.state.listing import Listing
from engine.state.market import Market
from engine.state.period import Ending, Period, Rebasing

PERIODS_KEPT: Final = 12
"""The latest so many, and as many before them in which a price was set."""


def take_close(market: Market, listing: Listing, bid: int, ask: int) -> None:
    """Close a day whose book ended with this best bid and ask."""
    listing.closing_price = _closing_price(market, listing, bid, ask)
    listing.closing_bid, listing.closing_ask = bid, ask
    listing.unmet_limit_bid = bid if not listing.opening_price and bid == listing.upper else 0


def _closing_price(market: Market, listing: Listing, bid: int, ask: int) -> int:
    if listing.opening_price:
        return listing.last_price
    # A halt over the closing auction can leave a crossed book, which quotes no one price.
    if market.profile.prices.special_quotation and not 0 < ask <= bid:
        if 0 < ask < listing.reference_price:
            return ask
        if bid > listing.reference_price:
            return bid
    if market.profile.prices.reference == "previous_close":
        return listing.reference_price
    return listing.last_price or listing.reference_price


def roll(market: Market, listing: Listing, day: date) -> None:
    """Carry a finished trading day's prices over to the next."""
    rules, reached = market.profile.prices, listing.limit_reached
    if rules.reference == "previous_close" and listing.board == "main":
        listing.reference_price = listing.closing_price or listing.reference_price
    running = listing.days_at_limit if listing.days_at_limit * reached > 0 else 0
    listing.days_at_limit = running + reached
    hold_after = rules.static_limits.hold_after_days if rules.static_limits else 0
    if listing.fixed_until is None or listing.fixed_until <= day:
        free_limits(listing)
        if 0 < hold_after <= abs(listing.days_at_limit):
            listing.fixed_upper = listing.upper if reached > 0 else 0
            listing.fixed_lower = listing.lower if reached < 0 else 0
            listing.days_at_limit = 0
    # A counter listed after the close has not had its first day yet.
    listing.new_issue = listing.new_issue and not listing.closing_price
    listing.opening_price = listing.closing_price = listing.limit_reached = 0


def free_limits(listing: Listing) -> None:
    listing.fixed_lower = listing.fixed_upper = 0
    listing.fixed_until = None


def cum_price(market: Market, main: Listing, closed: bool) -> int:
    """The price from which a corporate action's new base is worked out."""
    if market.profile.prices.reference == "fixed":
        return main.last_price or main.reference_price
    return (closed and main.closing_price) or main.current_price


def rebase(listing: Listing, base: int) -> None:
    listing.reference_price = listing.last_price = listing.closing_price = base
    listing.opening_price = listing.closing_bid = listing.closing_ask = 0
    listing.fixed_lower = listing.fixed_upper = listing.unmet_limit_bid = 0
    listing.limit_reached = listing.days_at_limit = 0


def periods_of(market: Market, listing: Listing) -> list[Period]:
    """Oldest first, ending with the present one. A market from before they were kept has none."""
    if listing.periods:
        return listing.periods
    present = period_from(listing, market.now, market.venue.last_trade_id, None)
    if listing.opening_price:
        present.since, present.last_trade_id = market.calendar.at(market.today), 0
        present.last_price = None
    return [present]


def period_from(listing: Listing, since: int, last_trade: int, previous: int | None) -> Period:
    held = listing.fixed_until is None
    return Period(
        since,
        last_trade,
        listing.reference_price,
        listing.last_price,
        previous,
        listing.new_issue,
        listing.days_at_limit,
        listing.fixed_lower * held,
        listing.fixed_upper * held,
        listing.closing_bid,
        listing.unmet_limit_bid,
    )


def ending_of(market: Market, listing: Listing, rebasing: Rebasing | None = None) -> Ending:
    """The present period's, if it ended now."""
    # A board that was listed after the close has no price for the day.
    closed = market.venue.day_closed and (listing.closing_price or not listing.reference_price)
    return Ending(
        market.today,
        listing.closing_price if closed else None,
        listing.closing_bid,
        listing.closing_ask,
        listing.fixed_lower,
        listing.fixed_upper,
        listing.fixed_until,
        rebasing,
        bool(listing.opening_price),
    )


def end_period(market: Market, listing: Listing, rebasing: Rebasing | None = None) -> None:
    periods = periods_of(market, listing)
    # However long a counter has been quiet, its prices come from its last trades.
    older = [period for period in periods[: 1 - PERIODS_KEPT] if _set_a_price(market, period)]
    listing.periods = older[-PERIODS_KEPT:] + periods[1 - PERIODS_KEPT :]
    listing.periods[-1].ending = ending_of(market, listing, rebasing)


def _set_a_price(market: Market, period: Period) -> bool:
    ending = period.ending
    assert ending is not None
    quoted = market.profile.prices.special_quotation and (ending.bid or ending.ask)
    return bool(ending.traded or ending.rebasing or quoted)


def begin_period(market: Market, listing: Listing, previous_close: int | None) -> None:
    period = period_from(listing, market.now, market.venue.last_trade_id, previous_close)
    period.reference_price = market.counters[listing.security].listing.reference_price
    listing.periods.append(period)


def begin_afresh(market: Market, listing: Listing, previous_close: int | None) -> None:
    """For prices that owe nothing to an earlier trade that could still be reversed."""
    listing.periods = []
    begin_period(market, listing, previous_close)


def next_day(market: Market, listing: Listing) -> None:
    end_period(market, listing)
    close = listing.closing_price or listing.periods[-1].previous_close
    roll(market, listing, market.today)
    begin_period(market, listing, close)
