"""Finds a ring by following parcels of one size until they come home.

This sees through honest trades between the members, as long as the ring keeps its sizes.
"""

from itertools import pairwise
from math import lgamma, log, prod
from typing import Final

from msgspec import Struct

from surveillance.detectors.wash.web import Leg, Suspicion, Web
from surveillance.norms import surprise

_MAX_CIRCUITS: Final = 500
KEPT_LAPS: Final = 10
_MIN_LIFT: Final = 6.0
"""Honest flow is lumpy, so laps must also be this many times as common as chance makes them."""


class Lap(Struct, array_like=True):
    legs: list[Leg]
    leg_counts: list[int]
    """Each member's, when the lap ended."""


class Circuits(Struct):
    """The latest laps of each set of accounts."""

    laps: dict[tuple[str, ...], list[Lap]] = {}

    def record(self, web: Web, leg: Leg) -> list[Lap]:
        """Add the lap that `leg` ends, and return all those of the same accounts."""
        members = tuple(sorted(leg.path[leg.path.index(leg.buyer) :]))
        legs = _follow_back(web, leg)
        if legs is None:
            return []
        laps = self.laps[members] = self.laps.pop(members, [])
        if len(self.laps) > _MAX_CIRCUITS:
            del self.laps[next(iter(self.laps))]
        numbers = {each.number for each in legs}
        while laps and any(each.number in numbers for each in laps[-1].legs):
            laps.pop()  # A leg that grew by another fill has been traced again.
        laps.append(Lap(legs, [web.accounts[name].leg_count for name in members]))
        del laps[:-KEPT_LAPS]
        return laps


def weigh(web: Web, laps: list[Lap], least: float) -> Suspicion | None:
    """The most surprising run of laps up to the latest, if its excess reaches `least`."""
    if _too_sparse(laps):
        return None
    legs = laps[-1].legs
    members = sorted(leg.seller for leg in legs)
    inside = {each.number for lap in laps for each in lap.legs}
    presence = {name: web.presence(name, inside) for name in members}
    meeting = prod(max(presence[each.seller], presence[each.buyer]) for each in legs)
    if meeting > 0.15:
        return None
    sizes = [
        each.quantity
        for name in members
        for each in web.accounts[name].legs[-24:]
        if each.number not in inside
    ]
    history = min(laps[-1].leg_counts) / 2
    routes = set()
    best, passing = None, 0.0
    for count, lap in enumerate(reversed(laps), 1):
        passing += _chance_of_passing(lap.legs, presence, sizes)
        routes.add(frozenset((each.seller, each.buyer) for each in lap.legs))
        tries = _tries(laps[-count:])
        expected = tries * meeting * passing / count
        # Any group, by any route and at any time, could have been the lucky one.
        luck = web.search_cost(len(members)) + len(routes) * lgamma(len(members))
        luck += 2 if count == 2 else 0  # One repeat is thin evidence, whatever the arithmetic says.
        excess = surprise(count, expected) - luck - log(max(history / tries, 1))
        if count > 1 and count >= _MIN_LIFT * expected and excess >= least:
            least = excess
            best = Suspicion(members, [e for k in laps[-count:] for e in k.legs], excess)
    return best


def _follow_back(web: Web, leg: Leg) -> list[Leg] | None:
    """The legs of the lap that `leg` ends, unless some have been forgotten."""
    legs = [leg]
    while legs[0].seller != leg.buyer:
        holder = web.accounts.get(legs[0].seller)
        for earlier in reversed(holder.legs if holder else ()):
            if earlier.number == legs[0].source:
                legs.insert(0, earlier)
                break
        else:
            return None
    return legs


def _tries(laps: list[Lap]) -> float:
    """How many parcels the least active member sent out while these laps were made."""
    legs = min(b - a for a, b in zip(laps[0].leg_counts, laps[-1].leg_counts, strict=True))
    return max(legs / 2 + 1, len(laps))


def _too_sparse(laps: list[Lap]) -> bool:
    """Saves weighing laps that are lost among the members' other trades."""
    return _tries(laps[-2:]) > 25


def _chance_of_passing(legs: list[Leg], presence: dict[str, float], sizes: list[float]) -> float:
    """That each holder would happen to sell so near the quantity that it bought, and so soon."""
    chance = 1.0
    for bought, sold in pairwise(legs):
        gap = max(1.5 * abs(sold.quantity - bought.quantity), 0.01 * sold.quantity)
        alike = (sum(abs(size - bought.quantity) <= gap for size in sizes) + 1) / (len(sizes) + 2)
        sales = (sold.number - bought.number) * presence[sold.seller] / 2
        # Honest traders often sell just what they bought, so this is never taken as very rare.
        chance *= min(1.0, max(alike * max(sales, 0.3), 0.2))
    return chance
