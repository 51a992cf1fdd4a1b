"""A floor with an issuer, staff and registered investors, whose every command is checked."""

from datetime import date

from msgspec.structs import replace

from engine.commands import OpenAccount
from engine.events import Accepted, Held, Notified, Traded
from engine.office.custody import holdings, money, register
from engine.office.parties import investors, issuers
from engine.office.records import Recorded
from engine.office.vocabulary import PastOrder, PastTrade, Print
from tests.engine.floor import Floor, every, only, refusal
from tests.engine.invariants import check_conservation, check_reservations


class Venue(Floor):
    """ACME has 100,000 shares at 10.00. `kopi` signs in for its issuer; `op` and `watch` are staff.

    The bystanders `maker` and `taker` hold nothing until they are given it.
    """

    def __init__(self, venue="pstx", at="2025-07-16 10:30", price="10.00", issued=100_000):
        super().__init__(venue, at, reference="unlisted")
        self.act(OpenAccount, "op", "operator")
        self.act(OpenAccount, "watch", "analyst")
        self.act(issuers.RegisterIssuer, "ACME", "Acme Sdn Bhd", "kopi")
        self.host("ACME", price, issued)

    def do(self, kind, *fields, actor="", **named):
        events = super().do(kind, *fields, actor=actor, **named)
        check_conservation(self.market)
        check_reservations(self.market)
        return events

    def attempt(self, kind, *fields, actor="op", **named):
        """The code with which a staff action is refused, or None."""
        return refusal(self.do(kind, "test", *fields, actor=actor, **named))

    def host(self, counter, price="10.00", issued=100_000, issuer="ACME", allotted="2024-01-15"):
        if issuer not in issuers.desk.state(self.market).issuers:
            self.act(issuers.RegisterIssuer, issuer, issuer)
        terms = {"issued_shares": issued, "allotted": date.fromisoformat(allotted)}
        return self.act(issuers.HostCounter, issuer, counter, counter, self.units(price), **terms)

    def open(self, name, cash="1000000000", shares=10_000, unrestricted=True):
        super().open(name, cash, shares, unrestricted)

    def investor(self, name, category="sophisticated", cash="1000000", shares=0, **holding):
        self.act(investors.RegisterInvestor, name, name.title(), "", category, activated=True)
        if self.units(cash):
            self.act(money.ConfirmDeposit, name, self.units(cash), f"first-{name}")
        if shares:
            self.act(holdings.RegisterHolding, name, "ACME", shares, **holding)

    def declare(self, name, quantity):
        return self.do(register.DeclareOwnership, "ACME", quantity, "Certificate 1", actor=name)

    def parts(self, name):
        """A holding as (nominee, direct, pending)."""
        return (
            register.nominee_shares(self.market, "ACME", name),
            register.direct_of(self.market, "ACME", name).shares,
            self.market.ledger.shares(name, "ACME").pending,
        )

    def available(self, name):
        return self.text(self.market.ledger.cash(name).available)

    def past(self, events):
        """The trade in `events`, as the server would look it up."""
        return past_trade(only(events, Traded), every(self.events, Traded))


def past_trade(t, trades):
    parties = (t.buyer, t.seller, t.buyer_fee, t.seller_fee)
    trade = PastTrade(t.trade_id, t.time, t.counter, t.price, t.quantity, *parties)
    others = [o for o in trades if o.counter == t.counter and o is not t]
    tape = tuple(Print(o.trade_id, o.time, o.price) for o in others)
    bid = past_order(t.buy_order, [(o, o.buyer_fee) for o in trades if o.buy_order == t.buy_order])
    sales = [(o, o.seller_fee) for o in trades if o.sell_order == t.sell_order]
    return replace(trade, tape=tape, bid=bid, ask=past_order(t.sell_order, sales))


def past_order(number, fills):
    value = sum(trade.price * trade.quantity for trade, _ in fills)
    return PastOrder(number, fills[0][0].time, value, sum(fee for _, fee in fills))


def order_id(events):
    return only(events, Accepted).order_id


def is_held(events):
    assert not refusal(events), events[-1]
    return bool(every(events, Held))


def record(events, kind):
    (found,) = [e.record for e in every(events, Recorded) if isinstance(e.record, kind)]
    return found


def notices(events, account=None):
    """The subjects and texts sent to one account, or with None to everyone."""
    return [f"{n.subject}\n{n.text}" for n in every(events, Notified) if n.account == account]
