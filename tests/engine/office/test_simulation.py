"""Seeded random weeks with every desk at work, and every invariant checked after each command."""

import os
from collections import Counter
from datetime import date, timedelta
from random import Random

import pytest

from engine import commands as core
from engine.clearing.corporate_actions import DeclareRights, DeclareSplit, TakeUpRights
from engine.clearing.obligations import AllowUncoveredSales
from engine.events import Refused, Traded
from engine.investigations.holds import HoldAccount, LiftHold
from engine.office import deals, reviews
from engine.office.corrections import error_trades
from engine.office.custody import holdings, money, register
from engine.office.fee_changes import ChangeFee
from engine.office.hosting import dehosting, disclosures, halts
from engine.office.parties import investors, issuers, limits
from engine.office.records import DealRecorded
from engine.rules.ticks import round_up
from engine.trading.days import SetHoliday
from engine.values.units import HOUR, parse_time
from tests.engine.floor import profile_named
from tests.engine.invariants import Twins, balances
from tests.engine.office.venue import past_trade

SEEDS = int(os.environ.get("KAUNTER_SEEDS", "1"))
PRICES = {"pstx": "48.00", "plain": "10.00", "bursa": "1.02", "csx": "3950"}
CATEGORIES = {"gan": "sophisticated", "jo": "sophisticated", "ivan": "angel", "devi": "retail"}
TRADERS = [*CATEGORIES, "poor"]


def check_office(market):
    """What is pending, direct and counted against limits agrees with the records behind it."""
    pending = Counter()
    for transfer in register.desk.state(market).transfers.open.values():
        pending[transfer.account, transfer.counter] += transfer.quantity
        pending[transfer.seller, ""] += transfer.proceeds
    for withdrawal in money.desk.state(market).withdrawals.open.values():
        pending[withdrawal.account, ""] += withdrawal.amount
    assert +pending == +Counter({(b.account, b.security): b.pending for b in balances(market)})
    for name in TRADERS:
        for security in ("A", "B"):
            assert register.nominee_shares(market, security, name) >= 0
            assert register.direct_of(market, security, name).shares >= 0
        bids = [order for order in market.orders_of[name].values() if order.side == "buy"]
        assert limits.bidding(market, name) == sum(o.price * o.remaining for o in bids)
        days = limits.desk.state(market).by_day.values()
        counted = sum(sum(day.get(name, {}).values()) for day in days)
        assert limits.bought(market, name).get("", 0) == counted


