"""Reading alerts and cases from history."""

import sqlite3
from typing import Annotated, Any, Final, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from engine.investigations.alerts import AlertRecorded
from engine.investigations.cases import Attachments, Disposition, Grounds, Number, Source
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode
from engine.values.units import Time
from surveillance.alert import DetectorName, Evidence, Pattern
from terminal.services.surveillance.casework.tables import (
    attachments,
    decode_activity,
    decode_alert,
    decode_grounds,
)
from terminal.services.surveillance.lookups import conditions
from terminal.services.surveillance.messages import Activity, Alert, alert_of, evidence_of
from terminal.web.paging import Page, Paging, page_of

Status = Literal["new", "in_case", "resolved"]
IDS: Final = 10**12
"""A score times this, plus an id, is a cursor in the order of scores."""
_KEPT_REVISIONS: Final = 100
CASE: Final = "case_id, title, owner, opened, closed, disposition, source"
_ALERTS: Final = (
    "SELECT recorded, status, case_id, owner, alerts.disposition, assignee, dismissed "
    "FROM alerts JOIN alert_findings USING (alert_id) LEFT JOIN cases USING (case_id)"
)
_NEAR_CASE: Final = """alert_id IN (
    SELECT alert_id FROM alert_accounts WHERE account IN (
        SELECT item FROM case_items WHERE case_id = :near_case AND kind = 'accounts' UNION
        SELECT account FROM case_alerts JOIN alert_accounts USING (alert_id)
        WHERE case_id = :near_case
    ) EXCEPT SELECT alert_id FROM case_alerts WHERE case_id = :near_case
)"""


class AlertFilter(Paging):
    """`owner` is that of an alert's latest case, and `assignee` whoever has it now."""

    status: Literal["new", "in_case", "resolved", "unresolved"] | None = None
    detector: DetectorName | None = None
    counter: CounterCode | None = None
    account: AccountName | None = None
    owner: AccountName | None = None
    min_score: Annotated[int, Meta(ge=0, le=100)] | None = None
    since: Time | None = None
    until: Time | None = None
    sort: Literal["newest", "score"] = "newest"
    pattern: Pattern | None = None
    assignee: AccountName | None = None
    assigned: bool | None = None
    disposition: Disposition | None = None
    near_case: (
        Annotated[Number, Meta(description="Those outside this case that name its accounts.")]
        | None
    ) = None


class QueuedAlert(Alert, kw_only=True):
    """An alert and how far its review has come. `case_id` is its latest case.

    `disposition` is how that was closed or, if it was `dismissed` since, how it was dismissed.
    """

    status: Status
    case_id: int | None
    owner: str | None
    disposition: Disposition | None
    assignee: str | None
    dismissed: bool


class Revision(Struct):
    revision: int
    time: Time
    score: int


class AlertFile(QueuedAlert, kw_only=True):
    """An alert with its evidence, its last hundred revisions, and the steps of its triage."""

    evidence: Evidence
    revisions: list[Revision]
    trail: list[Activity]


class CaseFilter(Paging):
    status: Literal["open", "closed"] | None = None
    owner: AccountName | None = None
    account: AccountName | None = None
    counter: CounterCode | None = None


class Case(Struct):
    case_id: int
    title: str
    owner: str
    opened: Time
    closed: Time | None
    disposition: Disposition | None
    source: Source


class CaseFile(Case):
    """`trail` is oldest first, and has the steps taken against the case's accounts and counters."""

    alerts: list[QueuedAlert]
    trail: list[Activity]
    grounds: Grounds
    attached: Attachments
    closing_reason: str | None

    @property
    def accounts(self) -> list[str]:
        named = (name for alert in self.alerts for name in alert.accounts)
        return list(dict.fromkeys((*self.attached.accounts, *named)))


class TrailFilter(Paging):
    action: Annotated[str, Meta(max_length=40)] | None = None
    actor: AccountName | None = None
    since: Time | None = None
    until: Time | None = None


class TrailEntry(Activity, kw_only=True):
    entry_id: int


def matching(wanted: AlertFilter) -> str:
    """The test of a filter, but for its page. It takes the filter's fields as parameters."""
    unresolved = wanted.status == "unresolved"
    return conditions(
        wanted,
        status="status != 'resolved'" if unresolved else "status = :status",
        detector="detector = :detector",
        counter="alerts.counter = :counter",
        account="alert_id IN (SELECT alert_id FROM alert_accounts WHERE account = :account)",
        owner="case_id IN (SELECT case_id FROM cases WHERE owner = :owner)",
        pattern="pattern = :pattern",
        assignee="assignee = :assignee",
        assigned="(assignee IS NOT NULL) = :assigned",
        disposition="alerts.disposition = :disposition",
        near_case=_NEAR_CASE,
        min_score="score >= :min_score",
        since="time >= :since",
        until="time <= :until",
    )


