"""Two honest reasons to trade in circles: to deal for others, and to be a counter's regulars."""

from collections.abc import Collection, Iterator
from itertools import islice, pairwise
from typing import Final

from surveillance.detectors.wash.web import Leg, Record, Web

_MANY_CUSTOMERS: Final = 4
_NARROW_SPREAD: Final = 0.01
_NEW_DEALER: Final = 8
"""Until it has this many legs with each, a dealer has had no time to find more customers."""
_FIRST_ACCOUNTS: Final = 20
_FIRST_LEGS: Final = 20
_PUBLIC: Final = 100
"""So many accounts that only buy or only sell are a public. A ring's members look like that too
as they begin, but only about half of them at one time."""


def is_dealer(name: str, legs: list[Leg]) -> bool:
    """Whether an account keeps selling dearer than it buys, and earns that from many others."""
    legs = legs[-4 * _NEW_DEALER :]
    # One that is known to wait for others' orders may lose more often, as the price drifts.
    waits = all(leg.trades[0].aggressor == ("sell" if leg.buyer == name else "buy") for leg in legs)
    allowed = 0.4 if waits else 0.1
    earned: dict[str, float] = {}
    turns = losses = 0
    widest = 0.0
    for before, leg in pairwise(legs):
        if (before.buyer == name) != (leg.buyer == name):
            margin = (leg.price / before.price - 1) * (1 if leg.seller == name else -1)
            turns, losses, widest = turns + 1, losses + (margin <= 0), max(widest, margin)
            if losses > allowed * len(legs) or losses > 3 + 2 * allowed * turns:
                return False
            for other in (before.other(name), leg.other(name)):
                earned[other] = earned.get(other, 0.0) + margin * min(leg.quantity, before.quantity)
    if turns < (2 if waits else 3) or losses > allowed * turns:
        return False
    if widest <= _NARROW_SPREAD and (len(earned) > 2 or len(legs) < _NEW_DEALER * len(earned)):
        return True
    gains = [gain for gain in earned.values() if gain > 0]
    return len(gains) >= _MANY_CUSTOMERS and 3.0 * max(gains) <= 2.0 * sum(gains)


def is_the_market(web: Web, members: Collection[str]) -> bool:
    """A counter's regulars keep to themselves too, when the only others are a ring of newcomers.

    They are known by who traded first, so that no number of newcomers can outvote them.
    """
    earliest = list(islice(web.accounts.items(), _FIRST_ACCOUNTS))
    opening = earliest[0][1].arrived + _FIRST_LEGS
    first = {name: record for name, record in earliest if record.arrived < opening}
    others = {name: record for name, record in first.items() if name not in members}
    if 2 * len(others) > len(first):
        return False
    if len(list(_investors(others, members, 0))) > sum(r.is_two_way for r in others.values()):
        return False
    return not has_public(web, members, 0)


def has_public(web: Web, members: Collection[str], start: int) -> bool:
    """Whether the trading apart from the members, from leg `start`, cannot be just another ring."""
    return len(list(islice(_investors(web.accounts, members, start), _PUBLIC))) == _PUBLIC


def _investors(accounts: dict[str, Record], members: Collection[str], start: int) -> Iterator[str]:
    """Those who only buy or only sell, and last did so from leg `start` on, with no member."""
    for name, record in accounts.items():
        leg = record.legs[-1]
        if not record.is_two_way and leg.number >= start and leg.other(name) not in members:
            yield name
