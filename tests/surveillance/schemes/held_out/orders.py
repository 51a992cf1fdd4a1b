"""Orders that are not meant to trade."""

from tests.surveillance.market import OTHER, SIGN
from tests.surveillance.schemes.auctions import OPENING, calls, follow, on_days
from tests.surveillance.schemes.catalogue import form
from tests.surveillance.schemes.order_host import flow
from tests.surveillance.schemes.spoofing import campaign, show, withdraw


@form("spoofing", flow)
def flashed_until_filled(host):
    """The real order waits while the bait is shown and withdrawn again and again."""

    def tactic(host, baiter, winner, side):
        real = host.rest(winner, OTHER[side], host.size(3, 5), behind=-1)
        for _ in range(3):
            if host.market.left(real):
                bait = yield from show(host, baiter, side, 1)
                yield host.wait(0.5, 1.5)
                follower = host.random.choice(host.market.honest)
                host.market.take(follower, side, host.size(1, 3), reach=1)
                yield from withdraw(host, bait)
                yield host.wait(0.5, 2)
        host.market.cancel(real)

    return campaign(host, tactic, times=(4, 7))


@form("withdraw-first", flow)
def shrunk_then_taken_in_slices(host):
    """The bait is amended down to almost nothing, and the followers are taken bit by bit."""

    def tactic(host, baiter, winner, side):
        (bait,) = yield from show(host, baiter, side, 1)
        shown = yield from host.followers_join(side)
        host.market.amend(bait, quantity=host.market.left(bait) // 20 + 1)
        yield host.wait(0.1, 0.5)
        host.market.cancel(bait)
        for _ in range(3):
            yield host.wait(0.1, 0.7)
            host.market.take(winner, OTHER[side], shown // 3, reach=2)

    return campaign(host, tactic)


@form("two-accounts", flow)
def withdrawn_first_by_a_partner(host):
    """The winner also makes ordinary trades between times."""

    def tactic(host, baiter, winner, side):
        bait = yield from show(host, baiter, side, 2)
        shown = yield from host.followers_join(side)
        yield from withdraw(host, bait)
        yield host.wait(0.1, 1)
        host.market.take(winner, OTHER[side], shown, reach=2)
        if host.random.random() < 0.5:
            yield host.wait(8, 15)
            host.market.take(winner, host.random.choice(list(SIGN)), host.size(1, 2))

    return campaign(host, tactic, accounts=2, times=(8, 12))


@form("layering", flow)
def creeping_towards_the_best(host):
    """Each layer is nearer than the last, and the real order comes only once they stand."""

    def tactic(host, baiter, winner, side):
        layers, bait = host.random.randint(4, 6), []
        size = host.bait_size(side) / layers
        # Where a tick is tiny beside the price, slow bait must stand further back not to be hit.
        safe = host.market.best(side) // 3_000
        for behind in range(layers, 0, -1):
            bait.append(host.rest(baiter, side, size, safe + behind))
            yield host.wait(0.3, 1)
        real = host.rest(winner, OTHER[side], host.size(2, 4), behind=-1)
        yield from host.followers_take(side, real)
        host.market.cancel(real)
        yield host.wait(0.5, 2)
        yield from withdraw(host, reversed(bait))

    return campaign(host, tactic, turning=False, times=(4, 8))


@form("auction", calls)
def in_steps_then_just_after_the_open(host):
    """Three orders walk the expected price; the gain is taken in the call and after it."""
    market, random = host.market, host.random
    (account,), side = host.accounts(1), random.choice(list(SIGN))

    def actor(seconds):
        bait, spare = [], random.uniform(30, 90)
        for through in (0.02, 0.035, 0.05):
            yield 0.15 * seconds
            bait.append(market.limit(account, side, through, 1.5 * market.call_size))
        yield from follow(host, side, 0.04, 0.55 * seconds - spare)
        for order in reversed(bait):
            market.cancel(order)
            yield spare / 4
        market.limit(account, OTHER[side], 0.01, 0.3 * market.call_size)
        yield spare / 4 + random.uniform(2, 20)
        market.limit(account, OTHER[side], 0.01, 0.2 * market.call_size)

    on_days(host, OPENING, 3, actor)
    return [account]
