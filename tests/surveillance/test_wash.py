from itertools import cycle, islice, pairwise
from random import Random

import pytest

from surveillance.alert import EVIDENCE_ROWS, GRAVE_SCORE, HIGH_SCORE, Edge
from surveillance.monitor import Monitor
from surveillance.settings import read_settings
from tests.engine.floor import Floor
from tests.surveillance.observing import Tape, watch

DAY_S = 86_400


def honest(tape, random, trades, accounts=30, after=10):
    for _ in range(trades):
        seller, buyer = random.sample(range(accounts), 2)
        tape.trade(f"T{seller}", f"T{buyer}", 100 * random.randint(1, 9), after=after)


def lap(tape, members, quantity=700, **terms):
    for seller, buyer in zip(members, [*members[1:], members[0]], strict=True):
        tape.trade(seller, buyer, quantity, **terms)


def named(alerts):
    return [(alert.pattern, " ".join(alert.accounts)) for alert in alerts]


def test_attempted_self_trades_are_one_episode_whose_score_grows():
    floor = Floor()
    floor.sell("amy", 100, "10.00")
    floor.buy("amy", 100, "10.00")
    (once,) = watch(floor.events)
    for _ in range(7):
        floor.buy("amy", 100, "10.00")
    (often,) = watch(floor.events)
    assert (often.detector, often.accounts, often.id) == ("wash_trading", ("amy",), once.id)
    assert once.score < 50 < HIGH_SCORE < often.score
    assert "8 attempts" in often.reason


def test_a_busy_account_may_meet_itself_by_accident():
    tape, random = Tape(), Random(1)
    for _ in range(3_000):
        tape.trade(f"T{random.randrange(10)}", f"T{random.randrange(10)}", random.randint(1, 900))
    # Only the counter's first trades have no norm to be held against.
    alerts = tape.alerts()
    assert len(alerts) <= 2
    assert all(alert.score < 60 and len(alert.evidence.trades) <= 2 for alert in alerts)


def test_self_trades_on_a_tape_stand_out_from_honest_trades():
    tape, random = Tape(), Random(1)
    for _ in range(8):
        honest(tape, random, 60)
        tape.trade("T3", "T3")
    assert named(tape.alerts()) == [("self_trade", "T3")]


def test_chance_is_no_excuse_where_nobody_else_meets_itself():
    tape, random = Tape(), Random(1)
    for _ in range(3):
        honest(tape, random, 300, accounts=10)
        tape.trade("T3", "T3")
    assert named(tape.alerts()) == [("self_trade", "T3")]


def test_accounts_of_one_owner_are_reported_once_until_the_link_is_lifted():
    tape = Tape()
    tape.monitor.link("amy", ["amy1", "amy2"])
    for _ in range(6):
        lap(tape, ["amy1", "amy2"])
    assert named(tape.alerts()) == [("linked_accounts", "amy1 amy2")]
    tape.monitor.link("amy", [])
    tape.trade("amy1", "amy3")
    tape.trade("amy2", "amy1", 30, after=90 * DAY_S)
    assert tape.alerts() == []


@pytest.mark.parametrize("size", range(2, 7))
@pytest.mark.parametrize("background", [0, 40])
def test_a_ring_is_named_exactly_after_three_laps(size, background):
    tape, random, members = Tape(), Random(size), list("ABCDEF"[:size])
    for _ in range(3):
        honest(tape, random, background)
        lap(tape, members)
    (alert,) = tape.alerts()
    assert (alert.detector, alert.accounts) == ("wash_trading", tuple(members))
    assert Edge("A", "B", 3, "2100") in alert.evidence.edges
    assert len(alert.evidence.edges) == size
    assert len(alert.evidence.trades) == 3 * size


def test_a_ring_over_weeks_on_a_counter_with_ten_trades_a_week():
    tape, random = Tape(), Random(2)
    for _ in range(4):
        honest(tape, random, 7, accounts=12, after=0.7 * DAY_S)
        lap(tape, ["A", "B", "C"], after=0.7 * DAY_S)
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_a_slow_ring_is_remembered_through_a_busy_market():
    tape, random = Tape(), Random(3)
    for _ in range(3):
        for seller, buyer in ("AB", "BC", "CA"):
            honest(tape, random, 1_000, accounts=100)
            tape.trade(seller, buyer, 5_000)
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_a_ring_whose_members_mostly_trade_honestly():
    tape, random = Tape(), Random(4)
    for _ in range(6):
        honest(tape, random, 200)
        lap(tape, ["T1", "T2", "T3", "T4"], 2_350)
    assert named(tape.alerts()) == [("ring", "T1 T2 T3 T4")]


