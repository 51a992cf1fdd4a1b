"""Alerts, cases and the audit trail in history."""

import sqlite3
from typing import Final

import msgspec

from engine.batch import Batch
from engine.investigations import cases
from engine.investigations.alerts import AlertRecorded
from terminal.services.surveillance.activity import happenings
from terminal.services.surveillance.messages import Activity
from terminal.storage.history.projection import Projection

REVIEW_AGAIN_POINTS: Final = 10
"""A resolved alert is new again once it scores this much more or names another account, and if
its case found fault, as soon as the conduct goes on."""

_SCHEMA: Final = """
CREATE TABLE alerts (
    alert_id INTEGER PRIMARY KEY, time INTEGER, detector TEXT, counter TEXT, score INTEGER,
    status TEXT DEFAULT 'new', case_id INTEGER, judged_score INTEGER, recorded BLOB
);
CREATE INDEX alerts_by_status ON alerts (status);
CREATE INDEX alerts_by_counter ON alerts (counter);
CREATE INDEX alerts_by_score ON alerts (score);
CREATE INDEX alerts_by_case ON alerts (case_id);
CREATE TABLE alert_accounts (account TEXT, alert_id INTEGER, PRIMARY KEY (account, alert_id));
CREATE TABLE alert_revisions (
    alert_id INTEGER, revision INTEGER, time INTEGER, score INTEGER, batch INTEGER,
    PRIMARY KEY (alert_id, revision)
);
CREATE TABLE cases (
    case_id INTEGER PRIMARY KEY, title TEXT, owner TEXT, opened INTEGER, closed INTEGER,
    disposition TEXT
);
CREATE TABLE case_alerts (case_id INTEGER, alert_id INTEGER, PRIMARY KEY (case_id, alert_id));
CREATE TABLE activities (entry INTEGER PRIMARY KEY, account TEXT, batch INTEGER, activity BLOB);
CREATE INDEX activities_by_account ON activities (account);
CREATE TABLE case_trail (case_id INTEGER, entry INTEGER, PRIMARY KEY (case_id, entry));
CREATE TABLE profile_batches (batch INTEGER PRIMARY KEY);
"""

decode_alert: Final = msgspec.msgpack.Decoder(AlertRecorded).decode
decode_activity: Final = msgspec.msgpack.Decoder(Activity).decode


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in batches:
        for _, events in batch.entries_of(cases.desk.handlers.keys()):
            if isinstance(events[-1], cases.CaseEvent):
                _write_case(db, events[-1])
        if batch.profiles():
            db.execute("INSERT OR IGNORE INTO profile_batches VALUES (?)", (batch.number,))
        for happening in happenings(batch):
            if isinstance(happening, AlertRecorded):
                _write_alert(db, happening, batch.number)
            else:
                _write_activity(db, happening, batch.number)


PROJECTION: Final = Projection("oversight", _SCHEMA, _write)


def _write_alert(db: sqlite3.Connection, event: AlertRecorded, batch: int) -> None:
    alert_id, finding = event.alert_id, event.finding
    stored = msgspec.msgpack.encode(event)
    db.execute(
        "INSERT INTO alerts (alert_id, time, detector, counter, score, recorded) "
        "VALUES (?, ?, ?, ?, ?, ?) "
        "ON CONFLICT (alert_id) DO UPDATE SET score = excluded.score, recorded = excluded.recorded",
        (alert_id, finding.time, finding.detector, finding.counter, finding.score, stored),
    )
    db.execute(
        "INSERT INTO alert_revisions VALUES (?, ?, ?, ?, ?)",
        (alert_id, event.revision, event.time, finding.score, batch),
    )
    newly_named = db.executemany(
        "INSERT OR IGNORE INTO alert_accounts VALUES (?, ?)",
        [(account, alert_id) for account in finding.accounts],
    ).rowcount
    db.execute(
        "UPDATE alerts SET status = 'new' WHERE alert_id = ? AND status = 'resolved' "
        "AND (? OR score >= judged_score + ? OR ? > (SELECT closed FROM cases WHERE "
        "case_id = alerts.case_id AND disposition IN ('warned', 'sanctioned', 'referred')))",
        (alert_id, newly_named > 0, REVIEW_AGAIN_POINTS, finding.updated),
    )


def _write_case(db: sqlite3.Connection, event: cases.CaseEvent) -> None:
    case_id = event.case_id
    match event:
        case cases.CaseOpened():
            db.execute(
                "INSERT INTO cases (case_id, title, owner, opened) VALUES (?, ?, ?, ?)",
                (case_id, event.title, event.owner, event.time),
            )
            for alert_id in event.alerts:
                _attach(db, case_id, alert_id)
        case cases.CaseAlertAdded():
            _attach(db, case_id, event.alert_id)
        case cases.CaseAssigned():
            db.execute("UPDATE cases SET owner = ? WHERE case_id = ?", (event.owner, case_id))
        case cases.CaseClosed():
            db.execute(
                "UPDATE cases SET closed = ?, disposition = ? WHERE case_id = ?",
                (event.time, event.disposition, case_id),
            )
            db.execute(
                "UPDATE alerts SET status = 'resolved', judged_score = score WHERE case_id = ?",
                (case_id,),
            )


def _attach(db: sqlite3.Connection, case_id: int, alert_id: int) -> None:
    db.execute("INSERT INTO case_alerts VALUES (?, ?)", (case_id, alert_id))
    db.execute(
        "UPDATE alerts SET status = 'in_case', case_id = ? WHERE alert_id = ?", (case_id, alert_id)
    )


def _write_activity(db: sqlite3.Connection, activity: Activity, batch: int) -> None:
    """A step against an account or a counter joins the trail of each open case about it."""
    entry = db.execute(
        "INSERT INTO activities (account, batch, activity) VALUES (?, ?, ?)",
        (activity.account, batch, msgspec.msgpack.encode(activity)),
    ).lastrowid
    if activity.case_id is not None:
        db.execute("INSERT INTO case_trail VALUES (?, ?)", (activity.case_id, entry))
        return
    if activity.account is not None:
        about = "alert_id IN (SELECT alert_id FROM alert_accounts WHERE account = :account)"
    else:
        about = "counter IN (:counter, :counter || '.ODD', :counter || '.BI')"
    db.execute(
        "INSERT INTO case_trail SELECT DISTINCT case_id, :entry FROM alerts "
        f"WHERE status = 'in_case' AND {about}",
        {"entry": entry, "account": activity.account, "counter": activity.counter},
    )
