"""The Cambodia Securities Exchange's trading rules, by article."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.clearing import corporate_actions as corporate
from engine.events import Indicated, Traded
from engine.rules.limits import LimitBand
from engine.state.venue import Restriction
from engine.trading import phases
from engine.values.units import MINUTE
from tests.engine.floor import Floor, cancellations, changed, filled, only, profile_named, refusal
from tests.engine.invariants import check_conservation, check_reservations


def csx(at="10:00", reference="3000", profile="csx", **listing):
    return Floor(profile, at=f"2025-07-16 {at}", reference=reference, **listing)


def limits(floor):
    return floor.text(floor.listing.lower), floor.text(floor.listing.upper)


def base_next_day(floor):
    floor.go("2025-07-17 08:00")
    return floor.text(floor.listing.reference_price)


def test_article_6_sessions():
    moments = ["07:59", "08:00", "09:00", "11:00", "11:30"]
    names = ["closed", "opening_call", "continuous", "closing_call", "closed"]
    assert [csx(moment).listing.phase for moment in moments] == names
    assert refusal(csx().buy("ann", 1)) == "order_type_not_allowed"


def test_article_2_expected_price_and_the_closing_auction():
    floor = csx("11:10")
    floor.buy("ann", 70, "3100")
    indicated = only(floor.sell("bob", 50, "3050"), Indicated)
    assert (floor.text(indicated.price), indicated.quantity) == ("3100", 50)
    events = floor.go("11:30")
    assert floor.trades(events) == [("3100", 50, "ann", "bob")]
    assert cancellations(events) == [("ann", 20, "expired")]
    assert base_next_day(floor) == "3100"


@pytest.mark.parametrize(
    ("side", "price", "base"),
    [
        ("buy", "3100", "3100"),
        ("sell", "2900", "2900"),
        ("buy", "2900", "3000"),
        ("sell", "3100", "3000"),
    ],
)
def test_article_2_special_quotation(side, price, base):
    floor = csx()
    floor.place("ann", side, 1, price)
    assert base_next_day(floor) == base


def test_article_2_a_trade_outweighs_a_quotation():
    floor = csx()
    floor.trade("3010")
    floor.buy("ann", 1, "3100")
    assert base_next_day(floor) == "3010"


@pytest.mark.parametrize(
    ("base", "expected"),
    [
        ("3000", ("2850", "3150")),
        ("3950", ("3760", "4140")),
        ("190", ("180", "200")),
        ("20000", ("19000", "21000")),
    ],
)
def test_daily_limits(base, expected):
    assert limits(csx(reference=base)) == expected


def test_the_wider_limit_is_a_setting():
    wider = changed("csx", "prices.static_limits.bands", (LimitBand(0, rate=100_000),))
    assert limits(csx(profile=wider)) == ("2700", "3300")


@pytest.mark.parametrize(("last", "price"), [("3820", "3820"), ("3700", "3810"), ("3900", "3840")])
def test_article_14_the_qualifying_tick_nearest_the_last_price(last, price):
    floor = csx("08:10", last)
    floor.sell("s1", 200, "3800")
    floor.sell("s2", 100, "3810")
    floor.buy("b1", 200, "3850")
    floor.buy("b2", 100, "3840")
    assert {trade[0] for trade in floor.trades(floor.go("09:00"))} == {price}


def test_article_14_continuous_trades_take_the_earlier_orders_price():
    floor = csx()
    floor.buy("ann", 5, "3100")
    assert floor.trades(floor.sell("bob", 5, "2900")) == [("3100", 5, "ann", "bob")]


@pytest.mark.parametrize(
    ("side", "other", "price"), [("buy", "sell", "3150"), ("sell", "buy", "2850")]
)
def test_article_13_rounds_at_the_daily_limit(side, other, price):
    floor = csx("08:10")
    for name, quantity in (("d", 200), ("c", 1000), ("b", 5000), ("a", 10000)):
        floor.place(name, side, quantity, price)
    floor.place("other", other, 13100, price)
    assert filled(floor.go("09:00")) == {"a": 8600, "b": 3300, "c": 1000, "d": 200, "other": 13100}


def test_article_13_customers_first_then_larger_then_earlier():
    floor = csx("08:10")
    floor.buy("member", 9000, "3150", capacity="own")
    for name, quantity in (("small", 150), ("early", 200), ("late", 200)):
        floor.buy(name, quantity, "3150")
    floor.sell("bob", 450, "3150")
    assert filled(floor.go("09:00")) == {"early": 200, "late": 150, "small": 100, "bob": 450}


def test_article_13_half_the_residue_rounds_up():
    floor = csx("08:10")
    floor.buy("a", 1607, "3150")
    floor.buy("b", 1605, "3150")
    floor.sell("bob", 3206, "3150")
    assert filled(floor.go("09:00")) == {"a": 1604, "b": 1602, "bob": 3206}


def test_article_13_inside_the_limits_time_decides():
    floor = csx("08:10")
    floor.buy("small", 200, "3140")
    floor.buy("large", 9000, "3140")
    floor.sell("bob", 250, "3140")
    assert filled(floor.go("09:00")) == {"small": 200, "large": 50, "bob": 250}


def test_article_13_reopening_after_a_halt_is_an_auction():
    floor = csx()
    resumes = floor.now + 10 * MINUTE
    phases.restrict(
        floor.market, "halt", Restriction("ACME", "News", resumes, resumes + 10 * MINUTE)
    )
    assert refusal(floor.buy("ann", 5, "3100")) == "halted"
    floor.go("10:10")
    assert (floor.listing.phase, floor.listing.until) == ("opening_call", resumes + 10 * MINUTE)
    floor.buy("ann", 5, "3100")
    assert floor.trades(floor.sell("bob", 5, "2900")) == []
    floor.restart()
    assert floor.trades(floor.go("10:20")) == [("3000", 5, "ann", "bob")]
    assert (floor.listing.phase, floor.market.venue.restrictions) == ("continuous", {})


def test_article_16_the_first_price_becomes_the_base():
    floor = csx("08:10", "5120", new_issue=True)
    assert limits(floor) == ("4620", "7680")
    floor.buy("ann", 5, "7000")
    floor.sell("bob", 5, "7000")
    floor.go("09:00")
    assert (floor.listing.phase, limits(floor)) == ("continuous", ("6660", "7340"))


def test_article_16_without_a_first_price_the_call_goes_on():
    floor = csx("08:10", "5120", new_issue=True)
    floor.buy("ann", 5, "6000")
    floor.go("10:00")
    assert floor.trades(floor.sell("bob", 5, "5000")) == []
    assert floor.trades(floor.go("11:30")) == [("5120", 5, "ann", "bob")]


@pytest.mark.parametrize(("bid", "base"), [("7000", "7000"), ("5000", "5120")])
def test_article_16_base_price_when_nothing_trades(bid, base):
    floor = csx("08:10", "5120", new_issue=True)
    floor.buy("ann", 5, bid)
    assert base_next_day(floor) == base
    assert not floor.listing.new_issue


@pytest.mark.parametrize(
    ("kind", "terms", "base", "held"),
    [
        (corporate.DeclareStockDividend, (1, 10), "2730", 1101),
        (corporate.DeclareSplit, (1, 7), "430", 7007),
        (corporate.DeclareSplit, (3, 2), "4500", 667),
        (corporate.DeclareRights, (1, 4, 20_100, date(2025, 7, 25)), "2810", 1001),
    ],
)
def test_article_11_base_price_and_holdings(kind, terms, base, held):
    floor = csx()
    floor.open("ann", shares=1001)
    floor.act(kind, "ACME", *terms, ex_date=date(2025, 7, 17))
    floor.restart()
    assert floor.shares("ann") == 1001
    assert (base_next_day(floor), floor.shares("ann")) == (base, held)


def test_article_11_a_split_after_the_close_starts_from_the_special_quotation():
    floor = csx()
    floor.buy("ann", 1, "3100")
    floor.go("12:00")
    floor.act(corporate.DeclareSplit, "ACME", 1, 2)
    assert base_next_day(floor) == "1550"


def test_a_split_clears_the_book_and_carries_unsettled_trades_along():
    floor = csx()
    floor.trade("3000", 100)
    floor.sell("ann", 10, "3100")
    assert cancellations(floor.act(corporate.DeclareSplit, "ACME", 1, 2)) == [
        ("ann", 10, "corporate_action")
    ]
    assert limits(floor) == ("1430", "1570")
    check_reservations(floor.market)
    floor.go("2025-07-18 08:30")
    assert (floor.shares("taker"), floor.shares("maker")) == (2_000_200, 1_999_800)
    check_conservation(floor.market)


def test_rights_go_to_whoever_bought_and_end_on_their_last_day():
    floor = csx()
    floor.open("ann", shares=0)
    floor.sell("bob", 100, "3000")
    floor.buy("ann", 100, "3000")
    floor.act(corporate.DeclareRights, "ACME", 1, 4, 20_000, date(2025, 7, 16))
    assert refusal(floor.do(corporate.TakeUpRights, "ACME", 26, actor="ann")) == "not_entitled"
    floor.do(corporate.TakeUpRights, "ACME", 20, actor="ann")
    assert (floor.shares("ann"), floor.cash("ann")) == (20, "999960000")
    floor.go("2025-07-17 08:00")
    assert refusal(floor.do(corporate.TakeUpRights, "ACME", 5, actor="ann")) == "not_entitled"


def test_article_24_the_fee_rounds_up_and_is_due_on_settlement_day():
    floor = csx()
    trade = only(floor.trade("3010", 1), Traded)
    assert floor.text(trade.buyer_fee) == floor.text(trade.seller_fee) == "4.6"
    floor.go("2025-07-18 08:29:59")
    assert floor.cash("@fees") == "0"
    floor.go("08:30")
    assert (floor.cash("@fees"), floor.cash("taker")) == ("9.2", "999996985.4")


def test_article_24_the_discount_is_a_dated_setting():
    profile = profile_named("csx")
    (fee,) = profile.fees
    half = replace(fee, tiers=(replace(fee.tiers[0], rate=750),), last_day=date(2025, 7, 16))
    floor = csx(profile=replace(profile, fees=(half, replace(fee, first_day=date(2025, 7, 17)))))
    assert floor.text(only(floor.trade("3000"), Traded).buyer_fee) == "225"
    floor.go("2025-07-17 10:00")
    assert floor.text(only(floor.trade("3000"), Traded).buyer_fee) == "450"