@pytest.mark.parametrize("form", ["to_and_fro", "shuffled", "wandering"])
def test_busy_accounts_that_pass_one_size_around_in_any_order(form):
    tape, random, members = Tape(), Random(7), ["T1", "T2", "T3", "T4", "T5"]
    for _ in range(5):
        if form == "to_and_fro":
            members.reverse()
        elif form == "wandering":
            random.shuffle(members)
        legs = list(zip(members, [*members[1:], members[0]], strict=True))
        for seller, buyer in random.sample(legs, 5) if form == "shuffled" else legs:
            honest(tape, random, 40, accounts=20)
            tape.trade(seller, buyer, 537)
    assert named(tape.alerts()) == [("ring", "T1 T2 T3 T4 T5")]


def test_a_ring_of_uneven_legs_whose_members_also_deal_with_a_market_maker():
    tape, random, members = Tape(), Random(1), ["T0", "T1", "T2", "T3"]

    def deal_with_maker(times):
        for _ in range(times):
            pair = random.sample([f"T{random.randrange(40)}", "maker"], 2)
            tape.trade(*pair, 100 * random.randint(1, 9))

    deal_with_maker(300)
    for size in (900, 2_600, 1_400, 3_300, 1_800, 700, 2_100, 1_100):
        for seller, buyer in random.sample([(0, 1), (1, 2), (2, 3), (3, 0)], 4):
            tape.trade(members[seller], members[buyer], round(size * random.uniform(0.9, 1.1)))
            deal_with_maker(5)
    assert named(tape.alerts()) == [("ring", "T0 T1 T2 T3")]


@pytest.mark.parametrize("route", ["ABCADE", "ABACADAE", "ABCDEAEDCB"])
@pytest.mark.parametrize("background", [0, 40])
def test_a_figure_of_eight_a_hub_and_a_ring_that_turns_round_are_each_one_alert(route, background):
    tape, random = Tape(), Random(1)
    for _ in range(4):
        honest(tape, random, background)
        lap(tape, route)
    assert named(tape.alerts()) == [("ring", "A B C D E")]


@pytest.mark.parametrize(("members", "found"), [("AB", []), ("ABC", [("ring", "A B C")])])
def test_one_lap_of_an_odd_size_scores_low_and_one_round_trip_is_nothing(members, found):
    tape = Tape()
    honest(tape, Random(1), 100)
    lap(tape, members, 25_000)
    alerts = tape.alerts()
    assert named(alerts) == found
    assert all(alert.score < 60 for alert in alerts)


@pytest.mark.parametrize("routes", [["AXY", *["ABC"] * 4], [*["ABC"] * 4, "AXY"]])
def test_one_lap_with_a_member_does_not_put_outsiders_in_a_ring(routes):
    tape, random = Tape(), Random(1)
    for route in routes:
        honest(tape, random, 50)
        lap(tape, route, 25_000 if route == "AXY" else 3_300)
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_a_ring_by_changing_routes_in_the_only_size_that_anyone_trades():
    tape, random, members = Tape(), Random(1), list("ABCD")
    for number in range(1_000):
        tape.trade(*(f"T{n}" for n in random.sample(range(20), 2)))
        if number >= 900 and number % 20 == 0:
            lap(tape, random.sample(members, 4), 100)
    assert named(tape.alerts()) == [("ring", "A B C D")]


def test_a_ring_that_pauses_for_weeks_is_one_alert():
    tape = Tape()
    for _ in range(3):
        tape.trade("T1", "T2", after=14 * DAY_S)
        lap(tape, "ABC")
        lap(tape, "ABC")
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_a_ring_is_found_after_a_long_day_with_the_least_memory_and_across_restores():
    settings = read_settings({"ring": {"memory": 3_000}})
    tape, random = Tape(Monitor(settings)), Random(1)
    honest(tape, random, 6_000, accounts=100)
    for _ in range(5):
        honest(tape, random, 200, accounts=100)
        lap(tape, ["T1", "T2", "T3"], 2_350)
        state, tape.monitor = tape.monitor.snapshot(), Monitor(settings)
        tape.monitor.restore(state)
    assert named(tape.alerts()) == [("ring", "T1 T2 T3")]


