"""Placing, amending and cancelling on the plain venue."""

import pytest

from engine.commands import Cancel, CancelAll, CreditCash, OpenAccount, Place, Tick
from engine.events import Accepted, CashBalance, Rested, SelfTradePrevented
from tests.engine.floor import Floor, cancellations, changed, only, refusal


def test_a_resting_bid_gives_these_events():
    floor = Floor()
    floor.open("ann", cash="100.00")
    assert floor.buy("ann", 5, "10.00") == [
        Accepted(floor.now, 1, "ann", "c1", "ACME", "buy", 1000, 5, "limit", "gtc"),
        Rested(floor.now, 1, "ann", "ACME", "buy", 1000, 5),
        CashBalance(floor.now, "ann", 10000, 5000, 0, 0),
    ]


def test_a_better_price_frees_the_rest_of_the_reservation():
    floor = Floor()
    floor.open("ann", cash="100.00", shares=0)
    floor.sell("bob", 4, "9.00")
    floor.buy("ann", 10, "10.00")
    assert (floor.cash("ann"), floor.reserved("ann"), floor.shares("ann")) == ("64.00", "60.00", 4)


def test_cash_and_shares_back_only_one_order_each():
    floor = Floor()
    floor.open("ann", cash="100.00", shares=10)
    assert not refusal(floor.buy("ann", 10, "9.00"))
    assert floor.buy("ann", 2, "9.00")[-1].message == (
        "This bid needs $18.00 up front, fees included; $10.00 is available."
    )
    assert not refusal(floor.sell("ann", 10, "11.00"))
    assert refusal(floor.sell("ann", 1, "11.00")) == "insufficient_shares"


def test_a_market_bid_stops_where_its_cash_ends():
    floor = Floor()
    floor.open("ann", cash="35.00")
    floor.sell("bob", 2, "10.00")
    floor.sell("bob", 9, "11.00")
    events = floor.buy("ann", 10)
    assert floor.trades(events) == [("10.00", 2, "ann", "bob"), ("11.00", 1, "ann", "bob")]
    assert cancellations(events) == [("ann", 7, "insufficient_cash")]
    assert refusal(floor.buy("ann", 1)) == "insufficient_cash"


def test_a_fill_or_kill_market_bid_that_cannot_pay_trades_nothing():
    floor = Floor()
    floor.open("ann", cash="35.00")
    floor.sell("bob", 9, "10.00")
    assert cancellations(floor.buy("ann", 4, validity="fok")) == [("ann", 4, "fill_or_kill")]
    assert floor.queue("sell") == [("bob", "10.00", 9)]


def test_an_order_stops_at_its_own_account():
    floor = Floor()
    for name, price in (("bob", "10.00"), ("ann", "10.01"), ("cat", "10.02")):
        floor.sell(name, 5, price)
    events = floor.buy("ann", 20, "10.02")
    assert floor.trades(events) == [("10.00", 5, "ann", "bob")]
    assert only(events, SelfTradePrevented).resting_order == 2
    assert cancellations(events) == [("ann", 15, "self_trade")]
    assert floor.queue("sell") == [("ann", "10.01", 5), ("cat", "10.02", 5)]


def test_a_profile_can_cancel_the_resting_order_instead():
    floor = Floor(changed("plain", "orders.self_trade", "cancel_resting"))
    floor.sell("ann", 5, "10.00")
    floor.sell("bob", 5, "10.00")
    events = floor.buy("ann", 5, "10.00")
    assert cancellations(events) == [("ann", 5, "self_trade")]
    assert floor.trades(events) == [("10.00", 5, "ann", "bob")]


def test_a_refused_amendment_leaves_the_order_as_it_was():
    floor = Floor()
    floor.open("ann", cash="100.00")
    placed = floor.buy("ann", 5, "10.00")
    floor.buy("bob", 5, "10.00")
    before = floor.engine.snapshot()
    assert refusal(floor.amend(placed, quantity=11)) == "insufficient_cash"
    assert refusal(floor.amend(placed, quantity=0)) == "invalid_quantity"
    assert refusal(floor.amend(placed)) == "nothing_to_amend"
    assert floor.engine.snapshot() == before


def test_only_the_owner_can_cancel():
    floor = Floor()
    floor.buy("ann", 5, "10.00")
    floor.open("bob")
    assert refusal(floor.do(Cancel, 1, actor="bob")) == "unknown_order"
    assert cancellations(floor.do(Cancel, None, "c1", actor="ann")) == [("ann", 5, "requested")]
    assert floor.reserved("ann") == "0.00"


def test_cancel_all_takes_only_ones_own_orders():
    floor = Floor()
    for name in ("ann", "bob", "ann"):
        floor.buy(name, 5, "10.00")
    assert len(cancellations(floor.do(CancelAll, "ACME", actor="ann"))) == 2
    assert floor.queue("buy") == [("bob", "10.00", 5)]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        (("NOPE", "buy", 1000, 1), "unknown_counter"),
        (("ACME", "buy", 0, 1), "invalid_price"),
        (("ACME", "buy", -5, 1), "invalid_price"),
        (("ACME", "buy", None, 1), "invalid_price"),
        (("ACME", "buy", 1000, 1, "market"), "invalid_price"),
        (("ACME", "sell", 10**15, 1), "invalid_price"),
        (("ACME", "buy", 1000, 0), "invalid_quantity"),
        (("ACME", "sell", 1000, -1), "invalid_quantity"),
        (("ACME", "buy", None, 1, "market_to_limit"), "order_type_not_allowed"),
        (("ACME", "buy", 1000, 1, "limit", "day"), "validity_not_allowed"),
    ],
)
def test_a_bad_order_changes_nothing(fields, code):
    floor = Floor()
    floor.open("ann")
    before = floor.engine.snapshot()
    assert refusal(floor.do(Place, "x", *fields, actor="ann")) == code
    assert floor.engine.snapshot() == before


def test_each_role_has_only_its_own_commands():
    floor = Floor()
    floor.open("ann")
    floor.act(OpenAccount, "olga", "operator")
    assert refusal(floor.do(CreditCash, "why not", "ann", 100, actor="ann")) == "forbidden"
    assert refusal(floor.do(Place, "x", "ACME", "buy", 1000, 1, actor="olga")) == "forbidden"
    assert refusal(floor.do(Tick, actor="olga")) == "forbidden"


def test_time_never_runs_backwards():
    floor = Floor()
    latest = floor.now
    floor.now -= 10**9
    assert {event.time for event in floor.buy("ann", 1, "10.00")} == {latest}
