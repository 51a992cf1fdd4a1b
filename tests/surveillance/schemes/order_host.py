"""Order flow on the real engine, in which a scheme's actors take part."""

from itertools import islice

from engine.values.units import SECOND
from tests.surveillance.market import OTHER, SIGN, nasdaq, simulated
from tests.surveillance.schemes.plant import Plant

NASDAQ_ROWS = 8_000
SIMULATED_ORDERS = 700


class Flow:
    """`beat` is the seconds that others take to react to what they see in the book."""

    options = ()

    def __init__(self, random, kind, make):
        self.random, self.kind, self.make, self.market = random, kind, make, make()
        self.beat = min(max(self.market.pace, 0.5), 120)

    def accounts(self, number):
        return [f"T{name}" for name in self.random.sample(range(500, 1_000), number)]

    def repeat(self, episode, times):
        """Play `episode()` so many times, after the first quarter of the flow."""

        def actor():
            for _ in range(times):
                yield from episode()
                yield self.random.uniform(0.2, 1) * self.market.length * 0.5 / times

        self.market.start(actor(), self.market.length / 4)

    def wait(self, least, most):
        return self.beat * self.random.uniform(least, most)

    def size(self, least, most):
        return 10 * round(self.market.usual_size * self.random.uniform(least, most) / 10)

    def bait_size(self, side):
        """Enough to change how the book looks: more than its first ten orders together."""
        book = self.market.book.bids if side == "buy" else self.market.book.asks
        shown = sum(order.remaining for order in islice(book.orders(), 10))
        return max(self.size(10, 25), round(shown * self.random.uniform(1, 2), -1))

    def rest(self, account, side, quantity, behind=0):
        """An order so many ticks behind the best, or ahead of it as far as the spread allows."""
        market, sign = self.market, SIGN[side]
        price = sign * min(sign * market.best(side) - behind, sign * market.best(OTHER[side]) - 1)
        market.clear_way(account, side, price)
        return market.place(account, side, price, int(quantity))

    def followers_join(self, side):
        """Honest traders step ahead of the bait. Returns how much they show."""
        shown = 0
        for account in self.random.sample(self.market.honest, self.random.randint(2, 4)):
            yield self.wait(0.2, 0.8)
            quantity = self.size(1, 2)
            order = self.rest(account, side, quantity, behind=-1)
            self.market.start(self._cancel(order), self.wait(15, 30))
            shown += quantity
        return shown

    def followers_take(self, side, order):
        """Honest traders cross the spread, which fills `order` unless others are ahead of it."""
        for account in self.random.sample(self.market.honest, 4):
            yield self.wait(0.2, 0.8)
            if self.market.left(order):
                self.market.take(account, side, self.size(1, 3), reach=1)

    def _cancel(self, order):
        self.market.cancel(order)
        yield 0

    def plant(self, culprits):
        market = self.market.run()
        times = [row[0] for row in market.rows if row[3] in culprits]

        def write(path):
            market.write_orders(path)
            return list(self.options)

        return Plant(
            self.kind,
            ["ACME"],
            set(culprits),
            times[0],
            market.floor.now + SECOND,
            market.events,
            lambda: self.make().run().events,
            write,
            scale=market.floor.market.profile.money,
        )


def flow(random, run, held_out):
    """Simulated and Nasdaq flow in turn."""
    seed = run + 500_000 * (1 + held_out)
    if run % 2:
        return Flow(random, "nasdaq", lambda: nasdaq(seed, NASDAQ_ROWS * (1 + held_out)))
    return Flow(random, "simulated", lambda: simulated(seed, SIMULATED_ORDERS))
