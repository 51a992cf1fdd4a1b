"""A counter's prices and limits as the trades that stand would have given them.

The periods from the reversed trade on are run again, by the rules that ran them the first time.
"""

from datetime import date

from msgspec.structs import replace

from engine.clearing import buying_in, corporate_actions, failures, obligations
from engine.events import ClosesCorrected
from engine.office.vocabulary import PastTrade, Print
from engine.state.counter import Counter
from engine.state.listing import Listing
from engine.state.market import Market
from engine.state.period import Ending, Period
from engine.trading import closes, days, phases, pricing
from engine.values.units import LAST_TIME


class Correction:
    """Works out a board's prices from `tape`, the standing trades after the id `since`.

    That is the last before a split which the periods do not reach back to, or 0.
    """

    def __init__(
        self, market: Market, counter: Counter, trade: PastTrade, tape: list[Print], since: int
    ) -> None:
        self._market = market
        self._counter = counter
        self._trade = trade
        self._tape = tape
        self._since = since
        self._periods = counter.listing.periods = closes.periods_of(market, counter.listing)
        self._closes: dict[date, tuple[int, int]] = {}
        """Each official close that changes, as it was and as it is."""
        self._complete(self._periods[0])
        self._published = self._ticker()
        self._before = [replace(period, ending=None) for period in self._periods]

    def run(self) -> None:
        market, listing, trade = self._market, self._counter.listing, self._trade
        periods, tape = self._periods, self._tape
        newest = tape[-1].trade_id if tape else 0
        if listing.last_trade_id == trade.trade_id:
            listing.last_trade_id = newest
        elif listing.last_trade_id > newest and listing.opening_price:
            # It is too new for the tape that the server read.
            tape.append(Print(listing.last_trade_id, market.now, listing.last_price))
        first = max(sum(period.precedes(trade.time, trade.trade_id) for period in periods) - 1, 0)
        if not periods[0].precedes(trade.time, trade.trade_id):
            self._drop_older_trade(periods[0])
        for index in range(first, len(periods) - 1):
            periods[index + 1] = self._carry(periods[index], periods[index + 1])
        ending = closes.ending_of(market, listing)
        self._adopt(self._replay(periods[-1], ending, None))

    def _complete(self, first: Period) -> None:
        """Fill in what a market from before periods were kept did not record."""
        if first.last_price is None:
            trade = self._trade
            prints = [*self._tape, Print(trade.trade_id, trade.time, trade.price)]
            first.last_price = self._price_before(first, prints)
        if first.previous_close is None:
            is_fixed = self._market.profile.prices.reference == "fixed"
            first.previous_close = (is_fixed and first.last_price) or first.reference_price

    def _price_before(self, first: Period, prints: list[Print]) -> int:
        """The last price at the first period's start. A corporate action made it the reference."""
        earlier = (p for p in prints if not first.precedes(p.time, p.trade_id))
        last, rights = max(earlier, key=lambda p: p.trade_id, default=None), self._trade.rights
        if rights and (last.time if last else 0) <= rights.since <= first.since:
            return first.reference_price
        return last.price if last else first.reference_price * bool(self._since)

    def _drop_older_trade(self, first: Period) -> None:
        """A trade from before all the periods matters only if it is the last before them."""
        trade = self._trade
        if trade.trade_id <= self._since:
            return
        later = (p for p in self._tape if p.trade_id > trade.trade_id)
        if first.last_price != trade.price or not all(
            first.precedes(p.time, p.trade_id) for p in later
        ):
            return
        first.last_price = self._price_before(first, self._tape)
        follows_close = self._market.profile.prices.reference == "previous_close"
        if follows_close and first.reference_price == trade.price:
            first.reference_price = first.last_price or trade.listing_price or trade.price
        if first.previous_close == trade.price:
            first.previous_close = first.last_price or first.reference_price
            self._note_close(
                self._market.calendar.day_of(trade.time), trade.price, first.previous_close
            )

    def _replay(self, period: Period, ending: Ending, following: Period | None) -> Listing:
        """The board as it stood at the period's end."""
        market, listing = self._market, _at_start(self._counter.listing, period)
        if ending.fixed_until is not None:
            listing.fixed_lower, listing.fixed_upper = ending.fixed_lower, ending.fixed_upper
            listing.fixed_until = ending.fixed_until
        board = Counter(listing, self._counter.phase)
        for p in self._tape:
            if period.precedes(p.time, p.trade_id) and not (
                following and following.precedes(p.time, p.trade_id)
            ):
                listing.lower, listing.upper = pricing.static_limits(market, listing)
                pricing.record_trade(market, board, p.price)
        listing.lower, listing.upper = pricing.static_limits(market, listing)
        if ending.close is not None:
            closes.take_close(market, listing, ending.bid, ending.ask)
            self._note_close(ending.day, ending.close, listing.closing_price)
        return listing

    def _note_close(self, day: date, before: int, after: int) -> None:
        """After a corporate action on a closed day, the closing price is only the new base."""
        self._closes.setdefault(day, (before, after))

    def _carry(self, period: Period, following: Period) -> Period:
        """`following`, beginning as the corrected `period` leaves it."""
        market, ending = self._market, period.ending
        assert ending is not None
        listing = self._replay(period, ending, following)
        previous = listing.closing_price or period.previous_close
        if ending.close is not None:
            ending.close = listing.closing_price
        if ending.rebasing is None:
            closes.roll(market, listing, ending.day)
        elif listing.board == "main":
            action = ending.rebasing
            cum = closes.cum_price(market, listing, ending.close is not None)
            if action.issue_price:
                _correct_cum_price(market, listing.security, action.cum_price, cum)
            action.cum_price = cum
            terms = (action.before, action.after, action.issue_price)
            previous = corporate_actions.base_price(market, *terms, cum)
            closes.rebase(listing, previous)
        else:
            return following
        if listing.board != "main":
            listing.reference_price = following.reference_price
        carried = closes.period_from(listing, following.since, following.last_trade_id, previous)
        return replace(carried, ending=following.ending)

    def _adopt(self, right: Listing) -> None:
        listing = self._counter.listing
        listing.last_price, listing.opening_price = right.last_price, right.opening_price
        listing.closing_price = right.closing_price
        if listing.board == "main":
            listing.reference_price, listing.new_issue = right.reference_price, right.new_issue
            listing.limit_reached, listing.days_at_limit = right.limit_reached, right.days_at_limit
            listing.fixed_lower, listing.fixed_upper = right.fixed_lower, right.fixed_upper
            listing.unmet_limit_bid = right.unmet_limit_bid

    def _ticker(self) -> tuple[int, int, int]:
        """The previous close, today's, and what the next day's previous close will be."""
        market, listing = self._market, self._counter.listing
        previous = self._periods[-1].previous_close or 0
        endings = (p.ending or closes.ending_of(market, listing) for p in self._periods)
        today = [e.close for e in endings if e.day == market.today and e.close]
        return previous, today[0] if today else 0, today[-1] if today else previous

    def announce(self) -> None:
        """Publish what changed, and bring into line all that follows from these prices."""
        market, listing = self._market, self._counter.listing
        if self._ticker() != self._published:
            market.emit(
                ClosesCorrected(market.now, listing.code, *(p or None for p in self._ticker()))
            )
        for day, (before, after) in self._closes.items():
            if before != after:
                subject = f"The closing price of {listing.code} on {day} is corrected"
                text = f"It is {market.money(after)}" if after else "There is none"
                text += f", not {market.money(before)}, as trade {self._trade.trade_id} is undone."
                market.notify(None, listing.code, "error_trade", subject, text)
        days.apply_limits(market, listing.security)
        starts = [replace(period, ending=None) for period in self._periods]
        if listing.board == "main" and starts != self._before:
            _correct_other_boards(market, listing, self._before[-1])
            _correct_buying_in(market, listing)
        phases.refresh(market, market.boards(listing.security))


