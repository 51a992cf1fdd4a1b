"""Ramps: a price walked up step by step, too steadily or by too few to be a market's doing."""

from collections import Counter
from math import comb, log, sqrt
from typing import Final

from msgspec import Struct, field

from engine.values.units import WHOLE
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.norms import Mean, Tally, graded, share_surprise
from surveillance.settings import PumpSettings
from surveillance.trade import Trade

_KEPT_STEPS: Final = 200
_BLOCK: Final = 8
"""Volatility is measured over this many buy orders, so that the spread's bounce counts little."""
_ASSUMED_VARIANCE: Final = 0.004**2
_FEW: Final = 5


class Step(Struct, array_like=True, gc=False):
    """A buy order that lifted the price from `base`, with the counter's totals before it."""

    trade: Trade
    base: float
    price: float
    quantity: float
    orders: int
    ups: int
    downs: int
    variance: float


class Ramp(Struct):
    steps: list[Step]
    pushers: list[str]
    deviations: float
    """The rise, in standard deviations of the counter's usual moves."""
    relative_size: float
    score: float
    needs_dump: bool = False
    """It could be a real rally, unless it collapses."""


class Climb(Struct, gc=False):
    """The orders that set new highs since the price last gave back half of its rise."""

    steps: list[Step] = []
    low: float = 0.0
    high: float = 0.0
    last: float = 0.0
    orders: int = 0
    ups: int = 0
    downs: int = 0
    block_price: float = 0.0
    daily_limit: float = 10.0
    """The largest rise that the venue allows. Under a tight limit, a ramp has less room."""
    variance: Mean = field(default_factory=lambda: Mean(40, _ASSUMED_VARIANCE, 1))
    buyers: Tally = field(default_factory=Tally)

    def add(self, take: Take, trade: Trade) -> bool:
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
            self._count(price, trade.buyer)
        return rises

    def step(self, take: Take, base: float) -> Step:
        orders, ups, downs, variance = self.orders, self.ups, self.downs, self.variance.value
        return Step(take.trade, base, take.price, take.quantity, orders, ups, downs, variance)

    def find(self, flow: Flow, settings: PumpSettings) -> Ramp | None:
        """The most telling ramp that ends at the latest step."""
        best = None
        length = len(self.steps)
        while length >= settings.ramp_steps:
            steps = self.steps[-length:]
            if steps[-1].price < steps[0].base * (1 + self._least_rise(settings)):
                break
            ramp = self._weigh(steps, flow, settings)
            if ramp and (best is None or _rank(ramp) > _rank(best)):
                best = ramp
            length = length * 3 // 4
        return best

    def weigh_own(self, steps: list[Step], flow: Flow, settings: PumpSettings) -> Ramp | None:
        """Weigh one account's rising purchases, if they are much of the buying of their time."""
        if steps[-1].price < steps[0].base * (1 + self._least_rise(settings)):
            return None
        if self.orders - steps[0].orders > 4 * len(steps):
            return None
        ramp = self._weigh(steps, flow, settings)
        return ramp if ramp and ramp.pushers else None

    def _least_rise(self, settings: PumpSettings) -> float:
        return min(settings.ramp_rise / WHOLE, 0.6 * self.daily_limit)

    def _weigh(self, steps: list[Step], flow: Flow, settings: PumpSettings) -> Ramp | None:
        first, last = steps[0], steps[-1]
        count, orders = len(steps), self.orders - first.orders
        rise = log(last.price / first.base)
        deviations = rise / sqrt(max(first.variance, 1e-10) * max(orders, 1))
        # One leap with a few steps after it is no ramp.
        if deviations < 1.5 or max(log(step.price / step.base) for step in steps) > 0.6 * rise:
            return None
        pushers, unlikeliness = self._pushers(steps, flow)
        evidence = unlikeliness + min(deviations**2 / 2, 12) - 15
        is_concerted = bool(pushers) and evidence >= 0
        if not is_concerted and deviations < 4:
            return None
        size = sorted(step.quantity for step in steps)[count // 2]
        size /= flow.usual_size(first.trade.time)
        if is_concerted:
            score = graded(evidence + 40 * rise, 55 if size > 1.5 else 62, 84, 15)
            return Ramp(steps, pushers, deviations, size, score)
        setbacks = (self.downs - first.downs) / max(self.ups - first.ups, 1)
        multiple = (last.price / first.base - 1) / self._least_rise(settings)
        is_contrived = count >= settings.ramp_steps + 4 and _is_contrived(
            multiple, setbacks, size, deviations, bool(last.trade.buyer)
        )
        if not (is_contrived or (multiple >= 2 and deviations >= 10 and setbacks <= 0.15)):
            return None
        return Ramp(steps, [], deviations, size, graded(rise, 48, 68, 0.25), not is_contrived)

    def _count(self, price: float, buyer: str) -> None:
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
        if buyer and self.buyers.add(buyer):
            self.buyers.halve()

    def _pushers(self, steps: list[Step], flow: Flow) -> tuple[list[str], float]:
        """The few accounts that made most of the steps, and the surprise that they did."""
        made = Counter(step.trade.buyer for step in steps if step.trade.buyer)
        if 2 * sum(count for _, count in made.most_common(_FEW) if count > 1) < len(steps):
            return [], 0.0
        takes = flow.takes[flow.index(steps[0].trade.time) :]
        tries = len(steps) - sum(made.pop(name) for name in _buying_back(made, takes))
        leaders = [(name, count) for name, count in made.most_common(_FEW) if count > 1]
        # What an account buys during the climb is no part of its habit.
        during = made | Counter(take.trade.buyer for take in takes if take.is_buy)
        otherwise = max(self.buyers.total - during.total(), 0) + 2
        accounts = max(len(self.buyers.counts), _FEW)
        sales = Counter(t.trade.seller for t in takes if made[t.trade.buyer] < 2)
        names: list[str] = []
        best: tuple[list[str], float] = ([], 0.0)
        seen = expected = 0.0
        for name, count in leaders:
            usual = (max(self.buyers.counts.get(name, 0) - during[name], 0) + 0.2) / otherwise
            # One who is pushing a price up seldom sells to others on the way.
            least = log(accounts) + (6 if sales[name] > 1 else 2)
            if share_surprise(count, tries, max(usual, 0.02)) < least:
                continue
            names.append(name)
            seen += count
            expected += max(usual, 0.02)
            value = share_surprise(seen, tries, expected) - log(
                comb(min(accounts, 100), len(names))
            )
            if 2 * seen >= tries and value > best[1]:
                best = (names.copy(), value)
        return best


def _buying_back(made: Counter[str], takes: list[Take]) -> list[str]:
    """The dealers among those who made steps: the climb took their offers, and they cover.

    Accounts that pass shares up among themselves sell as much, but they buy from each other.
    """
    bought, sold, from_inside = (dict.fromkeys(made, 0.0) for _ in range(3))
    for take in takes:
        buyer, seller = take.trade.buyer, take.trade.seller
        if seller in sold:
            sold[seller] += take.quantity
        if buyer in bought:
            bought[buyer] += take.quantity
            from_inside[buyer] += take.quantity if made[seller] > 1 else 0.0
    return [n for n in made if 2 * sold[n] > bought[n] > 2 * from_inside[n]]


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


def _is_contrived(
    rise: float, setbacks: float, size: float, deviations: float, named: bool
) -> bool:
    """With nobody to point at, a climb must be unlike a real rally, which takes large orders.

    `rise` is a multiple of the least one, and `setbacks` is falls for each rise between buys.
    """
    is_sharp = deviations >= 5
    if size <= (0.6 if is_sharp else 0.35):
        return setbacks <= 0.6
    if rise >= 5 and (setbacks <= 0.15 or deviations >= 10):
        return True
    return not named and rise >= 2 and size <= (1.5 if is_sharp else 1.2) and setbacks <= 0.15
