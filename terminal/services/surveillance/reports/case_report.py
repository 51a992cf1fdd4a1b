"""All that a regulator reads of a case, gathered at one moment of history."""

import json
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
from terminal.services.surveillance.trading.periods import STANDING, TRADES, Period, bounds
from terminal.services.surveillance.trading.records import PastOrder, PastTrade

MOST_CHARTS: Final = 12
_DAYS_LOOKED_BACK: Final = 30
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
    moments = list(_moments(case, alerts, [*orders, *trades]))
    if not moments or (case.grounds.counter and case.grounds.counter not in dict(moments)):
        moments += _trading_in_question(db, case)
    for counter, time in moments:
        times.setdefault(counter, []).append(time)
    charts = [
        _chart(db, counter, min(shown), max(shown), now, case.accounts)
        for counter, shown in list(times.items())[:MOST_CHARTS]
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
    if grounds.counter is not None and (grounds.start, grounds.end) != (None, None):
        yield from ((grounds.counter, time) for time in _span(case, DAY))


def _span(case: CaseFile, usual: int) -> tuple[int, int]:
    start, end = case.grounds.start, case.grounds.end
    end = max(case.opened, start or 0) if end is None else end
    return max(end - usual, 0) if start is None else start, end


def _trading_in_question(db: sqlite3.Connection, case: CaseFile) -> list[tuple[str, int]]:
    """Where nothing is cited yet: when the case's accounts traded, in their busiest counters first.

    Failing that, it is the last day on which the case's counter traded.
    """
    counter = case.grounds.counter
    given = bounds(db, Period(*_span(case, _DAYS_LOOKED_BACK * DAY)))
    given |= {"counter": counter, "accounts": json.dumps(case.accounts)}
    named = "IN (SELECT value FROM json_each(:accounts))"
    rows = db.execute(
        f"SELECT counter, min(time), max(time) FROM trades WHERE {STANDING} AND (buyer {named} OR "
        f"seller {named}) AND coalesce(counter = :counter, 1) GROUP BY 1 ORDER BY count(*) DESC, 1",
        given,
    ).fetchall()
    if not rows and counter is not None:
        sql = f"SELECT time FROM trades WHERE counter = :counter AND {TRADES} ORDER BY trade_id"
        (last,) = db.execute(f"{sql} DESC LIMIT 1", given).fetchone() or (given["end"],)
        day = bounds(db, Period(max(last - DAY, 0), last)) | {"counter": counter}
        (first,) = db.execute(f"{sql} LIMIT 1", day).fetchone() or (day["start"],)
        rows = [(counter, first, last)]
    return [(code, time) for code, *times in rows for time in times]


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
