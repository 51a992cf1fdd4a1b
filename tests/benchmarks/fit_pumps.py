"""Fits the burst model to the labelled pumps, and cross-validates it by coin.

    python -m tests.benchmarks.fit_pumps [--write]

Needs numpy and scipy. The features come from the running detector itself. A pump is one bag of
measurements and so is each other flurry; a bag scores what its highest measurement does, so the
model may wait for the crowd instead of having to judge a pump by its first order.
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np
from scipy.optimize import minimize

from engine.values.units import MINUTE, SECOND, WHOLE
from surveillance.detectors.pump import weights as weights_module
from surveillance.detectors.pump.burst import Features
from surveillance.detectors.pump.pumps import Pumps
from surveillance.monitor import Monitor
from surveillance.settings import PumpSettings
from tests.surveillance.pumps import labelled_pumps, score

LATEST_WANTED = 30 * SECOND
RIDGE = 1.0
SHARPNESS = 2.0
THRESHOLDS = np.arange(-2.0, 0.01, 0.1)
FIXED = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5)
QUIET = PumpSettings().quiet_minutes * MINUTE


class Measurements:
    """Every burst that the detector would weigh, and what its fixed rules report anyway."""

    def __init__(self, pumps):
        self.pumps = pumps
        self.by_rule = {}
        rows = []
        for number, pump in enumerate(pumps):
            rows += [(number, time, features) for time, features in self._run(pump)]
        self.file, self.time, self.features = map(np.array, zip(*rows, strict=True))
        self.coin = np.array([pumps[number].coin for number in self.file])
        wanted = np.array(
            [pumps[n].is_hit(t) and t - pumps[n].start <= LATEST_WANTED for n, t, _ in rows]
        )
        self.usable = wanted | np.array([pumps[n].is_false(t) for n, t, _ in rows])
        flurry = np.cumsum(np.r_[1, (np.diff(self.time) > 5 * MINUTE) | (np.diff(self.file) != 0)])
        self.bag = np.where(wanted, -1 - self.file, flurry)

    def _run(self, pump):
        seen = []

        class Recorder(Pumps):
            def on_burst(self, context, found):
                seen.append((context.known.now, found.features))
                return found.is_surge and super().on_burst(context, found)

        monitor = Monitor(detectors=[Recorder])
        for trade in pump.trades():
            monitor.trade(trade)
        self.by_rule[pump] = [alert.time for alert in monitor.take_alerts() if alert.revision == 1]
        return seen

    def fit(self, coins):
        """The intercept and weights that best tell these coins' pumps from their other flurries."""
        rows = np.flatnonzero(self.usable & np.isin(self.coin, coins))
        rows = rows[np.argsort(self.bag[rows], kind="stable")]
        mean, spread = self.features[rows].mean(0), self.features[rows].std(0)
        x, bag = (self.features[rows] - mean) / spread, self.bag[rows]
        is_first = np.r_[True, np.diff(bag) != 0]
        starts, member = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        is_pump = bag[starts] < 0

        def loss(w):
            logit = w[0] + x @ w[1:]
            top = np.maximum.reduceat(logit, starts)
            share = np.exp(SHARPNESS * (logit - top[member]))
            total = np.add.reduceat(share, starts)
            pooled = top + np.log(total) / SHARPNESS
            error = (1 / (1 + np.exp(-pooled)) - is_pump)[member] * share / total[member]
            value = np.logaddexp(0, np.where(is_pump, -pooled, pooled)).sum()
            return value + RIDGE * w[1:] @ w[1:] / 2, np.r_[
                error.sum(), x.T @ error + RIDGE * w[1:]
            ]

        w = minimize(loss, np.r_[-4.0, np.zeros(x.shape[1])], jac=True, method="L-BFGS-B").x
        return w[0] - w[1:] @ (mean / spread), w[1:] / spread

    def alerts(self, model, threshold, coins):
        """When each episode starts, for the files of these coins."""
        above = model[0] + self.features @ model[1] >= threshold
        found = {}
        for number, pump in enumerate(self.pumps):
            if pump.coin in coins:
                times = np.sort(np.r_[self.time[above & (self.file == number)], self.by_rule[pump]])
                found[pump] = times[np.diff(times, prepend=0) >= QUIET].tolist()
        return found

    def threshold(self, model, coins):
        """The best F1 on these coins, smoothed over neighbours, with a median delay under 9 s."""
        scores = [score(self.alerts(model, level, coins)) for level in THRESHOLDS]
        smooth = np.convolve(np.pad([s.f1 for s in scores], 2, "edge"), np.ones(5) / 5, "valid")
        return THRESHOLDS[np.argmax(smooth * [median(s.delays) < 9 for s in scores])]


def cross_validate(data):
    """Leave one coin out of the weights: with a threshold fitted without it too, and fixed ones."""
    coins = sorted(set(data.coin))
    alerts = defaultdict(dict)
    for coin in coins:
        others = [other for other in coins if other != coin]
        model = data.fit(others)
        levels = {"fitted on the other coins": data.threshold(model, others)}
        levels |= {f"{p:.0%}": np.log(p / (1 - p)) for p in FIXED}
        for name, level in levels.items():
            alerts[name] |= data.alerts(model, level, [coin])
    return {name: score(found) for name, found in alerts.items()}


def write(model):
    rows = "".join(
        f"    {w:.4f},  # {name}\n" for name, w in zip(Features._fields, model[1], strict=True)
    )
    Path(weights_module.__file__).write_text(
        '"""The burst model, written by `python -m tests.benchmarks.fit_pumps --write`."""\n\n'
        f"from typing import Final\n\nINTERCEPT: Final = {model[0]:.4f}\n"
        f"WEIGHTS: Final[tuple[float, ...]] = (\n{rows})\n"
    )


def main():
    data = Measurements(labelled_pumps())
    coins = sorted(set(data.coin))
    print(f"Leaving out each of {len(coins)} coins in turn, with burst_probability")
    for name, result in cross_validate(data).items():
        print(f"  {name}: {result}")
    print(f"The default is {PumpSettings().burst_probability / WHOLE:.0%}.")
    if "--write" in sys.argv:
        write(data.fit(coins))


if __name__ == "__main__":
    main()
