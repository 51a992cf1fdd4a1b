"""What each account bought and sold in one counter, session by session."""

from collections.abc import Iterable
from heapq import nlargest
from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import DAY, HOUR
from surveillance.execution import ONE_ORDER, Execution
from surveillance.state import State

NIGHT: Final = 6 * HOUR
"""A silence this long ends a session."""
_SESSIONS: Final = 30
_KEPT_ACCOUNTS: Final = 200
"""Of a session that is over, only so many of the largest. One under way keeps ten times that."""


@mypyc_attr(acyclic=True)
class Dealings(State):
    """One account's purchases, or its sales."""

    def __init__(
        self, first: Execution, last: Execution, quantity: float, value: float, orders: int = 1
    ) -> None:
        self.first = first
        self.last = last
        self.quantity = quantity
        self.value = value
        self.orders = orders

    @property
    def price(self) -> float:
        return self.value / self.quantity


@mypyc_attr(acyclic=True)
class Session(State):
    """A trading day, or the part of one before or after a disclosure."""

    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.end = end
        self.volume = 0.0
        self.value = 0.0
        self.trades = 0
        self.bought: dict[str, Dealings] = {}
        self.sold: dict[str, Dealings] = {}

    @property
    def price(self) -> float:
        return self.value / self.volume

    def side(self, sign: int) -> dict[str, Dealings]:
        """The purchases for 1, and the sales for -1."""
        return self.bought if sign > 0 else self.sold

    def trim(self, most: int) -> None:
        def size(name: str) -> float:
            return sum(side[name].quantity for side in (self.bought, self.sold) if name in side)

        kept = nlargest(most, self.bought | self.sold, key=size)
        self.bought = {name: self.bought[name] for name in kept if name in self.bought}
        self.sold = {name: self.sold[name] for name in kept if name in self.sold}


@mypyc_attr(acyclic=True)
class Diary(State):
    def __init__(self) -> None:
        self.sessions: list[Session] = []
        self.ends = 0
        """A trade from this time on begins a new session."""

    def add(self, trade: Execution) -> None:
        time, quantity = trade.time, trade.quantity
        if time >= self.ends or time - self.sessions[-1].end >= NIGHT:
            self._begin(time)
        session, value = self.sessions[-1], quantity * trade.price
        session.end = time
        session.volume += quantity
        session.value += value
        session.trades += 1
        for name, side in ((trade.buyer, session.bought), (trade.seller, session.sold)):
            if own := side.get(name):
                if time - own.last.time >= ONE_ORDER:
                    own.orders += 1
                own.last = trade
                own.quantity += quantity
                own.value += value
            elif name:
                side[name] = Dealings(trade, trade, quantity, value)
                if len(side) > 10 * _KEPT_ACCOUNTS:
                    session.trim(5 * _KEPT_ACCOUNTS)

    def remove(self, trade: Execution) -> None:
        for session in self.sessions:
            if session.start <= trade.time <= session.end:
                value = trade.quantity * trade.price
                session.volume -= trade.quantity
                session.value -= value
                session.trades -= 1
                for name, side in ((trade.buyer, session.bought), (trade.seller, session.sold)):
                    if own := side.get(name):
                        own.quantity -= trade.quantity
                        own.value -= value
                        if own.quantity <= 0:
                            del side[name]
                if session.volume <= 0:
                    self.sessions.remove(session)
                    self.ends = 0
                return

    def usual_volume(self, before: int) -> float:
        """The median session's, of those that began before a time."""
        volumes = sorted(session.volume for session in self.sessions if session.start < before)
        return volumes[len(volumes) // 2] if volumes else 0.0

    def _begin(self, time: int) -> None:
        if self.sessions:
            self.sessions[-1].trim(_KEPT_ACCOUNTS)
        self.sessions = [*self.sessions[1 - _SESSIONS :], Session(time, time)]
        self.ends = time + DAY


def total(sessions: Iterable[Session], sign: int, name: str) -> Dealings | None:
    """An account's purchases, or for -1 its sales, over several sessions."""
    parts = [own for session in sessions if (own := session.side(sign).get(name))]
    if not parts:
        return None
    quantity, value = sum(own.quantity for own in parts), sum(own.value for own in parts)
    return Dealings(parts[0].first, parts[-1].last, quantity, value, sum(p.orders for p in parts))


def quantities(sessions: Iterable[Session], sign: int) -> dict[str, float]:
    found: dict[str, float] = {}
    for session in sessions:
        for name, own in session.side(sign).items():
            found[name] = found.get(name, 0.0) + own.quantity
    return found


def sample(sessions: Iterable[Session], names: Iterable[str]) -> list[Execution]:
    """The first and last purchase and sale of these accounts in each session, in order."""
    names = list(names)
    trades = {
        (trade.time, trade.trade_id): trade
        for session in sessions
        for side in (session.bought, session.sold)
        for name in names
        if (own := side.get(name))
        for trade in (own.first, own.last)
    }
    return [trades[key] for key in sorted(trades)]
