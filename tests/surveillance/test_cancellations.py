from random import Random

import pytest

from engine.commands import CancelAll
from engine.values.units import SECOND
from surveillance.alert import HIGH_SCORE
from surveillance.monitor import Monitor
from tests.engine.floor import Floor
from tests.surveillance.market import simulated
from tests.surveillance.observing import watch
from tests.surveillance.tactics import add_look_alikes


class Scene(Floor):
    def __init__(self, honest_trades=20, beat=1):
        super().__init__()
        self.beat, self.random = beat, Random(1)
        self.honest(honest_trades)

    def wait(self, beats=1):
        self.now += beats * self.beat * SECOND

    def honest(self, trades):
        for _ in range(trades):
            seller, buyer = self.random.sample(range(10), 2)
            quantity = 100 * self.random.randint(1, 3)
            self.sell(f"T{seller}", quantity, "10.00")
            self.buy(f"T{buyer}", quantity, "10.00")
            self.wait(2)

    def flicker(self, times, account="amy", quantity=100):
        for _ in range(times):
            order = self.buy(account, quantity, "9.90")
            self.wait()
            self.cancel(order)

    def spoof(self, layers=1, quantity=3_000, seller="amy", linger=2, withdraw=None):
        bait = [self.buy("amy", quantity, f"9.9{8 - layer}") for layer in range(layers)]
        self.wait(2)
        self.sell(seller, 100, "10.01")
        self.buy("T1", 100, "10.01")
        self.wait(linger)
        for order in bait:
            (withdraw or self.cancel)(order)
        self.honest(5)


@pytest.mark.parametrize("honest_trades", [0, 20])
def test_repeated_cancellations_are_reported_even_with_no_history(honest_trades):
    scene = Scene(honest_trades)
    scene.flicker(5)
    assert watch(scene.events) == []
    scene.flicker(7)
    (alert,) = watch(scene.events)
    assert (alert.detector, alert.pattern) == ("repeated_cancellation", "cancellations")
    assert alert.accounts == ("amy",)
    assert alert.score < HIGH_SCORE
    assert "cancelled 12 of 12 orders" in alert.reason


def test_where_everyone_cancels_it_takes_far_more():
    scene = Scene(0)
    for _ in range(15):
        for number in range(10):
            scene.flicker(9, f"T{number}")
        scene.honest(5)
    scene.flicker(30)
    assert [alert.accounts for alert in watch(scene.events) if "amy" in alert.accounts] == []
    scene.flicker(300)
    assert ("amy",) in [alert.accounts for alert in watch(scene.events)]


def test_an_old_order_on_the_other_side_does_not_make_a_market_maker():
    scene = Scene()
    scene.sell("T1", 100, "12.00")
    scene.flicker(25, "T1")
    assert [alert.accounts for alert in watch(scene.events)] == [("T1",)]


def test_cancelling_everything_at_once_is_one_act():
    scene = Scene()
    for _ in range(40):
        scene.buy("amy", 100, "9.90")
    scene.do(CancelAll, actor="amy")
    assert watch(scene.events) == []


def test_a_market_maker_may_requote_large_orders_after_each_fill():
    scene = Scene()
    for number in range(100):
        quotes = [scene.buy("maker", 5_000, "9.98"), scene.sell("maker", 5_000, "10.02")]
        scene.wait()
        if number % 5 == 4:
            scene.buy("T1", 100, "10.02")
        for quote in quotes:
            scene.wait()
            scene.cancel(quote)
    assert watch(scene.events) == []


@pytest.mark.parametrize("seed", [2, 16, 20])
def test_makers_who_lean_to_one_side_or_seldom_trade_are_left_alone(seed):
    assert watch(add_look_alikes(simulated(seed, 400)).run().events) == []


def test_making_a_market_does_not_excuse_far_larger_bait():
    scene = Scene()
    for number in range(40):
        quotes = [scene.buy("amy", 200, "9.90"), scene.sell("amy", 200, "10.10")]
        scene.wait(5)
        if number % 10 == 9:
            scene.spoof(quantity=8_000)
        for quote in quotes:
            scene.cancel(quote)
    assert [(a.pattern, a.accounts) for a in watch(scene.events)] == [("spoofing", ("amy",))]


