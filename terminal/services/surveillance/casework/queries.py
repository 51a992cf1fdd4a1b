"""Reading alerts and cases from history."""

import sqlite3
from typing import Annotated, Any, Final, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict

from engine.investigations.alerts import AlertRecorded
from engine.investigations.cases import Disposition
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode
from engine.values.units import Time
from surveillance.alert import DetectorName, Evidence
from terminal.services.surveillance.casework.tables import decode_activity, decode_alert
from terminal.services.surveillance.messages import Activity, Alert, alert_of, evidence_of
from terminal.web.paging import Page, Paging, page_of

Status = Literal["new", "in_case", "resolved"]
_IDS: Final = 10**12
_KEPT_REVISIONS: Final = 100
_ALERTS: Final = (
    "SELECT recorded, status, case_id, owner, disposition FROM alerts "
    "LEFT JOIN cases USING (case_id)"
)


class AlertFilter(Paging):
    status: Literal["new", "in_case", "resolved", "unresolved"] | None = None
    detector: DetectorName | None = None
    counter: CounterCode | None = None
    account: AccountName | None = None
    owner: AccountName | None = None
    min_score: Annotated[int, Meta(ge=0, le=100)] | None = None
    since: Time | None = None
    until: Time | None = None
    sort: Literal["newest", "score"] = "newest"


class QueuedAlert(Alert, kw_only=True):
    """An alert and how far its review has come. `case_id` is its latest case."""

    status: Status
    case_id: int | None
    owner: str | None
    disposition: Disposition | None


class Revision(Struct):
    revision: int
    time: Time
    score: int


class AlertFile(QueuedAlert, kw_only=True):
    """An alert with its evidence and its last hundred revisions."""

    evidence: Evidence
    revisions: list[Revision]


class CaseFilter(Paging):
    status: Literal["open", "closed"] | None = None
    owner: AccountName | None = None


class Case(Struct):
    case_id: int
    title: str
    owner: str
    opened: Time
    closed: Time | None
    disposition: Disposition | None


class CaseFile(Case):
    """`trail` is oldest first, and has the steps taken against the case's accounts and counters."""

    alerts: list[QueuedAlert]
    trail: list[Activity]


def list_alerts(db: sqlite3.Connection, wanted: AlertFilter) -> Page[QueuedAlert]:
    by_score = wanted.sort == "score"
    unresolved = wanted.status == "unresolved"
    where = _where(
        wanted,
        status="status != 'resolved'" if unresolved else "status = :status",
        detector="detector = :detector",
        counter="counter = :counter",
        account="alert_id IN (SELECT alert_id FROM alert_accounts WHERE account = :account)",
        owner="owner = :owner",
        min_score="score >= :min_score",
        since="time >= :since",
        until="time <= :until",
        before=f"(score, alert_id) < (:before / {_IDS}, :before % {_IDS})"
        if by_score
        else "alert_id < :before",
    )
    order = "score DESC, alert_id DESC" if by_score else "alert_id DESC"
    rows = db.execute(f"{_ALERTS} {where} ORDER BY {order} LIMIT :limit + 1", asdict(wanted))
    items = [_queued(row) for row in rows]
    return page_of(items, wanted, lambda a: a.alert_id + (a.score * _IDS if by_score else 0))


def recorded(db: sqlite3.Connection, alert_id: int) -> AlertRecorded:
    """The latest revision of an alert."""
    return decode_alert(_alert_row(db, alert_id)[0])


def alert_file(db: sqlite3.Connection, alert_id: int) -> AlertFile:
    row = _alert_row(db, alert_id)
    revisions = db.execute(
        "SELECT revision, time, score FROM alert_revisions WHERE alert_id = ? "
        "ORDER BY revision DESC LIMIT ?",
        (alert_id, _KEPT_REVISIONS),
    ).fetchall()
    return AlertFile(
        **asdict(_queued(row)),
        evidence=evidence_of(decode_alert(row[0]).finding),
        revisions=[Revision(*revision) for revision in reversed(revisions)],
    )


def list_cases(db: sqlite3.Connection, wanted: CaseFilter) -> Page[Case]:
    where = _where(
        wanted,
        status="(closed IS NULL) = (:status = 'open')",
        owner="owner = :owner",
        before="case_id < :before",
    )
    rows = db.execute(
        f"SELECT * FROM cases {where} ORDER BY case_id DESC LIMIT :limit + 1", asdict(wanted)
    )
    return page_of([Case(*row) for row in rows], wanted, lambda case: case.case_id)


def case_file(db: sqlite3.Connection, case_id: int) -> CaseFile:
    row = db.execute("SELECT * FROM cases WHERE case_id = ?", (case_id,)).fetchone()
    if row is None:
        raise Refusal("unknown_case", f"There is no case {case_id}.")
    alerts = db.execute(
        f"{_ALERTS} WHERE alert_id IN (SELECT alert_id FROM case_alerts WHERE case_id = ?) "
        "ORDER BY alert_id",
        (case_id,),
    )
    return CaseFile(
        **asdict(Case(*row)),
        alerts=[_queued(alert) for alert in alerts],
        trail=[activity for _, activity in case_trail(db, case_id)],
    )


def case_trail(db: sqlite3.Connection, case_id: int) -> list[tuple[int, Activity]]:
    """Each line with the number of its batch."""
    rows = db.execute(
        "SELECT batch, activity FROM case_trail JOIN activities USING (entry) "
        "WHERE case_id = ? ORDER BY entry",
        (case_id,),
    )
    return [(batch, decode_activity(activity)) for batch, activity in rows]


def _alert_row(db: sqlite3.Connection, alert_id: int) -> Any:
    row = db.execute(f"{_ALERTS} WHERE alert_id = ?", (alert_id,)).fetchone()
    if row is None:
        raise Refusal("unknown_alert", f"There is no alert {alert_id}.")
    return row


def _queued(row: Any) -> QueuedAlert:
    stored, status, case_id, owner, disposition = row
    alert = asdict(alert_of(decode_alert(stored)))
    return QueuedAlert(
        **alert, status=status, case_id=case_id, owner=owner, disposition=disposition
    )


def _where(wanted: Struct, **conditions: str) -> str:
    """The conditions of the filter's fields that are set."""
    used = [sql for name, sql in conditions.items() if getattr(wanted, name) is not None]
    return "WHERE " + " AND ".join(used) if used else ""
