"""Rings of two to six accounts whose trades among themselves net to about nothing."""

from itertools import accumulate, pairwise
from math import hypot
from typing import Final

from msgspec import Struct, field

from engine.units import DAY, SECOND, WHOLE
from surveillance.alert import HIGH_SCORE, Edge, Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.wash import groups, lots
from surveillance.detectors.wash.laps import KEPT_LAPS, Circuits, weigh
from surveillance.detectors.wash.web import MAX_RING, Account, Leg, Suspicion, Web
from surveillance.episodes import Finding
from surveillance.norms import graded
from surveillance.trade import Trade
from surveillance.wording import amount, counted, decimal_text, duration, listed

_MAX_RINGS: Final = 50
_KEPT_LEGS: Final = 200
_LONGEST_REST: Final = 48
_SEARCH_GAP: Final = SECOND // 50
"""At thousands of trades a second, accounts that have been searched before take turns."""


class Ring(Struct):
    subject: str
    members: list[str]
    end: int
    legs: dict[int, Leg] = {}


class Rings(Detector):
    section = "ring"

    web: Web = field(default_factory=Web)
    circuits: Circuits = field(default_factory=Circuits)
    rings: list[Ring] = field(default_factory=list)
    next_search: int = 0
    by_size: lots.Lots = field(default_factory=lots.Lots)
    next_lot_search: int = 0

    def on_trade(self, context: Context, trade: Trade) -> None:
        if not (trade.buyer and trade.seller) or trade.buyer == trade.seller:
            return
        web = self.web
        leg = web.add(trade)
        lot = self.by_size.add(leg)
        together = web.accounts[leg.seller].partners.count(leg.buyer)
        if together > 1 and trade.time >= self.next_lot_search and lot.is_due():
            self.next_lot_search = trade.time + _SEARCH_GAP
            settings = context.settings.ring
            tolerance = settings.tolerance / WHOLE
            self._consider(context, lots.search(web, lot, tolerance, settings.surprise))
        came_home = leg.buyer in leg.path
        if not (came_home or together > 1 or leg.fills > 1):
            return
        seller, buyer = web.accounts[leg.seller], web.accounts[leg.buyer]
        if not came_home and (10 * together < len(seller.legs) or 10 * together < len(buyer.legs)):
            return
        settings = context.settings.ring
        is_hurried = trade.time < self.next_search and min(seller.searches, buyer.searches) >= 8
        due = not is_hurried and _is_due(seller, buyer)
        laps = self.circuits.record(web, leg) if came_home else []
        if len(laps) > 1 and (due or (not is_hurried and len(laps) < KEPT_LAPS)):
            self.next_search = trade.time + _SEARCH_GAP
            self._consider(context, weigh(web, laps, settings.surprise))
        if due:
            self.next_search = trade.time + _SEARCH_GAP
            tolerance = settings.tolerance / WHOLE
            self._consider(context, groups.search(web, leg, tolerance, settings.surprise))

    def _consider(self, context: Context, found: Suspicion | None) -> None:
        if found is None or any(_makes_market(self.web, name, found) for name in found.members):
            return
        if context.known.owners and len(set(map(context.party, found.members))) == 1:
            return  # Already reported as linked accounts.
        ring = self._ring(context, found)
        legs = ring.legs | {leg.number: leg for leg in found.legs}
        inside = [n for n, leg in legs.items() if {leg.seller, leg.buyer} <= set(ring.members)]
        ring.legs = {number: legs[number] for number in sorted(inside)[-_KEPT_LEGS:]}
        self._report(context, ring, found.excess)

    def _ring(self, context: Context, found: Suspicion) -> Ring:
        """The open episode that shares two or more members with `found`, or else a new one."""
        now = context.known.now
        quiet = context.settings.ring.quiet_days * DAY
        self.rings = [ring for ring in self.rings[-_MAX_RINGS:] if now - ring.end < quiet]
        members = set(found.members)
        ring = max(self.rings, key=lambda r: len(members.intersection(r.members)), default=None)
        if ring is None or len(members.intersection(ring.members)) < 2:
            ring = Ring(f"\nring {self.web.leg_count} {found.members}", found.members, now)
            self.rings.append(ring)
        everyone = members.union(ring.members)
        ring.members = sorted(everyone if len(everyone) <= MAX_RING else members)
        ring.end = now
        return ring

    def _report(self, context: Context, ring: Ring, excess: float) -> None:
        settings = context.settings.ring
        legs = list(ring.legs.values())
        net = dict.fromkeys(ring.members, 0.0)
        edges: dict[tuple[str, str], tuple[int, float]] = {}
        for leg in legs:
            net[leg.seller] -= leg.quantity
            net[leg.buyer] += leg.quantity
            fills, quantity = edges.get((leg.seller, leg.buyer), (0, 0.0))
            edges[leg.seller, leg.buyer] = (fills + leg.fills, quantity + leg.quantity)
        volume, trades = sum(leg.quantity for leg in legs), sum(leg.fills for leg in legs)
        largest_net = round(max(map(abs, net.values())), 9)
        start = legs[0].trades[0].time
        ending = f" by more than {amount(largest_net)}" if largest_net else ""
        score = graded(excess - settings.surprise, 63, 98, 12)
        if trades < 3 * len(ring.members):
            score = min(score, HIGH_SCORE - 1)  # Twice round can be a small market's coincidence.
        elif _is_drifting_pair(self.web, ring.members):
            score = min(score, HIGH_SCORE - 1)
        context.report(
            Finding(
                "wash_trading",
                "ring",
                self.counter,
                ring.subject,
                tuple(ring.members),
                score,
                f"{listed(ring.members)} traded {amount(volume)} among themselves in "
                f"{counted(trades, 'trade')} over {duration(ring.end - start)}, and no member's "
                f"holding ended up changed{ending}.",
                Evidence(
                    start,
                    ring.end,
                    {
                        "trades": trades,
                        "quantity": volume,
                        "largest_net": largest_net,
                        "surprise": excess,
                    },
                    context.trades(trade for leg in legs for trade in leg.trades),
                    edges=tuple(
                        Edge(seller, buyer, fills, decimal_text(quantity))
                        for (seller, buyer), (fills, quantity) in sorted(edges.items())
                    ),
                ),
                settings.quiet_days * DAY,
            )
        )


