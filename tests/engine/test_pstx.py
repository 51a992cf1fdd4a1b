"""PSTX Rulebook sections D4 to D7 and D13."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.events import PhaseChanged, Traded
from engine.rules.office import OfficeRules
from engine.rules.settlement import Settlement
from engine.trading.days import SetHoliday
from engine.trading.listings import SetStaticLimits
from tests.engine.floor import Floor, cancellations, every, only, profile_named, refusal


def phase_at(moment):
    return Floor("pstx", at=moment).listing.phase


@pytest.mark.parametrize(
    ("moment", "phase"),
    [
        ("2025-07-14 12:00", "closed"),
        ("2025-07-15 09:59:59", "closed"),
        ("2025-07-15 10:00", "pre_trading"),
        ("2025-07-16 03:00", "pre_trading"),
        ("2025-07-16 10:00", "continuous"),
        ("2025-07-16 17:00", "pre_trading"),
        ("2025-07-17 16:59:59", "continuous"),
        ("2025-07-17 17:00", "closed"),
        ("2025-07-19 12:00", "closed"),
    ],
)
def test_operating_schedule(moment, phase):
    assert phase_at(moment) == phase
    running = Floor("pstx", at="2025-07-01 00:00")
    running.go(moment)
    assert running.listing.phase == phase


def test_a_wednesday_holiday_leaves_thursday():
    # Christmas 2024 fell on a Wednesday.
    floor = Floor("pstx", at="2024-12-24 11:00")
    floor.buy("ann", 10, "10.00")
    floor.sell("bob", 10, "10.00")
    assert floor.trades(floor.go("2024-12-25 12:00")) == []
    assert refusal(floor.buy("ann", 1, "10.00")) == "market_closed"
    assert floor.trades(floor.go("2024-12-26 10:00")) == [("10.00", 10, "ann", "bob")]


def test_a_week_with_both_days_gone_takes_no_orders():
    # Chinese New Year 2025 fell on Wednesday 29 and Thursday 30 January.
    floor = Floor("pstx", at="2025-01-28 11:00")
    assert floor.buy("ann", 1, "10.00")[-1].message == (
        "ACME is closed until Tue 04 Feb 2025 10:00. Orders can be cancelled."
    )


def test_a_tuesday_holiday_still_takes_orders():
    assert phase_at("2025-09-16 11:00") == "pre_trading"


def test_an_operator_can_add_a_holiday():
    floor = Floor("pstx", at="2025-07-15 11:00")
    floor.act(SetHoliday, date(2025, 7, 16))
    assert floor.listing.next_phase == "closed"
    floor.restart()
    floor.go("2025-07-16 11:00")
    assert floor.listing.phase == "closed"
    assert refusal(floor.do(SetHoliday, "late", date(2025, 7, 16), False)) == "day_has_begun"


def test_orders_stay_until_the_reset_and_can_be_cancelled_meanwhile():
    floor = Floor("pstx")
    first = floor.buy("ann", 10, "9.00")
    floor.buy("bob", 10, "9.00")
    assert cancellations(floor.go("2025-07-18 21:59:59")) == []
    assert cancellations(floor.cancel(first)) == [("ann", 10, "requested")]
    assert cancellations(floor.go("22:00")) == [("bob", 10, "reset")]
    assert floor.reserved("bob") == "0.00"


def test_thursday_opens_like_wednesday():
    floor = Floor("pstx", at="2025-07-16 18:00")
    floor.buy("ann", 10, "12.00")
    assert floor.trades(floor.sell("bob", 10, "9.00")) == []
    events = floor.go("2025-07-17 10:00")
    assert floor.trades(events) == [("9.00", 10, "ann", "bob")]
    assert only(events, PhaseChanged).phase == "continuous"


def test_the_opening_cancels_the_later_of_an_accounts_crossing_orders():
    floor = Floor("pstx", at="2025-07-15 11:00")
    floor.sell("ann", 10, "9.00")
    floor.buy("ann", 10, "11.00")
    floor.buy("bob", 10, "10.00")
    events = floor.go("2025-07-16 10:00")
    assert cancellations(events) == [("ann", 10, "self_trade")]
    assert floor.trades(events) == [("9.00", 10, "bob", "ann")]


@pytest.mark.parametrize(
    ("price", "code"),
    [
        ("2.49", "outside_price_limits"),
        ("2.50", None),
        ("17.50", None),
        ("17.51", "outside_price_limits"),
    ],
)
def test_the_band_includes_its_ends(price, code):
    assert refusal(Floor("pstx").buy("ann", 1, price)) == code


def test_the_band_follows_the_last_traded_price():
    floor = Floor("pstx")
    low = floor.buy("ann", 1, "2.50")
    floor.trade("16.00")
    assert floor.buy("ann", 1, "3.99")[-1].message == (
        "price: RM3.99 is outside the price limits (PSTX D5.4). Permitted: RM4.00 to RM28.00."
    )
    floor.go("2025-07-17 11:00")
    assert cancellations(floor.cancel(low)) == [("ann", 1, "requested")], "checked only at entry"


def test_a_market_order_stays_inside_the_band():
    floor = Floor("pstx")
    floor.buy("ann", 5, "2.50")
    floor.buy("ann", 5, "5.00")
    floor.trade("16.00")
    events = floor.sell("bob", 20)
    assert floor.trades(events) == [("5.00", 5, "ann", "bob")]
    assert cancellations(events) == [("bob", 15, "price_limit")]


def test_market_orders_only_in_trading_hours_and_never_resting():
    assert refusal(Floor("pstx", at="2025-07-15 11:00").buy("ann", 1)) == "order_type_not_allowed"
    floor = Floor("pstx")
    floor.sell("bob", 4, "10.00")
    assert cancellations(floor.buy("ann", 10)) == [("ann", 6, "no_liquidity")]


@pytest.mark.parametrize(
    ("reference", "price", "quantity", "code"),
    [
        ("50.00", "49.99", 1, None),
        ("50.00", "50.00", 1, None),
        ("50.00", "50.01", 1, "invalid_tick"),
        ("50.00", "50.50", 1, None),
        ("0.01", "0.01", 100_000, None),
        ("0.01", "0.01", 100_001, "invalid_quantity"),
        ("400000.00", "500000.00", 1, None),
        ("400000.00", "500000.50", 1, "invalid_price"),
    ],
)
def test_trading_parameters(reference, price, quantity, code):
    assert refusal(Floor("pstx", reference=reference).buy("ann", quantity, price)) == code


def test_no_amendment_and_no_other_validity():
    floor = Floor("pstx")
    assert refusal(floor.amend(floor.buy("ann", 5, "9.00"), quantity=4)) == "amendment_not_allowed"
    assert refusal(floor.buy("ann", 5, "9.00", validity="ioc")) == "validity_not_allowed"


def fees(floor, events):
    return [(floor.text(t.buyer_fee), floor.text(t.seller_fee)) for t in every(events, Traded)]


@pytest.mark.parametrize(
    ("price", "quantity", "expected"),
    [
        ("10.00", 10, ("50.00", "50.00")),
        ("10.00", 200, ("50.00", "70.00")),
        ("10.01", 300, ("75.08", "105.11")),
        ("10.00", 4999, ("1249.75", "1749.65")),
        ("10.00", 5000, ("1000.00", "1500.00")),
    ],
)
def test_fee_tiers_minimum_and_rounding(price, quantity, expected):
    floor = Floor("pstx")
    assert fees(floor, floor.trade(price, quantity)) == [expected]


def test_settlement_is_immediate_and_includes_fees():
    floor = Floor("pstx")
    floor.open("ann", cash="3075.00", shares=0)
    floor.open("bob", cash="0", shares=300)
    floor.sell("bob", 300, "10.00")
    floor.buy("ann", 300, "10.00")
    assert (floor.cash("ann"), floor.shares("ann")) == ("0.00", 300)
    assert (floor.cash("bob"), floor.shares("bob"), floor.cash("@fees")) == ("2895.00", 0, "180.00")


def test_the_minimum_is_paid_once_and_crossing_the_tier_refunds():
    floor = Floor("pstx")
    floor.buy("ann", 5000, "10.00")
    paid = [fees(floor, floor.sell("bob", n, "10.00"))[0][0] for n in (1, 1, 4997, 1)]
    assert paid == ["50.00", "0.00", "1199.75", "-249.75"]


def test_a_bid_reserves_the_largest_fee_that_fills_could_cost():
    floor = Floor("pstx")
    floor.open("ann", cash="51249.99")
    assert refusal(floor.buy("ann", 5000, "10.00")) == "insufficient_cash"
    floor.buy("bob", 5000, "10.00")
    assert floor.reserved("bob") == "51250.00"


def test_a_market_bid_leaves_room_for_its_fee():
    floor = Floor("pstx")
    floor.open("ann", cash="149.99")
    floor.sell("bob", 100, "10.00")
    assert floor.trades(floor.buy("ann", 100)) == [("10.00", 9, "ann", "bob")]
    assert floor.cash("ann") == "9.99"


def test_a_market_bid_finds_the_cheaper_tier():
    floor = Floor("pstx")
    floor.open("ann", cash="51000.00")
    floor.sell("bob", 9000, "10.00")
    assert floor.trades(floor.buy("ann", 9000)) == [("10.00", 5000, "ann", "bob")]


def test_a_fee_beyond_the_proceeds_is_a_debt_taken_from_the_next_credit():
    floor = Floor("pstx")
    floor.open("bob", cash="5.00")
    floor.buy("ann", 100, "10.00")
    floor.sell("bob", 1, "10.00")
    assert (floor.cash("bob"), floor.market.ledger.debt("bob")) == ("0.00", 3500)
    floor.restart()
    floor.sell("bob", 10, "10.00")
    assert (floor.cash("bob"), floor.market.ledger.debt("bob")) == ("15.00", 0)


@pytest.mark.parametrize("days", [0, 2])
def test_a_tiers_refund_stays_with_the_bid_of_a_trader_in_debt(days):
    floor = Floor(replace(profile_named("pstx"), settlement=Settlement(days), office=OfficeRules()))
    floor.open("ann", cash="102000", shares=0)
    floor.buy("ann", 10_000, "10.00")
    floor.market.ledger.charge("ann", "@fees", floor.units("40"), "fee", "")
    floor.sell("bob", 4_900, "10.00")
    assert floor.trades(floor.sell("bob", 100, "10.00")) == [("10.00", 100, "ann", "bob")]
    assert floor.market.orders_of["ann"]["c1"].reserved == floor.units("51000")
    assert floor.market.ledger.debt("ann") == floor.units("40")


def test_a_market_bid_can_pay_for_a_fill_with_its_refund():
    floor = Floor("pstx")
    floor.open("ann", cash="51000", shares=0)
    floor.sell("bob", 4_900, "10.00")
    floor.sell("bob", 100, "10.00")
    assert [trade[1] for trade in floor.trades(floor.buy("ann", 5_000))] == [4_900, 100]
    assert (floor.cash("ann"), floor.shares("ann")) == ("0.00", 5_000)


def test_an_operators_limit_cancels_the_bids_above_it():
    floor = Floor("pstx")
    floor.buy("ann", 10, "15.00")
    events = floor.act(SetStaticLimits, "ACME", upper=floor.units("11.00"))
    assert cancellations(events) == [("ann", 10, "price_limit")]
