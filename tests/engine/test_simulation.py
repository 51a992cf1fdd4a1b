"""Seeded random markets over several weeks, with every invariant checked after each command."""

import os
from collections import Counter
from datetime import timedelta
from functools import partial
from random import Random

import pytest
from msgspec.structs import replace

from engine import commands as core
from engine.clearing import corporate_actions as corporate
from engine.clearing import requests
from engine.clearing.obligations import AllowUncoveredSales
from engine.events import Cancelled, PhaseChanged
from engine.office.hosting.halts import HaltCounter
from engine.rules.ticks import round_up
from engine.trading import checks, matching
from engine.trading.listings import SetDynamicLimits, SetStaticLimits
from engine.values.units import MINUTE, parse_time
from tests.engine.floor import profile_named
from tests.engine.invariants import Twins

SEEDS = int(os.environ.get("KAUNTER_SEEDS", "3"))
REFERENCE = {"plain": "10.00", "pstx": "48.00", "bursa": "1.02", "csx": "3950", "mixed": "9.90"}
TRADERS = ["rich", "richer", "poor", "penniless", "short", "shorter"]


def mixed_profile():
    """Components combined as on no real venue: tiered fees, Article 14 and T+2 on Bursa's day."""
    bursa = profile_named("bursa")
    tiered = [
        replace(fee, minimum=5_000, tiers=(fee.tiers[0], replace(fee.tiers[1], start=4_000_000)))
        for fee in profile_named("pstx").fees
    ]
    fees = (*tiered, replace(tiered[0], per="trade", rounding="up", round_to=10))
    orders = replace(bursa.orders, self_trade="cancel_resting", at_last="or_better")
    orders = replace(orders, post_only=True, iceberg=True)
    return replace(bursa, fees=fees, auction=profile_named("csx").auction, orders=orders)


