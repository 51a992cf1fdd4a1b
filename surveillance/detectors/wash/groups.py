"""Finds a ring as a group that deals mostly with itself and ends flat.

This needs no pattern in the sizes or the order of the legs.
"""

from math import log, log2
from typing import Final

from surveillance.detectors.wash.web import MAX_RING, MEMORY, Leg, Suspicion, Web, is_connected
from surveillance.norms import share_surprise

_MIN_LEGS: Final = 4
"""For each member. Once round is only a purchase and a sale."""
_MIN_SHARE: Final = 0.3
_MIN_LIFT: Final = 2.0
_RECENT: Final = 12


def search(web: Web, leg: Leg, tolerance: float, least: float) -> Suspicion | None:
    """Grow a group from the two sides of `leg`, and return the most surprising flat one."""
    members = [leg.seller, leg.buyer]
    ties: dict[str, int] = {}
    _add_ties(web, ties, leg.seller)
    best = None
    while True:
        _add_ties(web, ties, members[-1])
        if all(_leans_on(web, name, members, ties) for name in members):
            found = _weigh(web, members, tolerance)
            if found and found.excess >= least:
                best, least = found, found.excess
        if len(members) == MAX_RING or not (closest := _closest(web, members, ties)):
            return best
        members = [*members, closest]


def _closest(web: Web, members: list[str], ties: dict[str, int]) -> str:
    """A market maker has ties with everyone, so they count against all that it has done."""
    closest, most = "", 0.0
    for name, count in ties.items():
        if account := web.accounts.get(name):
            closeness = count * count / account.leg_count
            if closeness > most and name not in members:
                closest, most = name, closeness
    return closest


def _add_ties(web: Web, ties: dict[str, int], name: str) -> None:
    for partner in web.accounts[name].partners:
        ties[partner] = ties.get(partner, 0) + 1


def _leans_on(web: Web, name: str, members: list[str], ties: dict[str, int]) -> bool:
    """Whether enough of an account's legs, lately or in all, are inside the group."""
    legs = web.accounts[name].legs
    inside = ties.get(name, 0)
    if inside < 2:
        return False
    if inside >= _MIN_SHARE * len(legs):
        return True
    lately = sum(leg.seller in members and leg.buyer in members for leg in legs[-_RECENT:])
    return 2 * lately >= _RECENT


def _weigh(web: Web, members: list[str], tolerance: float) -> Suspicion | None:
    """Go back through the members' legs, and pick the most surprising stretch that ends flat."""
    memories = [web.accounts[name].legs for name in members]
    horizon = max(legs[0].number if len(legs) == MEMORY else 0 for legs in memories)
    known = {leg.number: leg for legs in memories for leg in legs if leg.number >= horizon}
    net, gross, weight, outside = (dict.fromkeys(members, 0.0) for _ in range(4))
    # Honest traders slice their orders too, so fills count only where a group does nothing else.
    is_closed = all(partner in net for name in members for partner in web.accounts[name].partners)
    fill_weight = 0.5 if is_closed else 0.0
    inside: list[Leg] = []
    reach: dict[str, float] = {}
    best, length = 0.0, 0
    for number in sorted(known, reverse=True):
        leg = known[number]
        if leg.seller not in net or leg.buyer not in net:
            outside[leg.seller if leg.seller in net else leg.buyer] += 1
            continue
        inside.append(leg)
        net[leg.seller] -= leg.quantity
        net[leg.buyer] += leg.quantity
        for name in (leg.seller, leg.buyer):
            gross[name] += leg.quantity
            weight[name] += 1 + fill_weight * min(log2(leg.fills), 4)
        if min(weight.values()) < _MIN_LEGS or any(abs(net[n]) > tolerance * gross[n] for n in net):
            continue
        reach = reach or _reach(web, members, known)
        value = min(_preference(weight[n], outside[n], reach[n]) for n in net) * len(net) / 2
        if value > best:
            best, length = value, len(inside)
    legs = inside[:length][::-1]
    if not legs or not is_connected(members, legs) or _is_the_market(web, members, legs):
        return None
    # Every stretch of the members' trading has had its chance to look like this.
    stretches = max(1.0, min(web.accounts[name].leg_count for name in members) - length / 2)
    return Suspicion(sorted(members), legs, best - web.search_cost(len(members)) - log(stretches))


def _reach(web: Web, members: list[str], known: dict[int, Leg]) -> dict[str, float]:
    """For each member, the chance that an honest trade of its own would be with another."""
    inside = {n for n, leg in known.items() if leg.seller in members and leg.buyer in members}
    for name in members:
        legs = web.accounts[name].legs
        inside.update(leg.number for leg in legs if leg.seller in members and leg.buyer in members)
    presence = {name: web.presence(name, inside) for name in members}
    total = sum(presence.values())
    return {name: total - own for name, own in presence.items()}


def _preference(inside: float, outside: float, chance: float) -> float:
    """The surprise that a member made so many of its legs inside the group."""
    share = inside / (inside + outside)
    if share < max(_MIN_SHARE, _MIN_LIFT * chance):
        return 0.0
    return share_surprise(inside, inside + outside, chance)


def _is_the_market(web: Web, members: list[str], legs: list[Leg]) -> bool:
    """A few traders with nobody else to trade with end flat by chance, but not by going round."""
    others = web.leg_count - sum(web.accounts[name].leg_count for name in members) / 2
    if len(members) == 2 or others >= max(len(legs) / 2, web.leg_count / 10):
        return False
    flow: dict[tuple[str, str], float] = {}
    for leg in legs:
        pair = (min(leg.seller, leg.buyer), max(leg.seller, leg.buyer))
        flow[pair] = flow.get(pair, 0.0) + (
            leg.quantity if leg.seller == pair[0] else -leg.quantity
        )
    return sum(map(abs, flow.values())) < 0.8 * sum(leg.quantity for leg in legs)
