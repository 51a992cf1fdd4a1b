"""Each assumed reading of a rule is a setting. These take the other reading."""

from msgspec.structs import replace

from engine.events import Traded
from tests.engine.floor import Floor, cancellations, changed, filled, only, profile_named, refusal


def test_a_cap_on_order_value():
    floor = Floor(changed("pstx", "orders.max_value", 50_000_000))
    assert not refusal(floor.buy("ann", 50_000, "10.00"))
    assert refusal(floor.buy("ann", 50_001, "10.00")) == "value_too_large"


def test_fees_on_each_trade():
    fees = tuple(replace(fee, per="trade") for fee in profile_named("pstx").fees)
    floor = Floor(changed("pstx", "fees", fees))
    floor.open("ann", cash="120.52")
    floor.buy("ann", 2, "10.00")
    assert [only(floor.sell("bob", 1, "10.00"), Traded).buyer_fee for _ in "12"] == [5000, 5000]
    assert floor.cash("ann") == "0.52"


def test_market_orders_free_of_the_band():
    floor = Floor(changed("pstx", "prices.static_limits.bind_market_orders", False))
    floor.buy("ann", 5, "2.50")
    floor.trade("16.00")
    assert floor.trades(floor.sell("bob", 5)) == [("2.50", 5, "ann", "bob")]


def test_a_better_price_in_trading_at_last():
    floor = Floor(changed("bursa", "orders.at_last", "or_better"))
    floor.sell("bob", 100, "10.10")
    floor.go("16:55")
    floor.sell("cat", 100, "10.00")
    assert floor.trades(floor.buy("ann", 300, "10.20")) == [("10.00", 100, "ann", "cat")]
    assert floor.queue("buy") == [("ann", "10.00", 200)]
    assert refusal(floor.buy("ann", 100, "9.99")) == "not_closing_price"


def test_dynamic_limits_on_passive_orders():
    floor = Floor(changed("bursa", "prices.dynamic_limits.passive_orders", "cancel"))
    assert cancellations(floor.buy("ann", 100, "9.00")) == [("ann", 100, "dynamic_limit")]


def test_dynamic_limits_on_odd_lots():
    floor = Floor(changed("bursa", "prices.dynamic_limits.odd_lots", True))
    assert cancellations(floor.buy("ann", 1, "11.00")) == [("ann", 1, "dynamic_limit")]


def test_no_dynamic_limits_before_the_first_trade():
    floor = Floor(changed("bursa", "prices.dynamic_limits.before_first_trade", False))
    floor.trade("12.00")
    assert floor.text(floor.listing.dynamic_upper) == "12.96"


def test_every_tick_as_an_auction_candidate():
    floor = Floor(changed("bursa", "auction.candidates", "ticks"), at="2025-07-16 08:40")
    floor.buy("ann", 100, "10.20")
    floor.sell("bob", 100, "9.90")
    assert floor.trades(floor.go("09:00")) == [("10.00", 100, "ann", "bob")]


def test_customers_first_only_within_each_round():
    profile = changed("csx", "auction.customers_first", "each_round")
    floor = Floor(profile, at="2025-07-16 08:10", reference="3000")
    floor.buy("member", 9000, "3150", capacity="own")
    floor.buy("ann", 900, "3150")
    floor.sell("bob", 300, "3150")
    assert filled(floor.go("09:00")) == {"ann": 200, "member": 100, "bob": 300}
