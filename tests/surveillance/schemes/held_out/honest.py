"""Honest conduct that looks a little like a scheme."""

from tests.surveillance.market import SIGN
from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.honest import large_order, thin_tape
from tests.surveillance.schemes.order_host import flow
from tests.surveillance.schemes.tape_host import tape


@form("keeper", thin_tape, honest=True)
def ordinary_slices_and_a_trim(host):
    """Takes each offer as it comes for three days, and later sells a twentieth."""
    account, orders = host.accounts(1), host.random.randint(20, 36)
    stake = 1.5 * host.usual * orders
    host.work(host.day, host.day + 3, account, 1, stake, orders, host.random.uniform(0.08, 0.15))
    host.order(host.day + host.random.uniform(4, 6), *account, -1, stake / 20)
    return account


@form("dealer", tape, honest=True)
def with_stock_and_regulars(host):
    """Carries stock overnight. A third of its trades are with eight one-way regulars."""
    random, (dealer, *regulars) = host.random, host.accounts(9)
    spread, size, stock = random.uniform(0.006, 0.02), 2 * host.usual, 0.0
    for when in host.times(host.day, host.day + 14, 140):
        side = 1 if random.random() < 0.5 - stock / (16 * size) else -1
        quantity, premium = host.about(size, 0.7), -side * spread / 2
        stock += side * quantity
        if random.random() > 1 / 3:
            host.order(when, dealer, side, quantity, premium=premium)
        elif side > 0:
            host.cross(when, random.choice(regulars[:4]), dealer, quantity, premium)
        else:
            host.cross(when, dealer, random.choice(regulars[4:]), quantity, premium)
    return [dealer]


@form("two-way", flow, honest=True)
def changes_its_mind(host):
    """When a large order has filled or been withdrawn, it often trades the other way at once."""
    (account,) = host.accounts(1)

    def episode():
        side, other = host.random.sample(list(SIGN), 2)
        yield from large_order(host, account, side, 0.6)
        if host.random.random() < 0.6:
            yield host.wait(0.2, 3)
            host.market.take(account, other, host.size(2, 6))

    host.repeat(episode, host.random.randint(14, 24))
    return [account]
