"""T+2 settlement, and Bursa's buying-in (Trading Manual 6.1 to 6.3)."""

import pytest

from engine.clearing import buying_in, failures, obligations, requests
from engine.clearing.corporate_actions import DeclareRights, TakeUpRights
from engine.commands import CreditShares
from engine.events import CashMoved
from engine.trading import listings
from engine.values.refusal import Refusal
from tests.engine.floor import Floor, changed, every, only, refusal
from tests.engine.invariants import check_conservation, check_reservations
from tests.engine.test_bursa import bursa

# The trades are on Wednesday 16 July, so they settle on Friday 18 July.
BIDDING_DAYS = [f"2025-07-{day}" for day in (18, 21, 22, 23, 24, 25, 28, 29, 30)]


def short_sale(floor, quantity=300, price="5.00", held=0):
    floor.open("short", cash="10000", shares=held)
    floor.open("ann", cash="100000", shares=0)
    floor.act(obligations.AllowUncoveredSales, "short")
    floor.buy("ann", quantity, price)
    assert floor.trades(floor.sell("short", quantity, price))
    return floor


def bids(floor):
    return [(price, quantity) for _, price, quantity in floor.queue("buy", "ACME.BI")]


def test_cash_and_shares_move_two_trading_days_later():
    floor = Floor("bursa", at="2025-09-12 10:00", reference="5.00")
    floor.open("ann", cash="1001.30", shares=0)
    floor.open("bob", cash="0", shares=200)
    floor.sell("bob", 200, "5.00")
    floor.buy("ann", 200, "5.00")
    assert refusal(floor.sell("bob", 100, "5.00")) == "insufficient_shares"
    # A weekend and two holidays lie between.
    floor.go("2025-09-18 08:29")
    assert (floor.reserved("ann"), floor.shares("ann"), floor.cash("bob")) == ("1001.30", 0, "0.00")
    floor.restart()
    floor.go("08:30")
    assert (floor.cash("ann"), floor.shares("ann"), floor.cash("bob")) == ("0.00", 200, "998.70")


def test_a_seller_who_covers_in_time_does_not_fail():
    floor = short_sale(bursa())
    floor.act(CreditShares, "short", "ACME", 100)
    floor.sell("bob", 200, "5.00")
    floor.buy("short", 200, "5.00")
    assert every(floor.go("2025-07-18 08:30"), failures.DeliveryFailed) == []
    assert (floor.shares("ann"), floor.shares("short"), floor.shares("@clearing")) == (300, 0, 0)


def test_a_failure_passes_down_a_chain():
    floor = short_sale(Floor(changed("bursa", "settlement.resale", False), reference="5.00"))
    floor.act(obligations.AllowUncoveredSales, "ann")
    floor.buy("cat", 100, "5.00")
    floor.sell("ann", 100, "5.00")
    failed = every(floor.go("2025-07-18 08:30"), failures.DeliveryFailed)
    assert [(f.defaulter, f.buyer, f.quantity) for f in failed] == [
        ("short", "ann", 300),
        ("ann", "cat", 100),
    ]


def test_a_failed_board_lot_is_bought_in_at_the_defaulters_cost():
    floor = short_sale(bursa(), held=150)
    floor.go("2025-07-18 08:30")
    assert (floor.shares("ann"), floor.reserved("ann"), bids(floor)) == (
        100,
        "1000.00",
        [("5.50", 200)],
    )
    assert floor.cash("short") == "10497.55"
    floor.go("09:00")
    floor.open("bob", cash="0", shares=200)
    floor.restart()
    floor.sell("bob", 200, "5.50", counter="ACME.BI")
    assert (floor.shares("ann"), floor.reserved("ann"), floor.cash("ann")) == (
        300,
        "0.00",
        "98497.55",
    )
    assert (floor.cash("bob"), floor.cash("short")) == ("1097.67", "10397.55")
    assert floor.listing.last_price == 5000, "the main board's price does not move"
    charged = every(floor.go("2025-07-21 08:30"), CashMoved)
    assert [(move.kind, floor.text(move.amount)) for move in charged] == [
        ("buying_in_fee", "11.00"),
        ("rebate", "5.50"),
    ]
    assert (floor.cash("short"), floor.cash("@clearing"), bids(floor)) == ("10392.05", "0.00", [])
    check_conservation(floor.market)
    check_reservations(floor.market)


def test_only_holders_may_sell_on_the_buying_in_board_and_nobody_may_bid():
    floor = short_sale(bursa())
    floor.go("2025-07-18 09:00")
    assert refusal(floor.sell("short", 100, "5.50", counter="ACME.BI")) == "insufficient_shares"
    assert refusal(floor.buy("ann", 100, "5.50", counter="ACME.BI")) == "sellers_only"


def test_a_failed_odd_lot_is_not_bought_in():
    floor = short_sale(bursa(), quantity=50)
    floor.trade("5.20")
    settled = only(floor.go("2025-07-18 08:30"), failures.CashSettled)
    assert floor.text(settled.compensation) == "10.00"
    assert "ACME.BI" not in floor.market.counters


@pytest.mark.parametrize(
    ("close", "bid"),
    [
        ("10.00", "11.00"),
        *((close, "11.10") for close in ("10.02", "10.04", "10.06", "10.08", "10.10")),
        ("5.77", "6.30"),
        ("100.03", "105.50"),
        ("0.50", "0.55"),
        ("2.99", "3.10"),
        ("25.00", "27.50"),
    ],
)
def test_the_first_bid_is_ten_of_its_own_ticks_higher(close, bid):
    floor = bursa()
    assert (
        floor.text(buying_in.first_bid(buying_in.rules_of(floor.market), floor.units(close))) == bid
    )


