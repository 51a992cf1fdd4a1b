"""Following one parcel of shares back through the hands that it passed."""

from math import log
from typing import Final

from surveillance.detectors.wash.groups import activity, inside, is_dealer
from surveillance.detectors.wash.web import Leg, Web

_RECENT: Final = 16
"""A holder's purchase is looked for among this many of its legs before the sale."""
_MOST_HANDS: Final = 40
_LONGEST_TRIP: Final = 8
_CROWD: Final = 20
"""Among fewer accounts than this, anyone meets anyone again, and only an exact trip counts."""
_ODD_SIZE: Final = 0.02
"""A size is odd if no more than this share of the counter's legs are like it."""


def rolled(web: Web, leg: Leg, tolerance: float) -> tuple[list[list[Leg]], float]:
    """The handovers of a block up to `leg`, oldest first, and the surprise that all matched.

    A handover is all that one holder lately sold to the next, in however many trades.
    """
    sample = len(web.usual_sizes)
    recent = web.accounts[leg.seller].legs[-_RECENT:]
    if (web.like(leg.quantity, tolerance) - _MOST_HANDS) * len(recent) > sample:
        return [], 0.0  # So busy an account always has a purchase of so common a size.
    handovers = [_last_run([e for e in recent if leg.buyer in (e.buyer, e.seller)], leg)]
    tries = []
    while len(handovers) < _MOST_HANDS and (holder := web.accounts.get(handovers[-1][0].seller)):
        first = handovers[-1][0]
        earlier = [each for each in holder.legs if each.number < first.number][-_RECENT:]
        supply = _supply(earlier, first.seller, _size(handovers[-1]), tolerance)
        if not supply or (holder.count >= _RECENT and is_dealer(first.seller, holder.legs)):
            break
        handovers.append(supply)
        tries.append(len(earlier))
    value, kept = 0.0, 1
    for count, supply in zip(tries, handovers[1:], strict=True):
        # The block's own trades are in the sample too.
        others = max(web.like(supply[-1].quantity, tolerance) - len(handovers), 0)
        chance = count * (others + 0.5) / (sample + 10)
        if chance > 0.5:
            break
        value, kept = value - log(chance), kept + 1
    return handovers[:kept][::-1], value


def _supply(legs: list[Leg], holder: str, size: float, tolerance: float) -> list[Leg]:
    """The holder's latest purchases from one seller that add up to about `size`."""
    supplies: dict[str, list[Leg]] = {}
    for leg in reversed(legs):
        if leg.buyer == holder:
            supply = supplies[leg.seller] = [leg, *supplies.get(leg.seller, ())]
            if abs(_size(supply) - size) <= tolerance * size:
                return supply
    return []


def _last_run(legs: list[Leg], last: Leg) -> list[Leg]:
    """Of the legs between two accounts, those since the direction last changed."""
    start = max((i for i, leg in enumerate(legs) if leg.seller != last.seller), default=-1)
    return legs[start + 1 :]


def _size(legs: list[Leg]) -> float:
    return sum(leg.quantity for leg in legs)


def round_trip(web: Web, leg: Leg, tolerance: float) -> list[Leg]:
    """The legs by which `leg` brings shares back to where they began, oldest first.

    Busy accounts do that by chance. So either they did little else on this counter, or the
    parcel was of an odd size and kept it.
    """
    trip = [leg]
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
    members = activity(trip)
    records = {name: web.accounts[name] for name in members if name in web.accounts}
    if len(records) < len(trip) or any(
        record.count > 2 and is_dealer(name, record.legs) for name, record in records.items()
    ):
        return []
    least = min(len(inside(record.legs, members)) / record.count for record in records.values())
    is_alike = all(abs(each.quantity - leg.quantity) <= tolerance * leg.quantity for each in trip)
    if len(web.accounts) < _CROWD:
        return trip[::-1] if least == 1 and is_alike else []
    is_odd = web.like(leg.quantity, tolerance) - len(trip) <= _ODD_SIZE * len(web.usual_sizes)
    is_kept = all(each.quantity == leg.quantity for each in trip)
    return trip[::-1] if least > 0.5 or (is_odd and is_kept and web.count > 1 / _ODD_SIZE) else []
