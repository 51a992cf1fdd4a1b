"""Bursa Malaysia's order types and validities, and circular G10 of 2021 on pre-closing."""

from datetime import date

import pytest

from engine.events import Triggered
from tests.engine.floor import cancellations, every, filled, refusal
from tests.engine.test_bursa import bursa


def test_a_market_order_needs_the_other_side():
    assert refusal(bursa().buy("ann", 100)) == "no_liquidity"


def test_a_partly_filled_market_order_rests_at_its_last_price():
    floor = bursa()
    floor.sell("bob", 100, "5.00")
    floor.sell("bob", 100, "5.05")
    floor.buy("ann", 500)
    assert floor.queue("buy") == [("ann", "5.05", 300)]


def test_a_market_order_stopped_by_a_dynamic_limit_also_rests_at_its_last_price():
    floor = bursa()
    floor.sell("bob", 100, "5.50")
    assert cancellations(floor.buy("ann", 300)) == [("ann", 300, "dynamic_limit")]
    floor.sell("bob", 100, "5.10")
    assert floor.trades(floor.buy("ann", 300)) == [("5.10", 100, "ann", "bob")]
    assert floor.queue("buy") == [("ann", "5.10", 200)]


def test_market_to_limit_takes_only_the_best_price():
    floor = bursa()
    floor.sell("bob", 100, "5.00")
    floor.sell("bob", 100, "5.05")
    floor.buy("ann", 500, order_type="market_to_limit")
    assert (floor.queue("buy"), floor.queue("sell")) == (
        [("ann", "5.00", 400)],
        [("bob", "5.05", 100)],
    )


def test_market_orders_go_first_in_the_opening_and_rest_at_its_price():
    floor = bursa("08:40")
    floor.buy("cat", 100, "5.10")
    floor.buy("ann", 300)
    floor.sell("bob", 200, "5.00")
    assert floor.queue("buy") == [("cat", "5.10", 100)]
    assert floor.trades(floor.go("09:00")) == [("5.10", 200, "ann", "bob")]
    assert floor.queue("buy") == [("cat", "5.10", 100), ("ann", "5.10", 100)]


def test_a_market_order_with_no_opening_price_is_cancelled():
    floor = bursa("08:40")
    floor.buy("ann", 300)
    assert cancellations(floor.go("09:00")) == [("ann", 300, "no_liquidity")]


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"validity": "on_close"},
        {"order_type": "market_to_limit"},
        {"order_type": "stop", "stop": "5.10"},
    ],
)
def test_market_orders_are_refused_in_pre_closing(terms):
    floor = bursa("16:45")
    floor.sell("bob", 100, "5.00")
    assert refusal(floor.buy("ann", 100, **terms)) == "order_type_not_allowed"


@pytest.mark.parametrize("entered", ["08:40", "10:00", "14:10", "15:00"])
def test_market_on_close_and_stop_market_expire_as_the_circular_says(entered):
    floor = bursa(entered)
    floor.buy("ann", 100, validity="on_close")
    floor.buy("cat", 200, order_type="stop", stop="5.10", validity="gtc")
    assert floor.queue("buy") == []
    assert cancellations(floor.go("16:44:59")) == []
    assert cancellations(floor.go("16:45")) == [("ann", 100, "expired")]
    floor.sell("bob", 900, "5.20")
    floor.buy("dan", 100, "5.20")
    events = floor.go("16:50")
    assert floor.trades(events) == [("5.20", 100, "dan", "bob")]
    assert cancellations(events) == [("cat", 200, "expired")]


def test_limit_on_close_joins_only_the_closing_auction():
    floor = bursa()
    floor.buy("ann", 300, "5.00", validity="on_close")
    assert floor.trades(floor.sell("bob", 100, "5.00") + floor.go("16:45")) == []
    assert floor.queue("buy") == [("ann", "5.00", 300)]
    events = floor.go("16:50")
    assert floor.trades(events) == [("5.00", 100, "ann", "bob")]
    assert cancellations(events) == [("ann", 200, "auction_ended")]