def _at_start(listing: Listing, period: Period) -> Listing:
    start = Listing(listing.code, listing.security, listing.board, "", listing.lot, listing.segment)
    start.reference_price, start.last_price = period.reference_price, period.last_price or 0
    start.new_issue, start.days_at_limit = period.new_issue, period.days_at_limit
    start.fixed_lower, start.fixed_upper = period.held_lower, period.held_upper
    start.closing_bid, start.unmet_limit_bid = period.closing_bid, period.unmet_limit_bid
    return start


def _correct_cum_price(market: Market, security: str, before: int, after: int) -> None:
    for o in obligations.unsettled_in(market, security):
        o.cum_price = after if o.cum_price == before else o.cum_price
    for failure in failures.open_in(market, security):
        failure.cum_price = after if failure.cum_price == before else failure.cum_price


def _correct_other_boards(market: Market, main: Listing, wrong: Period) -> None:
    """Until it trades, a board has the main one's reference for its prices."""
    for listing in (board.listing for board in market.boards(main.code)[1:]):
        periods = listing.periods = closes.periods_of(market, listing)
        present, right = periods[-1], main.reference_price
        present.reference_price = right
        ending = periods[-2].ending if len(periods) > 1 else None
        if ending and ending.rebasing and present.last_price == wrong.reference_price:
            present.last_price = present.previous_close = right
            listing.last_price = listing.last_price if listing.opening_price else right
        if market.venue.day_closed and not listing.opening_price:
            listing.closing_price = right


def _correct_buying_in(market: Market, main: Listing) -> None:
    """Each day's bid follows from the day before's prices."""
    for failure in failures.open_in(market, main.code):
        times = failure.bid_times
        if not times or len(times) != failure.days_bid or times[0] < main.periods[0].since:
            continue
        bid, rules = 0, buying_in.rules_of(market)
        ends = [*(period.since for period in main.periods[1:]), LAST_TIME]
        for period, end in zip(main.periods, ends, strict=True):
            for time in times:
                if period.since <= time < end:
                    bid = buying_in.bid_after(rules, failure, _at_start(main, period), bid)
            if (split := period.ending and period.ending.rebasing) and not split.issue_price:
                bid = -(-bid * split.before // split.after)
        if bid != failure.bid:
            buying_in.reprice(market, main, failure, bid)
