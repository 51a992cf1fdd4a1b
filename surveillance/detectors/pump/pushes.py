"""Accounts whose own orders keep moving the price one way: ramps up and down."""

from itertools import pairwise
from statistics import median
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from engine.values.units import DAY, HOUR
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.execution import ONE_ORDER, Execution
from surveillance.state import State

_KEPT_PUSHES: Final = 80
_MAX_ACCOUNTS: Final = 2_000
"""Then the half that has been still for longest is forgotten."""
_PAUSE: Final = 8 * DAY
"""A run does not outlast this. A market may trade on only two days a week."""
_PUSHES_TO_A_MISS: Final = 4
_CROWD: Final = 2.5
"""A few orders among many did not carry the price: ten must be a quarter, and twenty an eighth."""
_FEW: Final = 5
"""The most accounts that take turns in one ramp."""
_LEAST_TURNS: Final = 3


@mypyc_attr(acyclic=True)
class Push(State):
    """An order that moved the price from `base` to `price`."""

    def __init__(self, trade: Execution, base: float, price: float, quantity: float) -> None:
        self.trade = trade
        self.base = base
        self.price = price
        self.quantity = quantity


@mypyc_attr(acyclic=True)
class Run(State):
    """An account's orders since they were last mostly anything but pushes."""

    def __init__(self, pushes: list[Push], last_time: int) -> None:
        self.pushes = pushes
        self.last_time = last_time
        """Of its latest fill."""
        self.credit = _PUSHES_TO_A_MISS
        """One for each push, less `_PUSHES_TO_A_MISS` for each other order. Below 0 it is over."""


class Walk(NamedTuple):
    """Pushes that carried the price a long way, and how often their makers have done so."""

    pushes: list[Push]
    rounds: int
    share: float
    """Their part of the orders on that side meanwhile."""


