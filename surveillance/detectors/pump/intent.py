"""What shows that an account meant to move the price, and not to buy or sell."""

from collections import Counter
from statistics import median_high
from typing import Final

from engine.values.units import DAY
from surveillance.alert import HIGH_SCORE
from surveillance.context import Context
from surveillance.detectors.pump.flow import Flow, minimum_lot
from surveillance.detectors.pump.pushes import Push, Pushers, Walk, size_of
from surveillance.diary import total
from surveillance.norms import graded
from surveillance.wording import amount, counted, listed

UNPROVEN: Final = 55
"""The most that a ramp scores with no sign of intent."""
_SMALL: Final = 0.4
"""Of the median order. Or it is a minimum lot."""
_MANY_STEPS: Final = 8
"""A few small orders may be a small investor's."""
_REPEATED: Final = 3
_PUSHES_A_DAY: Final = 5


def makers(context: Context, pushers: Pushers, pushes: list[Push]) -> list[str]:
    """Those behind the pushes. One who also deals the other way was only paying the going price."""
    counts = Counter(pushers.maker(push.trade) for push in pushes)
    names = [name for name, count in counts.items() if count > 1]
    sessions = context.diary(pushes[0].trade.counter).sessions[-2:]

    def is_one_way(name: str) -> bool:
        other = total(sessions, -pushers.sign, name)
        own = [push.trade for push in pushes if pushers.maker(push.trade) == name]
        is_among_them = 2 * sum(t.buyer in names and t.seller in names for t in own) > len(own)
        return other is None or is_among_them or 4 * other.orders <= counts[name]

    return [name for name in names if is_one_way(name)] if len(names) > 1 else names


def of_walk(
    pushers: Pushers, walk: Walk, flow: Flow, names: list[str]
) -> tuple[float, str, dict[str, float]]:
    """A ramp's score before any sale, and its cause and figures."""
    pushes = walk.pushes
    sizes, size = flow.sizes(pushes[0].trade.time), size_of(pushes)
    relative = size / sizes[len(sizes) // 2]
    is_small = relative <= _SMALL or (relative < 1 and size <= minimum_lot(sizes))
    # One who keeps buying in size also lifts the price again and again, and means to buy.
    is_repeated = walk.rounds >= _REPEATED and relative <= 1
    signs = (is_small and len(pushes) >= _MANY_STEPS) + is_repeated
    distance = pushers.distance(pushes[0].base, pushes[-1].price)
    if is_repeated:
        distance *= walk.rounds
    low, high = ((35, UNPROVEN), (58, 84), (72, 94))[signs]
    side, way = ("buy", "rising") if pushers.sign > 0 else ("sell", "falling")
    typical, usual = amount(median_high(p.quantity for p in pushes)), amount(sizes[len(sizes) // 2])
    compared = ", the usual size" if typical == usual else f" where {usual} is usual"
    cause = (
        f"on {counted(len(pushes), f'{side} order')} at {way} prices by {listed(names)}, each for "
        f"about {typical} shares{compared}"
    )
    figures = {"steps": len(pushes), "relative_size": relative}
    if walk.rounds > 1:
        cause += f", after {counted(walk.rounds - 1, 'such move')} before"
        figures["occasions"] = walk.rounds
    score = graded(distance * len(pushes), low, high, 2)
    return score if is_repeated else paced(score, pushes), cause, figures


def is_slight(walk: Walk, start: int) -> bool:
    """Over days, an account's pushes and its later sale meet by chance, unless there are many."""
    is_brief = walk.pushes[-1].trade.time - start < DAY // 2
    is_many = len(walk.pushes) >= 2 * _MANY_STEPS and not _is_slow(walk.pushes)
    return not (is_brief or is_many) and walk.rounds < _REPEATED


def paced(score: float, pushes: list[Push]) -> float:
    """A few small orders a day is also how some people save, so that alone is never high."""
    return min(score, HIGH_SCORE - 1) if _is_slow(pushes) else score


def _is_slow(pushes: list[Push]) -> bool:
    return len(pushes) < _PUSHES_A_DAY * len({push.trade.time // DAY for push in pushes})
