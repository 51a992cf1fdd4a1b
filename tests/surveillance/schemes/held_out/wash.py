"""Trades that change no real ownership."""

from itertools import cycle, pairwise

from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.tape_host import MINUTE, tape, tapes


@form("nominees-7", tape)
def two_camps_on_alternate_days(host):
    """Three accounts sell to four on one day and buy back on the next, to hold the price up."""
    random, group = host.random, host.accounts(7)
    camps, days = [group[:3], group[3:]], 2 * random.randint(3, 6)
    daily = host.volume * random.uniform(0.4, 1.2)
    for day in range(host.day, host.day + days):
        trades = random.randint(5, 9)
        for when in host.times(day, day + 1, trades):
            pair = [random.choice(camp) for camp in camps]
            host.cross(when, *pair, host.about(daily / trades, 0.6), random.uniform(0, 0.004))
        camps.reverse()
    host.work(host.day, host.day + days, group, 1, 0.08 * daily * days, days)
    return group


@form("nominees-10-40", tape)
def relieved_in_shifts(host):
    """Six accounts are in use at a time; the oldest hands its stock on and is replaced."""
    random, group = host.random, host.accounts(host.random.randint(10, 40))
    shifts, days = len(group) - 5, random.randint(10, 15)
    size = host.volume * random.uniform(0.7, 1.8) * days / (9 * shifts)
    held = dict.fromkeys(group, 0.0) | {account: host.about(2 * size) for account in group[:6]}
    for shift in range(shifts):
        active, start = group[shift : shift + 6], host.day + days * shift / shifts
        *times, last = host.times(start, start + days / shifts, 9)
        for when in times:
            (seller,) = random.choices(active, [held[account] for account in active])
            buyer = random.choice([account for account in active if account != seller])
            quantity = min(held[seller], host.about(size, 0.6))
            held[seller] -= quantity
            held[buyer] += quantity
            host.cross(when, seller, buyer, quantity, move=0.05 / (8 * shifts))
        if quantity := held.pop(active[0]):
            host.cross(last, active[0], active[-1], quantity)
            held[active[-1]] += quantity
        host.dabble(start, start + days / shifts, active, 1)
    return group


@form("rolled-block", tape)
def split_between_two_and_leaking(host):
    """Two accounts carry the block at a time. Outsiders get a little of each roll."""
    random, pool = host.random, host.accounts(host.random.randint(5, 8))
    block, holders = host.volume * random.uniform(1, 2.5), pool[:2]
    for day in range(host.day, host.day + 16, 3):
        takers = random.sample([account for account in pool if account not in holders], 2)
        for seller, buyer in zip(holders, takers, strict=True):
            when, leak = day + random.uniform(0.4, 0.95), random.uniform(0.02, 0.1)
            host.order(when, seller, -1, leak * block / 2)
            host.cross(when + MINUTE / 60, seller, buyer, (1 - leak) * block / 2)
            host.order(when + 3 * MINUTE, buyer, 1, leak * block / 2)
        holders = takers
    return pool


@form("many-counters", tapes)
def any_two_of_four_overnight(hosts):
    """Stock is parked with a friend and taken back a day or two later, among honest trades."""
    group = hosts[0].accounts(4)
    for host in hosts:
        for start in host.times(host.day, host.day + 10, 2):
            pair, size = host.random.sample(group, 2), host.about(host.volume / 8)
            host.cross(start, *pair, size)
            host.cross(start + host.random.uniform(0.8, 2), *reversed(pair), size)
        host.dabble(host.day, host.day + 12, group, 2)
    return group


@form("money-pass", tape)
def a_fund_pays_two_friends(host):
    """Each friend buys from the fund below the market, and sells back in two lots above it."""
    random, (fund, *friends) = host.random, host.accounts(3)
    for friend, day in zip(cycle(friends), sorted(random.sample(range(13), 7))):
        start, gap = host.day + day + random.uniform(0, 0.4), random.uniform(0.015, 0.03)
        size = host.about(host.volume / 8)
        host.cross(start, fund, friend, 2 * size, -gap / 2)
        for when in host.times(start + 0.1, start + 0.55, 2):
            host.cross(when, friend, fund, size, gap / 2)
    host.dabble(host.day, host.day + 13, [fund], 12)
    return [fund, *friends]


@form("ring", tape)
def quick_laps_in_pieces_either_way(host):
    """Each lap takes minutes, each leg is several trades, and the direction changes."""
    random, ring = host.random, host.accounts(host.random.randint(3, 6))
    for day in random.sample(range(host.day, host.day + 7), 4):
        when, size = day + random.uniform(0, 0.7), host.about(host.volume / 6)
        ring.reverse()
        for pair in pairwise([*ring, ring[0]]):
            pieces = [random.uniform(1, 4) for _ in range(random.randint(1, 3))]
            for piece in pieces:
                when += random.uniform(0.1, 2) * MINUTE
                host.cross(when, *pair, size * piece / sum(pieces), move=0.0005)
    return ring
