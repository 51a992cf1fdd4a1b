"""Climbs: a price walked up too steadily to be a market's doing, though no account stands out."""

from math import log, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from surveillance.detectors.pump.flow import Flow, Take
from surveillance.execution import Execution
from surveillance.norms import Mean, graded
from surveillance.settings import PumpSettings
from surveillance.state import State

_KEPT_STEPS: Final = 200
_BLOCK: Final = 8
"""Volatility is measured over this many buy orders, so that the spread's bounce counts little."""
_ASSUMED_VARIANCE: Final = 0.004**2


@mypyc_attr(acyclic=True)
class Step(State):
    """A buy order that lifted the price from `base`, with the counter's totals before it."""

    def __init__(
        self,
        trade: Execution,
        base: float,
        price: float,
        quantity: float,
        orders: int,
        ups: int,
        downs: int,
        variance: float,
    ) -> None:
        self.trade = trade
        self.base = base
        self.price = price
        self.quantity = quantity
        self.orders = orders
        self.ups = ups
        self.downs = downs
        self.variance = variance


class Ramp:
    def __init__(
        self, steps: list[Step], relative_size: float, score: float, needs_dump: bool = False
    ) -> None:
        self.steps = steps
        self.relative_size = relative_size
        self.score = score
        self.needs_dump = needs_dump
        """It could be a real rally, unless it collapses."""


@mypyc_attr(acyclic=True)
class Climb(State):
    """The orders that set new highs since the price last gave back half of its rise."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.low = 0.0
        self.high = 0.0
        self.last = 0.0
        self.orders = 0
        self.ups = 0
        self.downs = 0
        self.block_price = 0.0
        self.daily_limit = 10.0
        """The largest rise that the venue allows."""
        self.variance = Mean(40, _ASSUMED_VARIANCE, 1)

    def add(self, take: Take, trade: Execution) -> bool:
        """Returns whether the trade set a new high."""
        price, steps = trade.price, self.steps
        if not take.is_buy and price <= self.high:
            return False  # The bid can lag far behind a climb.
        rises = 0.0 < self.high < price
        if take.fills > 1 and steps and steps[-1].trade.trade_id == take.trade.trade_id:
            steps[-1].price, steps[-1].quantity = max(price, self.high), take.quantity
        elif rises:
            step = self.step(take, self.high)
            steps.append(step)
            if len(steps) > _KEPT_STEPS:
                del steps[0]
        if rises:
            self.high = price
        elif 2.0 * price < self.high + self.low or not self.high:
            self.low = self.high = price
            steps.clear()
        if take.fills == 1:
            self._count(price)
        return rises

    def remove(self, trade: Execution, price: float) -> None:
        """Forget a reversed trade. `price` is the counter's last without it."""
        self.steps = [step for step in self.steps if step.trade.trade_id != trade.trade_id]
        self.high, self.last = self.steps[-1].price if self.steps else price, price
        self.low = min(self.low, self.high)

    def step(self, take: Take, base: float) -> Step:
        orders, ups, downs, variance = self.orders, self.ups, self.downs, self.variance.value
        return Step(take.trade, base, take.price, take.quantity, orders, ups, downs, variance)

    def find(self, flow: Flow, settings: PumpSettings, least: float) -> Ramp | None:
        """The most telling ramp that ends at the latest step."""
        best = None
        length = len(self.steps)
        while length >= settings.ramp_steps:
            steps = self.steps[-length:]
            if steps[-1].price < steps[0].base * (1 + least):
                break
            ramp = self._weigh(steps, flow, settings, least)
            if ramp and (best is None or _rank(ramp) > _rank(best)):
                best = ramp
            length = length * 3 // 4
        return best

    def _weigh(
        self, steps: list[Step], flow: Flow, settings: PumpSettings, least: float
    ) -> Ramp | None:
        first, last = steps[0], steps[-1]
        count, orders = len(steps), self.orders - first.orders
        rise = log(last.price / first.base)
        deviations = rise / sqrt(max(first.variance, 1e-10) * max(orders, 1))
        # One leap with a few steps after it is no ramp.
        if deviations < 4 or max(log(step.price / step.base) for step in steps) > 0.6 * rise:
            return None
        size = sorted(step.quantity for step in steps)[count // 2]
        size /= flow.usual_size(first.trade.time)
        # Falls for each rise from one buy order to the next.
        setbacks = (self.downs - first.downs) / max(self.ups - first.ups, 1)
        multiple = (last.price / first.base - 1) / least
        # With nobody to point at, a climb must be unlike a real rally, which takes large orders.
        is_small = size <= 0.6 and deviations >= 5 and setbacks <= 0.6 and multiple >= 2.5
        is_steady = setbacks <= 0.15 and multiple >= 2
        is_contrived = count >= settings.ramp_steps + 4 and (
            is_small or (is_steady and size <= 1.5 and multiple >= 4)
        )
        if not (is_contrived or (is_steady and deviations >= 10)):
            return None
        return Ramp(steps, size, graded(rise, 48, 68, 0.25), not is_contrived)

    def _count(self, price: float) -> None:
        if price > self.last:
            self.ups += 1
        elif price < self.last:
            self.downs += 1
        self.last = price
        if not self.orders % _BLOCK:
            if self.block_price:
                self.variance.add(log(price / self.block_price) ** 2 / _BLOCK)
            self.block_price = price
        self.orders += 1


def without_lead_in(steps: list[Step]) -> list[Step]:
    """Leave out chance highs that came long before the move and add little to it."""
    first, last = steps[0], steps[-1]
    foot = first.base + 0.1 * (last.price - first.base)
    for index in range(len(steps) - 2, 0, -1):
        before, step = steps[index - 1], steps[index]
        pause = step.trade.time - before.trade.time
        if step.base <= foot and pause > last.trade.time - step.trade.time:
            return steps[index:]
    return steps


def _rank(ramp: Ramp) -> tuple[bool, float]:
    return not ramp.needs_dump, ramp.score
