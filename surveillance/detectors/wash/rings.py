"""Rings of two to six accounts whose trades among themselves net to about nothing."""

from collections.abc import Iterable
from math import sqrt
from typing import Final

from msgspec import Struct, field

from engine.values.units import DAY, WHOLE
from surveillance.alert import HIGH_SCORE, Edge, Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.wash.groups import MAX_RING, search
from surveillance.detectors.wash.stretches import Holding, is_inside
from surveillance.detectors.wash.web import Leg, Web
from surveillance.detectors.wash.weighing import Suspicion
from surveillance.episodes import Finding
from surveillance.norms import graded
from surveillance.trade import Trade
from surveillance.wording import amount, counted, decimal_text, duration, listed

_MAX_RINGS: Final = 50
_KEPT_LEGS: Final = 200
_ONE_LAP_SCORE: Final = 55
_WARM: Final = 3.0
_LOWEST_BAR: Final = 6.0
_HIGHEST_BAR: Final = 3_000.0
_SEARCH_COST: Final = 300
_CREDIT: Final = 8_000
"""An account pays for each search with legs, and may owe this many."""


class Ring(Struct):
    subject: str
    members: list[str]
    expires: int = 0
    legs: dict[int, Leg] = {}


class Rings(Detector):
    """A search takes as long as a hundred trades, so only a hot leg sets one off.

    The bar for that rises with each fruitless search and sinks with time, and accounts that are
    always hot run out of credit. That leaves a few searches for a thousand trades.
    """

    section = "ring"

    web: Web = field(default_factory=Web)
    rings: list[Ring] = field(default_factory=list)
    suspects: dict[str, str] = field(default_factory=dict)
    """The subject of each member's ring."""
    bar: float = _LOWEST_BAR
    period_end: int = 0

    def on_trade(self, context: Context, trade: Trade) -> None:
        seller, buyer = trade.seller, trade.buyer
        if not (buyer and seller) or buyer == seller:
            return
        leg = self.web.add(trade)
        is_hot = leg.heat > _WARM and self.web.glow(leg) >= self.bar
        if is_hot or (
            seller in self.suspects and self.suspects[seller] == self.suspects.get(buyer)
        ):
            self._search(context, leg, is_hot)
        if leg.number >= self.period_end:
            memory = context.settings.ring.memory
            self.web.forget(memory)
            self.period_end = leg.number + memory // 6
            self.bar = max(self.bar * 0.85, _LOWEST_BAR)
            self._list_suspects(trade.time)

    def _search(self, context: Context, leg: Leg, is_hot: bool) -> None:
        web, settings = self.web, context.settings.ring
        seller, buyer = web.accounts[leg.seller], web.accounts[leg.buyer]
        if seller.debt > _CREDIT and buyer.debt > _CREDIT:
            return
        found = [
            suspicion
            for suspicion in search(web, leg, settings.tolerance / WHOLE)
            # One owner's accounts are already reported as linked.
            if suspicion.excess >= settings.surprise
            and len(set(map(context.party, suspicion.members))) > 1
        ]
        cost = _SEARCH_COST
        if found:
            best = max(found, key=lambda each: (len(each.members), each.excess))
            ring = self._record(best, context.known.now, settings.quiet_days * DAY)
            self._report(context, ring, best.excess)
            cost = min(3 * len(ring.legs), 2 * cost)
        elif is_hot:
            self.bar = min(self.bar * 2 ** (1_000 / settings.memory), _HIGHEST_BAR)
        for account in (seller, buyer):
            account.paid_at = account.leg_count + min(account.debt, _CREDIT) + cost

    def _record(self, found: Suspicion, now: int, quiet: int) -> Ring:
        """Add a finding to the open episode that it is part of, or else to a new one."""
        members = set(found.members)
        rings = [ring for ring in self.rings if now < ring.expires and _is_part(members, ring)]
        ring = max(rings, key=lambda r: len(members.intersection(r.members)), default=None)
        if ring is None:
            ring = Ring(f"\nring {self.web.leg_count} {found.members}", found.members)
            self.rings.append(ring)
        ring.members = _members(ring, found)
        legs = ring.legs | {leg.number: leg for leg in found.legs}
        inside = sorted(number for number, leg in legs.items() if is_inside(ring.members, leg))
        ring.legs = {number: legs[number] for number in inside[-_KEPT_LEGS:]}
        ring.expires = now + quiet
        self._list_suspects(now)
        return ring

    def _list_suspects(self, now: int) -> None:
        self.rings = [ring for ring in self.rings[-_MAX_RINGS:] if now < ring.expires]
        self.suspects = {name: ring.subject for ring in self.rings for name in ring.members}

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
        start, now = legs[0].trade.time, context.known.now
        ending = f" by more than {amount(largest_net)}" if largest_net else ""
        score = graded(excess - settings.surprise, 60, 98, 12)
        if _is_one_lap(ring.members, legs):
            score = min(score, _ONE_LAP_SCORE)
        elif trades < 3 * len(ring.members):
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
                f"{counted(trades, 'trade')} over {duration(now - start)}, and no member's "
                f"holding ended up changed{ending}.",
                Evidence(
                    start,
                    now,
                    {
                        "trades": trades,
                        "quantity": volume,
                        "largest_net": largest_net,
                        "surprise": excess,
                    },
                    context.trades(
                        trade for leg in legs for trade in (leg.trade, *leg.later_trades)
                    ),
                    edges=tuple(
                        Edge(seller, buyer, fills, decimal_text(quantity))
                        for (seller, buyer), (fills, quantity) in sorted(edges.items())
                    ),
                ),
                ring.expires - now,
            )
        )


def _is_drifting_pair(web: Web, members: list[str]) -> bool:
    """Whether two accounts also deal with others, and with each other as in a random walk.

    Such a walk comes back to flat by chance, whereas a ring never strays far from it.
    """
    if len(members) != 2:
        return False
    name, partner = members
    legs = web.accounts[name].legs
    holding = Holding()
    for leg in legs:
        if partner in (leg.seller, leg.buyer):
            holding.add(leg.quantity if leg.buyer == name else -leg.quantity)
    return 0 < holding.inside <= 0.75 * len(legs) and holding.swing > 0.6 * sqrt(holding.inside)


def _is_part(members: set[str], ring: Ring) -> bool:
    """A ring may go round in several loops, which are found one by one."""
    shared = len(members.intersection(ring.members))
    return shared > 1 or (shared == 1 and len(members) + len(ring.members) - 1 <= MAX_RING)


def _members(ring: Ring, found: Suspicion) -> list[str]:
    """A name that rests on one lap must not share the score of those that rest on more."""
    was_thin = _is_one_lap(ring.members, ring.legs.values())
    if was_thin != _is_one_lap(found.members, found.legs):
        return found.members if was_thin else ring.members
    everyone = sorted({*ring.members, *found.members})
    return everyone if len(everyone) <= MAX_RING else max(found.members, ring.members, key=len)


def _is_one_lap(members: list[str], legs: Iterable[Leg]) -> bool:
    return sum(leg.fills for leg in legs) < 2 * len(members)
