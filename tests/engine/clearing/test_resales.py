"""Selling before a purchase has settled, and what comes first on settlement day."""

from datetime import date
from random import Random

import pytest

from engine.clearing import failures, obligations, resales
from engine.clearing.corporate_actions import DeclareSplit, DeclareStockDividend
from engine.commands import CreditShares
from engine.events import CashMoved, Traded
from engine.office.corrections.error_trades import ReverseTrade
from engine.office.hosting import dehosting, halts
from engine.trading.days import SetHoliday
from tests.engine.clearing.test_settlement import bids, short_sale
from tests.engine.floor import cancellations, changed, every, only, refusal
from tests.engine.office.venue import Venue, notices, past_trade


def bursa(profile="bursa"):
    return Venue(profile, price="5.00")


def resell(floor, quantity=300, price="5.20"):
    floor.open("cat", cash="100000", shares=0)
    floor.buy("cat", quantity, price)
    assert floor.trades(floor.sell("ann", quantity, price))


def test_a_sale_that_is_due_takes_the_shares_of_a_resting_ask():
    floor = short_sale(bursa(), 1_000)
    floor.go("2025-07-17 10:00")
    floor.act(CreditShares, "short", "ACME", 1_100)
    floor.sell("short", 100, "5.30", validity="gtc")
    floor.sell("short", 1_000, "5.30", validity="gtc")
    events = floor.go("2025-07-18 08:30")
    assert cancellations(events) == [("short", 1_000, "insufficient_shares")]
    assert "needed to settle" in notices(events, "short")[-1]
    assert (floor.shares("ann"), every(events, failures.DeliveryFailed)) == (1_000, [])


def test_sales_settle_in_order_whichever_was_covered():
    floor = short_sale(bursa())
    floor.go("2025-07-17 10:00")
    floor.act(CreditShares, "short", "ACME", 300)
    floor.sell("short", 300, "5.00")
    floor.buy("cat", 300, "5.00")
    assert not every(floor.go("2025-07-18 08:30"), failures.DeliveryFailed)
    assert only(floor.go("2025-07-21 08:30"), failures.DeliveryFailed).buyer == "cat"


@pytest.mark.parametrize("resold", ["2025-07-16 11:00", "2025-07-17 11:00"])
def test_a_buyer_may_sell_what_it_holds_and_has_bought_but_no_more(resold):
    floor = bursa()
    floor.open("ann", cash="100000", shares=100)
    floor.sell("bob", 200, "5.00")
    floor.buy("ann", 200, "5.00")
    floor.go(resold)
    assert "300 are available" in floor.sell("ann", 400, "5.20")[-1].message
    resell(floor)
    assert refusal(floor.sell("ann", 100, "5.20")) == "insufficient_shares"
    floor.restart()
    floor.go("2025-07-18 10:00")
    assert refusal(floor.sell("ann", 100, "5.20")) == "insufficient_shares"
    floor.go("2025-07-21 10:00")
    assert (floor.shares("ann"), floor.shares("cat"), floor.cash("ann")) == (0, 300, "100556.23")


@pytest.mark.parametrize("profile", ["csx", changed("bursa", "settlement.resale", False)])
def test_without_the_setting_a_purchase_must_settle_first(profile):
    floor = Venue(profile, price="100")
    floor.open("ann", shares=0)
    floor.sell("bob", 100, "100")
    floor.buy("ann", 100, "100")
    assert refusal(floor.sell("ann", 100, "100")) == "insufficient_shares"


@pytest.mark.parametrize("resold", ["2025-07-16 11:00", "2025-07-17 11:00"])
def test_a_failure_earlier_in_the_chain_is_bought_in_once_at_the_defaulters_cost(resold):
    floor = short_sale(bursa())
    floor.go(resold)
    resell(floor, 200)
    floor.go("2025-07-21 10:00")
    assert {event.defaulter for event in every(floor.events, failures.DeliveryFailed)} == {"short"}
    assert sum(quantity for _, quantity in bids(floor)) == 300
    floor.restart()
    floor.sell("bob", 300, "5.00", counter="ACME.BI")
    charged = every(floor.go("2025-07-22 10:00"), CashMoved)
    assert {move.source for move in charged if move.kind == "buying_in_fee"} == {"short"}
    assert (floor.shares("ann"), floor.shares("cat")) == (100, 200)
    # Just as if all had been delivered: RM1,500.00 out, RM1,040.00 in, and the usual fees.
    assert (floor.cash("ann"), floor.cash("cat")) == ("99535.24", "98957.69")


def test_a_chain_that_ends_in_cash_leaves_the_reseller_its_gain():
    floor = short_sale(bursa())
    resell(floor)
    floor.go("2025-07-31 10:00")
    paid = [
        (e.buyer, floor.text(e.compensation)) for e in every(floor.events, failures.CashSettled)
    ]
    assert paid == [("ann", "450.00"), ("cat", "390.00")]
    assert (floor.cash("ann"), floor.reserved("ann")) == ("100055.08", "0.00")


