"""The worked examples of the PSTX Rulebook's appendix (section G)."""

import pytest

from tests.engine.floor import Floor

CHONG, SITI = ("Chong", "10.00", 10), ("Siti", "11.00", 10)
SIEW_LUAN = ("SiewLuan", "11.00", 10)
HAFIZ, BOB, RAJU = ("Hafiz", "10.50", 10), ("Bob", "9.00", 10), ("Raju", "9.00", 10)

# Each: the bids and asks before, the new order, its trades, and the bids and asks after.
EXAMPLES = {
    "2.1 a low bid rests": (
        [], [CHONG, SITI], ("buy", "Hafiz", "9.00", 10), [],
        [("Hafiz", "9.00", 10)], [CHONG, SITI],
    ),
    "2.2 a higher bid goes first": (
        [("Hafiz", "9.00", 10)], [CHONG, SITI], ("buy", "Bob", "9.50", 5), [],
        [("Bob", "9.50", 5), ("Hafiz", "9.00", 10)], [CHONG, SITI],
    ),
    "2.3 a later bid queues behind": (
        [("Hafiz", "9.00", 10), ("Bob", "9.50", 5)], [CHONG, SITI], ("buy", "Raju", "9.50", 10), [],
        [("Bob", "9.50", 5), ("Raju", "9.50", 10), ("Hafiz", "9.00", 10)], [CHONG, SITI],
    ),
    "2.4 a bid is filled": (
        [], [SITI, CHONG, SIEW_LUAN], ("buy", "Hafiz", "12.00", 15),
        [("10.00", 10, "Hafiz", "Chong"), ("11.00", 5, "Hafiz", "Siti")],
        [], [("Siti", "11.00", 5), SIEW_LUAN],
    ),
    "2.5 a bid is partly filled": (
        [], [SITI, CHONG, SIEW_LUAN], ("buy", "Hafiz", "12.00", 50),
        [
            ("10.00", 10, "Hafiz", "Chong"),
            ("11.00", 10, "Hafiz", "Siti"),
            ("11.00", 10, "Hafiz", "SiewLuan"),
        ],
        [("Hafiz", "12.00", 20)], [],
    ),
    "2.6 a high ask rests": (
        [HAFIZ, BOB], [], ("sell", "Chong", "11.00", 10), [],
        [HAFIZ, BOB], [("Chong", "11.00", 10)],
    ),
    "2.7 a higher ask goes last": (
        [HAFIZ, BOB], [("Chong", "11.00", 10)], ("sell", "Siti", "12.00", 10), [],
        [HAFIZ, BOB], [("Chong", "11.00", 10), ("Siti", "12.00", 10)],
    ),
    "2.8 a later ask queues behind": (
        [HAFIZ, BOB], [("Chong", "11.00", 10), ("Siti", "12.00", 10)],
        ("sell", "SiewLuan", "11.00", 5), [],
        [HAFIZ, BOB], [("Chong", "11.00", 10), ("SiewLuan", "11.00", 5), ("Siti", "12.00", 10)],
    ),
    # The rulebook's table for this one is a misprint; its text gives 5 left at 9.00.
    "2.9 an ask is filled": (
        [HAFIZ, BOB], [], ("sell", "Chong", "9.00", 15),
        [("10.50", 10, "Hafiz", "Chong"), ("9.00", 5, "Bob", "Chong")],
        [("Bob", "9.00", 5)], [],
    ),
    "2.10 an ask is partly filled": (
        [HAFIZ, BOB, RAJU], [], ("sell", "Chong", "9.00", 50),
        [
            ("10.50", 10, "Hafiz", "Chong"),
            ("9.00", 10, "Bob", "Chong"),
            ("9.00", 10, "Raju", "Chong"),
        ],
        [], [("Chong", "9.00", 20)],
    ),
}  # fmt: skip


def enter(floor, bids, asks):
    for side, orders in (("buy", bids), ("sell", asks)):
        for name, price, quantity in orders:
            floor.place(name, side, quantity, price)


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_in_trading_hours(name):
    bids, asks, (side, trader, price, quantity), trades, bids_after, asks_after = EXAMPLES[name]
    floor = Floor("pstx")
    enter(floor, bids, asks)
    assert floor.trades(floor.place(trader, side, quantity, price)) == trades
    assert (floor.queue("buy"), floor.queue("sell")) == (bids_after, asks_after)


def test_opening_matches_each_bid_at_the_asks_price():
    floor = Floor("pstx", at="2025-07-15 10:00", reference="12.00")
    bids = [
        ("Saiful", "10.00", 25),
        ("Daniel", "13.00", 60),
        ("Hafiz", "15.00", 20),
        ("Raju", "14.00", 10),
        ("Bob", "15.00", 5),
    ]
    asks = [
        ("Chong", "11.00", 15),
        ("Siti", "11.50", 15),
        ("SiewLuan", "12.00", 50),
        ("Ainun", "15.00", 10),
        ("Sarjit", "13.00", 10),
    ]
    enter(floor, bids, asks)
    assert floor.trades(floor.events + floor.go("2025-07-16 09:59:59")) == []
    assert floor.trades(floor.go("10:00")) == [
        ("11.00", 15, "Hafiz", "Chong"),
        ("11.50", 5, "Hafiz", "Siti"),
        ("11.50", 5, "Bob", "Siti"),
        ("11.50", 5, "Raju", "Siti"),
        ("12.00", 5, "Raju", "SiewLuan"),
        ("12.00", 45, "Daniel", "SiewLuan"),
        ("13.00", 10, "Daniel", "Sarjit"),
    ]
    assert floor.queue("buy") == [("Daniel", "13.00", 5), ("Saiful", "10.00", 25)]
    assert floor.queue("sell") == [("Ainun", "15.00", 10)]
    for name, paid in {
        "Hafiz": "222.50",
        "Bob": "57.50",
        "Raju": "117.50",
        "Daniel": "670",
    }.items():
        spent = floor.units("1000000000") - floor.units(floor.cash(name))
        assert spent == floor.units(paid) + floor.units("50"), "the value and one minimum fee"
