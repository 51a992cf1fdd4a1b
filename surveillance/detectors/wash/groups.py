"""Grows groups from the two sides of a leg, in search of a ring."""

from collections.abc import Iterator
from typing import Final

from surveillance.detectors.wash.stretches import is_inside
from surveillance.detectors.wash.views import Group, View, views
from surveillance.detectors.wash.web import Leg, Web
from surveillance.detectors.wash.weighing import MIN_SHARE, Suspicion, weigh

MAX_RING: Final = 6
_FADING: Final = [0.93**age for age in range(20)]
"""What a member's latest legs add to its ties."""
_LEAST_TIE: Final = 0.16
"""To join a group, as a share of all the ties of one member."""


def search(web: Web, latest: Leg, tolerance: float) -> Iterator[Suspicion]:
    """Every group that ends flat with `latest`, in any view."""
    tried = []
    for view in views(web, latest):
        pair = {name: view.legs(name) for name in (latest.seller, latest.buyer)}
        if pair in tried or any(len(legs) < 2 or legs[-1] != latest for legs in pair.values()):
            continue
        tried.append(pair)
        for group in _grow(web, view, pair):
            if all(_leans_on(group, legs) for legs in group.values()) and (
                found := weigh(web, view, group, latest, tolerance)
            ):
                yield found


def _grow(web: Web, view: View, pair: Group) -> Iterator[Group]:
    """Yields the pair, and then the group each time that its closest partner has joined."""
    group: Group = {}
    ties: dict[str, float] = {}
    waiting, total = list(pair.items()), 0.0
    while waiting:
        name, legs = waiting.pop()
        group[name] = legs
        for weight, leg in zip(_FADING, reversed(legs), strict=False):
            partner = leg.buyer if leg.seller == name else leg.seller
            ties[partner] = ties.get(partner, 0.0) + weight
            total += weight
        if waiting:
            continue
        yield group
        if len(group) < MAX_RING and (closest := _closest(web, group, ties, total)):
            waiting.append((closest, view.legs(closest)))


def _closest(web: Web, group: Group, ties: dict[str, float], total: float) -> str:
    """A market maker has ties with everyone, so only those beyond its share count."""
    closest, most = "", _LEAST_TIE * total / len(group)
    chance = total / (2 * web.leg_count + 80)
    for partner, tie in ties.items():
        if tie > most and partner not in group and (account := web.accounts.get(partner)):
            tie -= chance * account.leg_count
            if tie > most:
                closest, most = partner, tie
    return closest


def _leans_on(group: Group, legs: list[Leg]) -> bool:
    """Whether enough of a member's legs, lately or in all, are inside. It saves weighing."""
    lately = [is_inside(group, leg) for leg in legs[-12:]]
    return sum(lately) >= max(2, MIN_SHARE * len(lately)) or sum(lately[-6:]) >= 3
