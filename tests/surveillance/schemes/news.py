"""Trading around an issuer's disclosure."""

from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.tape_host import MINUTE, tape


def overnight_news(host, day, title, move):
    """Disclosed as the session before `day` ends. The daily limit spreads a large move over two."""
    host.disclose(day - 1e-9, title)
    first = max(-0.09, min(0.09, move))
    host.drift(day, day + 10 * MINUTE, first)
    host.drift(day + 1, day + 1 + 30 * MINUTE, move - first)


@form("ahead-of-news", tape)
def a_newcomer_buys_before_a_bid(host):
    random, account = host.random, host.accounts(1)
    day, stake = host.day + random.randint(1, 3), host.volume * random.uniform(0.6, 2)
    host.work(host.day, day - 0.02, account, 1, stake, random.randint(4, 10), 0.015)
    overnight_news(host, day, "Takeover offer received", random.uniform(0.12, 0.18))
    host.work(day + 2, day + 4, account, -1, stake, 5, -0.01)
    return account


@form("ahead-of-news", tape)
def a_holder_sells_before_a_loss(host):
    """Someone who had traded only small amounts sells out, and does not come back."""
    random, account = host.random, host.accounts(1)
    day, stake = host.day + random.randint(2, 4), host.volume * random.uniform(0.8, 2)
    host.dabble(1, host.day, account, 4)
    host.work(host.day, day - 0.02, account, -1, stake, random.randint(5, 12), -0.015)
    overnight_news(host, day, "Loss expected for the year", -random.uniform(0.1, 0.16))
    return account


@form("selling-into-news", tape)
def bought_just_before(host):
    """A promoter buys, has good news put out and sells to those who believe it."""
    random, account = host.random, host.accounts(1)
    day, stake = host.day + 4, host.volume * random.uniform(1, 2.5)
    rise = random.uniform(0.12, 0.18)
    host.work(host.day - 3, day - 1, account, 1, stake, 12, 0.01)
    overnight_news(host, day, "Memorandum signed for a large contract", rise)
    host.work(day + 0.3, day + 2, account, -1, stake, random.randint(6, 14), -0.02)
    host.drift(day + 2, day + 5, -0.7 * rise)
    return account


@form("selling-into-news", tape)
def an_old_holder_unloads(host):
    """The shares were held before the tape begins, and the news comes during a session."""
    random, account = host.random, host.accounts(1)
    at, rise = host.day + random.uniform(0.1, 0.4), random.uniform(0.07, 0.09)
    host.disclose(at, "New line of business")
    host.drift(at, at + 0.3, rise)
    host.drift(host.day + 1, host.day + 1.5, rise)
    stake = host.volume * random.uniform(2, 4)
    host.work(at + 0.25, host.day + 3, account, -1, stake, random.randint(10, 20), -0.03)
    host.drift(host.day + 3, host.day + 6, -1.5 * rise)
    return account
