"""The book alone and the whole engine, beside other Python order books on the same orders.

python -m tests.benchmarks.matching
"""

import csv
import gc
import logging
import time
from random import Random

from engine.commands import Cancel, CreditCash, CreditShares, ListCounter, OpenAccount, Place
from engine.core import Engine
from engine.rules.fees import Charge, FeeTier
from engine.state.book import BookSide, reduce
from engine.state.order import Order
from engine.state.tariff import Tariff
from tests.engine.floor import changed
from tests.shared_data import SHARED

ROUNDS = 5
NOW = 1_752_633_000_000_000
FEES = (Charge("Fee", (FeeTier(0, 1_000),)),)


class Book:
    """The engine's two sides with the least matching around them, as the peers have."""

    def __init__(self):
        self.bids, self.asks = BookSide(1), BookSide(-1)
        self.orders = {}
        self.tariff = Tariff(())

    def place(self, number, buying, price, quantity):
        own, opposite = (self.bids, self.asks) if buying else (self.asks, self.bids)
        trades = []
        while (level := opposite.best()) and (level.price - price) * opposite.sign >= 0:
            resting = level.first
            traded = min(quantity, resting.remaining)
            trades.append((level.price, traded, resting.id))
            reduce(resting, traded)
            if not resting.remaining:
                opposite.remove(self.orders.pop(resting.id))
            quantity -= traded
            if not quantity:
                return trades
        side = "buy" if buying else "sell"
        order = Order(number, "", "", "", side, price, quantity, "limit", "gtc", 0, self.tariff)
        self.orders[number] = order
        own.add(order, price)
        return trades

    def cancel(self, number):
        order = self.orders.pop(number)
        (self.bids if order.side == "buy" else self.asks).remove(order)


class Flow:
    """Limit orders numbered from 1, and cancellations of open ones: what every peer can do."""

    def __init__(self):
        self.book = Book()
        self.steps = []
        self.warm_up = 0
        self.placed = 0

    def place(self, buying, price, quantity):
        self.placed += 1
        self.steps.append((self.placed, buying, price, quantity))
        self.book.place(*self.steps[-1])
        return self.placed

    def cancel(self, number):
        if number in self.book.orders:
            self.book.cancel(number)
            self.steps.append((number, None, 0, 0))

    @property
    def resting(self):
        return len(self.book.orders)


def nasdaq_flow():
    """An amendment becomes a cancellation and an order, and an IOC an order and a cancellation."""
    flow, numbers = Flow(), {}
    with (SHARED / "data/nasdaq/aapl-orders.csv").open() as file:
        for row in csv.DictReader(file):
            if row["action"] != "place":
                flow.cancel(numbers[row["order_id"]])
            if row["action"] != "cancel":
                terms = row["side"] == "buy", round(float(row["price"]) * 100), int(row["quantity"])
                numbers[row["order_id"]] = flow.place(*terms)
            if row["validity"] == "ioc":
                flow.cancel(flow.placed)
    return flow


def deep_flow(resting=40_000, levels=1_000, steps=60_000):
    """A book that stays about `resting` deep; one order in twenty crosses."""
    flow, random, live = Flow(), Random(1), []
    while len(flow.steps) < resting + steps:
        if len(flow.steps) == resting:
            flow.warm_up = resting
        if flow.resting > resting:
            index = random.randrange(len(live))
            live[index], live[-1] = live[-1], live[index]
            flow.cancel(live.pop())
            continue
        buying = random.random() < 0.5
        sign = 1 if buying else -1
        price = 100_000 - sign * random.randint(1, levels)
        if flow.warm_up and random.random() < 0.05:
            price = (flow.book.asks if buying else flow.book.bids).best_price()
        live.append(flow.place(buying, price, random.randint(1, 100)))
    return flow


def book_alone(flow):
    book = Book()

    def run(steps):
        for number, buying, price, quantity in steps:
            if buying is None:
                book.cancel(number)
            else:
                book.place(number, buying, price, quantity)

    return run, lambda: len(book.orders)


