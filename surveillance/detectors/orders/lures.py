"""Bait whose profit is taken after it has gone, in another account, or in an auction.

No one occasion shows much. The evidence is that the same account keeps trading against the bait's
side just then, far more often than its share of the trading would have it do.
"""

from bisect import bisect_left
from collections import Counter
from math import log
from operator import attrgetter
from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import DAY
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE, Evidence, Pattern
from surveillance.context import Context, spread
from surveillance.detectors.orders.traders import IMBALANCE, Show, Trader
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import graded, share_surprise
from surveillance.state import State
from surveillance.wording import amount, how_often, listed

_KEPT_TRADES: Final = 300
_KEPT_SHOWS: Final = 24
_MOST_OPEN: Final = 50
_NEAR: Final = 20
"""Beyond this many trades from the withdrawal, anyone may have traded by chance."""
_MOST_TAKERS: Final = 2 * _NEAR
_LEAST_CHANCE: Final = 0.02
"""Traders react to the same things, so no coincidence is taken to be rarer than this."""
_NICKED: Final = 0.2
_MOVES_AUCTION: Final = 0.005
_AUCTION_SURPRISE: Final = 3.0
"""For each time that withdrawing moved an auction's expected price."""


@mypyc_attr(acyclic=True)
class Occasion(State):
    """A show that was large enough to be bait, and who traded against its side around it."""

    def __init__(self, show: Show, usual_size: float, until: int) -> None:
        self.show = show
        self.usual_size = usual_size
        self.until = until
        self.takers: dict[str, list[Execution]] = {}
        """A few fills of each."""
        self.traded: dict[str, float] = {}
        self.between: dict[str, int] = {}
        """How many of the counter's trades were as near to the bait as each one's nearest."""
        self.since = 0
        """The counter's trades since it was withdrawn."""
        self.is_meant = False
        """Its owner traded on the bait's own side at the time, as one who wants to would."""
        self.nicked = 0.0
        """What others took from its owner's resting orders on that side."""

    def note_own(self, trade: Execution) -> None:
        """Bait at the best price is hit now and then, which shows no wish to trade."""
        self.nicked += trade.quantity
        is_resting = trade.aggressor not in (None, self.show.side)
        self.is_meant |= not is_resting or self.nicked >= _NICKED * self.show.size

    def note(self, party: str, trade: Execution, between: int) -> bool:
        """Returns whether the party is new to it."""
        is_new = party not in self.takers
        if is_new and len(self.takers) >= _MOST_TAKERS and party != self.show.party:
            return False
        self.takers[party] = [*self.takers.get(party, ()), trade][:4]
        self.traded[party] = self.traded.get(party, 0.0) + trade.quantity
        self.between.setdefault(party, between)
        return is_new


