"""Step three of the ring search: could honest trading on this counter have done the same?"""

from collections import Counter
from math import comb, log
from typing import Final, NamedTuple

from surveillance.detectors.wash.groups import activity, circle, flat_stretch, inside
from surveillance.detectors.wash.honest import has_public, is_dealer, is_the_market
from surveillance.detectors.wash.web import LOOK_BACK, Leg, Web
from surveillance.norms import share_surprise

_MOST_ACCOUNTS: Final = 100
"""Only so many accounts are active enough at one time to form a group by chance."""
_FEW: Final = 6
_OWN_SURPRISE: Final = 3.0
"""A member's own trades must have this much: about one in twenty. Two trades need only 2."""
_OWN_PART: Final = 1 / 3
"""And for each trade, this part of what the clearest members' have."""


class View(NamedTuple):
    """Where a ring is looked for: in all the legs of a `group`, or else in those of one size."""

    web: Web
    legs: list[Leg]
    group: set[str] | None
    tolerance: float


class Suspicion(NamedTuple):
    legs: list[Leg]
    excess: float
    """Surprise beyond what trying every group of this size would turn up."""
    share: float
    """Of the members' trading at the time, the part that was with each other."""
    split: float = 0.0
    """The part of `excess` that shows only that the market is in two, and not which is honest."""


def find_ring(view: View) -> list[Leg]:
    """Leave out those whose own trades are no evidence, until all who remain belong."""
    web = view.web
    legs = inside(view.legs, view.group or web.accounts)
    while legs := circle(legs):
        counts = activity(legs)
        members = _belonging(view, legs, counts)
        if len(members) == len(counts):
            members = {name for name in counts if not is_dealer(name, web.accounts[name].legs)}
        if len(members) < len(counts):
            legs = inside(legs, members)
            continue
        horizon = max(web.accounts[name].horizon for name in members) if view.group else 0
        stretch = flat_stretch([leg for leg in legs if leg.number >= horizon], view.tolerance)
        if len(stretch) == len(legs):
            break
        legs = stretch
    return legs


def weigh(view: View, legs: list[Leg], known: list[Leg]) -> Suspicion:
    """The legs of other rings that are `known` already are no part of the honest trading."""
    web, members = view.web, activity(legs)
    records = [web.accounts[name] for name in members]
    start = legs[0].number - LOOK_BACK
    if view.group:
        start = max(start, 1, *(record.horizon for record in records))
    around = [leg for leg in view.legs if leg.number >= start]
    within = len(inside(around, members))
    across = sum([(leg.seller in members) != (leg.buyer in members) for leg in around])
    if view.group:
        washed = sum([leg.number >= start and leg.seller not in members for leg in known])
        total = max(web.count - start + 1 - washed, within + across)
        share = (2 * within + across) / (2 * total)
    else:
        total = len(around)
        share = max(sum(map(web.share, members)), across / (2 * (total - within) + 4))
    # The last member's legs follow from the others'.
    value = sum(_neatness(view, legs).values()) * (1 - 1 / len(members))
    apart = 0.0
    if not is_the_market(web, members):
        apart = _exclusiveness(within, across, total, min(share, 1.0))
    able = len(web.accounts)
    if view.group and len(members) > _FEW:  # Only those who both buy and sell could be in it.
        able = sum([record.is_two_way for record in web.accounts.values()])
    groups = comb(max(min(able, _MOST_ACCOUNTS), len(members)), len(members))
    stretches = min(web.accounts[name].count - count for name, count in members.items())
    everything = sum([leg.number >= legs[0].number for record in records for leg in record.legs])
    excess = value + apart - log(groups) - log(1 + max(stretches, 0))
    split = apart if apart and excess > 0 and not has_public(web, members, start) else 0.0
    return Suspicion(legs, excess, 2 * len(legs) / max(everything, 2 * len(legs)), split)


def _belonging(view: View, legs: list[Leg], counts: Counter[str]) -> set[str]:
    """The members that chose each other more than outsiders chose them, or passed parcels on."""
    web, start = view.web, legs[0].number
    traded = activity([leg for leg in view.legs if leg.number >= start])
    shares = {name: web.share(name) for name in counts}
    reach, met = sum(shares.values()), 1.0
    if view.group and not is_the_market(web, counts):
        since = max(start - LOOK_BACK, 1)
        ends = [(e.seller in counts) + (e.buyer in counts) for e in view.legs if e.number >= since]
        across = ends.count(1)
        outside = max(web.count - since + 1 - ends.count(2) - across, 0)
        met = (across + 0.5) / (across + 2 * outside + 3)
    own = _neatness(view, legs)
    for name, count in counts.items():
        chance = min((reach - shares[name]) / (1 - shares[name]), met)
        own[name] += share_surprise(count, traded[name], chance)
    rates = sorted(own[name] / count for name, count in counts.items())
    least = _OWN_PART * rates[3 * len(rates) // 4] if len(rates) > 2 else 0.0
    return {
        name for name, n in counts.items() if own[name] >= max(min(_OWN_SURPRISE, n), least * n)
    }


def _exclusiveness(within: int, across: int, total: int, share: float) -> float:
    """The surprise in how legs fall within, across and outside a group with that share of trading.

    Where buyers and sellers meet at random, a group with a tenth has a hundredth within it.
    """
    if within <= total * share * share:
        return 0.0
    seen = (within, across, total - within - across)
    chances = (share * share, 2 * share * (1 - share), (1 - share) ** 2)
    return sum(n * log(n / (total * p)) for n, p in zip(seen, chances, strict=True) if n > 0 and p)


def _neatness(view: View, legs: list[Leg]) -> dict[str, float]:
    """For each member, the surprise that it so often undoes its last leg, and in the same size."""
    web, tolerance = view.web, view.tolerance
    latest: dict[str, Leg] = {}
    tallies: dict[str, list[int]] = {}  # Its steps from one trade to the next, turns and matches.
    repeats = repeats_alike = 0
    for leg in legs:
        for name in (leg.seller, leg.buyer):
            before, latest[name] = latest.get(name), leg
            if before is None:
                tallies[name] = [leg.fills - 1, 0, 0]
                continue
            tally = tallies[name]
            tally[0] += leg.fills
            is_alike = abs(leg.quantity - before.quantity) <= tolerance * leg.quantity
            if before.buyer == leg.buyer == name or before.seller == leg.seller == name:
                repeats, repeats_alike = repeats + 1, repeats_alike + is_alike
            else:
                tally[1] += 1
                tally[2] += is_alike
    # Sizes match by chance as often as the others' legs are such, or as two purchases in a row do.
    chance = 1.0
    if view.group:
        sample, some = len(web.usual_sizes), legs[-8:]
        own = min(len(legs), sample) if legs[0].number > web.count - 2 * sample else 0
        alike = max(sum(web.like(leg.quantity, tolerance) for leg in some) / len(some) - own, 0)
        chance = (alike + 0.5) / (sample - own + 3)
        if repeats > 3:
            chance = max(chance, (repeats_alike + 1) / (repeats + 2))
    # In a group that is not neat as a whole, some members seem so by luck.
    steps, turns, matches = map(sum, zip(*tallies.values(), strict=True))
    is_neat = 3 * turns >= 2 * steps or (chance < 0.5 and 2 * matches >= turns)
    luck = 0.0 if is_neat else _OWN_SURPRISE
    return {
        name: max(share_surprise(turns, steps, 0.5) + share_surprise(same, turns, chance) - luck, 0)
        if turns
        else 0.0
        for name, (steps, turns, same) in tallies.items()
    }
