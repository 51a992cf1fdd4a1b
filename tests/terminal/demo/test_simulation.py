"""The simulated traders against the engine and the detectors, faster than real time."""

from collections import Counter
from itertools import pairwise

import pytest
from msgspec.structs import replace

from engine.commands import Tick
from engine.core import Engine
from engine.events import Cancelled, Refused, Rested, SelfTradePrevented, Traded
from engine.rules.schedule import Calendar
from engine.rules.ticks import TickBand
from engine.values.units import DAY, HOUR, MINUTE, SECOND, parse_time
from surveillance.monitor import Monitor
from terminal.demo.cast import (
    MANIPULATORS,
    NOMINEES,
    PAINTER,
    PUMPER,
    RING,
    SAMPLES,
    SPOOFER,
    starting_price,
)
from terminal.demo.opening import start_time
from terminal.demo.pit import MOST_ORDERS
from terminal.demo.seed import office_work, seed
from terminal.demo.simulation import HISTORY_STEP_S, STEP_S, USUAL_BOTS, Simulation
from terminal.services.orders.translator import Translator
from tests.engine.floor import every, profile_named

VENUES = ("plain", "pstx", "bursa", "csx")
SUNDAY = parse_time("2025-07-20 12:00")


class Rehearsal:
    def __init__(self, venue, random_seed=1):
        profile = profile_named(venue) if isinstance(venue, str) else venue
        self.engine, self.now = Engine(profile), start_time(profile, SUNDAY)
        self.market = self.engine.market
        self.simulation = Simulation(USUAL_BOTS, random_seed)
        self.monitor = Monitor(scale=profile.money)
        self.translator = Translator(profile.money)
        self.give([Tick(0, "")])
        assert not every(
            self.give(seed(self.market)) + self.give(office_work(self.market)), Refused
        )

    def give(self, commands):
        events = []
        for command in commands:
            command.time = self.now
            events += self.engine.apply(command)
        self.monitor.observe(events)
        self.monitor.advance(self.now)
        return events

    def run(self, duration, history=False):
        events = self.give([Tick(0, ""), *self.simulation.funding(self.market)])
        seconds = HISTORY_STEP_S if history else STEP_S
        for _ in range(int(duration / SECOND / seconds)):
            self.now += int(seconds * SECOND)
            simulation, market = self.simulation, self.market
            moves = simulation.honest_step(market, seconds) if history else simulation.step(market)
            events += self.give(self.translator.command(*move) for move in moves)
        return events


@pytest.mark.parametrize("venue", VENUES)
def test_the_first_minutes_are_lively_and_raise_an_alert_for_each_scheme(venue):
    rehearsal = Rehearsal(venue)
    rehearsal.run(3 * MINUTE, history=True)
    assert rehearsal.monitor.take_alerts() == []
    events = rehearsal.run(2 * MINUTE)
    for sample in SAMPLES:
        own = [e for e in events if getattr(e, "counter", None) == sample.code]
        trades = every(own, Traded)
        assert len(trades) > 120 / 4
        assert max(b.time - a.time for a, b in pairwise(trades)) < 25 * SECOND
        busy_seconds = {e.time // SECOND for e in every(own, Rested | Traded | Cancelled)}
        assert len(busy_seconds) > 120 * 0.7
    assert not every(events, SelfTradePrevented)
    assert len(every(events, Refused)) < len(every(events, Rested)) / 50
    alerts = {alert.id: alert for alert in rehearsal.monitor.take_alerts()}.values()
    named = {(alert.detector, tuple(sorted(alert.accounts))) for alert in alerts}
    assert ("wash_trading", RING) in named
    assert ("wash_trading", NOMINEES) in named
    assert ("painting", (PAINTER,)) in {(alert.pattern, alert.accounts) for alert in alerts}
    assert ("repeated_cancellation", (SPOOFER,)) in named
    assert ("pump_and_dump", (PUMPER,)) in named
    assert {alert.counter for alert in alerts} == {"KOPI", "NUSA", "RIMBA", "SURIA"}
    assert {account for alert in alerts for account in alert.accounts} <= set(MANIPULATORS)


@pytest.mark.long
@pytest.mark.parametrize("venue", VENUES)
def test_the_market_lives_through_every_phase_for_days(venue):
    rehearsal = Rehearsal(venue)
    market, end = rehearsal.market, rehearsal.now + 7 * DAY
    modes = Counter()
    while rehearsal.now < end:
        events = rehearsal.run(5 * SECOND)
        acme = market.counters["ACME"]
        modes[acme.mode] += len(every(events, Rested))
        assert not every(events, SelfTradePrevented)
        for sample in SAMPLES if acme.mode in ("call", "continuous") else ():
            counter = market.counters[sample.code]
            for side in (counter.bids, counter.asks):
                assert 3 <= len(list(side.orders())) <= MOST_ORDERS + 6
            drift = counter.bids.best_price() / starting_price(market.profile, sample)
            assert 0.8 < drift < 1.25
        change = next(market.calendar.steps_after(rehearsal.now), None)
        rehearsal.now = change[0] if change else rehearsal.now + 12 * HOUR
    assert modes.pop("closed", 0) == 0
    assert all(modes.values()) and modes["continuous"]


def test_it_suits_an_operators_own_profile():
    plain = profile_named("plain")
    ticks = (TickBand(0, 25),)
    orders = replace(plain.orders, ticks=ticks, lot=500, max_quantity=2000, max_price=200_000)
    events = Rehearsal(replace(plain, orders=orders)).run(30 * SECOND)
    assert {trade.counter for trade in every(events, Traded)} == {s.code for s in SAMPLES}
    assert len(every(events, Refused)) < len(every(events, Rested)) / 50


@pytest.mark.parametrize("venue", VENUES)
def test_the_clock_starts_with_a_long_session_ahead_whatever_the_day(venue):
    profile = profile_named(venue)
    calendar = Calendar(profile.schedule, {})
    for now in range(SUNDAY, SUNDAY + 400 * DAY, 53 * HOUR):
        start = start_time(profile, now)
        for moment in (start, start + 110 * MINUTE):
            assert calendar.phases[calendar.phase_at(moment)].mode == "continuous"
        assert now - 30 * DAY < start <= now + MINUTE