def test_a_market_maker_who_deals_with_a_ring_in_its_size_is_not_named():
    tape, random = Tape(), Random(2)
    for _ in range(8):
        for customer in random.sample(["A", "B", "C", *(f"T{n}" for n in range(4))], 4):
            tape.trade("maker", customer, 700, 10.01, "buy")
            tape.trade(customer, "maker", 700, 9.99, "sell")
        lap(tape, "ABC", side="buy")
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_two_rings_are_two_alerts():
    tape, random = Tape(), Random(5)
    for _ in range(5):
        honest(tape, random, 30)
        lap(tape, ["A", "B", "C"])
        lap(tape, ["X", "Y"])
    assert sorted(named(tape.alerts())) == [("ring", "A B C"), ("ring", "X Y")]


def test_a_ring_that_goes_round_once_in_many_small_trades():
    tape, random = Tape(), Random(6)
    honest(tape, random, 100)
    for seller, buyer in ("AB", "BC", "CA"):
        for _ in range(6):
            tape.trade(seller, buyer, 500)
            honest(tape, random, 3)
    assert named(tape.alerts()) == [("ring", "A B C")]


def test_one_account_that_keeps_buying_from_another_is_no_ring():
    tape = Tape()
    for _ in range(30):
        tape.trade("A", "B", 900)
        tape.trade("B", "A", 100)
    assert tape.alerts() == []


@pytest.mark.parametrize("customers", [4, 40])
@pytest.mark.parametrize("sides", [True, False])
def test_a_market_maker_who_ends_flat_is_no_ring(customers, sides):
    tape, random = Tape(), Random(customers)
    for _ in range(150):
        customer, quantity = f"T{random.randrange(customers)}", 100 * random.randint(1, 5)
        tape.trade("maker", customer, quantity, 10.01, "buy" if sides else None)
        tape.trade(customer, "maker", quantity, 9.99, "sell" if sides else None)
    assert tape.alerts() == []


@pytest.mark.parametrize("accounts", [3, 4, 6, 10])
def test_a_few_honest_traders_with_nobody_else_are_no_ring(accounts):
    tape = Tape()
    honest(tape, Random(accounts), 1_000, accounts)
    assert tape.alerts() == []


def test_what_is_remembered_stops_growing():
    tape, sizes = Tape(Monitor()), []
    for number in range(24_000):
        tape.trade(f"S{number}", f"B{number}", after=1)
        if number % 2_000 == 1_999:  # It is forgotten in batches, so the size is a saw's edge.
            sizes.append(len(tape.monitor.snapshot()))
    assert max(sizes[6:]) < 1.15 * max(sizes[:6])


@pytest.mark.parametrize("seed", range(4))
def test_two_big_counterparties_who_come_back_to_flat_by_chance_do_not_score_high(seed):
    tape, random = Tape(), Random(seed)
    for _ in range(400):
        honest(tape, random, 2)
        seller, buyer = random.sample(["amy", "bob", f"T{random.randrange(30)}"], 2)
        tape.trade(seller, buyer, 100 * random.randint(2, 30))
    assert all(alert.score < HIGH_SCORE for alert in tape.alerts())


def investors(tape, random, trades, after=60):
    """A real counter's crowd: a few regulars, and many who trade once or twice."""
    for _ in range(trades):
        seller = buyer = ""
        while seller == buyer:
            seller, buyer = (f"T{int(600 * random.random() ** 3)}" for _ in range(2))
        tape.trade(seller, buyer, 10 * round(random.lognormvariate(2, 1) + 1), after=after)


@pytest.mark.parametrize("size", [7, 10, 40])
@pytest.mark.parametrize("between", [0, 4])
def test_nominees_who_deal_among_themselves_in_uneven_sizes_are_one_alert(size, between):
    tape, random, group = Tape(), Random(size), [f"N{n}" for n in range(size)]
    investors(tape, random, 200)
    for number in range(10 * size):
        tape.trade(*random.sample(group, 2), 10 * random.randint(5, 90))
        if number % 8 == 0:
            tape.trade(*random.sample([random.choice(group), f"T{random.randrange(600)}"], 2))
        investors(tape, random, between)
    (alert,) = tape.alerts()
    assert alert.score >= HIGH_SCORE
    assert set(alert.accounts) <= set(group)
    assert len(alert.accounts) >= 0.9 * size
    assert len(alert.evidence.edges) <= EVIDENCE_ROWS


