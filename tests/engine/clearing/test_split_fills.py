"""How an order was split into fills changes nothing."""

from datetime import date
from random import Random

import pytest

from engine.clearing import corporate_actions as corporate
from engine.clearing.obligations import AllowUncoveredSales
from engine.office.custody import register
from tests.engine.floor import refusal
from tests.engine.office.venue import Venue

PRICES = {"plain": "10.00", "pstx": "10.00", "bursa": "0.555", "csx": "1010"}


def test_a_dividend_follows_shares_that_were_bought_in_ten_fills():
    floor = Venue("csx", price="1000")
    floor.open("ann", shares=0)
    floor.open("bob", shares=90)
    floor.sell("bob", 90, "1000")
    for _ in range(10):
        floor.buy("ann", 9, "1000")
    floor.act(corporate.DeclareStockDividend, "ACME", 1, 10, date(2025, 7, 17))
    floor.go("2025-07-18 10:00")
    assert (floor.shares("ann"), floor.shares("bob")) == (99, 0)


def outcome(name, seed, split):
    """Bob's ask meets Ann's bid, whole or a slice at a time, and then something happens."""
    random, floor, price = Random(seed), Venue(name, price=PRICES[name]), PRICES[name]
    lot, later = floor.market.profile.orders.lot, floor.market.profile.settlement.days
    sizes = [random.randint(1, 9) * lot for _ in range(random.randint(2, 10))]
    short = bool(later) and random.random() < 0.5
    floor.open("ann", shares=random.choice([0, 7]))
    floor.open("bob", shares=sum(sizes) // random.choice([2, 10**9]) if short else sum(sizes) + 3)
    floor.open("cat", shares=10**5)
    if short:
        floor.act(AllowUncoveredSales, "bob")
    floor.sell("bob", sum(sizes), price)
    for size in sizes if split else [sum(sizes)]:
        floor.buy("ann", size, price)
    floor.go(random.choice(["2025-07-16 10:31", "2025-07-17 10:31", "2025-07-18 10:31"]))
    ratio = random.choice([(1, 10), (2, 3), (1, 1), (10, 1), (7, 3)])
    random.choice(
        [
            lambda: floor.act(corporate.DeclareStockDividend, "ACME", *ratio),
            lambda: floor.act(corporate.DeclareSplit, "ACME", ratio[0], ratio[1] + 1),
            lambda: floor.act(corporate.DeclareRights, "ACME", *ratio, 10, date(2025, 9, 1)),
            lambda: None,
        ]
    )()
    floor.restart()
    floor.go("2025-07-21 10:00")
    if "ACME.BI" in floor.market.counters:
        for order in floor.market.counters["ACME.BI"].orders()[:1]:
            board = floor.market.counters["ACME.BI"]
            wanted = sum(bid.remaining for bid in board.bids.orders())
            assert not refusal(
                floor.sell("cat", wanted, floor.text(order.price), counter=board.code)
            )
    floor.go("2025-08-15 10:00")
    offer = corporate.desk.state(floor.market).offers.get("ACME")
    rights = offer and offer.entitlements
    return rights, [(floor.shares(who), floor.cash(who)) for who in ("bob", "cat")], value(floor)


def value(floor):
    """Ann's shares, and her cash before fees, since each of her bids is charged on its own."""
    moves = [e for e in floor.events if getattr(e, "kind", "") == "fee" and e.source == "ann"]
    return floor.shares("ann"), floor.market.ledger.cash("ann").total + sum(m.amount for m in moves)


@pytest.mark.parametrize("name", PRICES)
def test_corporate_actions_and_settlement_come_out_the_same(name):
    for seed in range(24 if name in ("bursa", "csx") else 6):
        assert outcome(name, seed, split=True) == outcome(name, seed, split=False), seed


@pytest.mark.parametrize("seed", range(20))
def test_a_holder_ends_as_if_its_trades_had_settled_first(seed):
    random, floor, names = Random(seed), Venue("bursa", price="5.00"), ["ann", "bob", "cat", "dan"]
    owned = {name: random.choice([0, 0, 95, 333]) for name in names}
    for name in names:
        floor.open(name, shares=owned[name])
    for day in (16, 17):
        floor.go(f"2025-07-{day} 11:00")
        for _ in range(15):
            (seller, buyer), size = random.sample(names, 2), random.choice([1, 9, 47, 100])
            if size <= owned[seller]:
                floor.sell(seller, size, "5.00")
                assert floor.trades(floor.buy(buyer, size, "5.00"))
                owned[seller], owned[buyer] = owned[seller] - size, owned[buyer] + size
    before, after = random.choice([(10, 11), (3, 2), (10, 1), (3, 7)])
    floor.act(corporate.DeclareSplit, "ACME", before, after)
    floor.go("2025-07-22 11:00")
    assert {name: floor.shares(name) for name in names} == {
        name: shares * after // before for name, shares in owned.items()
    }


@pytest.mark.parametrize("fills", [1, 10])
def test_a_direct_sale_locks_its_proceeds_after_the_fee(fills):
    venue = Venue()
    venue.investor("ivan", shares=10, held="direct")
    venue.declare("ivan", 10)
    venue.sell("ivan", 10, "10.00")
    for _ in range(fills):
        venue.buy("jo", 10 // fills, "10.00")
    transfers = register.desk.state(venue.market).transfers.open.values()
    assert sum(transfer.proceeds for transfer in transfers) == 5_000
