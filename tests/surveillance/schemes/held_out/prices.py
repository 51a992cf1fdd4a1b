"""Moving the price by trading, and trading around disclosures."""

from itertools import cycle

from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.news import overnight_news
from tests.surveillance.schemes.prices import mark, walk
from tests.surveillance.schemes.tape_host import MINUTE, tape


@form("ramp-up", tape)
def two_afternoons_then_the_open(host):
    """A holder lifts the price on two afternoons, and sells out on the third morning."""
    random, account = host.random, host.accounts(1)
    stake = max(host.volume * random.uniform(0.6, 1.5), 60 * host.usual)
    host.work(host.day - 4, host.day - 1, account, 1, 0.7 * stake, 6)
    for day in (host.day, host.day + 1):
        rise, orders = random.uniform(0.04, 0.07), random.randint(6, 10)
        walk(host, day + 0.45, day + 0.9, account, rise, orders, host.usual)
    host.work(host.day + 2, host.day + 2.3, account, -1, stake, 5, -0.03)
    host.drift(host.day + 2.3, host.day + 4, -0.06)
    return account


@form("ramp-down", tape)
def a_raid_in_waves(host):
    """Two sellers hit the bids in three waves, and both buy back more over the next day."""
    random, pair = host.random, host.accounts(2)
    for wave in range(3):
        start, fall = host.day + 0.1 + 0.25 * wave, random.uniform(0.022, 0.032)
        walk(host, start, start + 8 * MINUTE, pair, -fall, random.randint(4, 6), host.usual)
    stake = max(host.volume * random.uniform(0.5, 1.2), 45 * host.usual)
    host.work(host.day + 0.7, host.day + 1.6, pair, 1, stake, 8, 0.02)
    host.drift(host.day + 1.6, host.day + 3, 0.05)
    return pair


@form("pump", tape)
def a_relay_with_rests(host):
    """Each day's buying is done by two of the group; the earliest in are the first out."""
    random, group = host.random, host.accounts(host.random.randint(3, 15))
    day, turns, bought = host.day, cycle(group), dict.fromkeys(group, 0.0)
    for stage in range(max(4, (len(group) + 1) // 2)):
        pair, quantity = [next(turns), next(turns)], host.volume * random.uniform(0.4, 1)
        host.work(day, day + 1, pair, 1, quantity, 10, random.uniform(0.03, 0.07))
        for account in pair:
            bought[account] += quantity / 2
        day += 1
        if stage % 3 == 2:
            host.drift(day, day + 1, -0.015)
            day += 1
    for account, start in zip(group, host.times(day, day + 2, len(group)), strict=True):
        sold = bought[account] * random.uniform(0.7, 1)
        host.work(start, start + 0.5, [account], -1, sold, 3, -0.07 / len(group))
    host.drift(day + 2.5, day + 5, -0.12)
    return group


@form("painting", tape)
def three_accounts_by_the_clock(host):
    """A minimum lot every few minutes, from each account in turn, for three days."""
    group, every = host.accounts(3), host.random.uniform(5, 10) * MINUTE
    prints, turns = int(0.9 / every), cycle(group)
    for day in range(host.day, host.day + 3):
        for number in range(prints):
            when = day + 0.02 + every * (number + host.random.uniform(0, 0.3))
            host.order(when, next(turns), 1, host.lot, 0.03 / prints, premium=0.003)
    return group


@form("close", tape)
def down_by_two_accounts_in_turn(host):
    """Someone who is to be issued shares at the average closing price."""
    pair = host.accounts(2)
    for account, day in zip(cycle(pair), range(host.day, host.day + host.random.randint(6, 10))):
        fall, orders = host.random.uniform(0.028, 0.035), host.random.randint(1, 3)
        mark(host, day, account, -fall, orders, 3, 2 * host.usual, 0.2)
    return pair


@form("ahead-of-news", tape)
def a_tip_passed_round(host):
    """Four friends buy one after another, and the news comes in the middle of a session."""
    random, friends = host.random, host.accounts(4)
    at = host.day + 4 + random.uniform(0.3, 0.6)
    for account, start in zip(friends, host.times(host.day, at - 1, 4), strict=True):
        stake = host.volume * random.uniform(0.3, 0.8)
        host.work(start, start + 0.9, [account], 1, stake, random.randint(1, 4), 0.005)
    host.disclose(at, "Bonus issue proposed")
    host.drift(at + MINUTE, at + 30 * MINUTE, 0.08)
    host.drift(host.day + 5, host.day + 5.2, random.uniform(0.02, 0.07))
    return friends


@form("selling-into-news", tape)
def three_holders_and_two_releases(host):
    random, holders = host.random, host.accounts(3)
    for day, title in ((host.day, "Talks with a partner"), (host.day + 3, "Talks are advanced")):
        overnight_news(host, day, title, random.uniform(0.1, 0.14))
        stake = host.volume * random.uniform(1.5, 3)
        host.work(day + 0.1, day + 2.5, holders, -1, stake, 12, -0.025)
    host.drift(host.day + 6, host.day + 10, -0.16)
    return holders
