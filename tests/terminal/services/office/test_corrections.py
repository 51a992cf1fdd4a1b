"""Corrections, blocked orders and resales over HTTP."""

import json

import pytest

from tests.harness import LocalServer
from tests.terminal.people import People, ok, refusal


@pytest.fixture
def people(tmp_path):
    with LocalServer(tmp_path, venue="bursa") as server:
        people = People(server)
        people.list_counter("ACME", "5.00")
        people.ann, people.bob = people.trader("ann"), people.trader("bob", shares={"ACME": 9_000})
        yield people


def trade(people, price):
    people.bob.sell(100, price)
    return people.ann.buy(100, price)


def prices(people):
    ticker = ok(people.visitor.get("counters/ACME"))
    return [ticker[key] for key in ("last_price", "close", "previous_close", "reference_price")]


def test_each_reversal_corrects_the_closes_that_followed_from_its_trade(people):
    go, act = people.server.go, people.operator.act
    for price in ("5.10", *["5.20"] * 20, "5.30"):
        trade(people, price)
    go("2025-07-17 10:00")
    trade(people, "5.40")
    go("2025-07-17 18:00")
    assert prices(people) == ["5.40", "5.40", "5.30", "5.30"]
    act("reverse_trade", trade_id=22)
    assert prices(people) == ["5.40", "5.40", "5.20", "5.20"]
    act("reverse_trade", trade_id=23)
    assert prices(people) == ["5.20"] * 4
    go("2025-07-18 10:00")
    for trade_id in range(2, 22):
        act("reverse_trade", trade_id=trade_id)
    assert prices(people) == ["5.10", None, "5.10", "5.10"]


def totals(order):
    return [order[key] for key in ("status", "quantity", "filled", "value", "fee")]


def test_an_order_counts_only_the_fills_that_stand(people):
    bid = people.ann.buy(300, "5.00")["order_id"]
    asks = [people.bob.sell(100, "5.00")["order_id"] for _ in range(2)]
    with people.ann.socket() as socket:
        socket.subscribe("account")
        people.operator.act("reverse_trade", trade_id=1)
        (sent,) = json.loads(socket.connection.recv(60))[0]["orders"]
    stands = ["open", 200, 100, "500.00", "1.15"]
    assert totals(sent) == totals(ok(people.ann.get(f"orders/{bid}"))) == stands
    ok(people.ann.delete(f"orders/{bid}"))
    assert totals(ok(people.ann.get(f"orders/{bid}"))) == ["cancelled", *stands[1:]]
    undone = ok(people.bob.get(f"orders/{asks[0]}"))
    assert [*totals(undone), undone["reason"]] == ["cancelled", 100, 0, "0.00", "0.00", "reversed"]


def test_a_trade_that_failed_as_part_of_another_is_not_reversed(people):
    short = people.trader("short")
    people.operator.act("allow_uncovered_sales", account="short")
    short.sell(200, "5.00")
    for _ in range(2):
        people.ann.buy(100, "5.00")
    people.operator.act("declare_stock_dividend", counter="ACME", new_shares=1, held=10)
    people.server.go("2025-07-18 09:30")
    answer = people.operator.post("actions/reverse_trade", trade_id=2, reason="A slip")
    assert "its delivery failed" in answer.json()["message"]


def test_a_partly_returned_trade_shows_what_stands(tmp_path):
    with LocalServer(tmp_path, venue="pstx") as server:
        people = People(server)
        people.list_counter("ACME", "10.00")
        ann, bob = people.trader("ann"), people.trader("bob", shares={"ACME": 3_000})
        held = {"counter": "ACME", "quantity": 3_000}
        people.operator.act("register_holding", account="bob", held="direct", **held)
        bob.act("declare_ownership", details="Certificate 1", **held)
        bob.sell(6_000, "10.00")
        bid = ann.buy(6_000, "10.00")["order_id"]
        people.operator.act("resolve_error_trade", trade_id=1, return_pending=True)
        (fill,) = ok(ann.get("fills"))["items"]
        assert (fill["quantity"], fill["fee"]) == (3_000, "750.00")
        assert totals(ok(ann.get(f"orders/{bid}")))[2:] == [3_000, "30000.00", "750.00"]
        assert ok(ann.get("counters/ACME"))["turnover"] == "30000.00"
        assert ok(ann.get("counters/ACME/trades"))["trades"][0]["quantity"] == 3_000
        assert ok(ann.get("counters/ACME/candles", interval="1d"))["candles"][0]["volume"] == 3_000


def test_staff_see_the_orders_that_the_limits_blocked(people):
    assert refusal(people.ann.order("buy", 100, "9.00"))[1] == "outside_price_limits"
    people.ann.order("buy", 101, "5.00")
    resting = people.bob.sell(200, "5.10")["order_id"]
    people.bob.patch(f"orders/{resting}", price="1.00")
    listed = ok(people.analyst.get("blocked-orders"))["items"]
    assert [(o["account"], o["side"], o["quantity"], o["price"], o["amends"]) for o in listed] == [
        ("bob", "sell", 200, "1.00", resting),
        ("ann", "buy", 100, "9.00", None),
    ]
    assert "RM3.50 to RM6.50" in listed[0]["reason"]
    assert len(ok(people.operator.get("blocked-orders", account="ann"))["items"]) == 1
    assert refusal(people.ann.get("blocked-orders"))[0] == 403


def test_noting_a_blocked_order_never_places_it(people):
    order = {"counter": "ACME", "side": "buy", "quantity": 100}
    for price in ("5.00", "9.00"):
        people.ann.act("note_blocked_order", price=price, **order)
    assert [o["price"] for o in ok(people.analyst.get("blocked-orders"))["items"]] == ["9.00"]
    assert ok(people.ann.get("orders", status="all"))["items"] == []


def test_a_market_orders_receipt_has_the_price_at_which_its_remainder_rests(people):
    people.bob.sell(100, "5.10")
    receipt = people.ann.buy(300, type="market")
    assert (receipt["status"], receipt["remaining"], receipt["price"]) == ("open", 200, "5.10")


def test_a_reseller_sees_the_failure_that_it_passed_on(people):
    short = people.trader("short")
    people.operator.act("allow_uncovered_sales", account="short")
    short.sell(100, "5.00")
    people.ann.buy(100, "5.00")
    people.ann.sell(100, "5.10")
    people.bob.buy(100, "5.10")
    people.server.go("2025-07-18 10:00")
    seen = [ok(p.get("clearing/mine"))["failures"] for p in (short, people.ann, people.bob)]
    assert [(f["side"], f["sold_on"]) for (f,) in seen] == [
        ("sell", False),
        ("buy", True),
        ("buy", False),
    ]
