"""Groups of any size whose trades among themselves net to little, and blocks that are rolled on.

The ring search follows Victor and Weintraud: find accounts that trade in circles, and then a
stretch in which they net to nothing (`groups`). A busy share market gives many of those by chance,
so a third step weighs each against the counter's other trading (`chance`).
"""

from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import DAY, WHOLE
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE, Evidence, Pattern
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.wash import across, findings, parcels
from surveillance.detectors.wash.chance import Suspicion, View, find_ring, weigh
from surveillance.detectors.wash.groups import (
    activity,
    churners,
    circle,
    gather,
    inside,
    without_passers_by,
)
from surveillance.detectors.wash.honest import is_the_market
from surveillance.detectors.wash.web import Leg, Record, Web, without
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import graded
from surveillance.state import State

_MAX_RINGS: Final = 50
_KEPT_LEGS: Final = 600
_FEW: Final = 8
"""A size is searched when no more than this many accounts made that many of its latest legs."""
_WIDE_EVERY: Final = 2_000
"""The most legs between two wide searches, which are the slow ones."""
_MOST_FILLS: Final = 24
_ONE_LAP_SCORE: Final = 55


@mypyc_attr(acyclic=True)
class Ring(State):
    """An open episode."""

    def __init__(self, subject: str, members: list[str]) -> None:
        self.subject = subject
        self.members = members
        self.expires = 0
        self.legs: list[Leg] = []
        self.excess = 0.0
        """Of its strongest finding."""


