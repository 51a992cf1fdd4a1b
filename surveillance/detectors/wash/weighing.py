"""How surprising it is that a group dealt so much with itself, and ended flat."""

from collections import Counter
from itertools import pairwise
from math import comb, log
from typing import Final, NamedTuple

from surveillance.detectors.wash.stretches import Holding, Stretch, flat_stretches, is_inside
from surveillance.detectors.wash.views import Group, View
from surveillance.detectors.wash.web import Leg, Web
from surveillance.norms import share_surprise

MIN_SHARE: Final = 0.3
"""Of a member's legs in view, at least this many are inside."""
_TIGHT: Final = 2.3
"""In parcels. A ring passes its parcel on, whereas honest holdings wander."""


class Suspicion(NamedTuple):
    members: list[str]
    legs: list[Leg]
    excess: float
    """Surprise beyond what trying every group of this size would turn up."""


def weigh(web: Web, view: View, group: Group, latest: Leg, tolerance: float) -> Suspicion | None:
    """The most surprising stretch. Its least surprising member counts, so none is carried along."""
    stretches = flat_stretches(web, view, group, latest, tolerance)
    if not stretches:
        return None
    members = sorted(group)
    inside = {leg.number for legs in group.values() for leg in legs if is_inside(group, leg)}
    presence = {name: web.presence(name, inside) for name in members}
    reach = {name: _reach(web, group, name, presence) for name in members}
    in_view = web.share_near(view.size, len(inside)) if view.size else 1.0
    best, most = None, 0.0
    for stretch in stretches:
        usual = in_view * (latest.number - stretch.legs[0].number + 1)
        is_tight = stretch.swing <= _TIGHT
        least = min(
            _preference(holding, reach[name], usual * presence[name], is_tight)
            for name, holding in stretch.holdings.items()
        )
        if least and (value := least * len(members) / 2 + _neatness(view, stretch)) > most:
            best, most = stretch, value
    if best is None or not _is_connected(members, best.legs) or _is_the_market(web, best):
        return None
    if any(_makes_market(web, name, best) for name in members):
        return None
    most += (len(members) - 2) * min(-log(in_view), 4)
    # Every group, and every stretch of its trading, has had its chance to look like this.
    groups = comb(min(max(len(web.accounts), len(members)), 100), len(members))
    tries = min(web.accounts[name].leg_count for name in members) - len(best.legs) / len(members)
    return Suspicion(members, best.legs, most - log(groups) - log(max(tries, 1.0)))


def _reach(web: Web, group: Group, name: str, presence: dict[str, float]) -> float:
    """The chance that an honest trade of a member's would be with another."""
    total, own = sum(presence.values()), presence[name]
    # This is the others' share of the trading that outsiders do, with a tenth to spare.
    by_presence = 1.1 * (total - own) / max(2 - total - own, 0.5)
    # Members that meet often out of view will meet in view too.
    seen = {leg.number for leg in group[name]}
    unseen = [leg for leg in web.accounts[name].legs if leg.number not in seen]
    return max(by_presence, sum([is_inside(group, leg) for leg in unseen]) / (len(unseen) + 4))


def _preference(holding: Holding, chance: float, usual: float, is_tight: bool) -> float:
    """The surprise that so many of a member's legs are inside, where it usually has `usual`."""
    legs = holding.inside + holding.outside
    if is_tight:
        chance *= min(max(usual / legs, 0.5), 1.0)
    # Honest flow is lumpy, so the share must also be a multiple of what chance gives.
    if holding.inside < max(MIN_SHARE, (2 if is_tight else 3) * chance) * legs:
        return 0.0
    return share_surprise(holding.inside, legs, chance)


def _neatness(view: View, stretch: Stretch) -> float:
    """The surprise in the holdings. The last member's follows from the others'."""
    holdings = stretch.holdings.values()
    value = min(holding.flatness for holding in holdings)
    if not view.alternates:
        value += min(holding.tightness for holding in holdings)
    return value * (len(holdings) - 1)


def _is_connected(members: list[str], legs: list[Leg]) -> bool:
    """Two rings that barely touch are not one."""
    pairs = Counter(frozenset((leg.seller, leg.buyer)) for leg in legs)
    needed = 2 if len(legs) > 3 * len(members) else 1
    reached = {members[0]}
    for _ in members:
        reached = reached.union(
            *(p for p, count in pairs.items() if count >= needed and p & reached)
        )
    return len(reached) == len(members)


def _is_the_market(web: Web, stretch: Stretch) -> bool:
    """A few traders with nobody else to trade with end flat by chance, but not by going round."""
    legs, members = stretch.legs, stretch.holdings
    others = web.leg_count - sum(web.accounts[name].leg_count for name in members) / 2
    if len(members) == 2 or others >= max(len(legs) / 2, web.leg_count / 10):
        return False
    if stretch.swing < 1.4 and len(legs) >= 3 * len(members):
        return False
    flow: dict[tuple[str, str], float] = {}
    for leg in legs:
        pair = (min(leg.seller, leg.buyer), max(leg.seller, leg.buyer))
        flow[pair] = flow.get(pair, 0.0) + (
            leg.quantity if leg.seller == pair[0] else -leg.quantity
        )
    return sum(map(abs, flow.values())) < 0.8 * sum(leg.quantity for leg in legs)


def _makes_market(web: Web, name: str, stretch: Stretch) -> bool:
    """Whether a member waits to be traded with and earns the spread, and not only in the group."""
    members = stretch.holdings
    trades = [leg.trade for leg in stretch.legs if name in (leg.seller, leg.buyer)]
    if all(is_inside(members, leg) for leg in web.accounts[name].legs):
        # With no other custom, it must be the hub of several customers, or be new.
        is_hub = len(trades) == len(stretch.legs)
        if not is_hub or (len(members) == 2 and len(trades) >= 12):
            return False
    if any(t.aggressor == ("buy" if t.buyer == name else "sell") for t in trades):
        return False
    margins = [
        (b.price - a.price) * (1 if a.buyer == name else -1)
        for a, b in pairwise(trades)
        if (a.buyer == name) != (b.buyer == name)
    ]
    needed = 0.6 if trades[0].aggressor else 0.9
    is_telling = len(trades) == len(stretch.legs) or len(margins) > 2 or members[name].outside > 0
    return is_telling and sum(margin > 0 for margin in margins) >= needed * len(margins)