@mypyc_attr(acyclic=True)
class Pushers(State):
    """Those who push one way: up if `sign` is 1, and down if it is -1."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.runs: dict[str, Run] = {}

    def push(self, name: str, trade: Execution, take: Take, base: float) -> Run:
        run = self.runs.get(name)
        if run is None or trade.time - run.last_time > _PAUSE:
            if len(self.runs) >= _MAX_ACCOUNTS:
                newest = sorted(self.runs.items(), key=lambda item: item[1].last_time)
                self.runs = dict(newest[_MAX_ACCOUNTS // 2 :])
            run = self.runs[name] = Run([Push(trade, base, trade.price, take.quantity)], trade.time)
            return run
        last = run.pushes[-1]
        if take.fills > 1 and last.trade.time >= take.trade.time:
            last.price, last.quantity = trade.price, take.quantity
        else:
            # An order's first fills may be at the old price, and have counted as a miss.
            refund = _PUSHES_TO_A_MISS if take.fills > 1 else 0
            run.credit = min(run.credit + 1 + refund, 3 * _PUSHES_TO_A_MISS)
            run.pushes.append(Push(trade, base, trade.price, take.quantity))
            if len(run.pushes) > _KEPT_PUSHES:
                del run.pushes[0]
        run.last_time = trade.time
        return run

    def miss(self, name: str, run: Run, trade: Execution, take: Take) -> None:
        """The account traded without pushing."""
        last = run.pushes[-1]
        if trade.time - run.last_time < ONE_ORDER and take.fills > 1:
            if last.trade.time >= take.trade.time:
                last.quantity = take.quantity
        elif (last.trade.buyer, last.trade.seller) != (trade.seller, trade.buyer):
            # Two who pass shares back and forth at rising prices are both pushing.
            # Where a tick is large, it takes a few orders to clear each price.
            is_holding = trade.price == last.price and self.maker(trade) == name
            run.credit -= 1 if is_holding else _PUSHES_TO_A_MISS
            if run.credit < 0:
                del self.runs[name]
        run.last_time = trade.time

    def remove(self, trade: Execution) -> None:
        name = self.maker(trade)
        if run := self.runs.get(name):
            run.pushes = [push for push in run.pushes if push.trade.trade_id != trade.trade_id]
            if not run.pushes:
                del self.runs[name]

    def maker(self, trade: Execution) -> str:
        return trade.buyer if self.sign > 0 else trade.seller

    def walk(self, pushes: list[Push], flow: Flow, steps: int, least: float) -> Walk | None:
        """The ramp that these pushes end in, of at least that many steps and that distance."""
        legs = self._stretches(pushes, least)
        if not self._is_ramp(legs[-1], steps, least):
            return None
        for start in range(len(legs[-1]) - steps + 1):
            # Chance pushes from long before may have to be left out.
            last = legs[-1][start:]
            share = self._share(last, flow) if self._is_ramp(last, steps, least) else 0.0
            if share * len(last) >= _CROWD:
                earlier = sum(self._is_ramp(leg, steps, least / 2) for leg in legs[:-1])
                return Walk(_without_lead_in(last, steps), 1 + earlier, share)
            if start >= _LEAST_TURNS:
                break
        return None

    def shared_walk(self, run: Run, flow: Flow, steps: int, least: float) -> Walk | None:
        """The same for a few accounts that take turns with this one, in orders of like size."""
        own = self._stretches(run.pushes, least)[-1]
        if len(own) < _LEAST_TURNS or self.distance(own[0].base, own[-1].price) < least / 2:
            return None
        first, last = own[0].trade.time, own[-1].trade.time
        start, middle, size = (3 * first - last) // 2, (first + last) // 2, size_of(own)
        turns = [
            theirs
            for other in self.runs.values()
            if other.last_time >= middle
            and len(other.pushes) >= _LEAST_TURNS
            and len(theirs := [p for p in other.pushes if p.trade.time >= start]) >= _LEAST_TURNS
            and theirs[0].trade.time <= middle <= theirs[-1].trade.time
            and size / 2.5 <= size_of(theirs) <= size * 2.5
        ]
        turns = sorted(turns, key=len, reverse=True)[:_FEW]
        turns = [theirs for theirs in turns if 3 * len(theirs) >= len(turns[0])]
        if len(turns) < 2:
            return None
        pushes = sorted((p for theirs in turns for p in theirs), key=lambda p: p.trade.time)
        found = self.walk(pushes, flow, steps + len(turns), least)
        return found if found and self._sets_the_pace(found.pushes, flow) else None

    def distance(self, base: float, price: float) -> float:
        return (price / base - 1) * self.sign

    def _stretches(self, pushes: list[Push], least: float) -> list[list[Push]]:
        """A stretch ends when the price is back where it began, or has lost half of a ramp.

        But not if the next push at once takes it further than before.
        """
        stretches = [[pushes[0]]]
        for push in pushes[1:]:
            base, last = stretches[-1][0].base, stretches[-1][-1]
            made, left = self.distance(base, last.price), self.distance(base, push.base)
            is_regained = self.distance(last.price, push.price) > 0 and (
                push.trade.time - last.trade.time < HOUR
            )
            if left <= (made / 2 if made >= least else 0) and not is_regained:
                stretches.append([])
            stretches[-1].append(push)
        return stretches

    def _is_ramp(self, pushes: list[Push], steps: int, least: float) -> bool:
        """Its own orders made half of the move or more, and not in one leap."""
        if len(pushes) < steps:
            return False
        made = self.distance(pushes[0].base, pushes[-1].price)
        moves = [self.distance(push.base, push.price) for push in pushes]
        gained = [self.distance(one.price, other.price) for one, other in pairwise(pushes)]
        leap = max(map(min, moves, [moves[0], *gained]))
        return made >= least and sum(moves) >= made / 2 and leap <= 0.6 * made

    def _share(self, pushes: list[Push], flow: Flow) -> float:
        takes = flow.takes[flow.index(pushes[0].trade.time) :]
        return len(pushes) / max(sum([t.is_buy == (self.sign > 0) for t in takes]), len(pushes))

    def _sets_the_pace(self, pushes: list[Push], flow: Flow) -> bool:
        """In any rally some buyers pay up. These must have set most of its new prices."""
        makers = {self.maker(push.trade) for push in pushes}
        furthest, own, everyone = pushes[0].base, 0, 0
        for take in flow.takes[flow.index(pushes[0].trade.time) :]:
            if (take.price - furthest) * self.sign > 0:
                furthest = take.price
                own, everyone = own + (self.maker(take.trade) in makers), everyone + 1
        return 2 * own >= everyone


def size_of(pushes: list[Push]) -> float:
    return median(push.quantity for push in pushes)


def _without_lead_in(pushes: list[Push], steps: int) -> list[Push]:
    """Leave out a chance push or two that came long before the rest."""
    for index in range(min(len(pushes) - steps, 2), 0, -1):
        before, first, last = pushes[index - 1], pushes[index], pushes[-1]
        is_far = first.trade.time - before.trade.time > 2 * (last.trade.time - first.trade.time)
        if is_far and (last.price > first.base) == (first.price > first.base):
            return pushes[index:]
    return pushes
