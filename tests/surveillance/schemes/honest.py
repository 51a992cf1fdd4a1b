"""Honest conduct that looks a little like a scheme."""

from tests.surveillance.market import OTHER, SIGN
from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.order_host import flow
from tests.surveillance.schemes.tape_host import MINUTE, tape


def thin_tape(random, run, held_out):
    return tape(random, 2 * run + 1, held_out)


@form("keeper", thin_tape, honest=True)
def in_a_hurry(host):
    """Buys a stake in one session, lifts the price in doing so, and keeps the shares."""
    random, account = host.random, host.accounts(1)
    start, stake = host.day + random.uniform(0, 0.4), host.volume * random.uniform(1, 3)
    end, rise = start + random.uniform(0.1, 0.5), random.uniform(0.05, 0.09)
    host.work(start, end, account, 1, stake, random.randint(8, 20), rise)
    host.drift(end, end + 3, -rise / 3)
    return account


@form("keeper", thin_tape, honest=True)
def over_a_week(host):
    random, account, days = host.random, host.accounts(1), host.random.randint(4, 8)
    stake = days * host.volume * random.uniform(0.4, 1)
    host.work(host.day, host.day + days, account, 1, stake, 6 * days, 0.025 * days)
    return account


def deal(host, account, days, trips, spread):
    """Buys at the bid from whoever comes, and sells the same at the offer to someone else."""
    for when in host.times(host.day, host.day + days, trips):
        side, size = host.random.choice([1, -1]), host.about(2 * host.usual)
        host.order(when, account, side, size, premium=-side * spread / 2)
        later = when + host.random.uniform(1, 60) * MINUTE
        host.order(later, account, -side, size, premium=side * spread / 2)


@form("dealer", tape, honest=True)
def flat_within_the_hour(host):
    account, trips = host.accounts(1), round(min(15, max(3, host.volume / host.usual / 8)))
    deal(host, *account, 10, 10 * trips, host.random.uniform(0.005, 0.015))
    return account


@form("dealer", tape, honest=True)
def two_who_sometimes_meet(host):
    """One trade in twenty is with the other dealer."""
    dealers = host.accounts(2)
    for account in dealers:
        deal(host, account, 10, 50, host.random.uniform(0.005, 0.015))
    for when in host.times(host.day, host.day + 10, 5):
        host.cross(when, *host.random.sample(dealers, 2), host.about(2 * host.usual))
    return dealers


def large_order(host, account, side, fills):
    """Rests at the best price. Someone takes it with chance `fills`; the rest is withdrawn."""
    market, size = host.market, host.size(8, 20)
    order = host.rest(account, side, size, behind=-1)
    yield host.wait(2, 10)
    if host.random.random() < fills and (left := market.left(order)):
        market.take(host.random.choice(market.honest), OTHER[side], left, reach=1)
    yield host.wait(0.5, 3)
    market.cancel(order)


@form("two-way", flow, honest=True)
def large_orders_and_small_hedges(host):
    (account,) = host.accounts(1)

    def episode():
        side = host.random.choice(list(SIGN))
        host.market.start(large_order(host, account, side, 0.55))
        yield host.wait(1, 8)
        host.market.take(account, host.random.choice(list(SIGN)), host.size(1, 3))
        yield host.wait(4, 8)

    host.repeat(episode, host.random.randint(12, 24))
    return [account]


@form("two-way", flow, honest=True)
def large_on_both_sides(host):
    (account,) = host.accounts(1)

    def episode():
        host.market.start(large_order(host, account, "buy", 0.45))
        yield from large_order(host, account, "sell", 0.45)

    host.repeat(episode, host.random.randint(12, 24))
    return [account]