def test_a_rolled_block_names_those_who_passed_it_on():
    tape, random = Tape(), Random(1)
    for seller, buyer in pairwise("ABCDEFG"):
        investors(tape, random, 150, after=1_500)
        for piece in random.sample([9_000, 4_000, 7_000], 3):
            tape.trade(seller, buyer, piece)
            investors(tape, random, 2)
    (alert,) = tape.alerts()
    assert (alert.pattern, alert.accounts) == ("rolled_block", tuple("BCDEF"))
    assert "20,000 shares, worth 200,000, changed hands 6 times" in alert.reason


def test_a_block_that_rolls_slowly_round_three_busy_accounts():
    tape, random = Tape(), Random(1)
    for seller, buyer in pairwise("ABCABCAB"):
        for _ in range(8):
            investors(tape, random, 20, after=1_500)
            for name in "ABC":
                parties = random.sample([name, f"N{len(tape.trades)}"], 2)
                tape.trade(*parties, random.randint(1, 30) * 100)
        tape.trade(seller, buyer, random.randint(19_000, 21_000))
    assert [alert.accounts for alert in tape.alerts()] == [tuple("ABC")]


def test_one_lot_twice_in_a_row_is_no_block_among_busy_accounts():
    tape, random = Tape(), Random(2)
    for _ in range(6_000):
        seller, buyer = random.sample("ABCDEFGH", 2)
        for _ in range(random.choices([1, 2], [9, 1])[0]):
            tape.trade(seller, buyer, 100, after=0.01)
    assert tape.alerts() == []


@pytest.mark.parametrize(("pairs", "found"), [("AB BC CD DA AC", []), ("AB AB AB", [("A", "B")])])
def test_round_trips_of_busy_accounts_count_only_if_the_same_pair_makes_them(pairs, found):
    tape, random = Tape(), Random(1)
    for number, (one, other) in enumerate(pairs.split()):
        tape.counter = f"C{number}"
        investors(tape, random, 100)
        for name in (one, other) * 6:
            parties = random.sample([name, f"N{len(tape.trades)}"], 2)
            tape.trade(*parties, random.randint(1, 30) * 100)
        tape.trade(one, other, 17_777)
        tape.trade(other, one, 17_777)
    assert [alert.accounts for alert in tape.alerts()] == found


@pytest.mark.parametrize(("counters", "found"), [(2, []), (6, [("across_counters", "A B")])])
def test_one_round_trip_in_each_of_many_counters(counters, found):
    tape, random = Tape(), Random(1)
    for number in range(counters):
        tape.counter = f"C{number}"
        investors(tape, random, 60)
        lap(tape, "AB", 300 + 10 * number)
    alerts = tape.alerts()
    assert named(alerts) == found
    for alert in alerts:
        assert {row.counter for row in alert.evidence.elsewhere} == {"C0", "C1", "C3", "C4", "C5"}
        assert alert.score >= HIGH_SCORE


@pytest.mark.parametrize("spread", [0.02, 0.40])
@pytest.mark.parametrize("customers", ["B", "BC"])
def test_a_spread_earned_from_one_or_two_is_money_passed(customers, spread):
    tape = Tape(Monitor(symbol="RM"))
    honest(tape, Random(1), 60)
    for customer in customers * 10:
        tape.trade(customer, "A", 1_000, 10.0, "sell")
        tape.trade("A", customer, 1_000, 10.0 + spread, "buy")
    (alert,) = tape.alerts()
    assert alert.accounts == ("A", *customers)
    assert ("Their prices passed RM" in alert.reason) == (spread > 0.1)


