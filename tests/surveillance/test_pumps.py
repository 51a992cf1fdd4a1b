from random import Random

import pytest

from engine.values.units import SECOND
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE, Disclosure, Gain
from surveillance.monitor import Monitor
from tests.shared_data import needs_shared
from tests.surveillance.observing import Tape, final_alerts
from tests.surveillance.pumps import labelled_pumps, score


class Chart(Tape):
    def __init__(self, named=False, sides=True, gap=60):
        super().__init__()
        self.named, self.sides, self.gap = named, sides, gap
        self.random, self.price = Random(1), 10.0

    def deal(self, side, quantity, buyer=None, seller=None, after=None):
        one, other = (f"T{n}" for n in self.random.sample(range(30), 2))
        names = (seller or one, buyer or other) if self.named else ("", "")
        side = side if self.sides else None
        self.trade(
            *names, quantity, round(self.price, 2), side, self.gap if after is None else after
        )

    def calm(self, trades):
        for _ in range(trades):
            self.price *= 1 + self.random.gauss(0, 0.001)
            self.deal(self.random.choice(["buy", "sell"]), 100 * self.random.randint(1, 9))
        return self

    def move(self, change, steps, quantity, **terms):
        for _ in range(steps):
            self.price *= (1 + change) ** (1 / steps)
            self.deal("buy" if change > 0 else "sell", quantity, **terms)
        return self

    def pumps(self):
        return [alert for alert in self.alerts() if alert.pattern in ("burst", "ramp", "ramp_down")]


@pytest.mark.parametrize("sides", [True, False])
def test_a_burst_and_its_dump_are_one_alert_on_a_tape_without_accounts(sides):
    chart = Chart(sides=sides).calm(300)
    start = chart.now
    chart.move(0.25, 60, 2_000, after=0.3).move(-0.2, 30, 2_000, after=2).calm(100)
    (alert,) = chart.pumps()
    assert start < alert.time < start + 12 * SECOND
    assert alert.accounts == ()
    assert alert.score >= HIGH_SCORE
    assert "It then fell 20.0%" in alert.reason


def test_two_pumps_a_day_apart_are_two_alerts():
    chart = Chart()
    for _ in range(2):
        chart.calm(1_440).move(0.25, 60, 2_000, after=0.3).move(-0.2, 30, 2_000, after=2)
    assert len(chart.pumps()) == 2


@pytest.mark.parametrize("gap", [1, 600, 60_000])
@pytest.mark.parametrize("named", [True, False])
def test_a_ramp_of_small_orders_is_found_at_any_pace(gap, named):
    chart = Chart(named, gap=gap).calm(40)
    for _ in range(15):
        chart.move(0.012, 1, 50, buyer="amy").calm(1)
    (alert,) = chart.pumps()
    assert alert.pattern == "ramp"
    assert alert.accounts == (("amy",) if named else ())


def test_a_ramp_by_one_account_needs_no_history():
    (alert,) = Chart(named=True, gap=7_200).move(0.4, 9, 10, buyer="amy").pumps()
    assert alert.accounts == ("amy",)


def test_the_dump_names_who_bought_early_and_what_they_gained():
    chart = Chart(named=True).calm(100)
    chart.price = 10.0
    chart.deal("buy", 20_000, buyer="ben")
    chart.deal("buy", 100, buyer="lucky")
    chart.monitor.disclose("ACME", chart.now, "A large contract")
    disclosed = chart.now
    chart.move(0.3, 20, 50, buyer="amy")
    chart.deal("sell", 20_000, seller="ben")
    chart.deal("sell", 100, seller="lucky")
    (alert,) = chart.move(-0.2, 10, 500).pumps()
    assert alert.accounts == ("amy", "ben")
    assert alert.evidence.gains[0] == Gain("ben", "20000", "10.00", "13.00", "60000.00")
    assert alert.evidence.disclosures == (Disclosure(disclosed, "A large contract"),)
    assert "ben bought early and sold 20,000 near the top, for a gain of 60,000" in alert.reason
    assert alert.score >= 90