def _is_due(seller: Account, buyer: Account) -> bool:
    """Accounts that have been searched often are searched more seldom, which bounds the cost."""
    if seller.rest and buyer.rest:
        seller.rest -= 1
        buyer.rest -= 1
        return False
    for account in (seller, buyer):
        account.searches += 1
        account.rest = min(account.searches // 16, _LONGEST_REST)
    return True


def _is_drifting_pair(web: Web, members: list[str]) -> bool:
    """Whether two accounts also deal with others, and with each other as in a random walk.

    Such a walk comes back to flat by chance, whereas a ring never strays far from it.
    """
    if len(members) != 2:
        return False
    name, partner = members
    legs = web.accounts[name].legs
    changes = [
        leg.quantity if leg.buyer == name else -leg.quantity
        for leg in legs
        if partner in (leg.seller, leg.buyer)
    ]
    holdings = list(accumulate(changes, initial=0.0))
    strays = max(holdings) - min(holdings) > 0.6 * hypot(*changes)
    return strays and len(changes) <= 0.75 * len(legs)


def _makes_market(web: Web, name: str, found: Suspicion) -> bool:
    """Whether an account is in every leg, waits to be traded with, and earns the spread."""
    legs = found.legs
    if any(name not in (leg.seller, leg.buyer) for leg in legs):
        return False
    has_others = any(partner not in found.members for partner in web.accounts[name].partners)
    if not has_others and len(found.members) == 2 and len(legs) >= 12:
        return False
    trades = [leg.trades[0] for leg in legs]
    if any(t.aggressor == ("buy" if t.buyer == name else "sell") for t in trades):
        return False
    margins = [
        (b.price - a.price) * (1 if a.buyer == name else -1)
        for a, b in pairwise(trades)
        if (a.buyer == name) != (b.buyer == name)
    ]
    needed = 0.6 if trades[0].aggressor else 0.9
    return sum(margin > 0 for margin in margins) >= needed * len(margins)
