"""Trade tapes made without the engine, and manipulation to plant in them.

Each plant returns the guilty accounts.
"""

from itertools import accumulate, pairwise
from math import exp
from random import Random

from engine.values.units import SECOND, parse_time
from surveillance.trade import Trade

RING_FORMS = (
    "equal",
    "unequal",
    "split",
    "new_size_each_lap",
    "figure_of_eight",
    "hub",
    "both_ways",
    "two_laps",
    "one_lap",
)
RAMP_FORMS = ("steady", "noisy", "no_dump")
_START = parse_time("2025-03-03T09:00:00")


class Sketch:
    """Honest trades, from none or ten a week to several a second, with or without a dealer."""

    def __init__(self, seed, counts=(0, 60, 600, 3_000)):
        random = self.random = Random(seed)
        self.count = random.choice(counts)
        self.pace = 60_000 if self.count == 60 else random.choice([0.2, 5, 120])
        self.length = max(self.count, 100) * self.pace
        self.honest = [f"T{n:03}" for n in range(random.choice([10, 20, 50, 200]))]
        self.has_sides = random.random() < 0.6
        self.usual_size, self.draw_size = random.choice(
            [
                (100, lambda: random.choice([100, 100, 100, 200, 500])),
                (500, lambda: 100 * random.randint(1, 10)),
                (250, lambda: random.randint(1, 500)),
                (150, lambda: max(1, round(random.lognormvariate(5, 1)))),
            ]
        )
        self.lift = lambda _: 1.0
        """The factor by which a plant has moved the price at a time."""
        self._rows = []
        self._trade_honestly(random.choice([0, 0, 0.3, 0.7]))

    def add(self, seconds, seller, buyer, quantity, side=None, edge=0.0):
        side = side or self.random.choice(["buy", "sell"])
        self._rows.append((seconds, seller, buyer, float(quantity), side, edge))

    def suspects(self, prefix, count):
        """Half of the time they are accounts that also trade honestly."""
        if self.random.random() < 0.5:
            return self.random.sample(self.honest, count)
        return [f"{prefix}{number}" for number in range(count)]

    def trades(self):
        random, value = Random(0), 20.0
        for seconds, seller, buyer, quantity, side, edge in sorted(self._rows):
            value *= exp(random.gauss(0, 0.0004))
            time, price = (
                _START + int(seconds * SECOND),
                round(value * self.lift(seconds) + edge, 2),
            )
            side = side if self.has_sides else None
            yield Trade(time, "ACME", price, quantity, side, buyer, seller)

    def _trade_honestly(self, dealer_share):
        """The dealer earns the spread, and keeps going back to flat."""
        random, held, skew = self.random, 0, self.random.choice([0, 1])
        weights = list(accumulate((rank + 1) ** -skew for rank in range(len(self.honest))))
        for seconds in sorted(random.uniform(0, self.length) for _ in range(self.count)):
            one = other = random.choices(self.honest, cum_weights=weights)[0]
            while other == one:
                (other,) = random.choices(self.honest, cum_weights=weights)
            size = abs(held) if held and random.random() < 0.5 else self.draw_size()
            if random.random() >= dealer_share:
                self.add(seconds, one, other, self.draw_size())
            elif held > 0:
                self.add(seconds, "dealer", one, size, "buy", 0.02)
                held -= size
            else:
                self.add(seconds, one, "dealer", size, "sell", -0.02)
                held += size


def plant_ring(sketch, form):
    """Laps follow each other evenly, or each is quick and they are far apart."""
    random = sketch.random
    fewest = {"figure_of_eight": 3, "hub": 3, "one_lap": 3}.get(form, 2)
    members = sketch.suspects("ring", random.randint(fewest, 6))
    laps = {"one_lap": 1, "two_laps": 2}.get(form) or random.randint(3, 12)
    size = sketch.draw_size() * random.choice([1, 5, 20] if laps > 2 else [5, 20])
    period = sketch.length * random.choice([0.02, 0.2, 0.8]) / laps
    start, haste = sketch.length * random.uniform(0, 0.2), random.choice([1, 0.05])
    for lap in range(laps):
        route = _route(form, members, lap)
        if form == "new_size_each_lap":
            size = sketch.draw_size() * random.randint(1, 8)
        gap = haste * period / len(route)
        for step, (seller, buyer) in enumerate(pairwise(route)):
            parts = _parts(random, form, size)
            for number, part in enumerate(parts):
                seconds = start + lap * period + (step + number / len(parts)) * gap
                sketch.add(seconds, seller, buyer, part)
    return sorted(members)


def _route(form, members, lap):
    first, *rest = members
    if form == "hub":
        return [name for spoke in rest for name in (first, spoke)] + [first]
    if form == "figure_of_eight":
        rest.insert(len(rest) // 2, first)
    elif form == "both_ways" and lap % 2:
        rest.reverse()
    return [first, *rest, first]


def _parts(random, form, size):
    if form == "unequal":
        return [max(1, round(size * random.uniform(0.92, 1.08)))]
    if form == "split" and size > 4:
        cuts = sorted(random.sample(range(1, size), random.randint(1, 3)))
        return [b - a for a, b in pairwise([0, *cuts, size])]
    return [size]


def plant_self_trades(sketch, times):
    (account,) = sketch.suspects("self", 1)
    start, span = sketch.length / 5, sketch.length * sketch.random.choice([0.02, 0.3])
    for _ in range(times):
        sketch.add(start + span * sketch.random.random(), account, account, sketch.draw_size())
    return [account]


def plant_ramp(sketch, form):
    """A stake, then 15 to 60 small purchases that lift the price 12% to 60%, then the sale."""
    random = sketch.random
    accounts = [f"ramper{number}" for number in range(random.randint(1, 3))]
    steps, rise = random.randint(15, 60), random.uniform(0.12, 0.6)
    span = min(0.4 * sketch.length, steps * sketch.pace * (5 if form == "noisy" else 1))
    start, stake = 0.4 * sketch.length, 20 * sketch.usual_size
    top, fall = start + span, span / 5
    for account in accounts:
        sketch.add(start * random.uniform(0.7, 1), random.choice(sketch.honest), account, stake)
        if form != "no_dump":
            seconds = top + fall * random.uniform(0.05, 0.3)
            sketch.add(seconds, account, random.choice(sketch.honest), stake, "sell")
    for step in range(1, steps + 1):
        size = max(1, round(sketch.usual_size * random.uniform(0.1, 0.6)))
        seconds, seller = start + span * step / steps, random.choice(sketch.honest)
        sketch.add(seconds, seller, random.choice(accounts), size, "buy", 0.02)

    def lift(seconds):
        climbed = min(max(int((seconds - start) / span * steps + 1e-6), 0), steps) / steps
        fallen = 0 if form == "no_dump" else min(max((seconds - top) / fall, 0), 1)
        return 1 + rise * (climbed - fallen)

    sketch.lift = lift
    return accounts