@mypyc_attr(acyclic=True)
class Lures(State):
    def __init__(self) -> None:
        self.trades: list[Execution] = []
        self.fills = 0.0
        """On each side, counting an order's once."""
        self.open: list[Show] = []
        """The bait of each occasion whose takers are still being noted."""
        self.past: dict[str, list[Occasion]] = {}
        self.partners: dict[str, str] = {}
        """For a party that has been reported with another account's fills, that account."""

    def add(self, trade: Execution) -> None:
        self.trades.append(trade)
        if len(self.trades) > 2 * _KEPT_TRADES:
            del self.trades[:_KEPT_TRADES]

    def remove(self, trade: Execution) -> None:
        self.trades = [each for each in self.trades if each.trade_id != trade.trade_id]
        for occasion in (each for own in self.past.values() for each in own):
            for party, fills in list(occasion.takers.items()):
                if [fill.trade_id for fill in fills] == [trade.trade_id]:
                    del occasion.takers[party], occasion.traded[party], occasion.between[party]

    def begin(self, context: Context, show: Show, usual: float, window: int) -> Occasion:
        """Bait has been withdrawn, or more of the same bait."""
        own = self.past.pop(show.party, [])
        own = [each for each in own[1 - _KEPT_SHOWS :] if each.show.start != show.start]
        occasion = Occasion(show, usual, show.end + window)
        self.past[show.party] = [*own, occasion]
        if len(self.past) > 10 * _MOST_OPEN:
            oldest = next(iter(self.past))
            del self.past[oldest]
            self.partners.pop(oldest, None)
        if not any(each.party == show.party and each.start == show.start for each in self.open):
            self.open = [*self.open[1 - _MOST_OPEN :], show]
        first = bisect_left(self.trades, max(show.start, show.end - window), key=attrgetter("time"))
        during = self.trades[first:]
        for trade in reversed(during[-_NEAR:]):
            occasion.note(context.party(_taker(show, trade)), trade, len(during))
            if context.party(_giver(show, trade)) == show.party:
                occasion.note_own(trade)
        return occasion

    def takers_of(self, context: Context, trade: Execution) -> list[tuple[str, str]]:
        """Note a trade in the open occasions. Returns each baiter and taker that it adds."""
        found, still = [], []
        for show in self.open:
            party, start = show.party, show.start
            for occasion in reversed(self.past.get(party, ())):
                if occasion.show.start == start:
                    break
            else:
                continue
            if occasion.show.in_call and not occasion.since:
                # Nothing trades until the auction, however early the bait went.
                occasion.until = max(occasion.until, min(trade.time, occasion.until + DAY))
            if trade.time <= occasion.until and (occasion.since < _NEAR or not trade.aggressor):
                still.append(show)
                occasion.since += 1
                taker = context.party(_taker(occasion.show, trade))
                giver = context.party(_giver(occasion.show, trade))
                if giver == party and party not in occasion.takers:
                    occasion.note_own(trade)
                if occasion.note(taker, trade, occasion.since):
                    found.append((party, taker))
        self.open = still
        return found

    def judge(
        self, context: Context, counter: str, traders: dict[str, Trader], party: str, taker: str
    ) -> bool:
        """Report a party if `taker` trades against its bait too often. Returns whether it does."""
        settings, now = context.settings.cancellation, context.known.now
        own = self.past.get(party, [])
        if len(own) < 2 or not taker or taker not in traders or party not in traders:
            return False
        partner = self.partners.get(party)
        if taker == party and partner and self.judge(context, counter, traders, party, partner):
            return True  # An alert on the bait alone would drop the partner's name.
        if taker != party and sum([taker in each.takers for each in own]) < 3:
            return False
        size = own[-1].show.size
        like = [
            each
            for each in own
            if size <= 3 * each.show.size and now - each.show.end < settings.quiet_days * DAY
        ]
        hits = _hits(like, taker)
        is_own = taker == party
        moving = [each for each in like if each.show.moved >= _MOVES_AUCTION]
        moved = moving if is_own else []
        if max(len(hits), len(moved)) < (2 if is_own else max(3, len(like) / 2)):
            return False
        is_meant = 2 * sum(each.is_meant for each in like) > max(len(hits), len(moved))
        if is_meant or traders[party].fills_such(size, len(like)):
            return False
        if not is_own and len(hits) <= _most_hits(like, but=taker) + own[-1].show.in_call:
            return False  # Others were there as often, so this one does not stand out.
        value, hits = self._surprise(traders[taker], taker, hits, len(like))
        value += _AUCTION_SURPRISE * len(moved) * (1 + (not hits) / 2)
        # Any trader could be the taker. Bait that keeps moving an auction needs no picking out.
        baiters = 1 if is_own or len(moving) > 2 else self._repeaters()
        excess = value - log(len(traders) * baiters) - settings.spoof_surprise
        counted_in = [e for e in like if any(e is other for other in (*hits, *moved))]
        if (excess < 0 and taker != partner) or len(counted_in) < (2 if is_own else 3):
            return False
        if is_own and not moved and traders[party].spoofed >= len(counted_in):
            return True  # The fills came before the withdrawals, which `spoofing` has told.
        most = traders[party].most_score(len(counted_in), own[-1].show.side)
        most = most if is_own else min(most, GRAVE_SCORE - 1 if len(hits) > 3 else HIGH_SCORE - 1)
        score = min(graded(excess, 63, 98, 14), most)
        if not is_own:
            self.partners[party] = taker
        context.report(_finding(context, counter, taker, counted_in, len(like), score))
        return True

    def _repeaters(self) -> int:
        """The parties that have withdrawn bait often enough to be paired with someone."""
        return sum(len(own) > 2 for own in self.past.values())

    def _surprise(
        self, trader: Trader, taker: str, hits: list[Occasion], tries: int
    ) -> tuple[float, list[Occasion]]:
        """That the taker was so near to so many, and the occasions that make the best case."""

        def chance(occasion: Occasion) -> float:
            _, side = trader.stances(occasion.show.side)
            own = sum(each.show.side == occasion.show.side for each in hits)
            share = min((max(side.fills - own, 0) + 0.5) / (self.fills + 10), 1.0)
            # The order of an auction's trades means nothing.
            near = occasion.since if occasion.show.in_call else 2 * occasion.between[taker]
            return max(1 - (1 - share) ** max(near, 2), _LEAST_CHANCE)

        ranked = sorted(hits, key=chance)
        values = [share_surprise(n, tries, chance(hit)) for n, hit in enumerate(ranked, 1)]
        best = max(values, default=0.0)
        return best, ranked[: values.index(best) + 1] if best else []