@pytest.mark.parametrize("beat", [1, 600])
@pytest.mark.parametrize(("layers", "pattern"), [(1, "spoofing"), (4, "layering")])
def test_spoofing_scores_above_plain_cancellations(layers, pattern, beat):
    scene = Scene(beat=beat)
    for _ in range(3):
        scene.spoof(layers)
    scene.flicker(20)
    (alert,) = watch(scene.events)
    assert (alert.detector, alert.pattern) == ("repeated_cancellation", pattern)
    assert alert.accounts == ("amy",)
    assert alert.score >= HIGH_SCORE
    assert [order.quantity for order in alert.evidence.orders] == ["3000"] * 3 * layers
    assert [trade.seller for trade in alert.evidence.trades] == ["amy"] * 3


def test_bait_that_was_once_hit_does_not_excuse_later_bait():
    scene = Scene()
    bait = scene.buy("amy", 3_000, "9.98")
    scene.sell("T1", 100, "9.98")
    scene.cancel(bait)
    for _ in range(2):
        scene.spoof(quantity=2_000)
    assert [(alert.pattern, alert.accounts) for alert in watch(scene.events)] == [
        ("spoofing", ("amy",))
    ]


def test_one_blatant_spoof_is_reported_below_a_high_score():
    scene = Scene()
    scene.spoof(layers=3, quantity=10_000)
    (alert,) = watch(scene.events)
    assert 60 < alert.score < HIGH_SCORE


@pytest.mark.parametrize("change", [{"quantity": 1}, {"price": "5.00"}])
def test_amending_the_bait_away_withdraws_it(change):
    scene = Scene()
    for _ in range(3):
        scene.spoof(withdraw=lambda order: scene.amend(order, **change))
    assert [alert.pattern for alert in watch(scene.events)] == ["spoofing"]


def test_bait_and_fill_may_be_in_two_accounts_of_one_owner():
    scene, monitor = Scene(), Monitor()
    for _ in range(2):
        scene.spoof(seller="ben")
    assert watch(scene.events) == []
    monitor.link("family", ["amy", "ben"])
    assert [alert.accounts for alert in watch(scene.events, monitor)] == [("amy", "ben")]


def test_large_orders_that_stay_long_after_the_fill_are_no_bait():
    scene = Scene()
    for _ in range(2):
        scene.spoof(linger=1_800)
        scene.honest(100)
    assert watch(scene.events) == []


@pytest.mark.parametrize(("stands", "alerts"), [(3, 1), (3_600, 0)])
def test_ladders_pulled_all_at_once_count_in_full_only_if_shown_briefly(stands, alerts):
    scene = Scene()
    for _ in range(6):
        ladder = [scene.buy("amy", 500, f"9.9{layer}") for layer in range(5)]
        scene.wait(stands)
        for order in ladder:
            scene.cancel(order)
    assert [alert.accounts for alert in watch(scene.events)] == [("amy",)] * alerts


def test_an_icebergs_slices_are_one_order_that_traded():
    scene = Scene()
    for _ in range(15):
        iceberg = scene.buy("amy", 1000, "9.90", display_quantity=100)
        scene.sell("T1", 100, "9.90")
        scene.wait()
        scene.cancel(iceberg)
    assert [alert for alert in watch(scene.events) if "amy" in alert.accounts] == []


def test_refills_do_not_hide_repeated_cancellations():
    scene = Scene()
    scene.sell("amy", 100_000, "10.10", display_quantity=100)
    for _ in range(20):
        scene.buy("T1", 300, "10.10")
        scene.flicker(1)
    assert "cancellations" in [a.pattern for a in watch(scene.events) if a.accounts == ("amy",)]


@pytest.mark.parametrize(
    ("terms", "alerts"), [({"post_only": True}, 1), ({"display_quantity": 100}, 0)]
)
def test_only_bait_that_is_shown_can_spoof(terms, alerts):
    scene = Scene()
    for _ in range(3):
        bait = scene.buy("amy", 30_000, "9.98", **terms)
        scene.wait(2)
        scene.sell("amy", 100, "10.01")
        scene.buy("T1", 100, "10.01")
        scene.wait(2)
        scene.cancel(bait)
        scene.honest(5)
    assert len([alert for alert in watch(scene.events) if "amy" in alert.accounts]) == alerts


