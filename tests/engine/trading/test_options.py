"""Post-only and iceberg orders, and the amendment of totals and stop prices."""

import pytest

from engine.commands import Amend, CancelAll
from engine.events import Accepted, Indicated, Rested
from tests.engine.floor import Floor, cancellations, changed, every, filled, only, refusal


def amend(floor, placed, **fields):
    order = only(placed, Accepted)
    return floor.do(Amend, order.order_id, actor=order.account, **fields)


def shown(floor):
    return [level.quantity for level in floor.market.counters["ACME"].asks.levels()]


def test_a_post_only_order_never_takes():
    floor = Floor()
    floor.sell("ann", 10, "10.00")
    assert refusal(floor.buy("ben", 5, "10.00", post_only=True)) == "post_only_would_trade"
    bid = floor.buy("ben", 5, "9.99", post_only=True)
    floor.restart()
    assert refusal(floor.amend(bid, "10.01")) == "post_only_would_trade"
    assert refusal(floor.sell("cat", 5, "9.99", post_only=True)) == "post_only_would_trade"
    assert floor.trades(floor.sell("cat", 5, "9.99")) == [("9.99", 5, "ben", "cat")]


def test_each_refill_joins_the_back_of_the_queue():
    floor = Floor()
    floor.sell("ice", 25, "10.00", display_quantity=10)
    floor.sell("ann", 7, "10.00")
    floor.buy("ben", 4, "10.00")
    floor.restart()
    assert shown(floor) == [13]
    events = floor.buy("ben", 40, "10.00")
    assert [(n, seller) for _, n, _, seller in floor.trades(events)] == [
        (6, "ice"),
        (7, "ann"),
        (10, "ice"),
        (5, "ice"),
    ]
    assert [(e.quantity, e.refill) for e in every(events, Rested)] == [
        (10, True),
        (5, True),
        (12, False),
    ]


def test_an_incoming_iceberg_trades_its_whole_size():
    floor = Floor()
    floor.buy("ann", 35, "10.00")
    events = floor.sell("ice", 100, "10.00", display_quantity=10)
    assert floor.trades(events) == [("10.00", 35, "ann", "ice")]
    assert shown(floor) == [10]


def test_a_smaller_iceberg_keeps_its_place_and_gives_up_hidden_shares_first():
    floor = Floor()
    iceberg = floor.sell("ice", 100, "10.00", display_quantity=10)
    floor.sell("ann", 1, "10.00")
    for quantity, level in ((50, 11), (6, 7)):
        floor.amend(iceberg, quantity=quantity)
        assert shown(floor) == [level]
        assert floor.queue("sell")[0] == ("ice", "10.00", quantity)


def test_fill_or_kill_counts_hidden_shares_but_not_those_behind_its_own_order():
    floor = Floor()
    floor.sell("ice", 100, "10.00", display_quantity=10)
    assert filled(floor.buy("ben", 30, "10.00", validity="fok"))["ben"] == 30
    floor.sell("ben", 1, "10.00")
    killed = floor.buy("ben", 30, "10.00", validity="fok")
    assert (filled(killed), cancellations(killed)) == ({}, [("ben", 30, "fill_or_kill")])


def test_an_auction_trades_hidden_shares_last_and_does_not_indicate_them():
    floor = Floor(changed("bursa", "orders.iceberg", True), at="2025-07-16 08:45")
    floor.sell("ice", 1000, "10.00", display_quantity=100)
    floor.sell("ann", 200, "10.00")
    expected = only(floor.buy("ben", 600, "10.00"), Indicated)
    assert (expected.quantity, expected.surplus) == (300, 300)
    assert filled(floor.go("09:01")) == {"ben": 600, "ice": 400, "ann": 200}
    assert shown(floor) == [100]


@pytest.mark.parametrize(
    ("price", "terms", "code"),
    [
        (None, {"post_only": True}, "order_type_not_allowed"),
        ("9.00", {"post_only": True, "validity": "ioc"}, "order_type_not_allowed"),
        (None, {"display_quantity": 100}, "order_type_not_allowed"),
        ("9.00", {"display_quantity": 100, "validity": "fok"}, "order_type_not_allowed"),
        ("9.00", {"display_quantity": 0}, "invalid_quantity"),
        ("9.00", {"display_quantity": 5001}, "invalid_quantity"),
        ("9.00", {"display_quantity": 4}, "invalid_quantity"),
    ],
)
def test_options_that_make_no_sense_are_refused(price, terms, code):
    assert refusal(Floor().buy("ann", 5000, price, **terms)) == code


@pytest.mark.parametrize("terms", [{"post_only": True}, {"display_quantity": 100}])
def test_a_profile_must_offer_the_option(terms):
    assert refusal(Floor("bursa").buy("ann", 500, "10.00", **terms)) == "order_type_not_allowed"


def test_an_iceberg_shows_whole_lots():
    floor = Floor(changed("bursa", "orders.iceberg", True))
    assert refusal(floor.buy("ann", 500, "10.00", display_quantity=150)) == "invalid_quantity"


def test_a_total_counts_what_was_filled():
    floor = Floor()
    bid = floor.buy("ann", 100, "10.00")
    floor.sell("ben", 60, "10.00")
    amend(floor, bid, total_quantity=80)
    assert floor.queue("buy") == [("ann", "10.00", 20)]
    assert cancellations(amend(floor, bid, total_quantity=50)) == [("ann", 20, "requested")]
    assert floor.reserved("ann") == "0.00"


def test_a_stop_price_can_be_amended():
    floor = Floor()
    floor.trade("10.00")
    stop = floor.buy("ann", 10, order_type="stop", stop="10.50")
    assert refusal(amend(floor, stop, stop_price=900)) == "invalid_stop_price"
    amend(floor, stop, stop_price=1100)
    assert floor.reserved("ann") == "110.00"
    floor.sell("ben", 10, "12.00")
    assert "ann" not in filled(floor.trade("10.50"))
    floor.sell("ben", 1, "11.00")
    assert filled(floor.buy("cat", 1, "11.00"))["ann"] == 10
    assert refusal(amend(floor, floor.buy("ann", 1, "9.00"), stop_price=1200)) == "invalid_price"


def test_cancel_all_by_side_and_by_connection():
    floor = Floor()
    floor.buy("ann", 1, "9.00", connection=7)
    floor.buy("ann", 2, "9.00")
    floor.sell("ann", 3, "11.00")
    floor.restart()
    assert cancellations(floor.do(CancelAll, actor="ann", connection=7)) == [
        ("ann", 1, "requested")
    ]
    assert cancellations(floor.do(CancelAll, actor="ann", side="buy")) == [("ann", 2, "requested")]