def is_bait(show: Show, trader: Trader, least: float) -> bool:
    """Whether it was large, and far more than its owner showed on the other side meanwhile."""
    if show.size < least:
        return False
    _, other = trader.stances(show.side)
    room = show.size / IMBALANCE - (
        other.show.size if other.show and other.show.end > show.start else 0
    )
    for order in reversed(other.orders.values()):
        if room < 0 or order.time < 2 * show.start - show.end:
            break
        room -= order.size
    return room >= 0 and show.size >= IMBALANCE * trader.routine_quote * len(show.orders)


def _hits(occasions: list[Occasion], taker: str) -> list[Occasion]:
    """Those with fills by the taker that were small beside the bait. A fill counts only once."""
    hits, used = [], set[int]()
    for each in occasions:
        if 0 < 2 * each.traded.get(taker, 0.0) <= each.show.size:
            ids = {trade.trade_id for trade in each.takers[taker]}
            if not ids <= used:
                hits.append(each)
                used |= ids
    return hits


def _most_hits(occasions: list[Occasion], but: str) -> int:
    """Of any other account that was as near to the bait, on the occasions when `but` was there."""
    counts = Counter(
        party
        for each in occasions
        for party, between in each.between.items()
        if party != but and (each.show.in_call or between < each.between.get(but, 0))
    )
    return max(counts.values(), default=0)


def _taker(show: Show, trade: Execution) -> str:
    return trade.seller if show.side == "buy" else trade.buyer


def _giver(show: Show, trade: Execution) -> str:
    return trade.buyer if show.side == "buy" else trade.seller


def _finding(
    context: Context, counter: str, taker: str, occasions: list[Occasion], tries: int, score: float
) -> Finding:
    party = occasions[0].show.party
    orders = [order for each in occasions for order in each.show.orders]
    trades = [*{t.trade_id: t for each in occasions for t in each.takers.get(taker, ())}.values()]
    baiters = {order.account for order in orders}
    takers = {_taker(e.show, trade) for e in occasions for trade in e.takers.get(taker, ())}
    pulled = sum(each.show.size for each in occasions)
    multiple = sum(each.show.size / each.usual_size for each in occasions) / len(occasions)
    levels = max(len({order.price for order in each.show.orders}) for each in occasions)
    moved = max(each.show.moved for each in occasions)
    pattern: Pattern = "layering" if levels > 1 else "spoofing"
    figures = {"occasions": len(occasions), "withdrawn": pulled, "size_multiple": multiple}
    reason = (
        f"{how_often(len(occasions))}, {listed(baiters)} showed large orders on one "
        f"side and withdrew them: {amount(pulled)} in all, about {multiple:,.0f} times the "
        "usual order each time."
    )
    if moved >= _MOVES_AUCTION:
        pattern, figures["move"] = "auction_spoofing", moved
        reason += f" They moved an auction's expected price by up to {moved:.1%}."
    if trades:
        value = context.money(sum(trade.price * trade.quantity for trade in trades))
        times = sum(taker in each.takers for each in occasions)
        reason += (
            f" {listed(takers)} traded on the other side around {times} of its {tries} such "
            f"withdrawals, for {value}."
        )
        reason += "" if taker == party else " The accounts are not known to have one owner."
    return Finding(
        "repeated_cancellation",
        pattern,
        counter,
        party,
        tuple(baiters | takers),
        score,
        reason,
        Evidence(
            orders[0].time,
            context.known.now,
            figures,
            context.trades(sorted(trades, key=attrgetter("time"))),
            tuple(order.evidence(context) for order in spread(orders)),
        ),
        context.settings.cancellation.quiet_days * DAY,
    )
