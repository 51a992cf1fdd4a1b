"""The back office's history: records, notices, and the outbox of mail."""

import sqlite3
from typing import Final

import msgspec

from engine.batch import Batch, events_in
from engine.catalogue import EVENTS
from engine.clearing.failures import DeliveryFailed
from engine.clearing.obligations import Settled
from engine.events import DayStarted, Notified
from engine.office.notices import MailRecorded, MailRetried
from engine.office.parties.investors import EmailChanged
from engine.office.records import Certificate, Recorded
from engine.values.units import DAY
from terminal.services.office import blocked_orders
from terminal.storage.history.projection import Projection

_RECORDS: Final = """
CREATE TABLE office_records (
    kind TEXT, id INTEGER, account TEXT, seller TEXT, counter TEXT, status TEXT, data BLOB,
    PRIMARY KEY (kind, id)
);
CREATE INDEX office_records_by_account ON office_records (kind, account, id);
CREATE INDEX office_records_by_seller ON office_records (kind, seller, id) WHERE seller IS NOT NULL;
CREATE INDEX office_records_by_counter ON office_records (kind, counter, id);
CREATE INDEX office_records_by_status ON office_records (kind, status, id);
CREATE TABLE certificate_codes (code TEXT PRIMARY KEY, id INTEGER) WITHOUT ROWID;
CREATE TABLE failed_trades (trade_id INTEGER PRIMARY KEY);
"""
_NOTICES: Final = """
CREATE TABLE notices (
    notice_id INTEGER PRIMARY KEY, time INTEGER, account TEXT, counter TEXT, kind TEXT,
    subject TEXT, text TEXT
);
CREATE INDEX notices_by_account ON notices (account);
CREATE TABLE mail_addresses (account TEXT PRIMARY KEY, email TEXT) WITHOUT ROWID;
CREATE TABLE outbox (
    notice_id INTEGER, account TEXT, time INTEGER, PRIMARY KEY (notice_id, account)
) WITHOUT ROWID;
CREATE TABLE mail_failures (time INTEGER, notice_id INTEGER, account TEXT, failure TEXT);
"""
_RETRIED: Final = """
FROM mail_failures WHERE account IN (SELECT account FROM mail_addresses)
AND notice_id = coalesce(:notice, notice_id) AND account = coalesce(:account, account)
"""
_RECORDED: Final = [kind for kind in EVENTS.values() if issubclass(kind, Recorded)]
_OUTBOX_DAYS: Final = 14
"""Bounds the outbox of a venue that sends no mail. A mailer gives up, on record, well before."""


def write_records(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for event in events_in(batches, {*_RECORDED, DeliveryFailed}):
        if isinstance(event, Recorded):
            r = event.record
            keys = (type(r).__name__, r.id, r.account, getattr(r, "seller", None), r.counter)
            db.execute(
                "INSERT OR REPLACE INTO office_records VALUES (?,?,?,?,?,?,?)",
                (*keys, r.status, msgspec.msgpack.encode(r)),
            )
            if isinstance(r, Certificate):
                db.execute("INSERT OR IGNORE INTO certificate_codes VALUES (?,?)", (r.code, r.id))
        elif event.trade_id is not None:
            db.execute("INSERT OR IGNORE INTO failed_trades VALUES (?)", (event.trade_id,))
    merged = [(n,) for e in events_in(batches, {Settled}) if e.failed for n in e.merged]
    db.executemany("INSERT OR IGNORE INTO failed_trades VALUES (?)", merged)


def write_notices(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for e in events_in(batches, {Notified, MailRecorded, MailRetried, EmailChanged, DayStarted}):
        if type(e) is Notified:
            db.execute(
                "INSERT INTO notices VALUES (?,?,?,?,?,?,?)",
                (e.notice_id, e.time, e.account, e.counter, e.kind, e.subject, e.text),
            )
            queue = "INSERT INTO outbox SELECT ?, account, ? FROM mail_addresses"
            if e.account is None:
                db.execute(queue, (e.notice_id, e.time))
            else:
                db.execute(queue + " WHERE account = ?", (e.notice_id, e.time, e.account))
        elif type(e) is MailRecorded:
            rows = [(e.notice_id, account) for account in e.accounts]
            db.executemany("DELETE FROM outbox WHERE notice_id = ? AND account = ?", rows)
            failures = [(e.time, *row, e.failure) for row in rows if e.failure]
            db.executemany("INSERT INTO mail_failures VALUES (?,?,?,?)", failures)
        elif type(e) is MailRetried:
            chosen = {"time": e.time, "notice": e.notice_id, "account": e.account}
            db.execute(
                f"INSERT OR IGNORE INTO outbox SELECT notice_id, account, :time {_RETRIED}", chosen
            )
            db.execute(f"DELETE {_RETRIED}", chosen)
        elif type(e) is EmailChanged and e.email:
            db.execute("INSERT OR REPLACE INTO mail_addresses VALUES (?,?)", (e.account, e.email))
        elif type(e) is EmailChanged:
            db.execute("DELETE FROM mail_addresses WHERE account = ?", (e.account,))
            db.execute("DELETE FROM outbox WHERE account = ?", (e.account,))
        elif type(e) is DayStarted:
            db.execute("DELETE FROM outbox WHERE time < ?", (e.time - _OUTBOX_DAYS * DAY,))


PROJECTIONS: Final = (
    blocked_orders.PROJECTION,
    Projection("office_records", _RECORDS, write_records),
    Projection("notices", _NOTICES, write_notices),
)