@pytest.mark.parametrize(("bought", "sold"), [(6_000, 6_000), (60_000, 15_000)])
def test_a_holder_of_a_modest_stake_or_who_keeps_most_is_no_accomplice(bought, sold):
    chart = Chart(named=True).calm(100)
    chart.deal("buy", bought, buyer="holder")
    chart.move(0.3, 20, 50, buyer="amy")
    chart.deal("sell", sold, seller="holder")
    (alert,) = chart.pumps()
    assert alert.accounts == ("amy",)
    assert alert.evidence.gains[0].account == "holder"


def test_a_dealer_who_buys_back_what_a_ramp_took_from_it_is_no_pusher():
    chart = Chart(named=True).calm(100)
    for _ in range(20):
        chart.move(0.01, 1, 50, buyer="amy", seller="dealer").move(0.005, 1, 50, buyer="dealer")
    assert [alert.accounts for alert in chart.pumps()] == [("amy",)]


def test_one_who_works_an_order_during_a_ramp_is_no_pusher():
    chart = Chart(named=True).calm(100).move(0.3, 20, 50, buyer="amy")
    chart.move(0.06, 8, 100, buyer="slicer", after=10).move(0.1, 5, 50, buyer="amy")
    assert [alert.accounts for alert in chart.pumps()] == [("amy",)]


def test_accounts_that_pass_shares_up_between_them_are_both_pushers():
    chart = Chart(named=True).calm(100)
    for _ in range(10):
        chart.move(0.01, 1, 50, buyer="amy", seller="ben")
        chart.move(0.01, 1, 50, buyer="ben", seller="amy")
    assert [alert.accounts for alert in chart.pumps()] == [("amy", "ben")]


def test_a_later_high_does_not_raise_the_same_ramp_again():
    chart = Chart(named=True).calm(100).move(0.3, 20, 50, buyer="amy")
    assert len(chart.move(0.002, 1, 500, after=86_400).pumps()) == 1


@pytest.mark.parametrize("named", [True, False])
def test_a_broad_rally_a_crash_and_a_busy_spell_are_no_pumps(named):
    chart = Chart(named).calm(300)
    for _ in range(300):
        chart.price *= 1.0005
        chart.calm(1)
    chart.move(-0.3, 60, 2_000, after=0.3).calm(300)
    chart.gap = 0.2
    assert chart.calm(200).pumps() == []


@needs_shared
def test_a_sample_of_the_real_pumps():
    """The whole set is scored by `tests/benchmarks/pumps.py`."""
    times = {}
    for pump in labelled_pumps()[::8]:
        monitor = Monitor()
        for trade in pump.trades():
            monitor.trade(trade)
        times[pump] = [a.time for a in final_alerts(monitor) if a.detector == "pump_and_dump"]
    assert score(times).f1 >= 0.8


@pytest.mark.parametrize("sides", [True, False])
def test_a_sharp_rally_in_large_orders_is_a_pump_only_if_it_collapses(sides):
    def rally():
        return Chart(sides=sides).calm(100).move(0.15, 15, 4_000, after=20)

    assert rally().calm(30).pumps() == []
    assert rally().move(-0.13, 1, 100, after=10).pumps() == []
    (alert,) = rally().move(-0.13, 6, 8_000, after=10).pumps()
    assert "It then fell 13" in alert.reason


def test_a_ramp_is_not_dated_from_chance_highs_long_before_it():
    chart = Chart(gap=86_400).calm(60).move(0.01, 4, 500)
    (alert,) = chart.move(0.3, 15, 100, after=60).pumps()
    assert "in 15 minutes" in alert.reason


def test_buying_a_counter_up_scores_high_only_with_a_material_sale():
    def score(sold):
        chart = Chart(named=True).calm(100).move(0.08, 10, 600, buyer="amy")
        chart.deal("sell", sold, seller="amy")
        (alert,) = chart.move(-0.07, 5, 500).pumps()
        return alert.score

    assert score(10) < 50 < HIGH_SCORE <= score(6_000) < GRAVE_SCORE


@pytest.mark.parametrize("sides", [True, False])
def test_fills_microseconds_apart_are_one_order(sides):
    chart = Chart(named=True, sides=sides).calm(100)
    assert chart.move(0.1, 12, 50, buyer="amy", after=50e-6).pumps() == []


