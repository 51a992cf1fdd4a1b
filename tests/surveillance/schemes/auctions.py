"""Spoofing a call auction's expected price, on simulated days under Bursa's rules."""

from engine.commands import Tick
from engine.values.units import SECOND, parse_time
from tests.engine.floor import Floor
from tests.surveillance.market import OTHER, SIGN, Market
from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.order_host import Flow

DAYS = [f"2025-07-{day}" for day in (14, 15, 16, 17, 18, 21, 22, 23)]
OPENING, CLOSING = ("08:30", 1_800), ("16:45", 300)


class Days(Market):
    """Honest orders, some of them withdrawn, in each day's first and last call and in between."""

    def __init__(self, seed, orders):
        super().__init__(seed)
        self.floor = Floor("bursa", f"{DAYS[0]} 08:00", "5.00")
        self.book = self.floor.market.counters["ACME"]
        self.tick, self.value = self.floor.units("0.01"), self.floor.units("5.00")
        self.honest = [f"T{number:03}" for number in range(2 * orders)]
        self.usual_size, self.call_size = 1_000, 1_000 * orders // 2
        for day in DAYS:
            for start, seconds in (OPENING, ("09:00", 12_000), ("14:30", 8_000), CLOSING):
                for _ in range(orders):
                    after = self.until(day, start) + self.random.uniform(1, seconds - 1)
                    self.start(self._honest_order(seconds), after)
        self.start(self._end(), self.until(DAYS[-1], "17:30"))

    def until(self, day, time):
        at = parse_time(f"{day} {time}", self.floor.market.calendar.zone)
        return (at - self.floor.now) / SECOND

    def price(self, side, through):
        """A price that is `through` (a share of the value) towards the other side."""
        return round(self.value * (1 + SIGN[side] * through) / self.tick) * self.tick

    def limit(self, account, side, through, quantity):
        price = self.price(side, through)
        self.clear_way(account, side, price)
        return self.place(account, side, price, max(1, round(quantity / 100)) * 100)

    def _honest_order(self, seconds):
        random = self.random
        self.value *= 1 + random.gauss(0, 0.0005)
        account, side = random.choice(self.honest), random.choice(list(SIGN))
        size = self.usual_size * random.lognormvariate(-0.3, 0.8)
        order = self.limit(account, side, random.gauss(-0.001, 0.008), size)
        if random.random() < 0.25:
            yield random.uniform(0, seconds / 3)
            self.floor.do(Tick)  # An auction that fell due may have filled it.
            self.cancel(order)

    def _end(self):
        self.floor.do(Tick)
        yield 0


def calls(random, run, held_out):
    kind, orders = (("busy", 30), ("thin", 10))[run % 2]
    host = Flow(random, kind, lambda: Days(run + 500_000 * (1 + held_out), orders))
    host.options = ("--venue=bursa",)
    return host


def follow(host, side, through, seconds):
    """Honest traders price their orders after the expected price that they see."""
    market, followers = host.market, host.random.sample(host.market.honest, 4)
    for account in followers:
        yield seconds / len(followers)
        size = market.call_size * host.random.uniform(0.1, 0.2)
        market.limit(account, side, through * host.random.uniform(0.5, 1), size)


def spoof_call(host, account, side, seconds, real_first):
    """Bait that outweighs the call sets the expected price until the last seconds."""
    market, random = host.market, host.random
    through, spare = random.uniform(0.03, 0.06), random.uniform(3, 25)
    real = market.call_size * random.uniform(0.3, 0.6)
    yield 0.2 * seconds
    bait = market.limit(account, side, through, market.call_size * random.uniform(3, 6))
    if real_first:
        # Priced past the bait, so that the two cannot meet; it comes down as the bait goes.
        order = market.limit(account, OTHER[side], -through - 0.01, real)
    yield from follow(host, side, through, 0.8 * seconds - spare)
    market.cancel(bait)
    yield random.uniform(0.3, 2)
    if real_first:
        market.amend(order, market.price(OTHER[side], 0.01))
    else:
        market.limit(account, OTHER[side], 0.01, real)


def on_days(host, call, times, actor):
    for day in host.random.sample(DAYS[3:], times):
        host.market.start(actor(call[1]), host.market.until(day, call[0]))


@form("auction", calls)
def before_the_open(host):
    (account,), side = host.accounts(1), host.random.choice(list(SIGN))
    on_days(host, OPENING, 4, lambda seconds: spoof_call(host, account, side, seconds, False))
    return [account]


@form("auction", calls)
def twice_before_the_close(host):
    (account,), side = host.accounts(1), host.random.choice(list(SIGN))
    on_days(host, CLOSING, 2, lambda seconds: spoof_call(host, account, side, seconds, True))
    return [account]
