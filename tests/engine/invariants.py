"""What must hold after every command, on every venue."""

from collections import Counter

import msgspec

from engine.catalogue import AnyCommand, AnyEvent
from engine.clearing import failures, obligations
from engine.core import Engine
from engine.events import (
    Amended,
    Cancelled,
    CashBalance,
    CashMoved,
    Held,
    Rested,
    ShareBalance,
    SharesMoved,
    Traded,
)

_commands = msgspec.msgpack.Decoder(AnyCommand)
_events = msgspec.msgpack.Decoder(list[AnyEvent])


def balances(market):
    ledger = market.ledger
    shares = [balance for held in ledger.holdings.values() for balance in held.values()]
    return [*ledger.cash_balances.values(), *shares]


def check_conservation(market):
    """Each asset sums to zero, and no user has less than nothing."""
    totals = Counter()
    for balance in balances(market):
        totals[balance.security] += balance.total
        if not balance.account.startswith("@"):
            assert min(balance.reserved, balance.pending, balance.available, balance.cost) >= 0
    assert not any(totals.values()), totals
    for account in market.ledger.debts:
        assert market.ledger.cash(account).available == 0, "a debtor has free cash"


def check_reservations(market):
    """Exactly what orders and unsettled trades need is reserved."""
    needed = Counter()
    for order in market.orders.values():
        security = market.counters[order.counter].security
        needed[order.account, "" if order.side == "buy" else security] += order.reserved
        if order.side == "buy" and order.price:
            assert order.reserved == order.cash_needed(order.price)
    for o in obligations.desk.state(market).unsettled.values():
        needed[o.buyer, ""] += o.value + o.buyer_fee
        needed[o.seller, o.security] += o.reserved
    for failure in failures.desk.state(market).open.values():
        needed[failure.buyer, ""] += failure.value
        for reseller in failure.resellers:
            needed[reseller.account, ""] += reseller.value
    assert +needed == +Counter({(b.account, b.security): b.reserved for b in balances(market)})


def check_books(market):
    """Depth is the sum of the orders, queues are in order, and a matching book is not crossed."""
    live = []
    for counter in market.counters.values():
        live += counter.orders()
        assert not counter.triggered
        for side in (counter.bids, counter.asks):
            depth = Counter()
            for order in side.orders():
                assert order.remaining > 0
                assert order.remaining % counter.listing.lot == 0
                assert 0 < order.remaining - order.hidden <= (order.display or order.remaining)
                depth[order.price] += order.remaining - order.hidden
            assert list(depth.items()) == [(level.price, level.quantity) for level in side.levels()]
            ranks = [(-side.sign * order.price, order.priority) for order in side.orders()]
            assert ranks == sorted(ranks)
        if counter.mode == "continuous":
            assert not 0 < counter.asks.best_price() <= counter.bids.best_price()
    assert sorted(order.id for order in live) == list(market.orders)
    for account, orders in market.orders_of.items():
        bids = [order for order in orders.values() if order.side == "buy"]
        totals = [sum(o.remaining for o in bids), sum(o.remaining * o.price for o in bids)]
        assert market.open_bids(account).get("", [0, 0]) == totals


class Mirror:
    """Rebuilds books and balances from events alone, as the feeds and the history do."""

    def __init__(self):
        self.resting = {}
        self.moved = Counter()
        self.reported = {}

    def follow(self, events):
        for event in events:
            match event:
                case Rested():
                    assert event.order_id not in self.resting
                    self.resting[event.order_id] = [event.counter, event.price, event.quantity]
                case Traded():
                    assert event.buyer != event.seller
                    for order_id in {event.buy_order, event.sell_order} & self.resting.keys():
                        self.resting[order_id][2] -= event.quantity
                        if not self.resting[order_id][2]:
                            del self.resting[order_id]
                case Amended(resting=True, kept_priority=True):
                    self.resting[event.order_id][2] = event.quantity - event.hidden
                case Amended(resting=True) | Cancelled(resting=True) | Held(resting=True):
                    del self.resting[event.order_id]
                case CashMoved():
                    self.moved.update({(event.source, ""): -event.amount})
                    self.moved.update({(event.target, ""): event.amount})
                case SharesMoved():
                    self.moved.update({(event.source, event.security): -event.quantity})
                    self.moved.update({(event.target, event.security): event.quantity})
                case CashBalance() | ShareBalance():
                    key = event.account, getattr(event, "security", "")
                    self.reported[key] = event.total, event.reserved, event.pending

    def check(self, market):
        resting = (order for order in market.orders.values() if order.state == "resting")
        in_turn = sorted(resting, key=lambda order: order.priority)
        assert list(self.resting.items()) == [
            (order.id, [order.counter, order.price, order.remaining - order.hidden])
            for order in in_turn
        ]
        for b in balances(market):
            key = b.account, b.security
            assert self.moved[key] == b.total
            assert self.reported.get(key, (0, 0, 0)) == (b.total, b.reserved, b.pending)


class Twins:
    """Gives each command to two engines, one of which restarts from snapshots, and checks both."""

    def __init__(self, profile):
        self.engine = Engine(profile)
        self.restarted = Engine(profile)
        self.mirror = Mirror()

    @property
    def market(self):
        return self.engine.market

    def apply(self, command):
        events = self.engine.apply(command)
        stored = _commands.decode(msgspec.msgpack.encode(command))
        assert self.restarted.apply(stored) == _events.decode(msgspec.msgpack.encode(events))
        self.mirror.follow(events)
        self.mirror.check(self.market)
        check_conservation(self.market)
        check_reservations(self.market)
        check_books(self.market)
        return events

    def restart(self):
        state = self.restarted.snapshot()
        assert state == self.engine.snapshot()
        self.restarted = Engine.restore(state)