def test_a_ramp_down_and_the_purchase_that_follows():
    chart = Chart(named=True).calm(100).move(-0.15, 15, 50, seller="amy")
    chart.deal("buy", 10_000, buyer="amy")
    (alert,) = chart.pumps()
    assert (alert.pattern, alert.accounts) == ("ramp_down", ("amy",))
    assert "amy bought 10,000 near the bottom" in alert.reason
    assert alert.score >= GRAVE_SCORE


def test_a_ramp_in_usual_sizes_scores_high_the_third_time():
    chart, scores = Chart(named=True).calm(100), []
    for _ in range(3):
        chart.move(0.06, 7, 400, buyer="amy").move(-0.057, 3, 500).calm(10)
        scores.append(chart.monitor.take_alerts()[-1].score)
    assert scores[1] < HIGH_SCORE <= scores[2]


def test_accounts_that_take_turns_in_a_ramp_are_named_together():
    chart = Chart(named=True).calm(100)
    for name in ["amy", "ben", "cat"] * 4:
        chart.move(0.01, 1, 50, buyer=name)
    assert [alert.accounts for alert in chart.pumps()] == [("amy", "ben", "cat")]


@pytest.mark.parametrize(("size", "alerts"), [(10, 1), (500, 0)])
def test_minimum_lots_that_keep_printing_a_higher_price_paint_the_tape(size, alerts):
    chart = Chart(named=True).calm(100)
    for _ in range(40):
        chart.trade("T1", "amy", size, round(chart.price * 1.01, 2), "buy")
        chart.calm(5)
    found = [(a.pattern, a.accounts, a.score >= HIGH_SCORE) for a in chart.alerts()]
    assert found == [("painting", ("amy",), True)] * alerts


def paint(chart, accounts, prints, premium, between=0):
    """The prints waver, so that about half are below the one before."""
    for number in range(prints):
        price = round(chart.price * (1 + premium * chart.random.uniform(0.3, 1)), 2)
        chart.trade(f"T{number % 30}", accounts[number % len(accounts)], 10, price, after=60)
        chart.calm(between)
    return [alert for alert in chart.alerts() if alert.pattern == "painting"]


@pytest.mark.parametrize("accounts", [("amy",), ("amy", "ben", "cat")])
def test_prints_that_waver_above_the_market_paint_the_tape(accounts):
    (alert,) = paint(Chart(named=True, sides=False).calm(100), accounts, 30, 0.015)
    assert alert.accounts == accounts
    assert "30 printed above the market's last price" in alert.reason


def test_minimum_lots_at_the_going_price_paint_only_if_they_are_much_of_the_trading():
    def painted(between):
        return paint(Chart(named=True, sides=False).calm(100), ["amy"], 30, 0, between)

    (alert,) = painted(0)
    assert (alert.accounts, alert.score < HIGH_SCORE) == (("amy",), True)
    assert painted(8) == []


def test_a_resting_bid_paints_nothing_where_most_orders_are_minimum_lots():
    chart = Chart(named=True, sides=False)
    for number in range(200):
        buyer = "amy" if number > 100 and number % 2 else None
        chart.deal("sell", 500 if number % 10 == 0 else 10, buyer=buyer)
    assert chart.alerts() == []


def test_a_ramp_is_found_though_the_market_trades_back_between_its_pushes():
    chart = Chart(named=True).calm(100)
    for step in range(1, 13):
        chart.trade("T1", "amy", 50, round(chart.price * (1 + 0.007 * step), 2), "buy")
        chart.calm(1)
    assert [alert.accounts for alert in chart.pumps()] == [("amy",)]


def test_a_ramp_is_found_where_each_tick_takes_several_orders():
    chart = Chart(named=True).calm(100)
    for _ in range(9):
        chart.move(0.01, 1, 50, buyer="amy").deal("buy", 50, buyer="amy")
    assert [alert.accounts for alert in chart.pumps()] == [("amy",)]


@pytest.mark.parametrize(("nights", "is_high"), [(1, True), (3, False)])
def test_a_sale_long_after_a_brief_ramp_is_no_sign_of_intent(nights, is_high):
    chart = Chart(named=True).calm(100).move(0.08, 10, 600, buyer="amy")
    for _ in range(nights):
        chart.deal("buy", 500, after=80_000)
    chart.deal("sell", 20_000, seller="amy")
    (alert,) = chart.pumps()
    assert (alert.score >= HIGH_SCORE) == is_high
