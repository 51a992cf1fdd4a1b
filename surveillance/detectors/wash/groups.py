"""Steps one and two of the ring search: a group that trades in circles, and nets to nothing."""

from collections import Counter
from collections.abc import Collection, Iterable
from statistics import median_high
from typing import Final

from surveillance.detectors.wash.web import Leg, Web
from surveillance.norms import surprise

_LARGEST_GROUP: Final = 200
"""A larger one is found in parts, which join into one alert."""
_LARGE_GROUP: Final = 10
_CANDIDATES: Final = 12
"""The accounts that dealt most often with the group are the ones considered for it."""
_CLOSE: Final = 3.0
"""Dealings with this surprise, about one in twenty, draw an account into the group."""
_LOOSEST: Final = 0.6
"""However large a group, no more of its trading than this may be a real change of hands."""


def gather(web: Web, first: str, second: str, widely: bool) -> set[str]:
    """From `first`, add one by one the accounts that deal with the group most beyond chance.

    If none does, its latest counterparty `second` makes the start. A group that is most of the
    market cannot be far beyond chance, so `widely` takes any excess.
    """
    group: set[str] = set()
    ties: dict[str, int] = {}
    name: str | None = first
    legs = 0
    while name and len(group) < _LARGEST_GROUP:
        group.add(name)
        own = web.accounts[name].legs
        legs += len(own)
        for leg in own:
            other = leg.other(name)
            if other not in group:
                ties[other] = ties.get(other, 0) + 1
        ties.pop(name, None)
        name = _closest(web, ties, legs, widely)
        if name is None and len(group) == 1 and (widely or web.accounts[first].count < 16):
            name = second
    return group


def churners(web: Web) -> set[str]:
    """All who keep both buying and selling, on a counter where most accounts do not.

    A group that is most of a thin counter's trading stands out in this way, and not by its ties.
    """
    found = {name for name, r in web.accounts.items() if 1 < r.sales < r.count - 1}
    return found if len(found) <= min(len(web.accounts) / 2, _LARGEST_GROUP / 2) else set()


def _closest(web: Web, ties: dict[str, int], legs: int, widely: bool) -> str | None:
    best, most = None, -1.0
    repeated = sorted([(count, name) for name, count in ties.items() if count > 1], reverse=True)
    for count, name in repeated[:_CANDIDATES]:
        record = web.accounts.get(name)
        if record is None or not record.is_two_way:
            continue
        value = surprise(count, legs * web.share(name))
        if value > most and (
            value >= _CLOSE or 2 * count >= len(record.legs) or (widely and value)
        ):
            best, most = name, value
    return best


def inside(legs: Iterable[Leg], members: Collection[str]) -> list[Leg]:
    return [leg for leg in legs if leg.seller in members and leg.buyer in members]


def activity(legs: Iterable[Leg]) -> Counter[str]:
    return Counter([name for leg in legs for name in (leg.seller, leg.buyer)])


def circle(legs: list[Leg]) -> list[Leg]:
    """The legs of the busiest group in which shares can pass from each member to every other.

    That is a strongly connected component. Whoever took part less than a third as often as the
    usual member only happened to meet them, and is left out.
    """
    while legs:
        counts = activity(legs)
        sellers, buyers = {leg.seller for leg in legs}, {leg.buyer for leg in legs}
        members = sellers & buyers
        if len(members) == len(counts):
            usual = median_high(counts.values())
            members = {name for name in members if 3 * counts[name] >= usual}
        if len(members) == len(counts):
            members = _component(legs, counts)
        if len(members) == len(counts):
            break
        legs = inside(legs, members)
    return legs


def without_passers_by(web: Web, legs: list[Leg]) -> list[Leg]:
    """A large group is so much of the market that some outsiders meet it a few times.

    They have few legs with it, and those are only two, or a far smaller part of their trading.
    """
    members = activity(legs)
    if len(members) < _LARGE_GROUP or not all(name in web.accounts for name in members):
        return legs
    counts, parts = {}, {}
    for name in members:
        own = [leg for leg in web.accounts[name].legs if leg.number >= legs[0].number]
        counts[name] = len(inside(own, members))
        parts[name] = counts[name] / max(len(own), 1)
    usual, usual_part = median_high(counts.values()), median_high(parts.values())
    fewest = 3 if usual >= _LARGE_GROUP / 2 else 2
    near = {n for n in members if counts[n] >= fewest and 3 * parts[n] >= 2 * usual_part}
    return inside(legs, near | {name for name in members if counts[name] >= 2 * usual})


def _component(legs: list[Leg], counts: Counter[str]) -> set[str]:
    buyers_of: dict[str, set[str]] = {name: set() for name in counts}
    sellers_to: dict[str, set[str]] = {name: set() for name in counts}
    for leg in legs:
        buyers_of[leg.seller].add(leg.buyer)
        sellers_to[leg.buyer].add(leg.seller)
    busiest = max(counts, key=counts.__getitem__)
    found = _reached(busiest, buyers_of) & _reached(busiest, sellers_to)
    return found if len(found) > 1 else counts.keys() - found


def _reached(start: str, arrows: dict[str, set[str]]) -> set[str]:
    reached, edge = {start}, {start}
    while edge:
        edge = set().union(*(arrows[name] for name in edge)) - reached
        reached |= edge
    return reached


def flat_stretch(legs: list[Leg], tolerance: float) -> list[Leg]:
    """The longest run of the latest legs in which the members' holdings hardly changed.

    Each member beyond the first adds `tolerance` to the change allowed.
    """
    net: dict[str, float] = {}
    longest, changed, volume = 0, 0.0, 0.0
    for count, leg in enumerate(reversed(legs), 1):
        sold, bought = net.get(leg.seller, 0.0), net.get(leg.buyer, 0.0)
        net[leg.seller], net[leg.buyer] = sold - leg.quantity, bought + leg.quantity
        changed += abs(net[leg.seller]) - abs(sold) + abs(net[leg.buyer]) - abs(bought)
        volume += 2 * leg.quantity
        if count >= 3 and changed <= volume * min(tolerance * (len(net) - 1), _LOOSEST):
            longest = count
    return legs[len(legs) - longest :]
