"""Manipulation to plant in a simulated market. Each function returns the guilty accounts."""

from tests.surveillance.market import OTHER, SIGN

RING_FORMS = (
    "same_size",
    "jittered",
    "split",
    "to_and_fro",
    "new_size_each_lap",
    "shuffled",
    "wandering",
)
SPOOF_FORMS = ("single", "layered", "passive_fill", "amended_away", "amended_down", "alternating")


def plant_ring(market, form):
    """Two to six accounts go round three to ten times, in minutes or over most of the file."""
    random = market.random
    members = suspects(market, "ring", random.randint(2, min(6, max(2, len(market.honest) // 2))))
    legs = list(_ring_legs(random, form, members, market.usual_size))
    span = market.length * random.choice([0.03, 0.2, 0.6])
    market.start(_ring(market, legs, span / len(legs)), market.length * random.uniform(0.05, 0.3))
    return members


def plant_spoofer(market, form):
    """Two to eight times: bait of 8 to 50 times the usual size, a small fill, and withdrawal."""
    (account,) = suspects(market, "spoofer", 1)
    market.start(_spoofer(market, account, form), market.length * market.random.uniform(0.05, 0.3))
    return [account]


def plant_ramp(market):
    """One to three accounts gather a stake, walk the price up in small orders, and sell."""
    accounts = [f"ramper{number}" for number in range(market.random.randint(1, 3))]
    market.start(_ramp(market, accounts), market.length * market.random.uniform(0.2, 0.4))
    return accounts


def suspects(market, prefix, count):
    """Half of the time they are accounts that also trade honestly."""
    if market.random.random() < 0.5:
        return sorted(market.random.sample(market.honest, count))
    return [f"{prefix}{number}" for number in range(count)]


def _ring_legs(random, form, members, usual_size):
    size = usual_size * random.choice([1, 3, 10]) + random.choice([0, 0, 37])
    order = random.sample(members, len(members))
    for _ in range(random.randint(3, 10)):
        if form == "to_and_fro":
            order.reverse()
        elif form == "wandering":
            order[1:] = random.sample(order[1:], len(order) - 1)
        elif form == "new_size_each_lap":
            size = round(usual_size * random.uniform(1, 10))
        lap = list(zip(order, [*order[1:], order[0]], strict=True))
        if form == "shuffled":
            random.shuffle(lap)
        for seller, buyer in lap:
            if form == "jittered":
                yield seller, buyer, [round(size * random.uniform(0.95, 1.05))]
            elif form == "split":
                part = random.randint(size // 5, size // 2)
                yield seller, buyer, [part, size - part]
            else:
                yield seller, buyer, [size]


def _ring(market, legs, gap):
    for seller, buyer, sizes in legs:
        for size in sizes:
            for _ in range(200):  # Wait for room inside the spread, where nobody else is met.
                if market.best("sell") - market.best("buy") > 1:
                    break
                yield market.pace / 4
            price = (market.best("buy") + market.best("sell")) // 2
            sides = market.random.sample([(seller, "sell"), (buyer, "buy")], 2)
            for order in [market.place(account, side, price, size) for account, side in sides]:
                market.cancel(order)
            yield gap / 20
        yield gap * market.random.uniform(0.3, 1.5)


def _spoofer(market, account, form):
    random = market.random
    side, rounds = random.choice(["buy", "sell"]), random.randint(2, 8)
    layers = 1 if form == "single" else random.randint(1 if form != "layered" else 3, 5)
    size = market.usual_size * random.choice([8, 20, 50])
    beat = min(market.pace * random.uniform(0.5, 4), 600)
    for _ in range(rounds):
        side = OTHER[side] if form == "alternating" else side
        price = market.best(side) - SIGN[side] * random.randint(3, 6)
        bait = [
            market.place(account, side, price - SIGN[side] * layer, size // min(layers, 2))
            for layer in range(layers)
        ]
        yield beat
        if form == "passive_fill":
            real = market.place(
                account, OTHER[side], market.best(side) + SIGN[side], market.usual_size
            )
            for _ in range(40):
                if market.left(real) < market.usual_size:
                    break
                yield market.pace / 2
            market.cancel(real)
        else:
            quantity = market.usual_size * random.randint(1, 2)
            market.place(account, OTHER[side], market.best(side), quantity, "ioc")
        for order in bait:
            yield beat / layers * random.uniform(0.1, 1)
            if form == "amended_away":
                market.amend(order, price=round(price * (1 - SIGN[side] * 0.05)))
            elif form == "amended_down":
                market.amend(order, quantity=1)
            else:
                market.cancel(order)
        yield market.length * random.uniform(0.02, 0.5 / 8)


def _ramp(market, accounts):
    random = market.random
    stake = 8 * market.usual_size
    for account in accounts:
        for _ in range(8):
            market.take(account, "buy", market.usual_size, reach=5)
            yield 3 * market.pace
    steps, rise = random.randint(12, 40), random.uniform(0.1, 0.4)
    gap = market.pace * random.choice([1, 3, 8])
    for _ in range(steps):
        # The others follow the price up, and take away the asks that it has passed.
        market.value *= (1 + rise) ** (1 / steps)
        for order in list(market.book.asks.orders()):
            if order.price < market.value:
                market.cancel(order.id)
        size = max(1, round(market.usual_size * random.uniform(0.05, 0.4)))
        offer = market.place(random.choice(market.honest), "sell", round(market.value) + 2, size)
        market.take(random.choice(accounts), "buy", size, reach=0)
        market.cancel(offer)
        yield gap
    for account in accounts:
        market.place(random.choice(market.honest), "buy", round(market.value) - 3, stake)
        market.take(account, "sell", stake, reach=10)
        yield market.pace
    market.value /= 1 + rise