def test_wallets_that_pass_one_unit_four_times_are_found_at_any_pace_and_price():
    """As with NFTs, every trade is of one unit, and the members also buy and sell others."""
    found = 0
    for seed in range(40):
        tape, random = Tape(), Random(seed)
        wallets = list("ABC"[: 2 + seed % 2])

        def sale(*pair, tape=tape, random=random):
            pair = (*pair, *(f"W{int(400 * random.random() ** 2)}" for _ in range(2 - len(pair))))
            pair = pair if set(pair) <= set("ABC") else random.sample(pair, 2)
            if pair[0] != pair[1]:
                tape.trade(*pair, 1, random.lognormvariate(0, 0.5), after=random.expovariate(1e-4))

        for _ in range(random.choice([0, 30, 200])):
            sale(*random.sample(wallets, random.random() < 0.03))
        gap = random.choice([0, 3, 40])
        for seller, buyer in islice(pairwise(cycle(wallets)), random.choice([4, 4, 5, 8])):
            sale(seller, buyer)
            for _ in range(gap):
                sale(*random.sample(wallets, random.random() < 0.02))
        found += ("ring", " ".join(wallets)) in named(tape.alerts())
    assert found >= 39


@pytest.mark.parametrize("seed", range(3))
def test_nominees_who_are_most_of_a_thin_counter_and_also_meet_outsiders(seed):
    tape, random, group = Tape(), Random(seed), [f"N{n}" for n in range(30)]
    investors(tape, random, 40)
    for number in range(350):
        pair = random.sample(group, 2)
        if number % 4 == 0:
            pair[random.randrange(2)] = f"T{random.randrange(600)}"
        tape.trade(*pair, 10 * random.randint(5, 90))
        investors(tape, random, number % 5 == 0)
    (alert,) = tape.alerts()
    assert set(alert.accounts) <= set(group)
    assert len(alert.accounts) >= 20


def split_market(regulars, nominees, rings, first, seed=1):
    """The alerts on closed groups that all trade alike. Group `first` starts alone, if any does."""
    tape, random = Tape(), Random(seed)
    groups = {"T": regulars} | dict.fromkeys("NOP"[:rings], nominees)
    for letter in [*first * 60, *random.choices(list(groups), k=200 * len(groups))]:
        pair = (f"{letter}{n}" for n in random.sample(range(groups[letter]), 2))
        tape.trade(*pair, 10 * random.randint(5, 90))
    return tape.alerts()


SPLITS = [(3, 5, 1), (3, 40, 1), (4, 12, 1), (6, 20, 2), (10, 5, 1), (10, 40, 1), (5, 40, 3)]


@pytest.mark.parametrize(("regulars", "nominees", "rings"), SPLITS)
def test_regulars_are_no_ring_when_nominees_come_and_trade_apart(regulars, nominees, rings):
    alerts = split_market(regulars, nominees, rings, first="T")
    assert alerts
    assert not any(name.startswith("T") for alert in alerts for name in alert.accounts)


def test_regulars_who_began_with_a_customer_are_still_the_market():
    tape, random = Tape(), Random(1)
    tape.trade("T0", "customer")
    honest(tape, random, 60, accounts=4)
    for _ in range(150):
        honest(tape, random, 1, accounts=4)
        tape.trade(*(f"N{n}" for n in random.sample(range(12), 2)), 10 * random.randint(5, 90))
    assert {name[0] for alert in tape.alerts() for name in alert.accounts} == {"N"}


@pytest.mark.parametrize("first", ["N", ""])
@pytest.mark.parametrize(("regulars", "nominees", "rings"), SPLITS)
def test_no_closed_group_is_held_for_keeping_apart_from_another(regulars, nominees, rings, first):
    for alert in split_market(regulars, nominees, rings, first):
        assert alert.score < GRAVE_SCORE
        assert "which of the two groups" in alert.reason


def test_a_ring_with_neat_laps_is_held_in_a_closed_market():
    tape, random = Tape(), Random(1)
    for _ in range(8):
        honest(tape, random, 40, accounts=5)
        lap(tape, "ABC", 2_350)
    (alert,) = tape.alerts()
    assert alert.accounts == tuple("ABC")
    assert alert.score >= GRAVE_SCORE


@pytest.mark.parametrize("alone", [0, 60])
def test_nominees_who_keep_apart_from_a_public_are_held_even_if_they_came_first(alone):
    tape, random, group = Tape(), Random(1), [f"N{n}" for n in range(10)]
    for number in range(alone + 200):
        tape.trade(*random.sample(group, 2), 10 * random.randint(5, 90))
        investors(tape, random, 2 * (number >= alone))
    (alert,) = tape.alerts()
    assert set(alert.accounts) == set(group)
    assert alert.score >= GRAVE_SCORE
