"""Alerts, cases and the audit trail in history."""

import sqlite3
from typing import Final

import msgspec
from msgspec.structs import asdict

from engine.batch import Batch
from engine.events import Event
from engine.investigations import cases, triage
from engine.investigations.alerts import AlertRecorded
from engine.investigations.seals import EvidenceSealed
from engine.values.units import parse_time
from terminal.services.surveillance.activity import with_events
from terminal.services.surveillance.messages import Activity
from terminal.storage.history.projection import Projection

REVIEW_AGAIN_POINTS: Final = 10
"""A resolved alert is new again once it scores this much more or names another account, and if
its case found fault, as soon as the conduct goes on."""

# An alert's `subject` is its accounts, with a line break between them, or else "@" and its counter.
_SCHEMA: Final = """
CREATE TABLE alerts (
    alert_id INTEGER PRIMARY KEY, time INTEGER, detector TEXT, pattern TEXT, counter TEXT,
    score INTEGER, subject TEXT, status TEXT DEFAULT 'new', case_id INTEGER, assignee TEXT,
    disposition TEXT, dismissed INTEGER DEFAULT 0, judged_score INTEGER, resolved INTEGER
);
CREATE INDEX alerts_by_status ON alerts (status);
CREATE INDEX alerts_by_counter ON alerts (counter);
CREATE INDEX alerts_by_score ON alerts (score);
CREATE INDEX alerts_by_case ON alerts (case_id);
CREATE TABLE alert_findings (alert_id INTEGER PRIMARY KEY, recorded BLOB);
CREATE TABLE alert_accounts (account TEXT, alert_id INTEGER, PRIMARY KEY (account, alert_id));
CREATE TABLE alert_revisions (
    alert_id INTEGER, revision INTEGER, time INTEGER, score INTEGER, batch INTEGER,
    PRIMARY KEY (alert_id, revision)
);
CREATE TABLE alert_trail (alert_id INTEGER, entry INTEGER, PRIMARY KEY (alert_id, entry));
CREATE TABLE cases (
    case_id INTEGER PRIMARY KEY, title TEXT, owner TEXT, opened INTEGER, closed INTEGER,
    disposition TEXT, reason TEXT, source TEXT, counter TEXT, grounds BLOB
);
CREATE TABLE case_alerts (case_id INTEGER, alert_id INTEGER, PRIMARY KEY (case_id, alert_id));
CREATE TABLE case_items (case_id INTEGER, kind TEXT, item, PRIMARY KEY (case_id, kind, item));
CREATE INDEX case_items_by_item ON case_items (kind, item);
CREATE TABLE case_seals (
    entry INTEGER PRIMARY KEY, case_id INTEGER, batch INTEGER, time INTEGER, recipient TEXT,
    fingerprint TEXT
);
CREATE TABLE activities (
    entry INTEGER PRIMARY KEY, time INTEGER, actor TEXT, action TEXT, account TEXT, batch INTEGER,
    activity BLOB
);
CREATE INDEX activities_by_account ON activities (account);
CREATE INDEX activities_by_time ON activities (time);
CREATE TABLE case_trail (case_id INTEGER, entry INTEGER, PRIMARY KEY (case_id, entry));
CREATE TABLE profile_batches (batch INTEGER PRIMARY KEY);
"""
_AMONG: Final = "alert_id IN (SELECT value FROM json_each(:alerts))"

decode_alert: Final = msgspec.msgpack.Decoder(AlertRecorded).decode
decode_activity: Final = msgspec.msgpack.Decoder(Activity).decode
decode_grounds: Final = msgspec.msgpack.Decoder(cases.Grounds).decode


def attachments(db: sqlite3.Connection, case_id: int) -> cases.Attachments:
    sql = "SELECT item FROM case_items WHERE case_id = ? AND kind = ? ORDER BY item"
    kinds = cases.Attachments.__struct_fields__
    return cases.Attachments(
        *(tuple(item for (item,) in db.execute(sql, (case_id, kind))) for kind in kinds)
    )


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in batches:
        if batch.profiles():
            db.execute("INSERT OR IGNORE INTO profile_batches VALUES (?)", (batch.number,))
        for happening, event in with_events(batch):
            if isinstance(happening, AlertRecorded):
                _write_alert(db, happening, batch.number)
            else:
                _write_step(db, happening, event, batch.number)


PROJECTION: Final = Projection("oversight", _SCHEMA, _write, version=2)


def _write_alert(db: sqlite3.Connection, event: AlertRecorded, batch: int) -> None:
    alert_id, f = event.alert_id, event.finding
    subject = "\n".join(f.accounts) or f"@{f.counter}"
    db.execute(
        "INSERT INTO alerts (alert_id, time, detector, pattern, counter, score, subject) "
        "VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (alert_id) DO UPDATE "
        "SET pattern = excluded.pattern, score = excluded.score, subject = excluded.subject",
        (alert_id, f.time, f.detector, f.pattern, f.counter, f.score, subject),
    )
    stored = msgspec.msgpack.encode(event)
    db.execute("REPLACE INTO alert_findings VALUES (?, ?)", (alert_id, stored))
    db.execute(
        "INSERT INTO alert_revisions VALUES (?, ?, ?, ?, ?)",
        (alert_id, event.revision, event.time, f.score, batch),
    )
    newly_named = db.executemany(
        "INSERT OR IGNORE INTO alert_accounts VALUES (?, ?)",
        [(account, alert_id) for account in f.accounts],
    ).rowcount
    db.execute(
        "UPDATE alerts SET status = 'new' WHERE alert_id = ? AND status = 'resolved' AND (? OR "
        f"score >= judged_score + ? OR (? > resolved AND disposition IN {cases.FAULT_FOUND}))",
        (alert_id, newly_named > 0, REVIEW_AGAIN_POINTS, f.updated),
    )


