"""Trades, and attempts to trade, with the same owner on both sides."""

from math import log
from typing import Final

from mypy_extensions import mypyc_attr

from engine.events import SelfTradePrevented
from engine.values.units import DAY
from surveillance.alert import Evidence, OrderEvidence
from surveillance.context import Context, keep_ends
from surveillance.detector import Detector
from surveillance.episodes import Finding
from surveillance.execution import Execution, OrderId, order_id
from surveillance.norms import Tally, graded, surprise
from surveillance.state import State
from surveillance.wording import amount, counted, decimal_text, duration, listed

_MAX_PARTIES: Final = 200
_MOSTLY: Final = 0.3
"""A party that meets itself in this share of its trading is reported from the first time,
unless the counter's other parties meet themselves too."""


@mypyc_attr(acyclic=True)
class Attempt(State):
    """One of two orders that the engine kept from trading with each other."""

    def __init__(
        self, time: int, order_id: OrderId, account: str, price: str, quantity: str
    ) -> None:
        self.time = time
        self.order_id = order_id
        self.account = account
        self.price = price
        self.quantity = quantity

    def evidence(self) -> OrderEvidence:
        terms = (self.account, None, self.price, self.quantity)
        return OrderEvidence(self.time, self.order_id, *terms, self.time)


@mypyc_attr(acyclic=True)
class Conduct(State):
    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.end = end
        self.accounts: list[str] = []
        self.attempts = 0
        self.trade_count = 0
        self.quantity = 0.0
        self.last_incoming = 0
        self.last_resting = 0
        self.trades: list[Execution] = []
        self.orders: list[Attempt] = []


class SelfTrades(Detector):
    """A busy account meets itself by accident, so it is held to what chance would give it."""

    section = "self_trade"

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.sides = Tally()
        self.meetings = Tally()
        self.records: dict[str, Conduct] = {}

    def on_trade(self, context: Context, trade: Execution) -> None:
        buyer, seller = trade.buyer, trade.seller
        if not (buyer and seller):
            return
        if context.known.owners:
            buyer, seller = context.party(buyer), context.party(seller)
        if buyer != seller:
            if self.sides.add_both(buyer, seller):
                self._halve()
        else:
            self._count_meeting(buyer)
            record = self._record(context, buyer, trade.buyer, trade.seller)
            record.trade_count += 1
            record.quantity += trade.quantity
            keep_ends(record.trades, trade)
            self._judge(context, buyer, record)

    def on_reversed(self, context: Context, trade: Execution) -> None:
        party = context.party(trade.buyer)
        record = self.records.get(party)
        if record and party == context.party(trade.seller) and trade.time >= record.start:
            record.trade_count -= 1
            record.quantity -= trade.quantity
            self.meetings.add(party, -min(self.meetings.counts.get(party, 0.0), 1.0))
            if record.trade_count + record.attempts <= 0:
                del self.records[party]

    def on_self_trade(self, context: Context, event: SelfTradePrevented) -> None:
        party = context.party(event.account)
        record = self._record(context, party, event.account)
        if record.last_incoming == event.incoming_order:
            return
        # An order that was met stays in the book, where the next one meets it too.
        self._count_meeting(party, 0.2 if record.last_resting == event.resting_order else 1.0)
        record.last_incoming, record.last_resting = event.incoming_order, event.resting_order
        record.attempts += 1
        record.quantity += event.quantity
        price, quantity = context.price(event.price / context.unit), decimal_text(event.quantity)
        for order in (order_id(event, "resting_order"), order_id(event, "incoming_order")):
            keep_ends(record.orders, Attempt(event.time, order, event.account, price, quantity))
        self._judge(context, party, record)

    def _count_meeting(self, party: str, weight: float = 1.0) -> None:
        self.meetings.add(party, weight)
        self.sides.total += weight
        if self.sides.add(party, weight):
            self._halve()

    def _halve(self) -> None:
        self.sides.halve()
        self.meetings.halve()

    def _record(self, context: Context, party: str, *accounts: str) -> Conduct:
        now = context.known.now
        record = self.records.pop(party, None)
        if record is None or now - record.end >= context.settings.self_trade.quiet_days * DAY:
            record = Conduct(now, now)
        record.end = now
        record.accounts = sorted({*record.accounts, *accounts})
        self.records[party] = record
        if len(self.records) > _MAX_PARTIES:
            del self.records[next(iter(self.records))]
        return record

    def _judge(self, context: Context, party: str, record: Conduct) -> None:
        settings = context.settings.self_trade
        times = record.attempts + record.trade_count
        if times > 50 and times % 10:
            return
        linked = len(record.accounts) > 1
        met, dealings = self.meetings.counts.get(party, 1.0), self.sides.counts.get(party, 1.0)
        by_chance = dealings**2 / (2 * self.sides.total)
        if record.trade_count and self.meetings.counts.keys() <= {party}:
            # Chance is no excuse where it would have had the others meet themselves, and none has.
            squares = sum(count * count for count in self.sides.counts.values())
            by_chance /= max(squares / (2 * self.sides.total) - by_chance, 1.0)
        excess = surprise(met, by_chance) - log(len(self.sides.counts) or 1) - settings.surprise
        mostly = met >= _MOSTLY * dealings and (len(self.meetings.counts) < 3 or met > 2)
        if linked or mostly:
            weight = times - 1 if linked or met >= 2 * _MOSTLY * dealings else met - 1
        elif excess >= 0 and times > 1:
            weight = min(times - 1, 1 + excess / 2)
        else:
            return
        if record.trade_count:
            score = graded(weight, 60 if linked else 45, 95, 4)
        else:
            score = graded(weight, 30, 85, 4)
        deeds = []
        if record.trade_count:
            whom = "each other" if linked else "itself"
            deeds.append(f"traded with {whom} {counted(record.trade_count, 'time')}")
        if record.attempts:
            deeds.append(f"made {counted(record.attempts, 'attempt')} at a self-trade")
        who = listed(record.accounts) + (", which have one owner," if linked else "")
        span = f" in {duration(record.end - record.start)}" if times > 1 else ""
        context.report(
            Finding(
                "wash_trading",
                "linked_accounts" if linked else "self_trade",
                self.counter,
                party,
                tuple(record.accounts),
                score,
                f"{who} {' and '.join(deeds)}{span}, for a quantity of {amount(record.quantity)}.",
                Evidence(
                    record.start,
                    record.end,
                    {
                        "attempts": record.attempts,
                        "trades": record.trade_count,
                        "quantity": record.quantity,
                        "expected_by_chance": round(by_chance, 1),
                    },
                    context.trades(record.trades),
                    tuple(attempt.evidence() for attempt in record.orders),
                ),
                settings.quiet_days * DAY,
            )
        )
