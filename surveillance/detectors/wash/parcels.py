"""Following one parcel of shares back through the hands that it passed."""

from bisect import bisect_left
from itertools import pairwise
from math import log
from operator import attrgetter
from typing import Final

from surveillance.detectors.wash.groups import inside
from surveillance.detectors.wash.honest import is_dealer
from surveillance.detectors.wash.web import Leg, Web

_RECENT: Final = 16
"""A holder's purchase is looked for among this many of its legs before the sale."""
_MOST_HANDS: Final = 40
_LONGEST_TRIP: Final = 8
LEAST_PASSES: Final = 4
MOSTLY: Final = 0.5
_UNLIKELY: Final = 3.0
"""Chance would give it on one such counter in twenty."""
_CROWD: Final = 20
"""Among fewer accounts than this, anyone meets anyone again, and only an exact trip counts."""
_ODD_SIZE: Final = 0.02
"""A size is odd if no more than this share of the counter's legs are like it."""
_number: Final = attrgetter("number")


def rolled(web: Web, leg: Leg, tolerance: float) -> tuple[list[list[Leg]], float]:
    """The handovers of a block up to `leg`, oldest first, and the surprise that all matched.

    A handover is all that one holder lately sold to the next, in however many trades. There are
    none unless it changed hands four times.
    """
    sample = len(web.usual_sizes)
    handovers = [_last_run(web.accounts[leg.seller].legs[-_RECENT:], leg.buyer)]
    tries = []
    while len(handovers) < _MOST_HANDS and (holder := web.accounts.get(handovers[-1][0].seller)):
        first = handovers[-1][0]
        end = bisect_left(holder.legs, first.number, key=_number)
        earlier = holder.legs[max(end - _RECENT, 0) : end]
        size = _size(handovers[-1])
        if (web.like(size, tolerance) - _MOST_HANDS // 2) * len(earlier) > sample / 2:
            break  # So busy an account always has a purchase of so common a size.
        if not (supply := _supply(earlier, first.seller, size, tolerance)):
            break
        handovers.append(supply)
        tries.append(len(earlier))
    if len(handovers) < LEAST_PASSES:
        return [], 0.0
    value, kept = 0.0, 1
    own = sum(web.is_sampled(each) for handover in handovers for each in handover)
    for count, supply in zip(tries, handovers[1:], strict=True):
        others = max(web.like(supply[-1].quantity, tolerance) - min(own, len(handovers)), 0)
        chance = count * (others + 0.5) / (sample + 10)
        holder = web.accounts[supply[0].buyer]
        if chance > 0.5 or (holder.count >= _RECENT and is_dealer(supply[0].buyer, holder.legs)):
            break
        value, kept = value - log(chance), kept + 1
    return (handovers[:kept][::-1], value) if kept >= LEAST_PASSES else ([], 0.0)


def _supply(legs: list[Leg], holder: str, size: float, tolerance: float) -> list[Leg]:
    """The holder's latest purchases from one seller that add up to about `size`."""
    supplies: dict[str, float] = {}
    for leg in reversed(legs):
        if leg.buyer == holder:
            total = supplies[leg.seller] = supplies.get(leg.seller, 0.0) + leg.quantity
            if abs(total - size) <= tolerance * size:
                pair = (leg.seller, holder)
                return [e for e in legs if e.number >= leg.number and (e.seller, e.buyer) == pair]
    return []


def _last_run(legs: list[Leg], buyer: str) -> list[Leg]:
    """Of an account's legs, its sales to `buyer` since it last bought from them."""
    run: list[Leg] = []
    for leg in legs:
        if leg.buyer == buyer:
            run.append(leg)
        elif leg.seller == buyer:
            run.clear()
    return run


def _size(legs: list[Leg]) -> float:
    return sum([leg.quantity for leg in legs])


def to_and_fro(web: Web, leg: Leg) -> list[Leg]:
    """The legs, oldest first, in which two or three accounts passed one parcel four times or more.

    It takes no more than that, unless they are so busy that chance would give it on this counter.
    """
    passes, names = [leg], {leg.seller, leg.buyer}
    if _did_much_else(web, names, _MOST_HANDS):
        return []
    while len(passes) < _MOST_HANDS and (source := _source(web, passes[-1], names)):
        passes.append(source)
        names.add(source.seller)
    passes.reverse()
    if len(passes) < LEAST_PASSES or len(names) > len({each.buyer for each in passes}):
        return []
    if not names <= web.accounts.keys() or _did_much_else(web, names, len(passes)):
        return []
    if any(is_dealer(name, web.accounts[name].legs) for name in names):
        return []
    sample = len(web.usual_sizes)
    own = min(len(passes), sample)
    like = (max(web.like(leg.quantity, 0.0) - own, 0) + 1) / (sample - own + 2)
    seen, value = {passes[0].seller}, 0.0
    for before, each in pairwise(passes):
        seen.add(before.buyer)
        holder, buyer = web.accounts[each.seller], web.accounts[each.buyer]
        tries = sum(before.number < other.number <= each.number for other in holder.legs)
        others = buyer.count - sum(each.buyer in (p.buyer, p.seller) for p in passes)
        share = (others + 0.5) / (2 * max(web.count - len(passes), 0) + 10)
        value -= log(min(max(tries, 1) * like / 2 * (share if each.buyer in seen else 1), 1.0))
    return passes if value >= log(web.count) + _UNLIKELY else []


def _did_much_else(web: Web, names: set[str], passes: int) -> bool:
    """Among few accounts, so many passes are evidence only against those who did little else."""
    if len(web.accounts) >= 2 * _CROWD:
        return False
    return sum([web.accounts[name].count for name in names if name in web.accounts]) > 3 * passes


def _source(web: Web, leg: Leg, names: set[str]) -> Leg | None:
    """The seller's purchase of that very size just before: from one of `names` if there is one."""
    holder = web.accounts.get(leg.seller)
    purchases = [
        each
        for each in (holder.legs[-_RECENT:] if holder else ())
        if each.buyer == leg.seller and each.quantity == leg.quantity and each.number < leg.number
    ]
    for each in reversed(purchases):
        if each.seller in names:
            return each
    if not purchases or len(names) > 2 or leg.buyer not in web.accounts:
        return None
    customers = {each.buyer for each in web.accounts[leg.buyer].legs[-_RECENT:]}
    return next((each for each in reversed(purchases) if each.seller in customers), None)


def round_trip(web: Web, leg: Leg, tolerance: float) -> list[Leg]:
    """The legs by which `leg` brings shares back to where they began, oldest first.

    Busy accounts do that by chance. So either they did little else on this counter, or the
    parcel was of an odd size and kept it.
    """
    trip = [leg]
    is_busy = web.accounts[leg.seller].count > 2 * _RECENT
    if is_busy and web.like(leg.quantity, tolerance) - _LONGEST_TRIP > _ODD_SIZE * len(
        web.usual_sizes
    ):
        return []
    while trip[-1].seller != leg.buyer:
        last, holder = trip[-1], web.accounts.get(trip[-1].seller)
        if holder is None or len(trip) == _LONGEST_TRIP:
            return []
        for each in reversed(holder.legs[-_RECENT:]):
            is_purchase = each.buyer == last.seller and each.number < last.number
            if is_purchase and last.quantity / 2 <= each.quantity <= last.quantity * 2:
                trip.append(each)
                break
        else:
            return []
    records = {e.seller: web.accounts[e.seller] for e in trip if e.seller in web.accounts}
    if len(records) < len(trip) or not _is_telling(web, trip, tolerance):
        return []
    if any(record.count > 2 and is_dealer(name, record.legs) for name, record in records.items()):
        return []
    return trip[::-1]


def least_apart(web: Web, trip: list[Leg]) -> float:
    """Of any member's legs on this counter, the smallest part that were with the others."""
    records = {leg.seller: web.accounts[leg.seller] for leg in trip}
    return min(len(inside(record.legs, records)) / record.count for record in records.values())


def _is_telling(web: Web, trip: list[Leg], tolerance: float) -> bool:
    size = trip[0].quantity
    apart = least_apart(web, trip)
    if len(web.accounts) < _CROWD:
        is_alike = all(abs(each.quantity - size) <= tolerance * size for each in trip)
        return is_alike and apart == 1
    is_odd = web.like(size, tolerance) - len(trip) <= _ODD_SIZE * len(web.usual_sizes)
    is_kept = all(each.quantity == size for each in trip)
    return (is_odd and is_kept and web.count > 1 / _ODD_SIZE) or apart > MOSTLY
