"""Trades that change no real ownership."""

from itertools import cycle, pairwise

from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.tape_host import MINUTE, tape, tapes


def churn(host, group, days, trades, share, rise=0.0):
    """Whoever holds the group's stock sells some to another, for `share` of the usual volume."""
    random, size = host.random, host.volume * share * days / trades
    held = {account: host.about(2 * size) for account in group}
    activity = [random.uniform(0.4, 1.6) for _ in group]
    for when in host.times(host.day, host.day + days, trades):
        buyer = seller = random.choices(group, [held[account] for account in group])[0]
        while buyer == seller:
            (buyer,) = random.choices(group, activity)
        quantity = min(held[seller], host.about(size, 0.7))
        held[seller] -= quantity
        held[buyer] += quantity
        host.cross(when, seller, buyer, quantity, random.gauss(0, 0.002), rise / trades)
    return group


def laps(host, ring, times, size, wobble=0.0):
    for when, (seller, buyer) in zip(times, pairwise(cycle(ring)), strict=False):
        host.cross(when, seller, buyer, size * host.random.uniform(1 - wobble, 1 + wobble))
    return ring


@form("nominees-7", tape)
def for_weeks(host):
    """A steady show of activity, with a few outside trades as cover."""
    group, days = host.accounts(7), host.random.randint(8, 14)
    host.dabble(host.day, host.day + days, group, days)
    return churn(host, group, days, days * host.random.randint(5, 10), host.random.uniform(0.3, 1))


@form("nominees-7", tape)
def into_the_most_active(host):
    """Two days of heavy turnover, at slowly rising prices."""
    trades, share = host.random.randint(50, 90), host.random.uniform(1.5, 4)
    return churn(host, host.accounts(7), 2, trades, share, rise=0.04)


@form("nominees-10-40", tape)
def all_with_all(host):
    group, days = host.accounts(host.random.randint(10, 40)), host.random.randint(8, 15)
    host.dabble(host.day, host.day + days, group, len(group))
    trades = len(group) * host.random.randint(6, 12)
    return churn(host, group, days, trades, host.random.uniform(0.6, 2), rise=0.08)


@form("nominees-10-40", tape)
def out_and_back_from_a_core(host):
    """Three accounts lend stock to the rest, and it comes back by way of another nominee."""
    random, group = host.random, host.accounts(host.random.randint(10, 40))
    core, rest, trips = group[:3], group[3:], 3 * len(group)
    size = host.volume * random.uniform(0.6, 1.5) * 10 / (3 * trips)
    for start in host.times(host.day, host.day + 10, trips):
        route = [random.choice(core), *random.sample(rest, 2), random.choice(core)]
        quantity = host.about(size, 0.6)
        for when, pair in zip(host.times(start, start + 2, 3), pairwise(route), strict=True):
            host.cross(when, *pair, quantity * random.uniform(0.8, 1.1))
    host.dabble(host.day, host.day + 12, group, len(group))
    return group


@form("rolled-block", tape)
def round_a_few_accounts(host):
    """A block bought on credit is sold on every second day, just before it must be paid for."""
    ring, block = host.accounts(host.random.randint(3, 5)), host.random.uniform(0.5, 2)
    host.work(host.day, host.day + 1, ring[:1], 1, block * host.volume, 5)
    times = [host.day + day + host.random.random() for day in range(2, 16, 2)]
    return laps(host, ring, times, block * host.volume)


@form("rolled-block", tape)
def to_a_new_account_in_pieces(host):
    """The block never comes back, and each roll is a little dearer, to cover the costs."""
    days = range(0, 16, host.random.choice([2, 3]))
    chain, block = host.accounts(len(days) + 1), host.volume * host.random.uniform(0.5, 2)
    for day, pair in zip(days, pairwise(chain), strict=True):
        start = host.day + day + host.random.uniform(0, 0.8)
        pieces = [host.random.uniform(1, 3) for _ in range(host.random.randint(2, 4))]
        times = host.times(start, start + 30 * MINUTE, len(pieces))
        for when, piece in zip(times, pieces, strict=True):
            host.cross(when, *pair, block * piece / sum(pieces), move=0.002)
    return chain


@form("many-counters", tapes)
def a_pair_there_and_back(hosts):
    """Only one or two round trips in each counter."""
    pair = hosts[0].accounts(2)
    for host in hosts:
        for day in host.random.sample(range(6), host.random.randint(1, 2)):
            times = host.times(host.day + day, host.day + day + 1, 2)
            laps(host, host.random.sample(pair, 2), times, host.about(4 * host.usual))
    return pair


@form("many-counters", tapes)
def a_group_one_lap_each(hosts):
    group = hosts[0].accounts(hosts[0].random.randint(3, 5))
    for host in hosts:
        start, ring = host.day + host.random.uniform(0, 5), host.random.sample(group, len(group))
        laps(host, ring, host.times(start, start + 2, len(ring)), host.volume / 15, wobble=0.1)
    return group


def pass_money(host, loser, winner, times, gap):
    """The loser sells low and buys back high."""
    size = host.volume * host.random.uniform(0.1, 0.4)
    for when in times:
        quantity = host.about(size, 0.3)
        host.cross(when, loser, winner, quantity, -gap / 2)
        host.cross(when + host.random.uniform(0.2, 8) * MINUTE, winner, loser, quantity, gap / 2)


@form("money-pass", tape)
def a_wide_gap_in_one_day(host):
    """Someone with the use of another's account empties it."""
    pair = host.accounts(2)
    times = host.times(host.day, host.day + 0.9, host.random.randint(4, 7))
    pass_money(host, *pair, times, host.random.uniform(0.025, 0.04))
    return pair


@form("money-pass", tape)
def inside_the_spread_for_weeks(host):
    """The winner looks like a dealer, but all its earnings come from one account."""
    pair = host.accounts(2)
    times = [host.day + day + host.random.uniform(0, 0.9) for day in range(12)]
    pass_money(host, *pair, times, host.random.uniform(0.006, 0.015))
    host.dabble(host.day, host.day + 12, pair, 8)
    return pair


@form("ring", tape)
def even_laps_in_a_session(host):
    ring = host.accounts(host.random.randint(2, 4))
    times = host.times(host.day + 0.2, host.day + 0.7, len(ring) * host.random.randint(4, 8))
    return laps(host, ring, times, host.volume * host.random.uniform(0.05, 0.15))


@form("ring", tape)
def uneven_laps_over_days(host):
    ring, days = host.accounts(host.random.randint(3, 5)), host.random.randint(4, 8)
    host.dabble(host.day, host.day + days, ring, 2 * len(ring))
    times = host.times(host.day, host.day + days, len(ring) * days)
    return laps(host, ring, times, host.volume * host.random.uniform(0.08, 0.2), wobble=0.15)
