"""More ways to misuse orders in a simulated market, and honest habits that resemble them."""

from engine.events import Traded
from tests.surveillance.market import OTHER, SIGN
from tests.surveillance.plants import suspects

SPOOF_FORMS = (
    "modest",
    "at_the_touch",
    "far_away",
    "instant",
    "lingering",
    "thin_layers",
    "real_order_first",
    "large_fill",
    "two_sided_cover",
)
CANCEL_FORMS = ("one_side", "either_side", "batches", "some_fills")


def plant_spoofer(market, form):
    (account,) = suspects(market, "spoofer", 1)
    market.start(_spoofer(market, account, form), market.length * market.random.uniform(0, 0.4))
    return [account]


def plant_canceller(market, form):
    (account,) = suspects(market, "canceller", 1)
    market.start(_canceller(market, account, form), market.length * market.random.uniform(0, 0.4))
    return [account]


def add_look_alikes(market):
    for habit in (_nervous_maker, _leaning_maker, _chaser):
        market.start(habit(market, habit.__name__.strip("_")))
    return market


def _spoofer(market, account, form):
    random, usual = market.random, market.usual_size
    side, beat = random.choice(["buy", "sell"]), min(market.pace, 5)
    layers = random.randint(6, 10) if form == "thin_layers" else random.randint(1, 4)
    size = usual * {"modest": 5, "thin_layers": 2}.get(form, random.choice([10, 30]))
    away = {"at_the_touch": 0, "far_away": 30}.get(form, 2)
    wait = {"instant": 0, "lingering": random.uniform(20, 50)}.get(form, beat)
    wanted = size * layers // 4 if form == "large_fill" else usual
    for _ in range(random.randint(3, 10)):
        touch = market.best(side)
        inside = max(touch * SIGN[side] + 1, market.best(OTHER[side]) * SIGN[side] - 1) * SIGN[side]
        orders = []
        if form == "real_order_first":
            orders.append(market.place(account, OTHER[side], inside, wanted))
            yield beat
        for layer in range(layers):
            orders.append(market.place(account, side, touch - SIGN[side] * (away + layer), size))
            yield beat / 10
        if form == "two_sided_cover":
            orders.append(market.place(account, OTHER[side], touch + 15 * SIGN[side], usual))
        if form != "real_order_first":
            orders.append(market.place(account, OTHER[side], inside, wanted))
        yield beat
        market.place(random.choice(market.honest), side, inside, wanted, "ioc")
        yield wait
        for order in orders:
            market.cancel(order)
        yield market.length * random.uniform(0.005, 0.05)


def _canceller(market, account, form):
    random = market.random
    side, size = random.choice(["buy", "sell"]), market.usual_size * random.choice([1, 3, 10])
    beat = min(market.pace * random.choice([0.1, 1]), 20)
    batch = 5 if form == "batches" else 1
    for number in range(random.randint(60, 200) // batch):
        side = random.choice(["buy", "sell"]) if form == "either_side" else side
        price = market.best(side) - SIGN[side] * random.randint(4, 12)
        orders = [market.place(account, side, price - SIGN[side] * n, size) for n in range(batch)]
        yield beat * random.uniform(0.2, 1)
        for order in orders:
            market.cancel(order)
        if form == "some_fills" and number % 40 == 20:
            market.take(account, side, market.usual_size)
        yield beat * random.uniform(0.2, 1)


def _nervous_maker(market, account):
    """Large quotes that seldom trade. It pulls both at once, and sells off what it was given."""
    size = market.usual_size * market.random.choice([3, 15])
    for _ in range(int(market.length / market.pace / 2)):
        middle, since = round(market.value), len(market.events)
        quotes = {s: market.place(account, s, middle - 4 * SIGN[s], size) for s in SIGN}
        yield 2 * market.pace
        # A ramp takes offers away, so what is missing from a quote has not always traded.
        trades = [event for event in market.events[since:] if type(event) is Traded]
        held = sum(t.quantity * ((t.buyer == account) - (t.seller == account)) for t in trades)
        for order in quotes.values():
            market.cancel(order)
        if held:
            market.take(account, "sell" if held > 0 else "buy", abs(held))


def _leaning_maker(market, account):
    """It renews one side at a time, and shows more on the side that would make it flat."""
    size, held, quotes = 5 * market.usual_size, 0, {}
    for _ in range(int(market.length / market.pace / 3)):
        side = market.random.choice(["buy", "sell"])
        if side in quotes:
            order, quantity = quotes[side]
            held += SIGN[side] * (quantity - market.left(order))
            market.cancel(order)
        quantity = min(max(size - SIGN[side] * held, size // 3), 2 * size)
        price = round(market.value) - 2 * SIGN[side]
        market.clear_way(account, side, price)
        quotes[side] = market.place(account, side, price, quantity), quantity
        yield 3 * market.pace


def _chaser(market, account):
    """It works a large order on one side, moving it up to the best price until it has traded."""
    side = market.random.choice(["buy", "sell"])
    for _ in range(int(market.length / market.pace / 10)):
        order = market.place(account, side, market.best(side), 2 * market.usual_size)
        yield 10 * market.pace
        market.cancel(order)
