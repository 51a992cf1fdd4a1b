"""Simulated markets on the real engine, with honest traders or the Nasdaq flow.

An actor is a generator that yields how many seconds to wait before its next move.
"""

import csv
import heapq
from functools import cache
from itertools import accumulate, count, product
from random import Random

from engine.commands import Amend, Cancel, Place
from engine.events import Accepted, Traded
from engine.values.units import SECOND, parse_time, time_text
from tests.engine.floor import Floor
from tests.shared_data import SHARED

OTHER = {"buy": "sell", "sell": "buy"}
SIGN = {"buy": 1, "sell": -1}


class Market:
    """`pace` is the usual seconds between honest orders, and `usual_size` their usual size."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.floor = Floor()
        self.book = self.floor.market.counters["ACME"]
        self.rows = []
        self.honest = []
        self.pace = self.usual_size = self.length = 0
        self.value = 1000.0
        self._agenda = []
        self._numbers = count(1)

    @property
    def events(self):
        return self.floor.events

    @property
    def trades(self):
        return [event for event in self.events if type(event) is Traded]

    def start(self, actor, after=0.0):
        heapq.heappush(
            self._agenda, (self.floor.now + int(after * SECOND), next(self._numbers), actor)
        )

    def run(self):
        while self._agenda:
            self.floor.now, _, actor = heapq.heappop(self._agenda)
            wait = next(actor, None)
            if wait is not None:
                self.start(actor, wait)
        return self

    def best(self, side):
        resting = self.book.bids if side == "buy" else self.book.asks
        return resting.best_price() or round(self.value) - 4 * SIGN[side]

    def left(self, order_id):
        order = self.floor.market.orders.get(order_id)
        return order.remaining if order else 0

    def place(self, account, side, price, quantity, validity=None):
        if account not in self.floor.market.accounts:
            self.floor.open(account, "1000000000000", 10**11)
        name, price = f"o{next(self._numbers)}", max(price, 1)
        fields = (name, "ACME", side, price, quantity, "limit", validity)
        events = self.floor.do(Place, *fields, actor=account)
        order_id = next(event.order_id for event in events if type(event) is Accepted)
        self._row("place", order_id, account, side, price, quantity, validity)
        return order_id

    def cancel(self, order_id):
        if order := self.floor.market.orders.get(order_id):
            self._row("cancel", order_id, order.account)
            self.floor.do(Cancel, order_id, actor=order.account)

    def amend(self, order_id, price=None, quantity=None):
        if order := self.floor.market.orders.get(order_id):
            self._row("amend", order_id, order.account, None, price, quantity)
            self.floor.do(Amend, order_id, None, price, quantity, actor=order.account)

    def clear_way(self, account, side, price):
        """Cancel the account's own orders that an order at `price` would meet."""
        for order in list(self.floor.market.orders_of.get(account, {}).values()):
            if order.side != side and (price - order.price) * SIGN[side] >= 0:
                self.cancel(order.id)

    def take(self, account, side, quantity, reach=2):
        price = self.best(OTHER[side]) + reach * SIGN[side]
        self.clear_way(account, side, price)
        self.place(account, side, price, quantity, "ioc")

    def write_orders(self, path):
        with path.open("w", newline="") as file:
            file.write("time,counter,action,order_id,account,side,price,quantity,validity\n")
            for time, action, order_id, account, side, price, *rest in self.rows:
                row = (time_text(time), "ACME", action, f"N-{order_id}", account, side)
                csv.writer(file).writerow((*row, self.floor.text(price), *rest))
        return path

    def _row(self, action, order_id, account, side=None, price=None, quantity=None, validity=None):
        self.rows.append(
            (self.floor.now, action, order_id, account, side, price, quantity, validity)
        )