def test_an_odd_lot_that_was_sold_on_is_settled_in_cash_as_one_chain():
    floor = short_sale(bursa(), 50)
    floor.go("2025-07-17 11:00")
    resell(floor, 50)
    floor.trade("5.30")
    assert not every(floor.go("2025-07-18 10:00"), failures.CashSettled)
    settled = every(floor.go("2025-07-21 10:00"), failures.CashSettled)
    assert [(e.defaulter, e.compensation) for e in settled] == [("short", 15_000), ("short", 5_000)]


def test_an_ask_is_cancelled_when_the_purchase_behind_it_fails():
    floor = short_sale(bursa())
    floor.sell("ann", 300, "5.30", validity="gtc")
    assert cancellations(floor.go("2025-07-18 08:30")) == [("ann", 300, "insufficient_shares")]
    assert refusal(floor.sell("ann", 300, "5.30")) == "insufficient_shares"


def test_a_purchase_that_was_sold_on_is_reversed_only_after_the_resale():
    floor = short_sale(bursa(), held=300)
    resell(floor)
    trades = every(floor.events, Traded)
    first, second = (past_trade(trade, trades) for trade in trades)
    assert floor.attempt(ReverseTrade, 1, trade=first) == "cannot_reverse"
    floor.act(ReverseTrade, 2, trade=second)
    floor.act(ReverseTrade, 1, trade=first)


def test_buying_in_days_wait_for_a_halt_to_end():
    floor = short_sale(bursa())
    floor.go("2025-07-18 18:00")
    floor.act(halts.HaltCounter, "ACME")
    floor.go("2025-08-11 10:00")
    floor.restart()
    floor.act(halts.ResumeCounter, "ACME")
    floor.go("11:00")
    assert bids(floor) == [("5.75", 300)]
    assert not every(floor.go("2025-08-20 08:29"), failures.CashSettled)
    assert every(floor.go("08:30"), failures.CashSettled)


def test_buying_in_still_ends_for_a_counter_that_is_being_dehosted():
    floor = short_sale(bursa())
    floor.act(dehosting.DehostCounter, "ACME")
    floor.go("2025-08-01 10:00")
    assert not floor.market.counters


def test_a_holiday_moves_the_buying_in_fee():
    floor = short_sale(bursa())
    floor.go("2025-07-18 10:00")
    floor.sell("bob", 300, "5.50", counter="ACME.BI")
    floor.act(SetHoliday, date(2025, 7, 21))
    assert not every(floor.go("2025-07-22 08:29"), CashMoved)
    assert every(floor.go("08:30"), CashMoved)


@pytest.mark.parametrize(("held", "fee"), [(0, "0"), (40, "60.6"), (90, "136.4")])
def test_csx_charges_on_the_value_settled(held, fee):
    floor = short_sale(Venue("csx", price="1010"), 90, "1010", held)
    paid = every(floor.go("2025-07-18 08:30"), CashMoved)
    for account in ("ann", "short"):
        charged = sum(m.amount for m in paid if (m.source, m.kind) == (account, "fee"))
        assert charged == floor.units(fee)


@pytest.mark.parametrize("seed", [*range(8), 63, 66])
def test_only_an_uncovered_seller_ever_defaults(seed):
    random, floor = Random(seed), bursa()
    names = ["short", "ann", "bob", "cat"]
    for name in names:
        floor.open(name, shares=random.choice([0, 0, 150]))
    floor.act(obligations.AllowUncoveredSales, "short")
    for day in (16, 17, 18, 21, 22, 23):
        floor.go(f"2025-07-{day} 11:00")
        for _ in range(10):
            seller, buyer = random.sample(names, 2)
            size = random.choice([30, 70, 100, 100, 300])
            price = floor.text(floor.listing.current_price)
            if not refusal(floor.sell(seller, size, price, validity="gtc")):
                floor.buy(buyer, random.choice([size, size, 100]), price, validity="ioc")
        if "ACME.BI" in floor.market.counters:
            floor.sell("maker", 100, "1.00", counter="ACME.BI", validity="ioc")
        if seed % 3 == 0 and day == 17:
            floor.act(
                *random.choice([(DeclareStockDividend, "ACME", 1, 7), (DeclareSplit, "ACME", 3, 2)])
            )
        for ask in floor.market.orders.values():
            if ask.side == "sell" and ask.reserved < ask.remaining and ask.account != "short":
                assert resales.sellable(floor.market, ask.account, "ACME") >= 0
    floor.go("2025-08-15 10:00")
    assert {event.defaulter for event in every(floor.events, failures.DeliveryFailed)} <= {"short"}
    assert not failures.desk.state(floor.market).open
    assert (floor.cash("@clearing"), floor.shares("@clearing")) == ("0.00", 0)
