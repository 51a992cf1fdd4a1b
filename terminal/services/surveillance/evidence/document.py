"""The evidence file. Its `statement` is for reading, and its `batches` prove it.

Files outlive releases, and the check works `facts` out again: fields may only be added to those.
"""

import json
from collections.abc import Iterable
from hashlib import sha256
from typing import Any, Final

from msgspec import Struct

from engine.batch import Batch
from engine.catalogue import tag
from engine.events import (
    Accepted,
    Amended,
    Cancelled,
    Traded,
    TradeReversed,
)
from engine.investigations.alerts import AlertRecorded
from engine.rules.profile import Profile
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.terms import Side
from engine.values.units import Price, Time
from surveillance.alert import Evidence
from terminal.services.surveillance.messages import Activity, evidence_of

FORMAT: Final = 1


class StatedAlert(Struct):
    batch: int
    alert_id: int
    revision: int
    detector: str
    pattern: str
    counter: str
    time: Time
    accounts: tuple[str, ...]
    score: int
    reason: str
    evidence: Evidence


class StatedOrder(Struct):
    """`event` is "accepted", "amended" or "cancelled"."""

    batch: int
    time: Time
    event: str
    order_id: int
    account: str
    counter: str
    side: Side
    price: Price | None
    quantity: int


class StatedTrade(Struct):
    """`event` is "traded" or "trade_reversed"."""

    batch: int
    time: Time
    event: str
    trade_id: int
    counter: str
    price: Price
    quantity: int
    buyer: str
    seller: str


class Facts(Struct):
    venue: str
    currency: str
    alerts: list[StatedAlert]
    orders: list[StatedOrder]
    trades: list[StatedTrade]


class StatedStep(Struct):
    batch: int
    activity: Activity


class Statement(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """`facts` has the `alerts`, and the `orders` and `trades` that they cite or staff attached."""

    alerts: list[int]
    case_id: int | None
    facts: dict[str, Any]
    trail: list[StatedStep]
    attached_orders: tuple[int, ...] = ()
    attached_trades: tuple[int, ...] = ()


class ChainLink(Struct, forbid_unknown_fields=True):
    """One whole batch of the journal. Hashes are in hexadecimal, and the payload in base 64."""

    number: int
    previous_hash: str
    hash: str
    payload: str


class EvidenceFile(Struct, forbid_unknown_fields=True):
    """`seal` is the batch in which the server journalled the fingerprint of all the rest."""

    format: int
    statement: Statement
    batches: list[ChainLink]
    seal: ChainLink


def fingerprint(statement: object, batches: object) -> str:
    """Of plain data, so that it depends neither on indentation nor on 5 being written 5.0."""
    data = json.loads(json.dumps([statement, batches]), parse_int=_number, parse_float=_number)
    text = json.dumps(data, sort_keys=True, separators=(",", ":"))
    return sha256(text.encode()).hexdigest()


def _number(text: str) -> float:
    return float(text) or 0.0  # Not minus zero.


def cited(evidence: Iterable[Evidence]) -> tuple[set[int], set[int]]:
    """The ids of the orders, those behind its own counter's trades included, and the trades'."""
    orders: set[int] = set()
    trades: set[int] = set()
    for item in evidence:
        orders.update(order.order_id for order in item.orders)
        trades.update(trade.trade_id for trade in item.elsewhere)
        for trade in item.trades:
            trades.add(trade.trade_id)
            orders.update((trade.buy_order, trade.sell_order))
    return orders, trades


def facts(statement: Statement, batches: list[Batch]) -> dict[str, Any]:
    """What the batches, oldest first, say of the statement's subjects, in wire form."""
    profile = _profile(batches)
    events = [(batch.number, event) for batch in batches for event in batch.events]
    alerts = {
        event.alert_id: _stated(number, event)
        for number, event in events
        if isinstance(event, AlertRecorded) and event.alert_id in statement.alerts
    }
    order_ids, trade_ids = cited(alert.evidence for alert in alerts.values())
    order_ids.update(statement.attached_orders)
    trade_ids.update(statement.attached_trades)
    attached = set(statement.attached_trades)
    for _, e in events:
        if isinstance(e, Traded) and e.trade_id in attached:
            order_ids.update((e.buy_order, e.sell_order))
    found = Facts(profile.title, profile.currency, list(alerts.values()), [], [])
    for number, e in events:
        head = (number, e.time, tag(type(e)))
        if isinstance(e, Accepted | Amended | Cancelled) and e.order_id in order_ids:
            found.orders.append(
                StatedOrder(*head, e.order_id, e.account, e.counter, e.side, e.price, e.quantity)
            )
        elif isinstance(e, Traded | TradeReversed) and e.trade_id in trade_ids:
            found.trades.append(
                StatedTrade(*head, e.trade_id, e.counter, e.price, e.quantity, e.buyer, e.seller)
            )
    written: dict[str, Any] = Notation(profile.money).write(found)
    return written


def _profile(batches: list[Batch]) -> Profile:
    for batch in reversed(batches):
        if profiles := batch.profiles():
            return profiles[-1]
    raise Refusal("invalid_evidence", "No batch has the profile, which says what a price means.")


def _stated(batch: int, event: AlertRecorded) -> StatedAlert:
    finding = event.finding
    return StatedAlert(
        batch,
        event.alert_id,
        event.revision,
        finding.detector,
        finding.pattern,
        finding.counter,
        finding.time,
        finding.accounts,
        finding.score,
        finding.reason,
        evidence_of(finding),
    )