class Rings(Detector):
    section = "ring"

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.web = Web()
        self.rings: list[Ring] = []
        self.wide_at = 0
        self.forget_in = 0

    def on_trade(self, context: Context, trade: Execution) -> None:
        if not (trade.buyer and trade.seller) or trade.buyer == trade.seller:
            return
        web = self.web
        leg, seller, buyer = web.add(trade)
        lot = web.add_size(leg)
        if seller.sales < seller.count:  # It has bought too.
            self._follow_block(context, leg)
            if buyer.sales:  # Only now can the leg have closed a circle.
                self._follow_parcel(context, leg)
                if len(lot.legs) > 1:
                    self._follow_passes(context, leg)
                if lot.count >= lot.due and len(lot.legs) >= parcels.LEAST_PASSES:
                    self._search_size(context, lot)
                # A new account's leg may complete a lap only with its later fills.
                if seller.count >= seller.due or (seller.count < _FEW and leg.fills < _MOST_FILLS):
                    self._search_group(context, leg.seller, leg.buyer)
                elif buyer.count >= buyer.due:
                    self._search_group(context, leg.buyer, leg.seller)
        self.forget_in -= 1  # Counted in trades, since one leg that keeps growing has many sizes.
        if self.forget_in <= 0:
            web.forget(context.settings.ring.memory)
            self.forget_in = context.settings.ring.memory // 24

    def on_reversed(self, context: Context, trade: Execution) -> None:
        self.web.remove(trade)
        for ring in self.rings:
            ring.legs = without(ring.legs, trade)
        across.remove(context, trade)

    def _search_size(self, context: Context, lot: Record) -> None:
        """Members' honest trades hide a ring, but not among the trades of the size that it uses."""
        latest = lot.legs[-_FEW:]
        names = {leg.seller for leg in latest} | {leg.buyer for leg in latest}
        if len(names) <= len(latest) * 3 // 4:
            legs = list({leg.number: leg for leg in lot.legs}.values())
            lot.postpone(self._judge(context, legs, None))

    def _search_group(self, context: Context, first: str, second: str) -> None:
        web = self.web
        if first not in web.accounts or second not in web.accounts:
            return
        widely = web.count >= self.wide_at
        if widely:
            self.wide_at = web.count + min(web.count // 40 * 12, _WIDE_EVERY)
        web.accounts[first].postpone()
        group = gather(web, first, second, widely)
        if len(group) > 2 or len(inside(web.accounts[first].legs, group)) > 2:
            self._judge_group(context, group)
        if widely and len(group := churners(web)) > _FEW:
            self._judge_group(context, group)

    def _judge_group(self, context: Context, group: set[str]) -> None:
        records = [self.web.accounts[name] for name in group]
        is_ring = False
        if len(group) <= _FEW or not is_the_market(self.web, group):
            legs = {leg.number: leg for record in records for leg in record.legs}
            is_ring = self._judge(context, [legs[number] for number in sorted(legs)], group)
        for record in records if is_ring or len(group) > _FEW else ():
            record.postpone(is_ring)

    def _judge(self, context: Context, seen: list[Leg], group: set[str] | None) -> bool:
        settings = context.settings.ring
        view = View(self.web, seen, group, settings.tolerance / WHOLE)
        if not (legs := find_ring(view)):
            return False
        found = weigh(view, legs, [leg for ring in self.rings[-3:] for leg in ring.legs])
        if found.excess < settings.surprise:
            return False
        members = activity(found.legs)
        if len(set(map(context.party, members))) > 1:
            self._report_ring(context, found)
            return True
        for name in members:  # One owner's accounts have been reported as linked.
            del self.web.accounts[name]
        return False

    def _report_ring(self, context: Context, found: Suspicion) -> None:
        members = sorted(activity(found.legs))
        ring = self._episode(context, members)
        legs = {leg.number: leg for leg in ring.legs}
        if 2 * found.excess < ring.excess and not {*members} <= {*ring.members}:
            return  # New names must not share the score of a far stronger finding.
        if found.excess > 2 * ring.excess:
            legs = {leg.number: leg for leg in inside(ring.legs, members)}
        legs |= {leg.number: leg for leg in found.legs}
        kept = [legs[number] for number in sorted(legs)[-_KEPT_LEGS:]]
        ring.legs = circle(without_passers_by(self.web, kept)) or found.legs
        ring.members, ring.excess = sorted(activity(ring.legs)), max(ring.excess, found.excess)
        laps = sum(leg.fills for leg in found.legs) / len(activity(found.legs))
        beyond = found.excess - context.settings.ring.surprise
        is_doubtful = found.split > beyond  # These may be the honest ones, and the others a ring.
        score = min(
            graded(beyond, 60, 98, 20),
            _most(laps, len(found.legs)),
            GRAVE_SCORE - 1 if is_doubtful else 100,
        )
        story = findings.ring_story(context, ring.members, ring.legs, found.share, is_doubtful)
        self._report(context, ring, "ring", score, *story)

    def _follow_block(self, context: Context, leg: Leg) -> None:
        settings, sizes = context.settings.ring, self.web.usual_sizes
        if leg.quantity >= sizes[-1 - len(sizes) // 4] and leg.quantity > sizes[0]:  # A large one.
            handovers, value = parcels.rolled(self.web, leg, 2 * settings.tolerance / WHOLE)
            if handovers and value >= 2 * settings.surprise:
                self._report_block(context, handovers, value - 2 * settings.surprise)

    def _follow_parcel(self, context: Context, leg: Leg) -> None:
        if trip := parcels.round_trip(self.web, leg, context.settings.ring.tolerance / WHOLE):
            across.note(context, trip, parcels.least_apart(self.web, trip) > parcels.MOSTLY)
            if len(trip) > 3:  # Nobody in so long a first lap has met another twice.
                self._judge_group(context, set(activity(trip)))

    def _follow_passes(self, context: Context, leg: Leg) -> None:
        now = context.known.now
        if leg.seller not in self.web.accounts or (
            self.rings and any(now < r.expires and leg.seller in r.members for r in self.rings)
        ):
            return
        if not (legs := parcels.to_and_fro(self.web, leg)):
            return
        members = activity(legs)
        if len(set(map(context.party, members))) > 1:
            records = [self.web.accounts[name] for name in members]
            traded = sum([each.number >= legs[0].number for r in records for each in r.legs])
            share = min(2 * len(legs) / traded, 1.0)
            if share >= parcels.MOSTLY:
                self._report_ring(context, Suspicion(legs, context.settings.ring.surprise, share))

    def _report_block(self, context: Context, handovers: list[list[Leg]], excess: float) -> None:
        """Its first seller and its latest buyer may be anyone, so only those between are named."""
        holders = sorted({legs[0].seller for legs in handovers[1:]})
        hands = {*holders, handovers[0][0].seller, handovers[-1][0].buyer}
        is_slow = context.known.now - handovers[0][0].time >= (len(handovers) - 1) * DAY
        if len(handovers) > len(hands) and not is_slow:
            return  # It goes quickly round, and is the ring search's to weigh.
        ring = self._episode(context, holders)
        if not ring.legs:
            ring.members = holders
            score = min(graded(excess, 60, 89, 10), _most(len(handovers) / 2, len(handovers)))
            story = findings.block_story(context, holders, handovers)
            self._report(context, ring, "rolled_block", score, *story)

    def _episode(self, context: Context, members: list[str]) -> Ring:
        """The open episode that these accounts are part of, or else a new one."""
        now = context.known.now
        self.rings = [ring for ring in self.rings[-_MAX_RINGS:] if now < ring.expires]
        ring = max(self.rings, key=lambda r: len({*members} & {*r.members}), default=None)
        if ring is None or {*members}.isdisjoint(ring.members):
            ring = Ring(f"\nring {self.web.count} {members[0]}", members)
            self.rings.append(ring)
        ring.expires = now + context.settings.ring.quiet_days * DAY
        return ring

    def _report(
        self,
        context: Context,
        ring: Ring,
        pattern: Pattern,
        score: float,
        reason: str,
        evidence: Evidence,
    ) -> None:
        quiet, accounts = ring.expires - context.known.now, tuple(ring.members)
        rest = (accounts, score, reason, evidence, quiet)
        context.report(Finding("wash_trading", pattern, self.counter, ring.subject, *rest))


def _most(laps: float, legs: int) -> int:
    """A few legs can be a small market's coincidence, and a hold takes five times round."""
    if laps < 3 and legs < 7:
        return _ONE_LAP_SCORE if laps < 2 else HIGH_SCORE - 1
    return GRAVE_SCORE - 1 if laps < 5 else 100
