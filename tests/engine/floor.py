"""A small trading floor for tests: an engine, a clock and short ways to give commands."""

from collections import Counter
from functools import cache
from itertools import count

from msgspec.structs import replace

from engine.commands import (
    Amend,
    Cancel,
    CreditCash,
    CreditShares,
    ListCounter,
    OpenAccount,
    Place,
    Tick,
)
from engine.core import Engine
from engine.events import Accepted, Cancelled, Refused, Traded
from engine.values.units import parse_time
from terminal.setup.profiles import load_profile

profile_named = cache(load_profile)


def changed(venue, key, value):
    """A built-in profile with one dotted key set to another value."""

    def with_value(struct, name, *rest):
        return replace(
            struct, **{name: with_value(getattr(struct, name), *rest) if rest else value}
        )

    return with_value(profile_named(venue), *key.split("."))


class Floor:
    """Traders named in orders are opened and funded on first use. Times are venue-local.

    16 July 2025 is a Wednesday on which every built-in venue trades.
    """

    def __init__(self, venue="plain", at="2025-07-16 10:30", reference="10.00", **listing):
        self.engine = Engine(profile_named(venue) if isinstance(venue, str) else venue)
        self.now = parse_time(at, self.market.calendar.zone)
        self.events = []
        self._ids = count(1)
        self.do(Tick)
        if reference != "unlisted":
            self.act(ListCounter, "ACME", "Acme", self.units(reference), **listing)

    @property
    def market(self):
        return self.engine.market

    @property
    def listing(self):
        return self.market.counters["ACME"].listing

    def units(self, text):
        return None if text is None else self.market.profile.money.parse(text)

    def text(self, amount):
        return None if amount is None else self.market.profile.money.text(amount)

    def do(self, kind, *fields, actor="", **named):
        events = self.engine.apply(kind(self.now, actor, *fields, **named))
        self.events += events
        return events

    def act(self, kind, *fields, **named):
        """An operator's action, which must succeed."""
        events = self.do(kind, "test", *fields, **named)
        assert not refusal(events), events[-1]
        return events

    def go(self, to):
        """Move the clock to a date and time, or to a time today."""
        to = to if "-" in to else f"{self.market.today} {to}"
        self.now = parse_time(to, self.market.calendar.zone)
        return self.do(Tick)

    def open(self, name, cash="1000000000", shares=1_000_000, unrestricted=True):
        self.act(OpenAccount, name, unrestricted=unrestricted)
        if self.units(cash):
            self.act(CreditCash, name, self.units(cash))
        if shares:
            self.act(CreditShares, name, "ACME", shares)

    def place(self, name, side, quantity, price=None, *, counter="ACME", stop=None, **terms):
        if name not in self.market.accounts:
            self.open(name)
        terms.setdefault("order_type", "limit" if price else "market")
        fields = (f"c{next(self._ids)}", counter, side, self.units(price), quantity)
        return self.do(Place, *fields, actor=name, stop_price=self.units(stop), **terms)

    def buy(self, name, quantity, price=None, **terms):
        return self.place(name, "buy", quantity, price, **terms)

    def sell(self, name, quantity, price=None, **terms):
        return self.place(name, "sell", quantity, price, **terms)

    def trade(self, price, quantity=100):
        """One trade between two bystanders."""
        self.sell("maker", quantity, price)
        events = self.buy("taker", quantity, price)
        assert self.trades(events) == [(price, quantity, "taker", "maker")]
        return events

    def cancel(self, placed):
        accepted = only(placed, Accepted)
        return self.do(Cancel, accepted.order_id, actor=accepted.account)

    def amend(self, placed, price=None, quantity=None):
        accepted = only(placed, Accepted)
        fields = (accepted.order_id, None, self.units(price), quantity)
        return self.do(Amend, *fields, actor=accepted.account)

    def trades(self, events):
        return [(self.text(t.price), t.quantity, t.buyer, t.seller) for t in every(events, Traded)]

    def queue(self, side, counter="ACME"):
        """The resting orders of a side in priority, as (account, price, remaining)."""
        book = self.market.counters[counter]
        orders = (book.bids if side == "buy" else book.asks).orders()
        return [(order.account, self.text(order.price), order.remaining) for order in orders]

    def cash(self, name):
        return self.text(self.market.ledger.cash(name).total)

    def reserved(self, name):
        return self.text(self.market.ledger.cash(name).reserved)

    def shares(self, name):
        return self.market.ledger.shares(name, "ACME").total

    def restart(self):
        self.engine = Engine.restore(self.engine.snapshot())


def every(events, kind):
    return [event for event in events if isinstance(event, kind)]


def only(events, kind):
    found = every(events, kind)
    assert len(found) == 1, events
    return found[0]


def refusal(events):
    """The code with which a command was refused, or None."""
    return events[-1].code if events and isinstance(events[-1], Refused) else None


def cancellations(events):
    return [(event.account, event.quantity, event.cause) for event in every(events, Cancelled)]


def filled(events):
    """What each account bought or sold in all."""
    totals = Counter()
    for trade in every(events, Traded):
        totals[trade.buyer] += trade.quantity
        totals[trade.seller] += trade.quantity
    return dict(totals)
