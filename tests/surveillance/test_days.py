"""Conduct that takes days: group pumps, trading around a disclosure, and marking the close."""

import re
from random import Random

import pytest

from engine.values.units import DAY, SECOND
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE
from surveillance.monitor import Monitor
from tests.surveillance.observing import Tape


class Sessions(Tape):
    """Each day has about 30,000 shares of honest trading, in four hours."""

    def __init__(self, days=8):
        super().__init__()
        self.random, self.price = Random(1), 10.0
        for _ in range(days):
            self.day()

    def day(self, change=0.0, orders=(), trades=60, last=None):
        """`orders` are accounts with what they buy, or sell if negative. `last` lifts the close."""
        random, start = self.random, self.now
        for number in range(trades):
            self.price *= (1 + change) ** (1 / trades)
            seller, buyer = (f"T{n}" for n in random.sample(range(60), 2))
            price = round(self.price * random.uniform(0.995, 1.005), 2)
            self.trade(seller, buyer, random.randint(100, 900), price, after=14_400 / trades)
            for account, quantity in orders[number::trades]:
                self.trade(*(seller, account)[:: 1 if quantity > 0 else -1], abs(quantity), price)
        if last:
            self.trade("T1", last, 100, round(price * 1.03, 2))
        self.now = start + DAY
        return self

    def disclose(self, title="Results"):
        self.monitor.disclose("ACME", self.now - SECOND, title)
        return self

    def found(self, pattern):
        return [alert for alert in self.alerts() if alert.pattern == pattern]


@pytest.mark.parametrize("size", [3, 15])
@pytest.mark.parametrize("sells", [True, False])
def test_a_group_that_shares_the_buying_is_reported_only_if_it_sells(size, sells):
    tape, group = Sessions(), [f"G{n:02}" for n in range(size)]
    for _ in range(5):
        tape.day(0.05, [(name, 18_000 // size) for name in group])
    for _ in range(2):
        tape.day(-0.02, [(name, -45_000 // size) for name in group] if sells else ())
    alerts = tape.found("group_pump")
    assert [alert.accounts for alert in alerts] == [tuple(group)] * sells
    assert all(HIGH_SCORE <= alert.score < GRAVE_SCORE for alert in alerts)


@pytest.mark.parametrize("sign", [1, -1])
def test_unusual_trading_before_news_that_moves_the_price_that_way(sign):
    tape = Sessions()
    for _ in range(3):
        tape.day(orders=[("amy", 6_000 * sign)] * 2 + [("wrong", -6_000 * sign)] * 2)
    alerts = tape.disclose().day(0.12 * sign).found("ahead_of_disclosure")
    assert ("wrong",) not in [alert.accounts for alert in alerts]
    (alert,) = [alert for alert in alerts if alert.score >= HIGH_SCORE]
    assert (alert.detector, alert.accounts) == ("trading_ahead", ("amy",))
    assert "36,000 shares" in alert.reason
    assert [disclosure.title for disclosure in alert.evidence.disclosures] == ["Results"]


def test_the_weeks_largest_buyer_is_not_high_where_other_weeks_had_as_large_a_one():
    tape = Sessions(2).day(orders=[("fund", 10_000)] * 3)
    for _ in range(5):
        tape.day()
    for _ in range(3):
        tape.day(orders=[("amy", 6_000)] * 2)
    (alert,) = tape.disclose().day(0.12).found("ahead_of_disclosure")
    assert (alert.accounts, alert.score) == (("amy",), HIGH_SCORE - 1)
    assert "Other accounts have traded about as much" in alert.reason


def test_one_disclosure_is_one_alert_however_long_the_counter_then_rests():
    tape = Sessions().day(orders=[("amy", 9_000)] * 3).disclose().day(0.08)
    tape.now += 10 * DAY
    assert [a.accounts for a in tape.day(0.1).found("ahead_of_disclosure")] == [("amy",)]


def test_prices_in_a_reason_are_in_the_venues_money():
    tape = Sessions(0)
    tape.monitor, tape.price = Monitor(symbol="RM"), 2_000.0
    tape.day().day(orders=[("amy", 9_000)] * 3).disclose().day(0.12)
    assert re.search(r"at about RM[12],\d{3}\.\d\d ", tape.found("ahead_of_disclosure")[0].reason)


def test_news_that_moves_nothing_and_a_steady_buyer_raise_nothing():
    assert Sessions().day(orders=[("amy", 9_000)] * 3).disclose().day(0.01).alerts() == []
    tape = Sessions(0)
    for _ in range(12):
        tape.day(orders=[("fund", 6_000)] * 2)
    assert tape.disclose().day(0.12).found("ahead_of_disclosure") == []


def test_selling_into_the_rise_after_news_scores_higher_if_the_price_falls_back():
    def sale(afterwards):
        tape = Sessions().disclose().day(0.12).day(orders=[("amy", -10_000)] * 5)
        (alert,) = tape.day(afterwards).day().found("sale_after_disclosure")
        assert alert.accounts == ("amy",)
        return alert.score

    assert sale(0) < HIGH_SCORE <= sale(-0.1)


@pytest.mark.parametrize("trades", [4, 60])
def test_lifting_the_close_by_three_percent_day_after_day(trades):
    tape = Sessions(0)
    for day in range(11):
        tape.day(0.04 * (-1) ** day, trades=trades, last="amy" if day > 5 else None)
    (alert,) = tape.found("close")
    assert alert.accounts == ("amy",)
    assert alert.score >= HIGH_SCORE
    assert "5 recent closes" in alert.reason


def test_accounts_that_take_turns_to_lift_the_close_are_each_found():
    tape = Sessions(0)
    for day in range(12):
        last = ["amy", "ben", "cat"][day % 3] if day > 5 else None
        tape.day(0.04 * (-1) ** day, trades=4, last=last)
    assert [alert.accounts for alert in tape.found("close")] == [("amy",), ("ben",), ("cat",)]
