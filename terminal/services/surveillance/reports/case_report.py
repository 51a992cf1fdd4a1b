"""All that a regulator reads of a case, gathered at one moment of history."""

import sqlite3
from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from engine.investigations.cases import MOST_ACCOUNTS
from engine.values.units import DAY, MINUTE, Money, Time
from terminal.services.surveillance.casework import queries
from terminal.services.surveillance.casework.queries import AlertFile, CaseFile
from terminal.services.surveillance.evidence.document import cited
from terminal.services.surveillance.reports.story import Wording, story
from terminal.services.surveillance.trading import directory, flows, records, replay
from terminal.services.surveillance.trading.account import dealings
from terminal.services.surveillance.trading.periods import Period, bounds
from terminal.services.surveillance.trading.records import PastOrder, PastTrade

MOST_CHARTS: Final = 12
_LEAST_MARGIN: Final = MINUTE // 6


class Seal(Struct):
    """The case's latest export. It is `current` unless the case has changed since."""

    time: Time
    recipient: str
    fingerprint: str
    batch: int
    hash: str
    current: bool


class Dealings(Struct):
    """All of a named account's trades in a chart's span. `gain` is as in its positions."""

    account: str
    bought: int
    bought_value: Money
    sold: int
    sold_value: Money
    gain: Money


class Chart(Struct):
    """One counter from `start` to `end`, with the `flows` among the case's accounts in it."""

    counter: str
    name: str
    start: Time
    end: Time
    prices: replay.Prices
    flows: list[flows.Flow]
    dealings: list[Dealings]


class CaseReport(Struct):
    """`orders` and `trades` are those that staff attached or the alerts cite.

    There are charts for the first twelve counters. `seal` is null until evidence is exported.
    """

    time: Time
    case: CaseFile
    story: list[str]
    accounts: list[directory.KnownAccount]
    alerts: list[AlertFile]
    charts: list[Chart]
    orders: list[PastOrder]
    trades: list[PastTrade]
    seal: Seal | None


def case_report(db: sqlite3.Connection, case_id: int, now: int, wording: Wording) -> CaseReport:
    case = queries.case_file(db, case_id)
    alerts = [queries.alert_file(db, alert.alert_id) for alert in case.alerts]
    order_ids = {order.order_id for alert in alerts for order in alert.evidence.orders}
    _, trade_ids = cited(alert.evidence for alert in alerts)
    orders = records.orders_numbered(db, order_ids.union(case.attached.orders))
    trades = records.trades_numbered(db, trade_ids.union(case.attached.trades))
    times: dict[str, list[int]] = {case.grounds.counter: []} if case.grounds.counter else {}
    for counter, time in _moments(case, alerts, [*orders, *trades]):
        times.setdefault(counter, []).append(time)
    charts = [
        _chart(db, counter, min(moments), max(moments), now, case.accounts)
        for counter, moments in list(times.items())[:MOST_CHARTS]
    ]
    return CaseReport(
        now,
        case,
        story(case, orders, trades, wording),
        directory.named(db, case.accounts),
        alerts,
        charts,
        orders,
        trades,
        _seal(db, case_id, trades),
    )


def _moments(
    case: CaseFile, alerts: list[AlertFile], cited: list[PastOrder | PastTrade]
) -> Iterator[tuple[str, int]]:
    """The times that each counter's chart must cover."""
    grounds = case.grounds
    for alert in alerts:
        yield from ((alert.counter, time) for time in (alert.evidence.start, alert.evidence.end))
    for record in cited:
        yield record.counter, record.time
        if isinstance(record, PastOrder) and record.status == "cancelled":
            yield record.counter, record.updated
    if grounds.counter is not None:
        shown = grounds.counter in [a.counter for a in alerts] + [r.counter for r in cited]
        if grounds.start is not None or grounds.end is not None or not shown:
            end = case.opened if grounds.end is None else grounds.end
            yield grounds.counter, end
            yield grounds.counter, end - DAY if grounds.start is None else grounds.start


def _chart(
    db: sqlite3.Connection, counter: str, first: int, last: int, now: int, accounts: list[str]
) -> Chart:
    first, last = min(first, now), min(last, now)
    margin = max((last - first) // 8, _LEAST_MARGIN)
    start, end = max(first - margin, 0), min(last + margin, max(now, last + _LEAST_MARGIN))
    given = bounds(db, Period(start, end)) | {"counter": counter}
    dealt = [
        Dealings(name, p.bought, p.bought_value, p.sold, p.sold_value, p.gain)
        for name in accounts[:MOST_ACCOUNTS]
        if (p := dealings(db, name, given))
    ]
    return Chart(
        counter,
        directory.listing(db, counter).name,
        start,
        end,
        replay.prices(db, counter, replay.Span(start, end)),
        flows.flows_among(db, accounts[: flows.PICTURED], given),
        sorted(dealt, key=lambda each: -each.gain),
    )


def _seal(db: sqlite3.Connection, case_id: int, trades: list[PastTrade]) -> Seal | None:
    row = db.execute(
        "SELECT entry, time, recipient, fingerprint, batch, digest FROM case_seals "
        "JOIN journal ON number = batch WHERE case_id = ? ORDER BY entry DESC LIMIT 1",
        (case_id,),
    ).fetchone()
    if row is None:
        return None
    entry, time, recipient, fingerprint, batch, digest = row
    changed = db.execute(
        "SELECT 1 FROM case_trail WHERE case_id = :case AND entry > :entry UNION ALL SELECT 1 "
        "FROM case_alerts JOIN alert_revisions USING (alert_id) WHERE case_id = :case "
        "AND batch > :batch LIMIT 1",
        {"case": case_id, "entry": entry, "batch": batch},
    ).fetchone() or any((trade.reversed or 0) > time for trade in trades)
    return Seal(time, recipient, fingerprint, batch, digest.hex(), not changed)
