"""Ways to leave out an account's honest trades, so that a ring among busy accounts shows."""

from collections.abc import Callable
from typing import Final, NamedTuple

from surveillance.detectors.wash.web import NEAR, Leg, Web

_SOON: Final = 12
"""In an account's own legs."""

Group = dict[str, list[Leg]]
"""Each member's legs in one view."""


class View(NamedTuple):
    legs: Callable[[str], list[Leg]]
    """Those of an account's legs that are in view, oldest first."""
    size: float = 0.0
    """The size that they are all near, if there is one."""
    is_whole: bool = False
    """Whether it reaches back equally far for every account."""
    alternates: bool = False
    """Whether anyone would stay near flat in it."""


def views(web: Web, latest: Leg) -> list[View]:
    size = latest.quantity
    low, high = size * (1 - NEAR), size * (1 + NEAR)
    lot = web.lot(size)

    def same_size(name: str) -> list[Leg]:
        return [leg for leg in lot if leg.seller == name or leg.buyer == name]

    def like_size(name: str) -> list[Leg]:
        return [
            leg
            for leg in everything(name)
            if low < leg.quantity < high or (leg.fills > 1 and low < leg.trade.quantity < high)
        ]

    def everything(name: str) -> list[Leg]:
        return web.accounts[name].legs

    def passed_on(name: str) -> list[Leg]:
        """Purchases and sales of equal size that soon undo each other."""
        legs = everything(name)
        waiting: dict[float, int] = {}
        found: list[int] = []
        for index, leg in enumerate(legs):
            change = leg.quantity if leg.buyer == name else -leg.quantity
            if (earlier := waiting.pop(-change, None)) is not None and index - earlier <= _SOON:
                found += (earlier, index)
            else:
                waiting[change] = index
        return [legs[index] for index in sorted(found)]

    return [
        View(same_size, size, is_whole=True),
        View(like_size, size),
        View(everything),
        View(passed_on, alternates=True),
    ]
