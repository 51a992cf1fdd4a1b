"""Bursts: a logistic model of the last 30 seconds against the counter's own past.

Every feature is a count or a ratio, so none depends on the counter's price, its
size, or the time of day. `tests/benchmarks/fit_pumps.py` fits the weights.
"""

from itertools import pairwise
from math import exp, log
from typing import Final, NamedTuple

from engine.values.units import MINUTE, SECOND
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.detectors.pump.weights import INTERCEPT, WEIGHTS

WINDOW: Final = 30 * SECOND
ONSET: Final = 15 * SECOND
_MIN_BUYS: Final = 6
_MIN_RATE: Final = 5
_MIN_HISTORY: Final = 10
_TICK: Final = SECOND // 5


class Features(NamedTuple):
    premium: float
    """How far above the price of a minute ago the buyers paid."""
    whipsaw: float
    """All price changes, added up regardless of direction."""
    variety: float
    """The share of buy orders that differ in size, as a crowd's do and one program's do not."""
    rush_orders: float
    """Buy orders that took more than one fill."""
    crowd: float
    """Fifths of a second in which someone bought."""
    buy_volume: float
    sell_volume: float
    """Both as multiples of the usual volume."""
    build_up: float
    """Buy orders in the 90 seconds before the window. A pump starts from silence."""
    earlier_buys: float
    """Buy orders from six minutes ago to one."""
    earlier_range: float
    """From the lowest to the highest price over the last seven hours or so of trading."""


class Burst:
    def __init__(
        self,
        takes: list[Take],
        base: float,
        buys: int,
        rate_multiple: float,
        volume_multiple: float,
        rise: float,
        features: Features,
    ) -> None:
        self.takes = takes
        self.base = base
        self.buys = buys
        self.rate_multiple = rate_multiple
        self.volume_multiple = volume_multiple
        self.rise = rise
        self.features = features

    @property
    def is_surge(self) -> bool:
        """The model learnt from volatile coins. On a calm counter, much less is out of place."""
        is_far = self.rise >= max(0.03, 4 * exp(self.features.earlier_range))
        return is_far and self.buys >= 15 and self.rate_multiple >= 10

    @property
    def probability(self) -> float:
        logit = INTERCEPT + sum(w * x for w, x in zip(WEIGHTS, self.features, strict=True))
        return 1 / (1 + exp(min(-logit, 50)))


def buys_lacking(flow: Flow) -> float:
    """How many more buy orders it would take just now to be worth measuring."""
    takes = flow.takes
    now = takes[-1].time
    if len(takes) < _MIN_BUYS + _MIN_HISTORY or now - takes[-_MIN_BUYS].time > ONSET:
        return 1.0
    first = takes[flow.index(now - ONSET)]
    needed = max(_MIN_BUYS, _MIN_RATE * ONSET * flow.usual_rates(first)[0])
    return needed - (flow.buys - first.buys)


def measure(flow: Flow, least_rise: float) -> Burst | None:
    """Describe the latest orders, unless they have no history behind them or barely moved."""
    takes = flow.takes
    now = takes[-1].time
    start = flow.index(now - WINDOW)
    minute_ago = max(flow.index(now - MINUTE) - 1, 0)
    before, window = takes[minute_ago], takes[start:]
    if before.time > now - WINDOW or before.buys < _MIN_HISTORY // 2:
        return None
    base = before.price
    rise = max(take.price for take in takes[minute_ago:]) / base - 1
    if rise < least_rise:
        return None
    buys = [take for take in window if take.is_buy]
    buy_rate, volume_rate = flow.usual_rates(before)
    bought = sum(take.quantity for take in buys) / (volume_rate * WINDOW)
    sold = sum(take.quantity for take in window if not take.is_buy) / (volume_rate * WINDOW)
    features = Features(
        premium=_log_move(log(sum(take.price for take in buys) / len(buys) / base)),
        whipsaw=_log_move(
            sum(abs(log(b.price / a.price)) for a, b in pairwise(takes[start - 1 :]))
        ),
        variety=len({take.quantity for take in buys}) / len(buys),
        rush_orders=log(1 + sum(take.fills > 1 for take in buys)),
        crowd=log(len({(now - take.time) // _TICK for take in buys})),
        buy_volume=log(1 + bought),
        sell_volume=log(1 + sold),
        build_up=log(1 + window[0].buys - takes[flow.index(now - 2 * MINUTE)].buys),
        earlier_buys=log(1 + takes[minute_ago + 1].buys - takes[flow.index(now - 6 * MINUTE)].buys),
        earlier_range=_log_move(flow.earlier_range(minute_ago)),
    )
    return Burst(window, base, len(buys), len(buys) / (buy_rate * WINDOW), bought, rise, features)


def _log_move(move: float) -> float:
    return log(max(move, 0.0) + 0.005)