class Simulation:
    def __init__(self, venue, seed):
        self.random = Random(seed)
        self.profile = mixed_profile() if venue == "mixed" else profile_named(venue)
        self.twins = Twins(self.profile)
        self.now = parse_time("2025-07-14 07:00", self.twins.market.calendar.zone)
        self.seen = Counter()
        price, lot = self.profile.money.parse(REFERENCE[venue]), self.profile.orders.lot
        self.act(core.ListCounter, "ACME", "Acme", price)
        self.act(core.ListCounter, "NEW", "New", price, new_issue=True)
        for name, lots in zip(TRADERS, [10**6, 10**6, 60, 0, 3000, 20], strict=True):
            self.act(core.OpenAccount, name, unrestricted=True)
            self.act(core.CreditCash, name, lots * lot * price)
            if name.startswith("short"):
                self.act(AllowUncoveredSales, name)
                self.act(requests.AuthoriseBuyingIn, name)
            for code in ("ACME", "NEW") if not name.startswith("short") else ():
                self.act(core.CreditShares, name, code, (lots or 40) * lot)

    def do(self, kind, actor, *fields, **named):
        events = self.twins.apply(kind(self.now, actor, *fields, **named))
        self.seen.update(type(event).__name__ for event in events)
        self.seen.update(event.cause for event in events if isinstance(event, Cancelled))
        if any(isinstance(event, PhaseChanged) for event in events) or self.random.random() < 0.02:
            self.twins.restart()

    def act(self, kind, *fields, **named):
        self.do(kind, "", "simulated", *fields, **named)

    def price_near(self, listing):
        centre = listing.last_price or listing.reference_price
        spread = self.random.choice([0, 0.01, 0.01, 0.03, 0.06, 0.15])
        price = max(int(centre * (1 + self.random.uniform(-spread, spread))), 1)
        at_limit = self.random.choice([listing.lower, listing.upper]) * (
            self.random.random() < 0.06
        )
        return at_limit or round_up(self.profile.orders.ticks, price)

    def place(self, listing):
        choose, rules = self.random.choice, self.profile.orders
        kind = choose([*rules.types, "limit", "limit", "limit"])
        validity = choose([*rules.validities, *[None] * 6])
        today, options = self.twins.market.today, {}
        if rules.iceberg and kind.endswith("limit"):
            options["display_quantity"] = choose([None, None, listing.lot, 4 * listing.lot])
            options["post_only"] = self.random.random() < 0.1
        self.do(
            core.Place,
            choose(TRADERS),
            f"o{self.random.randrange(10**9)}",
            listing.code,
            choose(["buy", "sell"]),
            self.price_near(listing) if kind in ("limit", "stop_limit") else None,
            choose([1, 2, 3, 7, 30, 700]) * choose([listing.lot, listing.lot, listing.lot, 1]),
            kind,
            validity,
            self.price_near(listing) if kind.startswith("stop") else None,
            today + timedelta(days=choose([0, 1, 4])) if validity == "gtd" else None,
            choose(["customer", "own"]),
            **options,
        )

    def operate(self, listing):
        code, today, price = listing.security, self.twins.market.today, self.price_near(listing)
        when = self.random.choice([None, today + timedelta(days=1)])
        minutes = self.random.choice([5, 100, 470])
        number = requests.desk.state(self.twins.market).last_id
        self.random.choice(
            [
                lambda: self.act(SetStaticLimits, code, upper=price),
                lambda: self.act(SetDynamicLimits, code, rate=20_000, until=self.now + 30 * MINUTE),
                lambda: self.act(HaltCounter, code, until=self.now + minutes * MINUTE),
                lambda: self.act(corporate.DeclareSplit, code, 3, 2, when),
                lambda: self.act(corporate.DeclareStockDividend, code, 1, 2, when),
                lambda: self.act(corporate.DeclareRights, code, 1, 4, price, when or today, when),
                lambda: self.do(corporate.TakeUpRights, "poor", code, 3),
                lambda: self.do(requests.RequestBuyingIn, "short", code, "poor", 200, "other", "x"),
                lambda: self.act(requests.ConfirmBuyingIn, number),
                lambda: self.act(requests.WithdrawBuyingIn, number),
                lambda: self.do(core.CancelAll, self.random.choice(TRADERS), code),
            ]
        )()

    def step(self):
        market, draw = self.twins.market, self.random.random()
        listing = self.random.choice(list(market.counters.values())).listing
        order = self.random.choice([None, *market.orders.values()])
        self.now += 1
        if draw < 0.05 or (market.counters["ACME"].mode == "closed" and draw < 0.8):
            self.now = max(self.now, market.agenda.due)
            self.do(core.Tick, "")
        elif draw < 0.07:
            self.operate(listing)
        elif draw < 0.8 or order is None:
            self.place(listing)
        elif draw < 0.9:
            self.do(core.Cancel, order.account, order.id)
        else:
            own = market.counters[order.counter].listing
            price = self.random.choice([None, self.price_near(own)])
            quantity = self.random.choice([None, own.lot, order.remaining + own.lot])
            self.do(core.Amend, order.account, order.id, None, price, quantity)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("venue", REFERENCE)
def test_money_books_and_recovery_hold_for_weeks(venue, seed):
    simulation = Simulation(venue, seed)
    for _ in range(1500):
        simulation.step()
    simulation.twins.restart()
    assert simulation.seen["Traded"] > 20
    assert simulation.seen["DayStarted"] > 5
    if simulation.profile.settlement.days:
        assert simulation.seen["Settled"] > 10


@pytest.mark.skipif(not matching.__file__.endswith(".py"), reason="compiled calls are bound early")
@pytest.mark.parametrize("venue", REFERENCE)
def test_the_short_cuts_give_the_events_of_the_general_paths(venue, monkeypatch):
    short_cuts, taken = {matching: "_only_rests", checks: "_is_ordinary"}, Counter()

    def events(allowed):
        simulation, log = Simulation(venue, 7), []
        apply = simulation.twins.apply
        simulation.twins.apply = lambda command: log.append(apply(command)) or log[-1]
        with monkeypatch.context() as patch:
            for module, name in short_cuts.items():
                patch.setattr(module, name, partial(ask, getattr(module, name), allowed))
            for _ in range(300):
                simulation.step()
        return log

    def ask(short_cut, allowed, *arguments):
        taken[short_cut.__name__] += (applies := short_cut(*arguments))
        return applies and allowed

    assert events(allowed=True) == events(allowed=False)
    assert taken["_is_ordinary"] > 5
    assert taken["_only_rests"] > 5 or venue in ("bursa", "mixed")  # They have dynamic limits.
