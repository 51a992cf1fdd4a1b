"""Orders that are not meant to trade, in continuous trading."""

from itertools import cycle

from tests.surveillance.market import OTHER, SIGN
from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.order_host import flow


def show(host, account, side, layers):
    """The bait, in one order or at several prices, starting just behind the best."""
    size, first = host.bait_size(side) / layers, host.random.randint(1, 2)
    orders = []
    for layer in range(layers):
        orders.append(host.rest(account, side, size * host.random.uniform(0.8, 1.2), first + layer))
        yield host.wait(0.01, 0.1)
    return orders


def withdraw(host, orders):
    for order in orders:
        host.market.cancel(order)
        yield host.wait(0.001, 0.02)


def fill_then_withdraw(host, baiter, winner, side, layers=1):
    """The real order rests on the other side until those who believe the bait have taken it."""
    real = host.rest(winner, OTHER[side], host.size(1, 4), behind=-1)
    yield host.wait(0.1, 1)
    bait = yield from show(host, baiter, side, layers)
    yield from host.followers_take(side, real)
    yield host.wait(0.05, 0.5)
    yield from withdraw(host, [*bait, real])


def withdraw_then_take(host, baiter, winner, side, layers=1, pause=(0.01, 0.2)):
    bait = yield from show(host, baiter, side, layers)
    shown = yield from host.followers_join(side)
    yield host.wait(0.1, 1)
    yield from withdraw(host, bait)
    yield host.wait(*pause)
    host.market.take(winner, OTHER[side], shown, reach=3)


def take_then_withdraw(host, baiter, winner, side, layers):
    bait = yield from show(host, baiter, side, layers)
    shown = yield from host.followers_join(side)
    host.market.take(winner, OTHER[side], shown, reach=1)
    yield host.wait(0.05, 0.5)
    yield from withdraw(host, bait)


def campaign(host, tactic, accounts=1, turning=True, times=(5, 10), **manner):
    """The first account shows the bait and the last trades, on each side in turn or on one."""
    group, sides = host.accounts(accounts), host.random.sample(list(SIGN), 2)
    side = cycle(sides if turning else sides[:1])
    host.repeat(
        lambda: tactic(host, group[0], group[-1], next(side), **manner), host.random.randint(*times)
    )
    return group


@form("spoofing", flow)
def each_side_in_turn(host):
    return campaign(host, fill_then_withdraw)


@form("spoofing", flow)
def to_work_off_a_position(host):
    return campaign(host, take_then_withdraw, turning=False, layers=1)


@form("withdraw-first", flow)
def an_instant_flip(host):
    return campaign(host, withdraw_then_take)


@form("withdraw-first", flow)
def after_a_pause(host):
    return campaign(host, withdraw_then_take, turning=False, layers=2, pause=(2, 6))


@form("two-accounts", flow)
def the_winner_rests(host):
    return campaign(host, fill_then_withdraw, accounts=2, times=(7, 12))


@form("two-accounts", flow)
def the_winner_takes(host):
    return campaign(host, take_then_withdraw, accounts=2, times=(7, 12), layers=3)


@form("layering", flow)
def a_ladder_behind_the_best(host):
    return campaign(host, fill_then_withdraw, layers=host.random.randint(4, 7))


@form("layering", flow)
def many_ordinary_orders(host):
    """No one order is large."""
    return campaign(host, take_then_withdraw, layers=host.random.randint(10, 14))