def simulated(seed, orders=1_500):
    """A market whose pace, sizes, population and market makers are drawn from the seed."""
    market = Market(seed)
    random = market.random
    market.pace = random.choice([0.3, 2, 15, 120, 1_800])
    market.length = orders * market.pace
    market.usual_size, draw_size = random.choice(
        [
            (100, lambda: 100),
            (300, lambda: 100 * random.randint(1, 5)),
            (150, lambda: max(1, round(random.lognormvariate(5, 0.9)))),
            (250, lambda: 100 * max(1, round(random.lognormvariate(0.8, 0.8)))),
        ]
    )
    pick = _population(market, random.choice([6, 12, 25, 60, 200]))
    for number in range(random.choice([0, 1, 1, 2, 3])):
        market.start(_maker(market, f"maker{number}", orders // 6))
    market.start(_crowd(market, orders, pick, draw_size))
    return market


def nasdaq(seed, rows=None):
    """The AAPL flow, each order given to an account drawn at random."""
    market = Market(seed)
    flow = _nasdaq_rows()[:rows]
    market.pace, market.usual_size, market.value = 0.5, 100, 58_550
    market.length = (flow[-1][0] - flow[0][0]) / SECOND
    market.start(_replayed(market, flow, _population(market, market.random.choice([20, 50, 200]))))
    return market


def _population(market, size):
    """Name the honest accounts, all equally active or a few far more than the rest."""
    market.honest = [f"T{number:03}" for number in range(size)]
    skew = market.random.choice([0, 0.8])
    weights = list(accumulate((rank + 1) ** -skew for rank in range(size)))
    return lambda: market.random.choices(market.honest, cum_weights=weights)[0]


def _crowd(market, orders, pick, draw_size):
    random = market.random
    habits = (_taker, _patient, _day_trader, _slicer, _block_trader)
    weights = (3, 6, random.choice([0.2, 1.5]), 0.2, 0.05)
    for _ in range(orders):
        market.value *= 1 + random.gauss(0, 0.0005)
        (habit,) = random.choices(habits, weights)
        market.start(habit(market, pick(), random.choice(["buy", "sell"]), draw_size()))
        yield random.expovariate(1 / market.pace)


def _taker(market, account, side, size):
    market.take(account, side, size)
    yield 0


def _patient(market, account, side, size):
    price = round(market.value) - SIGN[side] * market.random.randint(-1, 7)
    market.clear_way(account, side, price)
    order = market.place(account, side, price, size)
    yield market.random.expovariate(1 / (40 * market.pace))
    market.cancel(order)


def _day_trader(market, account, side, size):
    market.take(account, side, size)
    yield market.random.expovariate(1 / (10 * market.pace))
    market.take(account, OTHER[side], size)


def _slicer(market, account, side, size):
    for _ in range(market.random.randint(3, 8)):
        market.take(account, side, size)
        yield market.pace / 2


def _block_trader(market, account, side, size):
    yield from _patient(market, account, side, size * market.random.randint(5, 20))


def _maker(market, account, rounds):
    """Quotes a ladder on both sides, requotes all the time, and leans towards ending flat."""
    random = market.random
    size = market.usual_size * random.choice([2, 5, 20])
    levels, least = random.choice([1, 1, 4]), random.choice([1, 0.1])
    position = 0
    for _ in range(rounds):
        middle = round(market.value - max(-2, min(2, 2 * position / size)))
        quotes = []
        for side, level in product(SIGN, range(levels)):
            quantity, price = (
                round(size * random.uniform(least, 1)),
                middle - (3 + level) * SIGN[side],
            )
            quotes.append((side, quantity, market.place(account, side, price, quantity)))
        yield random.uniform(2, 10) * market.pace
        for side, quantity, order in quotes:
            position += SIGN[side] * (quantity - market.left(order))
            market.cancel(order)
            yield 0.001


@cache
def _nasdaq_rows():
    with (SHARED / "data" / "nasdaq" / "aapl-orders.csv").open() as file:
        return [
            (
                parse_time(row["time"]),
                row["action"],
                row["order_id"],
                row["side"],
                round(100 * float(row["price"])) if row["price"] else None,
                int(row["quantity"]) if row["quantity"] else None,
                row["validity"] or None,
            )
            for row in csv.DictReader(file)
        ]


def _replayed(market, flow, pick):
    ids, before = {}, flow[0][0]
    for time, action, name, side, price, quantity, validity in flow:
        yield (time - before) / SECOND
        before = time
        if action == "place":
            ids[name] = market.place(pick(), side, price, quantity, validity)
        elif action == "cancel":
            market.cancel(ids[name])
        else:
            market.amend(ids[name], price, quantity)