def whole_engine(flow, accounts=100, counters=1):
    engine = Engine(changed("plain", "fees", FEES))
    buyers, sellers = ([f"{side}{n}" for n in range(accounts // 2)] for side in "bs")
    for code in ("ACME", *(f"C{n}" for n in range(counters - 1))):
        engine.apply(ListCounter(NOW, "", "bench", code, code))
    for name in buyers + sellers:
        engine.apply(OpenAccount(NOW, "", "bench", name))
        engine.apply(CreditCash(NOW, "", "bench", name, 10**14))
        engine.apply(CreditShares(NOW, "", "bench", name, "ACME", 10**9))
    owners = {
        number: (buyers if buying else sellers)[number % len(buyers)]
        for number, buying, _, _ in flow.steps
        if buying is not None
    }

    def run(steps):
        apply = engine.apply
        for number, buying, price, quantity in steps:
            if buying is None:
                apply(Cancel(NOW, owners[number], number))
            else:
                side = "buy" if buying else "sell"
                apply(Place(NOW, owners[number], str(number), "ACME", side, price, quantity))

    return run, lambda: len(engine.market.orders)


def pyorderbook(flow):
    from pyorderbook import Book, ask, bid

    logging.getLogger().setLevel(logging.WARNING)
    book, orders = Book(), {}

    def run(steps):
        for number, buying, price, quantity in steps:
            if buying is None:
                book.cancel(orders.pop(number))
            else:
                orders[number] = (bid if buying else ask)("ACME", price, quantity)
                book.match(orders[number])

    return run, lambda: len(book.order_map)


def lightmatchingengine(flow):
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine

    book = LightMatchingEngine()

    def run(steps):
        for number, buying, price, quantity in steps:
            if buying is None:
                book.cancel_order(number, "ACME")
            else:
                book.add_order("ACME", price, quantity, 1 if buying else 2)

    def resting():
        sides = book.order_books["ACME"]
        return sum(map(len, [*sides.bids.values(), *sides.asks.values()]))

    return run, resting


def limit_order_book(flow):
    from limit_order_book import LimitOrderBook

    book = LimitOrderBook()

    def run(steps):
        for number, buying, price, quantity in steps:
            if buying is None:
                book.cancel(number)
            else:
                book.limit(buying, number, quantity, price)

    return run, book.count


def rate(flow, contestant):
    """Operations for each CPU-second."""
    run, resting = contestant(flow)
    run(flow.steps[: flow.warm_up])
    timed = flow.steps[flow.warm_up :]
    gc.collect()
    gc.disable()
    started = time.process_time()
    run(timed)
    seconds = time.process_time() - started
    gc.enable()
    assert resting() == flow.resting, f"{contestant} ended with another book"
    return len(timed) / seconds


def best_rates(cases):
    """The best of several rounds, in which the cases take turns."""
    rounds = [[rate(*case) for case in cases] for _ in range(ROUNDS)]
    return [max(rates) for rates in zip(*rounds, strict=True)]


def main():
    flows = {"a book of 40,000 orders": deep_flow()}
    if SHARED.is_dir():
        flows = {"the Nasdaq flow": nasdaq_flow(), **flows}
    contestants = {
        "Kaunter's book alone": book_alone,
        "Kaunter's whole engine": whole_engine,
        "pyorderbook": pyorderbook,
        "lightmatchingengine": lightmatchingengine,
        "limit-order-book (C++)": limit_order_book,
    }
    for title, flow in flows.items():
        print(f"\nOperations a second on {title}")
        rates = best_rates([(flow, contestant) for contestant in contestants.values()])
        measured = dict(zip(contestants, rates, strict=True))
        for name, best in measured.items():
            print(f"  {name:<26}{best:>11,.0f}{best / measured['pyorderbook']:>7.2f} x pyorderbook")

    print("\nThe whole engine at ten times the size, as a share of its usual rate")
    for title, usual, tenfold in (
        ("counters", (deep_flow(4_000), 100, 50), (deep_flow(4_000), 100, 500)),
        ("accounts", (deep_flow(4_000), 1_000), (deep_flow(4_000), 10_000)),
        ("book depth", (deep_flow(40_000, 1_000),), (deep_flow(400_000, 10_000),)),
        ("orders at one price", (deep_flow(4_000, 2),), (deep_flow(40_000, 2),)),
    ):
        before, after = best_rates(
            [
                (flow, lambda flow, size=size: whole_engine(flow, *size))
                for flow, *size in (usual, tenfold)
            ]
        )
        print(f"  {title:<26}{after / before:>7.2f}")


if __name__ == "__main__":
    main()
