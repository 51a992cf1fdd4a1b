"""Moving the price by trading: ramps, pumps, painting the tape and marking the close."""

from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.tape_host import MINUTE, tape

SECOND = MINUTE / 60


def walk(host, start, end, accounts, move, orders, size):
    """Small orders, each at a worse price than it need pay."""
    host.work(start, end, accounts, 1 if move > 0 else -1, size * orders, orders, move)


def ramp_in_a_session(host, side):
    """Small orders move the price, and several times as much is then done the other way."""
    random, account = host.random, host.accounts(1)
    start, move = host.day + random.uniform(0.05, 0.4), side * random.uniform(0.05, 0.085)
    top, orders = start + random.uniform(15, 70) * MINUTE, random.randint(8, 16)
    size = max(host.lot, host.usual / 2)
    walk(host, start, top, account, move, orders, size)
    stake = max(4 * orders * size, host.volume * random.uniform(0.3, 0.8))
    host.work(top + MINUTE, top + 25 * MINUTE, account, -side, stake, 4, -move / 3)
    host.drift(top + 25 * MINUTE, host.day + 1.5, -move / 2)
    return account


def ramp_for_another_account(host, side):
    """On three days, one account moves the price and a second takes the gain."""
    random, (helper, winner) = host.random, host.accounts(2)
    for day in random.sample(range(6), 3):
        start, move = host.day + day + random.uniform(0.05, 0.6), side * random.uniform(0.04, 0.06)
        top, orders = start + random.uniform(10, 40) * MINUTE, random.randint(7, 12)
        walk(host, start, top, [helper], move, orders, host.lot)
        stake = max(5 * orders * host.lot, host.volume * random.uniform(0.2, 0.5))
        host.work(top + SECOND, top + 10 * MINUTE, [winner], -side, stake, 3, -move / 3)
        host.drift(top + 10 * MINUTE, top + 50 * MINUTE, -move * 2 / 3)
    return [helper, winner]


@form("ramp-up", tape)
def then_sells(host):
    return ramp_in_a_session(host, 1)


@form("ramp-up", tape)
def while_another_sells(host):
    return ramp_for_another_account(host, 1)


@form("ramp-down", tape)
def then_buys(host):
    return ramp_in_a_session(host, -1)


@form("ramp-down", tape)
def while_another_buys(host):
    return ramp_for_another_account(host, -1)


def pump(host, group, start, days, daily_rise, share):
    """The group's buying lifts the price each day. Returns what it bought."""
    for day in range(start, start + days):
        orders = max(8, len(group)) + host.random.randint(0, 6)
        rise = daily_rise * host.random.uniform(0.6, 1.4)
        host.work(day, day + 1, group, 1, share * host.volume, orders, rise)
    return days * share * host.volume


@form("pump", tape)
def bought_up_and_dumped(host):
    random, group = host.random, host.accounts(host.random.randint(3, 15))
    days, rise = random.randint(3, 5), random.uniform(0.045, 0.065)
    bought = pump(host, group, host.day, days, rise, random.uniform(0.5, 1.2))
    top = host.day + days
    host.work(top, top + 1.5, group, -1, bought, 3 * len(group), -days * rise / 4)
    host.drift(top + 1.5, top + 4, -days * rise / 2)
    return group


@form("pump", tape)
def gathered_lifted_and_fed_out(host):
    """Most of the stock is bought quietly beforehand, and it is sold over days."""
    random, group = host.random, host.accounts(host.random.randint(3, 15))
    gathered, days = host.volume * random.uniform(1, 2), random.randint(4, 6)
    host.work(host.day, host.day + 4, group, 1, gathered, 3 * len(group), 0.01)
    bought = gathered + pump(host, group, host.day + 4, days, 0.04, random.uniform(0.3, 0.6))
    top = host.day + 4 + days
    host.work(top, top + 4, group, -1, 0.9 * bought, 4 * len(group), -0.08)
    host.drift(top + 4, top + 6, -0.08)
    return group


@form("painting", tape)
def a_run_of_upticks(host):
    """Dozens of minimum lots in an hour or two, with nothing sold."""
    account, start = host.accounts(1), host.day + host.random.uniform(0, 0.4)
    orders, rise = host.random.randint(25, 50), host.random.uniform(0.04, 0.08)
    for when in host.times(start, start + host.random.uniform(0.25, 0.5), orders):
        host.order(when, *account, 1, host.lot, rise / orders)
    host.drift(host.day + 1, host.day + 2, -rise / 2)
    return account


@form("painting", tape)
def high_prints_day_after_day(host):
    """Each minimum lot is bought above the last price, and the market mostly falls back."""
    account = host.accounts(1)
    for day in range(host.day, host.day + host.random.randint(5, 9)):
        for when in host.times(day, day + 0.9, host.random.randint(6, 12)):
            host.order(when, *account, 1, host.lot, 0.001, host.random.uniform(0.006, 0.018))
    return account


def mark(host, day, account, move, orders, minutes, size, kept):
    """The last order comes in the closing seconds. `kept` of the move survives the night."""
    times = host.times(day + 1 - minutes * MINUTE, day + 1 - 10 * SECOND, orders - 1)
    for when in [*times, day + 1 - host.random.uniform(0.2, 8) * SECOND]:
        host.order(when, account, 1 if move > 0 else -1, host.about(size), move / orders)
    host.drift(day + 1, day + 1 + 5 * MINUTE, -move * (1 - kept))


@form("close", tape)
def one_small_last_order(host):
    """A holder whose loan is valued at the closing price."""
    account = host.accounts(1)
    for day in range(host.day, host.day + host.random.randint(4, 8)):
        mark(host, day, *account, host.random.uniform(0.028, 0.034), 1, 0, host.usual, 0.1)
    return account


@form("close", tape)
def buying_through_the_last_minutes(host):
    account, size = host.accounts(1), max(host.usual, host.volume / 40)
    for day in host.random.sample(range(host.day, host.day + 8), 5):
        orders = host.random.randint(3, 6)
        mark(host, day, *account, host.random.uniform(0.028, 0.036), orders, 10, size, 0.4)
    return account
