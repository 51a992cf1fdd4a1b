"""Bursa Malaysia: phases, lots, limits (Rules 8.13 and 8.13A) and costs."""

from datetime import date

import pytest

from engine.events import Accepted, DayClosed, Indicated, PhaseChanged, Traded
from engine.trading.listings import SetDynamicLimits, SetStaticLimits
from engine.values.units import MINUTE
from tests.engine.floor import Floor, cancellations, every, only, refusal


def bursa(at="10:00", reference="5.00", **listing):
    return Floor("bursa", at=f"2025-07-16 {at}", reference=reference, **listing)


def limits(floor):
    return floor.text(floor.listing.lower), floor.text(floor.listing.upper)


def test_the_phases_of_a_day():
    floor = bursa("00:01")
    changes = [e for e in every(floor.go("23:00"), PhaseChanged) if e.counter == "ACME"]
    assert [(floor.market.calendar.local_text(e.time)[-5:], e.phase) for e in changes] == [
        ("08:30", "pre_opening"),
        ("09:00", "continuous"),
        ("12:30", "lunch"),
        ("14:00", "pre_opening"),
        ("14:30", "continuous"),
        ("16:45", "pre_closing"),
        ("16:50", "trading_at_last"),
        ("17:00", "closed"),
    ]
    assert [(e.next_phase, e.until) for e in changes[:-1]] == [
        (e.phase, e.time) for e in changes[1:]
    ]


def test_closed_on_weekends_and_exchange_holidays():
    for moment in ("2025-07-19 10:00", "2025-09-16 10:00"):
        assert refusal(Floor("bursa", at=moment).buy("ann", 100, "10.00")) == "market_closed"


def test_the_theoretical_price_is_published_as_it_changes():
    floor = bursa("08:40")
    assert every(floor.buy("ann", 300, "5.10"), Indicated) == []
    placed = floor.sell("bob", 100, "5.00")
    assert only(placed, Indicated) == Indicated(floor.now, "ACME", 5100, 100, 200)
    assert only(floor.cancel(placed), Indicated).price is None


def test_closing_auction_then_trading_at_last():
    floor = bursa("16:46")
    floor.buy("ann", 300, "5.20")
    floor.buy("cat", 100, "5.30")
    floor.sell("bob", 200, "5.20")
    assert floor.trades(floor.go("16:50")) == [
        ("5.20", 100, "cat", "bob"),
        ("5.20", 100, "ann", "bob"),
    ]
    assert refusal(floor.sell("bob", 100, "5.19")) == "not_closing_price"
    assert refusal(floor.sell("bob", 100)) == "order_type_not_allowed"
    assert floor.trades(floor.sell("bob", 100, "5.20")) == [("5.20", 100, "ann", "bob")]
    events = floor.go("17:00")
    assert every(events, DayClosed)[0] == DayClosed(floor.now, "ACME", 5200, 5200)
    assert cancellations(events) == [("ann", 100, "expired")]
    floor.go("2025-07-17 08:30")
    assert (floor.listing.reference_price, limits(floor)) == (5200, ("3.64", "6.76"))


def test_a_better_priced_order_trades_at_last_at_the_closing_price():
    floor = bursa()
    floor.trade("5.10")
    floor.buy("ann", 100, "5.15")
    floor.go("16:55")
    assert floor.trades(floor.sell("bob", 100, "5.10")) == [("5.10", 100, "ann", "bob")]


@pytest.mark.parametrize(
    ("reference", "good", "bad"),
    [("0.92", "0.995", "1.005"), ("9.90", "9.99", "10.01"), ("99.00", "99.98", "100.02")],
)
def test_ticks(reference, good, bad):
    floor = bursa(reference=reference)
    assert not refusal(floor.sell("ann", 100, good))
    assert refusal(floor.sell("ann", 100, bad)) == "invalid_tick"


def test_odd_lots_have_a_book_of_their_own_within_the_same_static_limits():
    floor = bursa()
    floor.sell("bob", 100, "5.00")
    assert only(floor.buy("ann", 99, "6.00"), Accepted).counter == "ACME.ODD"
    assert refusal(floor.buy("ann", 99, "6.51")) == "outside_price_limits"
    assert floor.trades(floor.sell("bob", 40, "6.00")) == [("6.00", 40, "ann", "bob")]
    assert (floor.listing.last_price, floor.queue("sell")) == (0, [("bob", "5.00", 100)])
    assert refusal(floor.buy("ann", 150, "5.00")) == "invalid_lot"
    assert refusal(floor.buy("ann", 100, "5.00", counter="ACME.ODD")) == "invalid_quantity"
    assert refusal(floor.buy("ann", 500_100, "5.00")) == "invalid_quantity"


@pytest.mark.parametrize(
    ("reference", "expected"),
    [("2.05", ("1.44", "2.66")), ("0.92", ("0.62", "1.22")), ("0.10", ("0.005", "0.40"))],
)
def test_static_limits(reference, expected):
    assert limits(bursa(reference=reference)) == expected


def test_listing_day_allows_400_percent_for_one_day():
    floor = Floor("bursa", at="2025-07-15 18:00", reference="2.00", new_issue=True)
    floor.go("2025-07-16 08:30")
    assert limits(floor) == ("1.40", "10.00")
    floor.go("2025-07-17 08:30")
    assert limits(floor) == ("1.40", "2.60")


def open_at(floor, day, price):
    floor.go(f"{day} 08:40")
    floor.buy("ann", 100, price)
    floor.sell("bob", 100, price)
    assert floor.trades(floor.go("09:00")) == [(price, 100, "ann", "bob")]