def list_alerts(
    db: sqlite3.Connection, wanted: AlertFilter, among: list[int] | None = None
) -> Page[QueuedAlert]:
    by_score = wanted.sort == "score"
    where = [matching(wanted)]
    if wanted.before is not None:
        by_both = f"(score, alert_id) < (:before / {IDS}, :before % {IDS})"
        where.append(by_both if by_score else "alert_id < :before")
    if among is not None:
        where.append("alert_id IN (SELECT value FROM json_each(:among))")
    order = "score DESC, alert_id DESC" if by_score else "alert_id DESC"
    rows = db.execute(
        f"{_ALERTS} WHERE {' AND '.join(where)} ORDER BY {order} LIMIT :limit + 1",
        asdict(wanted) | {"among": str(among)},
    )
    items = [_queued(row) for row in rows]
    return page_of(items, wanted, lambda a: a.alert_id + (a.score * IDS if by_score else 0))


def queued(db: sqlite3.Connection, alert_id: int) -> QueuedAlert:
    return _queued(_alert_row(db, alert_id))


def recorded(db: sqlite3.Connection, alert_id: int) -> AlertRecorded:
    """The latest revision of an alert."""
    return decode_alert(_alert_row(db, alert_id)[0])


def _with_reversals(db: sqlite3.Connection, evidence: Evidence) -> Evidence:
    """A trade may be reversed after its alert has closed, when the detectors revise it no more."""
    sql = "SELECT 1 FROM trades WHERE trade_id = ? AND reversed_at IS NOT NULL"
    trades = [
        replace(row, reversed=True) if db.execute(sql, (row.trade_id,)).fetchone() else row
        for row in evidence.trades
    ]
    return replace(evidence, trades=tuple(trades))


def alert_file(db: sqlite3.Connection, alert_id: int) -> AlertFile:
    row = _alert_row(db, alert_id)
    revisions = db.execute(
        "SELECT revision, time, score FROM alert_revisions WHERE alert_id = ? "
        "ORDER BY revision DESC LIMIT ?",
        (alert_id, _KEPT_REVISIONS),
    ).fetchall()
    trail = db.execute(
        "SELECT activity FROM alert_trail JOIN activities USING (entry) WHERE alert_id = ? "
        "ORDER BY entry",
        (alert_id,),
    )
    return AlertFile(
        **asdict(_queued(row)),
        evidence=_with_reversals(db, evidence_of(decode_alert(row[0]).finding)),
        revisions=[Revision(*revision) for revision in reversed(revisions)],
        trail=[decode_activity(stored) for (stored,) in trail],
    )


def list_cases(db: sqlite3.Connection, wanted: CaseFilter) -> Page[Case]:
    where = conditions(
        wanted,
        account="case_id IN (SELECT case_id FROM case_items WHERE kind = 'accounts' AND "
        "item = :account UNION SELECT case_id FROM case_alerts JOIN alert_accounts "
        "USING (alert_id) WHERE account = :account)",
        counter="(counter = :counter OR case_id IN (SELECT c.case_id FROM case_alerts c "
        "JOIN alerts a USING (alert_id) WHERE a.counter = :counter))",
        status="(closed IS NULL) = (:status = 'open')",
        owner="owner = :owner",
        before="case_id < :before",
    )
    rows = db.execute(
        f"SELECT {CASE} FROM cases WHERE {where} ORDER BY case_id DESC LIMIT :limit + 1",
        asdict(wanted),
    )
    return page_of([Case(*row) for row in rows], wanted, lambda case: case.case_id)


def case_file(db: sqlite3.Connection, case_id: int) -> CaseFile:
    row = db.execute(
        f"SELECT {CASE}, grounds, reason FROM cases WHERE case_id = ?", (case_id,)
    ).fetchone()
    if row is None:
        raise Refusal("unknown_case", f"There is no case {case_id}.")
    alerts = db.execute(
        f"{_ALERTS} WHERE alert_id IN (SELECT alert_id FROM case_alerts WHERE case_id = ?) "
        "ORDER BY alert_id",
        (case_id,),
    )
    return CaseFile(
        **asdict(Case(*row[:-2])),
        alerts=[_queued(alert) for alert in alerts],
        trail=[activity for _, activity in case_trail(db, case_id)],
        grounds=decode_grounds(row[-2]),
        attached=attachments(db, case_id),
        closing_reason=row[-1],
    )


def list_trail(db: sqlite3.Connection, wanted: TrailFilter) -> Page[TrailEntry]:
    where = conditions(
        wanted,
        action="action = :action",
        actor="actor = :actor",
        since="time >= :since",
        until="time <= :until",
        before="entry < :before",
    )
    rows = db.execute(
        f"SELECT entry, activity FROM activities WHERE {where} ORDER BY entry DESC "
        "LIMIT :limit + 1",
        asdict(wanted),
    )
    items = [TrailEntry(**asdict(decode_activity(step)), entry_id=entry) for entry, step in rows]
    return page_of(items, wanted, lambda item: item.entry_id)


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
    stored, status, case_id, owner, disposition, assignee, dismissed = row
    alert = asdict(alert_of(decode_alert(stored)))
    return QueuedAlert(
        **alert,
        status=status,
        case_id=case_id,
        owner=owner,
        disposition=disposition,
        assignee=assignee,
        dismissed=bool(dismissed),
    )