def test_on_open_lives_only_for_the_opening():
    floor = bursa("08:40")
    floor.buy("ann", 300, "5.00", validity="on_open")
    floor.sell("bob", 100, "5.00")
    assert cancellations(floor.go("09:00")) == [("ann", 200, "auction_ended")]
    assert refusal(floor.buy("ann", 100, "5.00", validity="on_open")) == "validity_not_allowed"


def test_fill_and_kill_and_fill_or_kill():
    floor = bursa("08:40")
    assert refusal(floor.buy("ann", 100, "5.00", validity="ioc")) == "validity_not_allowed"
    floor.sell("bob", 100, "5.00")
    floor.sell("bob", 100, "5.50")
    floor.go("09:00")
    assert filled(floor.buy("ann", 200, "5.50", validity="fok")) == {}, "5.50 is beyond 8%"
    events = floor.buy("ann", 200, "5.00", validity="ioc")
    assert (filled(events)["ann"], cancellations(events)) == (
        100,
        [("ann", 100, "immediate_or_cancel")],
    )


def test_day_good_till_date_and_good_till_cancelled():
    floor = bursa()
    floor.buy("day", 100, "4.90")
    floor.buy("friday", 100, "4.90", validity="gtd", expires=date(2025, 7, 18))
    floor.buy("sunday", 100, "4.90", validity="gtd", expires=date(2025, 7, 20))
    floor.buy("ever", 100, "4.90", validity="gtc")
    late = floor.buy("ann", 100, "4.90", validity="gtd", expires=date(2025, 8, 16))
    assert late[-1].message == "expires: must be a date from 2025-07-16 to 2025-08-15."
    for moment, gone in (
        ("07-18 16:59", "day"),
        ("07-18 17:00", "friday"),
        ("07-21 08:30", "sunday"),
    ):
        assert cancellations(floor.go(f"2025-{moment}")) == [(gone, 100, "expired")]
    assert floor.queue("buy") == [("ever", "4.90", 100)]


def test_amendment_keeps_priority_only_for_a_smaller_size():
    floor = bursa()
    placed = {name: floor.buy(name, 200, "4.90") for name in ("more", "moved", "less", "same")}
    floor.amend(placed["more"], quantity=300)
    floor.amend(placed["moved"], "4.89")
    floor.amend(placed["moved"], "4.90")
    floor.amend(placed["less"], quantity=100)
    assert [name for name, _, _ in floor.queue("buy")] == ["less", "same", "more", "moved"]
    assert refusal(floor.amend(placed["same"], quantity=50)) == "invalid_lot"


def test_an_untriggered_stop_can_be_cancelled():
    floor = bursa()
    placed = floor.buy("ann", 100, "5.20", order_type="stop_limit", stop="5.10")
    assert floor.reserved("ann") == "521.16"
    assert cancellations(floor.cancel(placed)) == [("ann", 100, "requested")]
    assert (floor.reserved("ann"), every(floor.trade("5.10"), Triggered)) == ("0.00", [])


def test_a_stop_must_lie_beyond_the_current_price():
    assert refusal(bursa().sell("ann", 100, order_type="stop", stop="5.00")) == "invalid_stop_price"


def test_stops_trigger_nearest_first_then_oldest_and_cascades_queue_behind():
    floor = bursa()
    for name, stop in (("cascade", "4.90"), ("far", "4.97"), ("near", "4.98"), ("later", "4.98")):
        floor.sell(name, 100, order_type="stop", stop=stop)
    for price in ("4.95", "4.90", "4.89", "4.88", "4.87"):
        floor.buy("ann", 100, price)
    floor.restart()
    trades = floor.trades(floor.sell("bob", 100, "4.95"))
    assert [(price, seller) for price, _, _, seller in trades] == [
        ("4.95", "bob"),
        ("4.90", "near"),
        ("4.89", "later"),
        ("4.88", "far"),
        ("4.87", "cascade"),
    ]


def test_the_opening_price_triggers_stops():
    floor = bursa("08:40")
    floor.buy("cat", 100, "5.30", order_type="stop_limit", stop="5.10")
    floor.buy("ann", 100, "5.20")
    floor.sell("bob", 200, "5.20")
    assert floor.trades(floor.go("09:00")) == [
        ("5.20", 100, "ann", "bob"),
        ("5.20", 100, "cat", "bob"),
    ]