@pytest.mark.parametrize(
    ("prices", "held", "freed"),
    [
        (("2.60", "3.38"), ("2.37", "3.38"), ("2.37", "4.39")),
        (("1.40", "0.98"), ("0.98", "1.28"), ("0.68", "1.28")),
        (("2.60", "1.82"), ("1.28", "2.36"), ("1.28", "2.36")),
    ],
)
def test_a_limit_reached_two_days_running_is_held_over(prices, held, freed):
    floor = bursa("08:00", "2.00")
    open_at(floor, "2025-07-17", prices[0])
    open_at(floor, "2025-07-18", prices[1])
    floor.go("2025-07-21 08:30")
    odd = floor.market.counters["ACME.ODD"].listing
    assert limits(floor) == held == (floor.text(odd.lower), floor.text(odd.upper))
    floor.go("2025-07-22 08:30")
    assert limits(floor) == freed


def test_an_operator_can_change_the_static_limits_for_a_period():
    floor = bursa()
    floor.buy("ann", 100, "5.30", validity="gtc")
    events = floor.act(SetStaticLimits, "ACME", upper=5200, last_day=date(2025, 7, 17))
    assert cancellations(events) == [("ann", 100, "price_limit")]
    floor.go("2025-07-17 10:00")
    assert limits(floor) == ("3.50", "5.20")
    floor.go("2025-07-18 10:00")
    assert limits(floor) == ("3.50", "6.50")
    assert refusal(floor.do(SetStaticLimits, "why", "ACME", lower=7000)) == "invalid_price"


def test_limits_set_after_the_close_hold_for_the_next_day():
    floor = bursa("18:00")
    floor.act(SetStaticLimits, "ACME", upper=5200)
    floor.go("2025-07-17 10:00")
    assert limits(floor) == ("3.50", "5.20")


@pytest.mark.parametrize(("last_day", "upper"), [(date(2025, 7, 19), "6.50"), (None, "5.20")])
def test_limits_set_on_a_saturday_end_on_their_last_day_or_at_the_next_close(last_day, upper):
    floor = bursa()
    floor.go("2025-07-19 10:00")
    floor.act(SetStaticLimits, "ACME", upper=5200, last_day=last_day)
    floor.go("2025-07-21 10:00")
    assert limits(floor) == ("3.50", upper)
    floor.go("2025-07-22 10:00")
    assert limits(floor) == ("3.50", "6.50")


def test_a_counter_listed_during_trading_at_last_trades_at_its_reference_price():
    bursa("16:55").trade("5.00")


def test_odd_lots_that_have_not_traded_trade_at_last_at_the_main_boards_close():
    floor = bursa()
    floor.trade("5.10")
    floor.go("16:50")
    assert refusal(floor.buy("ann", 10, "5.00")) == "not_closing_price"
    floor.trade("5.10", 10)


def test_dynamic_limits_stay_fixed_while_one_order_sweeps():
    floor = bursa()
    for price in ("5.10", "5.40", "5.50"):
        floor.sell("bob", 100, price)
    events = floor.buy("ann", 400, "5.60")
    assert [trade[0] for trade in floor.trades(events)] == ["5.10", "5.40"]
    assert cancellations(events) == [("ann", 200, "dynamic_limit")]
    assert (floor.listing.dynamic_lower, floor.listing.dynamic_upper) == (4970, 5830)


def test_dynamic_limits_cancel_only_the_aggressive_side():
    floor = bursa(reference="0.50")
    assert (floor.listing.dynamic_lower, floor.listing.dynamic_upper) == (420, 580)
    assert cancellations(floor.buy("ann", 100, "0.585")) == [("ann", 100, "dynamic_limit")]
    assert cancellations(floor.sell("ann", 100, "0.415")) == [("ann", 100, "dynamic_limit")]
    assert cancellations(floor.buy("ann", 100, "0.30") + floor.sell("ann", 100, "0.70")) == []


def test_nothing_trades_beyond_a_dynamic_limit_whichever_order_rests():
    floor = bursa("08:40")
    floor.buy("ann", 100, "6.00")
    floor.go("09:00")
    events = floor.sell("bob", 100, "5.00")
    assert (floor.trades(events), cancellations(events)) == ([], [("ann", 100, "dynamic_limit")])


@pytest.mark.parametrize("validity", ["day", "fok"])
def test_an_order_left_beyond_a_dynamic_limit_by_a_call_does_not_block_the_book(validity):
    floor = bursa("08:40")
    floor.sell("low", 100, "4.00")
    floor.sell("bob", 100, "5.00")
    floor.go("09:00")
    events = floor.buy("ann", 100, "5.00", validity=validity)
    assert floor.trades(events) == [("5.00", 100, "ann", "bob")]
    assert cancellations(events) == [("low", 100, "dynamic_limit")]


def test_an_operator_can_lift_the_dynamic_limits_for_a_time():
    floor = bursa()
    floor.act(SetDynamicLimits, "ACME", lifted=True, until=floor.now + 10 * MINUTE)
    floor.trade("6.00")
    floor.go("10:10")
    assert (floor.listing.dynamic_lower, floor.listing.dynamic_upper) == (5520, 6480)
    floor.act(SetDynamicLimits, "ACME", rate=10_000)
    assert (floor.listing.dynamic_lower, floor.listing.dynamic_upper) == (5940, 6060)


@pytest.mark.parametrize(
    ("price", "quantity", "fee"),
    [
        ("5.00", 200, "1.30"),
        ("5.01", 200, "2.30"),
        ("5.05", 100, "1.15"),
        ("10.00", 500_000, "2000.00"),
    ],
)
def test_clearing_fee_and_stamp_duty(price, quantity, fee):
    floor = bursa(reference=price)
    trade = only(floor.trade(price, quantity), Traded)
    assert floor.text(trade.buyer_fee) == floor.text(trade.seller_fee) == fee
