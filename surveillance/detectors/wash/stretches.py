"""The stretches of a group's latest trading after which every member is about flat."""

from collections.abc import Collection
from copy import copy
from math import cos, log, log2, pi, sqrt
from typing import Final, NamedTuple

from msgspec import Struct

from engine.values.units import DAY
from surveillance.detectors.wash.views import Group, View
from surveillance.detectors.wash.web import Leg, Web

_MAX_AGE: Final = 60 * DAY


class Holding(Struct, gc=False):
    """One member's dealings with the others, and its count of legs with outsiders."""

    inside: float = 0.0
    outside: int = 0
    net: float = 0.0
    gross: float = 0.0
    squares: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def add(self, change: float, weight: float = 1.0) -> None:
        self.inside += weight
        self.gross += abs(change)
        self.squares += change * change
        net = self.net = self.net + change
        if net < self.low:
            self.low = net
        elif net > self.high:
            self.high = net

    def is_flat(self, tolerance: float) -> bool:
        """Under three laps must match more closely."""
        return abs(self.net) <= tolerance * self.gross * min(self.inside / 6, 1.0)

    @property
    def swing(self) -> float:
        """From its lowest to its highest, in parcels. A random walk's keeps growing."""
        return (self.high - self.low) / sqrt(self.squares / self.inside)

    @property
    def flatness(self) -> float:
        """The surprise that a random walk of these steps ends so near its start."""
        return log(1.25 * sqrt(self.squares) / (abs(self.net) + self.gross / self.inside))

    @property
    def tightness(self) -> float:
        """The surprise that it never strays further; halved, as honest traders go in and out."""
        return -self.inside / 2 * log(cos(pi / (2 + self.swing))) - 1


class Stretch(NamedTuple):
    legs: list[Leg]
    """Between the members, oldest first."""
    holdings: dict[str, Holding]

    @property
    def swing(self) -> float:
        return max(holding.swing for holding in self.holdings.values())


def flat_stretches(
    web: Web, view: View, group: Group, latest: Leg, tolerance: float
) -> list[Stretch]:
    """Those that end with `latest`, shortest first."""
    accounts = [web.accounts[name] for name in group]
    horizon = 0 if view.is_whole else max(account.horizon for account in accounts)
    since = latest.trade.time - _MAX_AGE
    # Honest traders slice their orders too, so fills count only where a group does nothing else.
    is_closed = all(is_inside(group, leg) for account in accounts for leg in account.legs)
    # Between two accounts, or in varied sizes, once round is only a purchase and a sale.
    fewest = 2 if view.size and len(group) > 2 else 4
    holdings = {name: Holding() for name in group}
    seen = sorted([(leg.number, name, leg) for name, own in group.items() for leg in own])
    legs, stretches = [], []
    while seen:
        number, name, leg = seen.pop()
        if number < horizon or leg.trade.time < since:
            break
        if not seen or seen[-1][0] != number:
            holdings[name].outside += 1
            continue
        seen.pop()  # A leg is inside only if it is in view for both of its sides.
        legs.append(leg)
        weight = 1 + min(log2(leg.fills), 4) / 2 if is_closed else 1.0
        holdings[leg.seller].add(-leg.quantity, weight)
        holdings[leg.buyer].add(leg.quantity, weight)
        for holding in holdings.values():
            if holding.inside < fewest or not holding.is_flat(tolerance):
                break
        else:
            stretches.append(Stretch(legs[::-1], {n: copy(h) for n, h in holdings.items()}))
    return stretches


def is_inside(members: Collection[str], leg: Leg) -> bool:
    return leg.seller in members and leg.buyer in members