def _write_step(
    db: sqlite3.Connection, activity: Activity, event: Event | None, batch: int
) -> None:
    step = (parse_time(activity.time), activity.actor, activity.action, activity.account)
    entry = db.execute(
        "INSERT INTO activities VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (*step, batch, msgspec.msgpack.encode(activity)),
    ).lastrowid
    if activity.case_id is not None:
        db.execute("INSERT INTO case_trail VALUES (?, ?)", (activity.case_id, entry))
    elif activity.account is not None or activity.counter is not None:
        _join_trails(db, activity, entry)
    if isinstance(event, cases.CaseEvent):
        _write_case(db, event)
    elif isinstance(event, triage.TriageEvent):
        _write_triage(db, event, entry)
    elif isinstance(event, EvidenceSealed) and event.case_id is not None:
        seal = (entry, event.case_id, batch, event.time, event.recipient, event.fingerprint)
        db.execute("INSERT INTO case_seals VALUES (?, ?, ?, ?, ?, ?)", seal)


def _join_trails(db: sqlite3.Connection, activity: Activity, entry: int | None) -> None:
    """A step against an account or a counter joins the trail of each open case about it."""
    if activity.account is not None:
        alert = "alert_id IN (SELECT alert_id FROM alert_accounts WHERE account = :account)"
        case = (
            "case_id IN (SELECT case_id FROM case_items "
            "WHERE kind = 'accounts' AND item = :account)"
        )
    else:
        alert = case = "counter IN (:counter, :counter || '.ODD', :counter || '.BI')"
    db.execute(
        f"INSERT INTO case_trail SELECT case_id, :entry FROM alerts WHERE status = 'in_case' "
        f"AND {alert} UNION SELECT case_id, :entry FROM cases WHERE closed IS NULL AND {case}",
        {"entry": entry, "account": activity.account, "counter": activity.counter},
    )


def _write_case(db: sqlite3.Connection, event: cases.CaseEvent) -> None:
    case_id = event.case_id
    match event:
        case cases.CaseOpened(grounds=grounds):
            about = (grounds.source, grounds.counter, msgspec.msgpack.encode(grounds))
            db.execute(
                "INSERT INTO cases (case_id, title, owner, opened, source, counter, grounds) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                (case_id, event.title, event.owner, event.time, *about),
            )
            for alert_id in event.alerts:
                _add_alert(db, case_id, alert_id)
        case cases.CaseAlertAdded():
            _add_alert(db, case_id, event.alert_id)
        case cases.CaseAttached():
            db.executemany("INSERT INTO case_items VALUES (?, ?, ?)", _items(event))
        case cases.CaseDetached():
            sql = "DELETE FROM case_items WHERE case_id = ? AND kind = ? AND item = ?"
            db.executemany(sql, _items(event))
        case cases.CaseAssigned():
            db.execute("UPDATE cases SET owner = ? WHERE case_id = ?", (event.owner, case_id))
            db.execute("UPDATE alerts SET assignee = ? WHERE case_id = ?", (event.owner, case_id))
        case cases.CaseClosed():
            db.execute(
                "UPDATE cases SET closed = ?, disposition = ?, reason = ? WHERE case_id = ?",
                (event.time, event.disposition, event.reason, case_id),
            )
            _resolve(db, "case_id = :case_id", asdict(event), dismissed=False)


def _items(event: cases.CaseAttached | cases.CaseDetached) -> list[tuple[int, str, object]]:
    kinds = asdict(event.attachments).items()
    return [(event.case_id, kind, item) for kind, items in kinds for item in items]


def _add_alert(db: sqlite3.Connection, case_id: int, alert_id: int) -> None:
    db.execute("INSERT INTO case_alerts VALUES (?, ?)", (case_id, alert_id))
    db.execute(
        "UPDATE alerts SET status = 'in_case', case_id = :case, disposition = NULL, dismissed = 0, "
        "assignee = (SELECT owner FROM cases WHERE case_id = :case) WHERE alert_id = :alert",
        {"case": case_id, "alert": alert_id},
    )


def _write_triage(db: sqlite3.Connection, event: triage.TriageEvent, entry: int | None) -> None:
    """An alert that someone else has resolved in the meantime stays as they left it."""
    given = asdict(event) | {"alerts": str(list(event.alerts)), "entry": entry}
    reopened = isinstance(event, triage.AlertsReopened)
    where = f"{_AMONG} AND " + (
        "status = 'resolved' AND dismissed" if reopened else "status = 'new'"
    )
    db.execute(f"INSERT INTO alert_trail SELECT alert_id, :entry FROM alerts WHERE {where}", given)
    if isinstance(event, triage.AlertsDismissed):
        _resolve(db, where, given, dismissed=True)
    else:
        change = (
            "status = 'new', disposition = NULL, dismissed = 0"
            if reopened
            else "assignee = :assignee"
        )
        db.execute(f"UPDATE alerts SET {change} WHERE {where}", given)


def _resolve(db: sqlite3.Connection, where: str, given: dict[str, object], dismissed: bool) -> None:
    db.execute(
        "UPDATE alerts SET status = 'resolved', judged_score = score, resolved = :time, "
        f"disposition = :disposition, dismissed = :dismissed, assignee = NULL WHERE {where}",
        given | {"dismissed": dismissed},
    )
