"""Counters of the Nepali tape, into which a scheme writes its trades.

Schemes tell the time in trading days: 12.5 is the middle of the thirteenth session.
"""

import csv
from collections import Counter
from operator import attrgetter
from random import Random
from statistics import median
from typing import NamedTuple

from engine.values.units import time_text
from kaunter.surveillance import Trade
from tests.surveillance.schemes import nepse
from tests.surveillance.schemes.plant import Disclosure, Plant

MINUTE = 1 / 240
TRADES_A_DAY = {"busy": (120, 400), "thin": (5, 70)}
BY_TIME = attrgetter("time")


def clock(when):
    day, part = divmod(when, 1)
    return nepse.dates()[int(day)] * nepse.DAY + nepse.OPEN + int(part * nepse.SESSION)


class Step(NamedTuple):
    """`move` stays in all later prices, and `premium` is in this trade's alone."""

    time: int
    move: float = 0.0
    premium: float = 0.0
    quantity: float = 0.0
    buyer: str = ""
    seller: str = ""


class Host:
    """`day` is the scheme's first. `usual` (trade) and `volume` (a day) are medians before it."""

    def __init__(self, random, kind, counter, day):
        self.random, self.kind, self.counter, self.day = random, kind, counter, day
        self.trades = nepse.with_clients(counter)
        self.past = [trade for trade in self.trades if trade.time < clock(day)]
        volumes = Counter()
        for trade in self.past:
            volumes[trade.time // nepse.DAY] += trade.quantity
        self.lot = 10 if self.past[-1].price > 50 else 100
        self.usual = max(self.lot, median(trade.quantity for trade in self.past))
        self.volume = max(median(volumes.values()), 10 * self.usual)
        self.steps, self.disclosures = [], []

    def accounts(self, number):
        """New clients of the host's brokers."""
        return [
            f"{self.random.choice(self.past).buyer.split('-')[0]}-{client:03}"
            for client in self.random.sample(range(nepse.CLIENTS, 1_000), number)
        ]

    def times(self, start, end, number):
        return sorted(self.random.uniform(start, end) for _ in range(number))

    def lots(self, quantity):
        return float(max(1, round(quantity / self.lot)) * self.lot)

    def about(self, quantity, spread=0.4):
        return self.lots(quantity * self.random.lognormvariate(-(spread**2) / 2, spread))

    def cross(self, when, seller, buyer, quantity, premium=0.0, move=0.0):
        """An arranged trade."""
        self.steps.append(Step(clock(when), move, premium, self.lots(quantity), buyer, seller))

    def order(self, when, account, side, quantity, move=0.0, premium=0.0):
        """An order filled by the host's clients. `side` is 1 to buy and -1 to sell."""
        left, fills = self.lots(quantity), []
        while left:
            met = self.random.choice(self.past)
            size = min(left, self.lots(max(met.quantity, quantity / 6)))
            fills.append((size, account, met.seller) if side > 0 else (size, met.buyer, account))
            left -= size
        for number, fill in enumerate(fills):
            self.steps.append(Step(clock(when) + 90 * number, move / len(fills), premium, *fill))

    def work(self, start, end, accounts, side, quantity, orders, move=0.0):
        """Uneven orders that add up to about `quantity`, and together move the price by `move`."""
        turns = self.random.sample(accounts, len(accounts))
        for number, when in enumerate(self.times(start, end, orders)):
            size = self.about(quantity / orders)
            self.order(when, turns[number % len(turns)], side, size, move / orders)

    def dabble(self, start, end, accounts, orders):
        """Ordinary small orders, either way."""
        for when in self.times(start, end, orders):
            account, side = self.random.choice(accounts), self.random.choice([1, -1])
            self.order(when, account, side, self.about(self.usual))

    def drift(self, start, end, move):
        """The market moves by itself."""
        self.steps += [Step(clock(when), move / 20) for when in self.times(start, end, 20)]

    def disclose(self, when, title):
        self.disclosures.append(Disclosure(self.counter, clock(when), title))

    def planted(self, until):
        trades, shift, last = [], 1.0, self.trades[0].price
        digits = 1 if self.lot == 10 else 2
        for item in sorted(self.clean(until) + self.steps, key=BY_TIME):
            if type(item) is Step:
                shift *= 1 + item.move
                price = last * shift * (1 + item.premium)
            else:
                last = item.price
                price = last * shift
            if item.quantity:
                fields = (round(price, digits), item.quantity, None, item.buyer, item.seller)
                trades.append(Trade(item.time, self.counter, *fields))
        return trades

    def clean(self, until):
        return [trade for trade in self.trades if trade.time < until]

    def plant(self, culprits):
        return Hosts([self]).plant(culprits)


class Hosts(list):
    def plant(self, culprits):
        times = [step.time for host in self for step in host.steps]
        # One more session follows, so that what is judged overnight is judged.
        later = [day for day in nepse.dates() if day > max(times) // nepse.DAY]
        until = ((later or nepse.dates()[-1:])[0] + 1) * nepse.DAY
        feed = sorted((trade for host in self for trade in host.planted(until)), key=BY_TIME)
        disclosures = tuple(disclosure for host in self for disclosure in host.disclosures)

        def clean():
            return sorted((trade for host in self for trade in host.clean(until)), key=BY_TIME)

        def write(path):
            with path.open("w", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(("time", "counter", "price", "quantity", "buyer", "seller"))
                for t in feed:
                    row = (t.counter, t.price, int(t.quantity), t.buyer, t.seller)
                    writer.writerow((time_text(t.time), *row))
            return [f"--disclosure={c},{time_text(at)},{title}" for c, at, title in disclosures]

        kind, counters = self[0].kind, [host.counter for host in self]
        return Plant(
            kind, counters, set(culprits), min(times), until, feed, clean, write, disclosures
        )


def _counters(kind, held_out):
    least, most = TRADES_A_DAY[kind]
    names = [
        name
        for name, days in nepse.half(held_out).items()
        if len(days) >= 27 and least <= median(days.values()) <= most
    ]
    return Random(kind).sample(names, len(names))


def tape(random, run, held_out):
    """A busy and a thin counter in turn, with at least ten days of history."""
    kind = ("busy", "thin")[run % 2]
    names = _counters(kind, held_out)
    return Host(random, kind, names[run // 2 % len(names)], random.randint(10, 13))


def tapes(random, run, held_out):
    """Six to ten counters: thin ones, or every other time three busy ones among them."""
    kind, busy = (("busy", 3), ("thin", 0))[run % 2]
    names = random.sample(_counters("busy", held_out), busy)
    names += random.sample(_counters("thin", held_out), random.randint(6, 10) - busy)
    return Hosts(Host(random, kind, name, 10) for name in names)
