"""Finds a ring among the legs of one exact size.

Leaving out every other size leaves out most of the members' honest trades, so this works for busy
accounts, by any route and in any order.
"""

from collections import Counter
from itertools import combinations
from math import log, pi
from typing import Final

from msgspec import Struct

from surveillance.detectors.wash.web import MAX_AGE, MAX_RING, Leg, Suspicion, Web, is_connected
from surveillance.norms import share_surprise

_MAX_SIZES: Final = 300
_KEPT_LEGS: Final = 96
_MIN_LAPS: Final = 3
_MAX_HELD: Final = 2
"""In lots. A ring passes its parcel on, whereas honest holdings wander."""
_MIN_LIFT: Final = 3.0
_LONGEST_REST: Final = 200


class Lot(Struct, array_like=True):
    """The latest legs of one size."""

    legs: list[Leg] = []
    sellers: list[str] = []
    """Of those legs, for counting quickly."""
    searches: int = 0
    rest: int = 0

    def is_due(self) -> bool:
        """Whether the latest leg could end a third lap. A common size is searched more seldom."""
        if self.rest:
            self.rest -= 1
            return False
        legs = self.legs
        seller, buyer = legs[-1].seller, legs[-1].buyer
        if self.sellers.count(buyer) < _MIN_LAPS:
            self.rest = len(legs) // _KEPT_LEGS * 3
            return False
        if len([leg for leg in legs if leg.buyer == seller]) < _MIN_LAPS:
            return False
        self.searches += 1
        self.rest = min(self.searches // 32, _LONGEST_REST)
        return True


class Lots(Struct):
    sizes: dict[float, Lot] = {}
    """Least recently traded first."""

    def add(self, leg: Leg) -> Lot:
        sizes, size = self.sizes, leg.quantity
        if leg.fills == 2 and size == 2 * leg.trades[0].quantity:
            size /= 2  # One lap may end on the leg that begins the next.
        lot = sizes.pop(size, None)
        if lot is None:
            lot = Lot()
            if len(sizes) >= _MAX_SIZES:
                del sizes[next(iter(sizes))]
        sizes[size] = lot
        legs = lot.legs
        legs.append(leg)
        lot.sellers.append(leg.seller)
        if len(legs) > _KEPT_LEGS:
            del legs[0], lot.sellers[0]
        return lot


def search(web: Web, lot: Lot, tolerance: float, least: float) -> Suspicion | None:
    """Grow a group from the two sides of the latest leg, and return the most surprising one."""
    last = lot.legs[-1]
    legs = [leg for leg in lot.legs if last.end - leg.end <= MAX_AGE]
    sales, purchases = Counter(leg.seller for leg in legs), Counter(leg.buyer for leg in legs)
    dealings = {
        name: count + purchases[name]
        for name, count in sales.items()
        if min(count, purchases[name]) >= _MIN_LAPS and name in web.accounts
    }
    members, best = [last.seller, last.buyer], None
    while True:
        found = _weigh(web, members, legs, tolerance)
        if found and found.excess >= least:
            best, least = found, found.excess
        closeness = {
            name: count * count / dealings[name]
            for name, count in _ties(members, legs).items()
            if name in dealings
        }
        if len(members) == MAX_RING or not closeness:
            return best
        members = [*members, max(closeness, key=closeness.__getitem__)]


def _ties(members: list[str], legs: list[Leg]) -> Counter[str]:
    """How many legs each outsider has with the group."""
    return Counter(
        leg.buyer if leg.seller in members else leg.seller
        for leg in legs
        if (leg.seller in members) != (leg.buyer in members)
    )


def _weigh(web: Web, members: list[str], legs: list[Leg], tolerance: float) -> Suspicion | None:
    """Go back through the legs, and pick the most surprising stretch that ends flat."""
    net, gross = dict.fromkeys(members, 0), dict.fromkeys(members, 0)
    inside: list[Leg] = []
    best = None
    for tries, leg in enumerate(reversed(legs), 1):
        if leg.seller not in net or leg.buyer not in net:
            continue
        inside.append(leg)
        net[leg.seller] -= 1
        net[leg.buyer] += 1
        gross[leg.seller] += 1
        gross[leg.buyer] += 1
        if max(-net[leg.seller], net[leg.buyer]) > _MAX_HELD:
            break
        fewest = min(gross.values())
        if fewest < 2 * _MIN_LAPS or any(abs(net[n]) > tolerance * gross[n] for n in net):
            continue
        ties = _ties(members, legs[-tries:])
        if 2 * max(ties.values(), default=0) > fewest:
            continue  # It may be only a part of the ring.
        if 2 * ties.total() > (len(members) - 1) * len(inside):
            continue  # A dealer in this size goes to and fro with a customer or two by chance.
        chance = _chance_inside(web, members, inside)
        if len(inside) < _MIN_LIFT * chance * tries or not is_connected(members, inside):
            continue
        # A random walk of that many steps seldom ends where it began.
        flatness = (len(members) - 1) * log(pi * fewest / 2) / 2
        stretches = max(1.0, min(web.accounts[n].leg_count for n in members) - fewest / 2)
        luck = web.search_cost(len(members)) + log(stretches)
        excess = share_surprise(len(inside), tries, chance) + flatness - luck
        if best is None or excess > best.excess:
            best = Suspicion(sorted(members), inside[::-1], excess)
    return best


def _chance_inside(web: Web, members: list[str], inside: list[Leg]) -> float:
    """That an honest leg is between two of the members, given how often each trades."""
    numbers = {leg.number for leg in inside}
    presence = [web.presence(name, numbers) for name in members]
    return sum(a * b / (2 - max(a, b)) for a, b in combinations(presence, 2))