def withdraw_then_sell(scene, seller="amy"):
    bait = scene.buy("amy", 5_000, "9.98")
    scene.wait(2)
    scene.buy("T1", 200, "9.99")
    scene.cancel(bait)
    scene.wait()
    scene.sell(seller, 200, "9.99")
    scene.wait(90)
    scene.honest(10)


@pytest.mark.parametrize("accounts", [("amy",), ("amy", "ben")])
def test_withdrawing_first_and_selling_to_those_who_followed(accounts):
    scene = Scene()
    for _ in range(6):
        withdraw_then_sell(scene, accounts[-1])
    (alert,) = watch(scene.events)
    assert (alert.pattern, alert.accounts) == ("spoofing", accounts)
    assert alert.score >= HIGH_SCORE
    assert len(alert.evidence.orders) == len(alert.evidence.trades) == 6


def test_a_busy_seller_is_not_named_for_being_near_another_s_withdrawals():
    scene = Scene()
    for _ in range(6):
        for _ in range(15):
            scene.sell("ben", 200, "10.00")
            scene.buy("T2", 200, "10.00")
        withdraw_then_sell(scene, "ben")
    assert [alert for alert in watch(scene.events) if "ben" in alert.accounts] == []


def test_one_who_trades_both_ways_and_whose_large_orders_often_fill_is_no_spoofer():
    scene = Scene()
    for _ in range(5):
        scene.buy("amy", 3_000, "9.98")
        scene.sell("T1", 3_000, "9.98")
        scene.spoof()
        withdraw_then_sell(scene)
    assert watch(scene.events) == []


@pytest.mark.parametrize("sells", [True, False])
def test_bait_that_moves_an_auction_s_expected_price(sells):
    floor = Floor("bursa", at="2025-07-14 08:30")
    for day in range(14, 19):
        floor.go(f"2025-07-{day} 08:30")
        for number in range(4):
            floor.sell(f"T{number}", 1_000, f"10.{number}0")
        floor.buy("T9", 2_000, "10.20")
        bait = floor.buy("amy", 50_000, "10.50")
        floor.go("08:55")
        floor.cancel(bait)
        if sells:
            floor.sell("amy", 500, "10.00")
        floor.go("09:01")
    (alert,) = watch(floor.events, Monitor(scale=floor.market.profile.money))
    assert (alert.pattern, alert.accounts) == ("auction_spoofing", ("amy",))
    assert alert.score >= HIGH_SCORE


def test_bait_that_is_hit_for_a_little_is_still_bait():
    scene = Scene()
    for _ in range(6):
        bait = scene.buy("amy", 5_000, "9.98")
        scene.sell(f"T{scene.random.randrange(2, 10)}", 100, "9.98")
        scene.wait(2)
        scene.buy("T1", 200, "9.99")
        scene.cancel(bait)
        scene.sell("ben", 200, "9.99")
        scene.wait(90)
        scene.honest(10)
    assert [alert.accounts for alert in watch(scene.events)] == [("amy", "ben")]


def test_the_account_that_sells_into_an_auction_stays_named_beside_the_bait():
    floor = Floor("bursa", at="2025-07-14 08:30")
    for day in range(14, 19):
        floor.go(f"2025-07-{day} 08:30")
        for number in range(8):
            floor.sell(f"T{day}{number}", 500, f"10.{number // 2}0")
            floor.buy(f"U{day}{number}", 400, "10.20")
        floor.sell("ben", 500, "10.00")
        bait = floor.buy("amy", 50_000, "10.50")
        floor.go("08:55")
        floor.cancel(bait)
        floor.go("09:01")
    floor.go("2025-07-21 08:30")
    floor.sell("T1", 500, "10.00")
    floor.buy("T2", 500, "10.00")
    floor.cancel(floor.buy("amy", 50_000, "10.50"))
    (alert,) = watch(floor.events, Monitor(scale=floor.market.profile.money))
    assert (alert.pattern, alert.accounts) == ("auction_spoofing", ("amy", "ben"))