def test_a_cum_contract_is_bid_from_the_last_cum_price():
    floor = short_sale(bursa())
    floor.act(DeclareRights, "ACME", 1, 1, 1000, floor.market.today)
    floor.go("2025-07-18 08:30")
    assert (floor.listing.reference_price, bids(floor)) == (3000, [("5.50", 300)])


@pytest.mark.parametrize(("segment", "bid"), [("warrant", "7.00"), ("main", "5.50")])
def test_an_untraded_warrant_is_bid_from_its_upper_limit(segment, bid):
    floor = short_sale(bursa(segment=segment))
    floor.go("2025-07-17 16:46")
    floor.buy("cat", 100, "6.50")
    floor.go("2025-07-18 08:30")
    assert bids(floor) == [(bid, 300)]


@pytest.mark.parametrize(
    ("segment", "daily", "compensation"),
    [
        ("main", ["5.50", "5.75", "6.00", *["6.25"] * 5], "375.00"),
        ("ace", ["5.50", "5.75", "6.00", *["6.25"] * 5], "375.00"),
        ("leap", ["5.50", "5.75", "6.00"], "300.00"),
    ],
)
def test_the_bid_rises_daily_to_the_cap_and_ends_in_cash(segment, daily, compensation):
    floor = short_sale(bursa(segment=segment))
    for day, price in zip(BIDDING_DAYS, daily, strict=False):
        floor.go(f"{day} 10:00")
        assert bids(floor) == [(price, 300)]
        floor.restart()
    settled = only(floor.go(f"{BIDDING_DAYS[len(daily)]} 08:30"), failures.CashSettled)
    assert (floor.text(settled.compensation), bids(floor)) == (compensation, [])
    assert floor.reserved("ann") == "0.00"


def test_the_cap_follows_the_last_bid_when_that_is_higher():
    floor = short_sale(bursa())
    floor.buy("cat", 100, "5.30", validity="gtc")
    floor.go("2025-07-29 10:00")
    assert bids(floor) == [("6.60", 300)]


def test_the_clearing_house_pays_for_a_defaulter_who_cannot():
    floor = bursa()
    floor.open("short", cash="0", shares=0)
    floor.act(obligations.AllowUncoveredSales, "short")
    floor.buy("ann", 100, "5.00")
    floor.sell("short", 100, "5.00")
    floor.go("2025-07-18 09:00")
    floor.sell("bob", 100, "5.50", counter="ACME.BI")
    assert (floor.cash("short"), floor.cash("@clearing")) == ("0.00", "-50.00")
    assert floor.market.ledger.debts["short"]["@clearing"] == 50_000


def test_a_counter_cannot_close_before_it_has_settled():
    floor = bursa()
    floor.trade("5.00")
    with pytest.raises(Refusal, match="settle up to 2025-07-18"):
        listings.close_counter(floor.market, "ACME")


def test_an_unsettled_trade_can_be_unwound():
    floor = bursa()
    floor.trade("5.00")
    obligations.close(floor.market, obligations.of_trade(floor.market, 1, "taker", "ACME"))
    assert obligations.of_trade(floor.market, 1, "taker", "ACME") is None
    floor.go("2025-07-18 10:00")
    assert (floor.shares("taker"), floor.reserved("taker")) == (1_000_000, "0.00")


def ask_for_buying_in(floor):
    terms = ("ACME", "short", 200, "direct_business", "A married deal was not delivered.")
    return floor.do(requests.RequestBuyingIn, *terms, actor="ann")


@pytest.fixture
def broker():
    floor = bursa()
    floor.open("ann", shares=0)
    floor.open("short", cash="2000")
    assert refusal(ask_for_buying_in(floor)) == "not_authorised"
    floor.act(requests.AuthoriseBuyingIn, "ann")
    return floor


def test_a_manual_buying_in_starts_once_it_is_confirmed(broker):
    ask_for_buying_in(broker)
    broker.go("2025-07-17 10:00")
    assert "ACME.BI" not in broker.market.counters
    broker.act(requests.ConfirmBuyingIn, 1)
    broker.go("2025-07-18 09:00")
    broker.sell("bob", 200, "5.50", counter="ACME.BI")
    assert (broker.shares("ann"), broker.cash("short")) == (200, "900.00")
    assert requests.open_requests(broker.market) == []


def test_requests_and_withdrawals_end_at_five(broker):
    broker.go("17:00")
    assert not refusal(ask_for_buying_in(broker))
    broker.act(requests.ConfirmBuyingIn, 1)
    broker.go("17:00:01")
    assert refusal(ask_for_buying_in(broker)) == "too_late"
    assert refusal(broker.do(requests.WithdrawBuyingIn, "Got them", 1, actor="ann")) == "too_late"
    broker.go("2025-07-17 10:00")
    assert bids(broker) == [("5.50", 200)]
    assert (
        refusal(broker.do(requests.WithdrawBuyingIn, "No", 1, actor="short")) == "unknown_request"
    )
    broker.do(requests.WithdrawBuyingIn, "Got them", 1, actor="ann")
    broker.go("2025-07-18 10:00")
    assert bids(broker) == []


def test_rights_go_to_a_buyer_whose_delivery_has_failed():
    floor = short_sale(bursa())
    floor.go("2025-07-18 09:00")
    floor.act(DeclareRights, "ACME", 1, 3, floor.units("4.00"), floor.market.today)
    assert refusal(floor.do(TakeUpRights, "ACME", 101, actor="ann")) == "not_entitled"
    assert not refusal(floor.do(TakeUpRights, "ACME", 100, actor="ann"))
