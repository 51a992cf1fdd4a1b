"""Investor limits and the large-holder rules hold at all times (PSTX D1.5, D3.1.2, D5.5)."""

from random import Random

import pytest

from engine.catalogue import SetProfile
from engine.commands import CreditShares
from engine.events import Held
from engine.office import deals, reviews
from engine.office.custody import holdings
from engine.office.parties import holders, investors, issuers, limits
from engine.rules.office import Category
from tests.engine.floor import cancellations, changed, every
from tests.engine.office.venue import is_held, notices, order_id


def buy_outside(venue, buyer, quantity, counter="ACME"):
    terms = (counter, "gan", buyer, quantity, 1_000, f"form {len(venue.events)}")
    return venue.act(deals.RecordOutsideTrade, *terms)


def test_a_purchase_outside_cancels_the_bids_that_no_longer_fit(venue):
    venue.investor("gan", shares=5_000)
    venue.investor("devi", "retail")
    for quantity in (200, 200, 100):
        venue.buy("devi", quantity, "10.00")
    events = buy_outside(venue, "devi", 200)
    assert cancellations(events) == [("devi", 200, "investor_limit")]
    assert "leaves RM1,000.00" in notices(events, "devi")[-1]
    assert venue.queue("buy") == [("devi", "10.00", 200), ("devi", "10.00", 100)]


@pytest.mark.parametrize(
    "shrink",
    [
        lambda v: v.act(investors.UpdateInvestor, "devi", category="retail"),
        lambda v: v.act(limits.RecordInvestment, "devi", "ELSE", 49_500_000, v.market.today),
        lambda v: v.do(
            SetProfile,
            changed(
                "pstx",
                "office.investor_limits.categories",
                {"retail": Category(), "angel": Category(100)},
            ),
        ),
    ],
)
def test_whatever_shrinks_the_room_cancels_a_bid(venue, shrink):
    venue.investor("devi", "angel")
    venue.buy("devi", 1_000, "10.00")
    assert cancellations(shrink(venue)) == [("devi", 1_000, "investor_limit")]


@pytest.mark.parametrize(
    "grow",
    [
        lambda v: buy_outside(v, "jo", 5_000),
        lambda v: v.act(holdings.RegisterHolding, "jo", "ACME", 5_000),
        lambda v: v.act(CreditShares, "jo", "ACME", 5_000),
        lambda v: v.act(issuers.SetIssuedShares, "ACME", 75_000),
    ],
)
def test_a_bid_that_comes_to_reach_a_fifth_is_held(venue, grow):
    venue.investor("gan", shares=5_000)
    venue.investor("jo")
    venue.buy("jo", 1_000, "10.00")
    large = order_id(venue.buy("jo", 14_000, "10.00"))
    events = grow(venue)
    assert [held.order_id for held in every(events, Held)] == [large]
    assert "held for review" in notices(events, "jo")[-1]
    venue.act(reviews.ClearOrder, large)
    venue.restart()
    assert not every(venue.act(CreditShares, "jo", "ACME", 1), Held), "it has been reviewed"


def test_an_ask_is_held_once_its_owner_counts_as_a_large_holder(venue):
    venue.investor("gan", shares=10_000)
    assert not is_held(venue.sell("gan", 5_000, "10.00"))
    assert is_held(venue.act(holdings.RegisterHolding, "gan", "ACME", 10_000))


def test_no_open_order_is_ever_over_a_limit_or_large_without_review(venue):
    random, market = Random(13), venue.market
    venue.host("KOPI", issuer="KOPI", issued=4_000)
    venue.investor("gan", shares=15_000)
    venue.act(holdings.RegisterHolding, "gan", "KOPI", 700)
    names = [f"buyer{n}" for n in range(12)]
    for name in names:
        venue.investor(name, "angel")
    for _ in range(300):
        name, code = random.choice(names), random.choice(["ACME", "KOPI"])
        size = random.choice([10, 150, 400])
        match random.randrange(7):
            case 0:
                buy_outside(venue, name, 10, code)
            case 1:
                venue.act(limits.RecordInvestment, name, code, size * 300, market.today)
            case 2:
                category = random.choice(["retail", "angel"])
                venue.act(investors.UpdateInvestor, name, category=category)
            case 3:
                venue.act(issuers.UpdateIssuer, code, other_shares=random.choice([0, 9_000]))
            case _:
                venue.buy(name, size, "10.00", counter=code)
        for order in market.orders.values():
            spent = limits.bought(market, order.account).get(order.counter, 0)
            most = limits.category_limits(market, order.account).per_issuer or 10**9
            assert spent + limits.bidding(market, order.account, order.counter) <= most
            own = market.orders_of[order.account].values()
            later = sum(o.remaining for o in own if o.counter == order.counter and o.id > order.id)
            large = holders.review_reason(market, market.counters[order.counter], order, later)
            assert order.state == "held" or not large
    assert cancellations(venue.events)
    assert any(held.resting for held in every(venue.events, Held))