class Simulation:
    def __init__(self, venue, seed):
        self.random = Random(seed)
        self.twins = Twins(profile_named(venue))
        self.now = parse_time("2025-06-24 10:00", self.market.calendar.zone)
        self.done, self.trades, self.deals = Counter(), [], []
        self.lot = self.market.profile.orders.lot
        self.ways = ["nominee", "direct"] if venue == "pstx" else ["nominee"]
        price = self.price = self.market.profile.money.parse(PRICES[venue])
        self.act(issuers.RegisterIssuer, "A", "Issuer", "cfo")
        for code in ("A", "B"):
            self.act(issuers.HostCounter, "A", code, code, price, allotted=date(2024, 1, 1))
        for name, lots in zip(TRADERS, [9_000, 3_000, 3_000, 2_000, 20], strict=True):
            category = CATEGORIES.get(name, "")
            self.act(investors.RegisterInvestor, name, name, category=category, activated=True)
            self.act(money.ConfirmDeposit, name, lots * self.lot * price, name)
            for code in ("A", "B"):
                for held in self.ways:
                    size = lots * self.lot // (1 if held == self.ways[-1] else 20)
                    self.act(holdings.RegisterHolding, name, code, size, held)
        self.act(AllowUncoveredSales, "poor")

    @property
    def market(self):
        return self.twins.market

    def do(self, kind, actor, *fields, **named):
        events = self.twins.apply(kind(self.now, actor, *fields, **named))
        self.done[kind] += not (events and isinstance(events[-1], Refused))
        self.trades += [event for event in events if isinstance(event, Traded)]
        self.deals += [event.record for event in events if isinstance(event, DealRecorded)]

    def act(self, kind, *fields, **named):
        self.do(kind, "", "simulated", *fields, **named)

    def pick(self, things, otherwise=10**9):
        return self.random.choice(list(things) or [otherwise])

    def terms(self):
        """A counter, a price near its last, and a quantity."""
        code = self.pick(self.market.counters).partition(".")[0]
        listing = self.market.counters[code].listing
        centre = listing.last_price or listing.reference_price
        price = max(int(centre * self.random.uniform(0.98, 1.02)), 1)
        quantity = self.pick([1, 3, 20, 90, 400, 1_200]) * self.lot
        return code, round_up(self.market.profile.orders.ticks, price), quantity

    def place(self):
        (code, price, quantity), name = self.terms(), self.pick(TRADERS)
        if self.random.random() < 0.3:
            direct = register.direct_of(self.market, code, name).shares
            self.do(register.DeclareOwnership, name, code, direct or 1, "simulated")
        kind = self.pick(["limit"] * 6 + ["market"])
        price = price if kind == "limit" else None
        side, number = self.pick(["buy", "sell"]), f"o{self.random.randrange(10**9)}"
        self.do(core.Place, name, number, code, side, price, quantity, kind)

    def dispute(self):
        if not self.trades:
            return
        trade = past_trade(self.pick(self.trades[-8:]), self.trades)
        ground = self.pick(["error", "system_failure", "registration_refused"])
        self.do(error_trades.ReportErrorTrade, trade.buyer, trade.trade_id, "price", "x", trade)
        if self.random.random() < 0.8:
            self.act(error_trades.ReverseTrade, trade.trade_id, ground, True, trade)
        else:
            terms = ("seller", "buyer", trade.value // 2 + 1)
            self.act(
                error_trades.ResolveErrorTrade,
                trade.trade_id,
                *terms,
                trade=trade,
                return_pending=ground == "registration_refused",
            )

    def review(self):
        held = self.pick(o.id for o in self.market.orders.values() if o.state == "held")
        draw = self.random.random()
        if draw < 0.12:
            self.act(reviews.ProcessManually, held, until=self.now + HOUR)
            for _ in range(2):
                order = self.market.orders.get(held)
                quantity = self.pick([self.lot, order.remaining if order else 1])
                self.act(deals.RecordManualTrade, held, self.pick(TRADERS), quantity)
        else:
            self.act(reviews.ClearOrder if draw < 0.8 else reviews.DeclineOrder, held)

    def operate(self):
        (code, price, quantity), pick, market = self.terms(), self.pick, self.market
        name, other, reference = pick(TRADERS), pick(TRADERS), str(self.random.randrange(300))
        books, amount = register.desk.state(market), price * quantity
        withdrawal = pick(money.desk.state(market).withdrawals.open)
        deal = pick(self.deals[-4:], None)
        outside = (code, name, other, quantity, price, reference, pick(self.ways), pick(self.ways))
        costs = {"paid_here": pick([True, False]), "buyer_costs": pick([0, price])}
        pick(
            [
                lambda: self.act(money.ConfirmDeposit, name, amount, reference),
                lambda: self.act(
                    money.ReverseDeposit, pick(money.desk.state(market).credited, "x")
                ),
                lambda: self.do(money.RequestWithdrawal, name, amount, "Bank"),
                lambda: self.act(money.ApproveWithdrawal, withdrawal, reference),
                lambda: self.act(money.RejectWithdrawal, withdrawal),
                lambda: self.act(money.ChargeCost, name, price, "Duty"),
                lambda: self.act(money.PayOutTakings, pick(["fees", "costs"]), price, reference),
                lambda: self.act(deals.RecordOutsideTrade, *outside, **costs),
                lambda: self.act(deals.RecordOutsideTrade, *outside, **costs),
                lambda: self.act(deals.VoidDeal, deal.id if deal else 1, deal),
                lambda: self.act(register.ConfirmRegistration, pick(books.transfers.open)),
                lambda: self.act(register.RefuseRegistration, pick(books.transfers.open)),
                lambda: self.do(register.RequestDirectHolding, name, code, quantity),
                lambda: self.do(
                    register.DecideDirectHolding, "cfo", pick(books.requests.open), True, "x"
                ),
                lambda: self.do(holdings.IssueCertificate, name, code, reference),
                lambda: self.do(holdings.CertifyHoldings, "", ("A", "B", "C")),
                lambda: self.act(holdings.RemoveHolding, name, code, self.lot, pick(self.ways)),
                lambda: self.act(reviews.HoldOrder, pick(market.orders)),
                lambda: self.act(reviews.RemoveOrders, code, name),
                lambda: self.act(pick([HoldAccount, LiftHold, LiftHold]), name),
                lambda: self.act(ChangeFee, market.today, pick([0, 9_000]), minimum=price),
                lambda: self.do(disclosures.PostNews, "cfo", code, "News", "Text"),
                lambda: self.rare(code, name),
            ]
        )()

    def rare(self, code, name):
        soon = self.market.today + timedelta(days=self.pick([1, 2]))
        self.do(TakeUpRights, name, code, 1)
        self.pick(
            [
                lambda: self.act(halts.HaltCounter, code, 1, all_classes=True),
                lambda: self.act(halts.SuspendMarket, until=self.now + HOUR),
                lambda: self.act(halts.ResumeCounter, code),
                lambda: self.act(DeclareSplit, code, 2, 3),
                lambda: self.act(DeclareRights, code, 1, 3, self.price, soon),
                lambda: self.act(SetHoliday, soon, self.pick([True, False])),
                lambda: self.act(investors.SuspendAccount, name),
            ]
        )()
        self.act(investors.ReinstateAccount, name)

    def step(self):
        draw = self.random.random()
        self.now += 1
        closed = all(counter.mode == "closed" for counter in self.market.counters.values())
        if draw < 0.02 or (
            draw < (0.7 if closed else 0.1) and self.market.counters["A"].mode != "continuous"
        ):
            self.now = max(self.now, self.market.agenda.due)
            self.do(core.Tick, "")
            self.twins.restart()
        else:
            self.random.choices(
                [self.place, self.operate, self.review, self.dispute], [6, 3, 1, 1]
            )[0]()
        check_office(self.market)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("venue", PRICES)
def test_conservation_and_recovery_hold_with_the_back_office(venue, seed):
    simulation = Simulation(venue, seed)
    for step in range(1_200):
        if step == 1_100:
            simulation.act(dehosting.DehostCounter, "B")
        simulation.step()
    simulation.twins.restart()
    assert len(simulation.trades) > 10
    for kind in (error_trades.ReverseTrade, deals.RecordOutsideTrade, reviews.ClearOrder):
        assert simulation.done[kind], kind
