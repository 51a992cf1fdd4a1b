"""Both single-price auctions against a search that tries every price, order by order."""

from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from engine.events import Traded
from engine.rules.profile import AuctionRules, Prices
from tests.engine.floor import Floor, changed, every, filled

quick = settings(derandomize=True, deadline=None, max_examples=200, database=None)
BURSA_PRICES = ["0.98", "0.985", "0.99", "0.995", "1.00", "1.01", "1.02", "1.03"]
CSX_PRICES = ["3950", "3960", "3970", "3980", "3990", "4000", "4020", "4040", "4060"]


def books(prices):
    order = st.tuples(st.sampled_from(["buy", "sell"]), st.sampled_from(prices), st.integers(1, 3))
    return st.lists(order, min_size=2, max_size=9)


def run(venue, orders, reference):
    """The orders as numbers, the auction's price, and each order's fill in lots."""
    floor = Floor(venue, at="2025-07-16 08:40", reference=reference)
    lot = floor.listing.lot
    for index, (side, price, lots) in enumerate(orders):
        floor.place(f"t{index}", side, lots * lot, price)
    expected_price, expected_quantity, _ = floor.listing.indicated
    events = floor.go("09:00")
    trades = every(events, Traded)
    assert {trade.price for trade in trades} <= {expected_price}
    assert sum(trade.quantity for trade in trades) == expected_quantity
    fills = [filled(events).get(f"t{index}", 0) // lot for index in range(len(orders))]
    numbers = [(side, floor.units(price), lots) for side, price, lots in orders]
    return floor, numbers, expected_price, fills


def willing(orders, side, price):
    sign = 1 if side == "buy" else -1
    found = [
        i for i, order in enumerate(orders) if order[0] == side and sign * (order[1] - price) >= 0
    ]
    return sorted(found, key=lambda i: -sign * orders[i][1])


def totals(orders, price):
    return [sum(orders[i][2] for i in willing(orders, side, price)) for side in ("buy", "sell")]


def fills_at(orders, price):
    fills = [0] * len(orders)
    for side in ("buy", "sell"):
        left = min(totals(orders, price))
        for index in willing(orders, side, price):
            fills[index] = min(left, orders[index][2])
            left -= fills[index]
    return fills


def nearest(prices, target):
    return min(sorted(prices, reverse=True), key=lambda price: abs(price - target), default=0)


@quick
@given(books(BURSA_PRICES), st.sampled_from(BURSA_PRICES))
def test_bursa_takes_most_volume_then_least_surplus(orders, reference):
    floor, orders, price, fills = run("bursa", orders, reference)
    sides = {order[1]: totals(orders, order[1]) for order in orders}
    most = max(map(min, sides.values()))
    surplus = {p: buy - sell for p, (buy, sell) in sides.items() if min(buy, sell) == most > 0}
    least = min(map(abs, surplus.values()), default=0)
    tied = [p for p in surplus if abs(surplus[p]) == least]
    if tied and all(surplus[p] > 0 for p in tied):
        assert price == max(tied)
    elif tied and all(surplus[p] < 0 for p in tied):
        assert price == min(tied)
    else:
        assert price == nearest(tied, floor.units(reference))
    assert fills == fills_at(orders, price)


@quick
@given(books(CSX_PRICES), st.sampled_from(CSX_PRICES))
def test_csx_takes_the_qualifying_tick_nearest_the_last_price(orders, reference):
    floor, orders, price, fills = run("csx", orders, reference)
    first_priority, both_priorities = [], []
    for tick in (*range(37000, 40000, 100), *range(40000, 43000, 200)):
        trial = fills_at(orders, tick)
        indexes = willing(orders, "buy", tick) + willing(orders, "sell", tick)
        if any(trial) and all(trial[i] == orders[i][2] for i in indexes if orders[i][1] != tick):
            first_priority.append(tick)
            at_price = [i for i in indexes if orders[i][1] == tick]
            sides_at_price = {orders[i][0] for i in at_price}
            if sides_at_price == {orders[i][0] for i in at_price if trial[i]}:
                both_priorities.append(tick)
    assert price == nearest(both_priorities or first_priority, floor.units(reference))
    assert fills == fills_at(orders, price)


def test_an_account_on_both_sides_loses_its_later_order():
    floor = Floor("bursa", at="2025-07-16 08:40", reference="5.00")
    floor.buy("ann", 100, "5.10")
    floor.sell("ann", 100, "4.90")
    floor.sell("bob", 100, "5.00")
    assert floor.trades(floor.go("09:00")) == [("5.00", 100, "ann", "bob")]
    assert floor.queue("sell") == []


def test_without_static_limits_a_market_bid_pays_no_more_than_the_highest_price():
    bursa = changed("bursa", "orders.max_price", 5000)
    phases = {
        name: replace(phase, types=("limit",), expires=()) if phase.mode == "call" else phase
        for name, phase in bursa.schedule.phases.items()
    }
    schedule, by_tick = replace(bursa.schedule, phases=phases), AuctionRules(candidates="ticks")
    floor = Floor(
        replace(bursa, schedule=schedule, prices=Prices(), auction=by_tick), reference="5"
    )
    floor.buy("ann", 200, validity="on_close")
    floor.sell("bob", 100, "5.00")
    assert floor.trades(floor.go("16:50")) == [("5.00", 100, "ann", "bob")]
