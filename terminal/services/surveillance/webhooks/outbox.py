"""Every revision of every alert, by its number among the journal's events."""

import sqlite3
from typing import Final, NamedTuple

import msgspec

from engine.batch import Batch
from engine.investigations.alerts import AlertRecorded
from engine.investigations.dispatch import Progress
from terminal.services.surveillance.messages import Alert, alert_of
from terminal.storage.history.projection import Projection

_SCHEMA: Final = """
CREATE TABLE alert_outbox (
    event INTEGER PRIMARY KEY, time INTEGER, score INTEGER, message_id TEXT, alert BLOB
);
"""
_PAGE: Final = 100
_AMONG: Final = "event IN (SELECT value FROM json_each(:set_aside))"


class Message(NamedTuple):
    event: int
    time: int
    message_id: str
    alert: Alert


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in batches:
        if AlertRecorded not in batch.kinds:
            continue
        for number, event in enumerate(batch.events, batch.first_event):
            if isinstance(event, AlertRecorded):
                # With its time, so that two markets can share a receiver.
                message_id = f"alert_{event.alert_id}_{event.revision}_{event.time}"
                alert = msgspec.msgpack.encode(alert_of(event))
                row = (number, event.time, event.finding.score, message_id, alert)
                db.execute("INSERT INTO alert_outbox VALUES (?, ?, ?, ?, ?)", row)


PROJECTION: Final = Projection("alert_outbox", _SCHEMA, _write)


def unsent(db: sqlite3.Connection, progress: Progress, min_score: int) -> tuple[list[Message], int]:
    """A page of the oldest that have not been tried, and the last event of all."""
    where = f"event > :through AND score >= :min_score ORDER BY event LIMIT {_PAGE}"
    (last,) = db.execute("SELECT coalesce(max(event), 0) FROM alert_outbox").fetchone()
    return _messages(db, where, {"through": progress.through, "min_score": min_score}), last


def set_aside(db: sqlite3.Connection, progress: Progress) -> list[Message]:
    return _messages(db, f"{_AMONG} ORDER BY event", {"set_aside": str(list(progress.set_aside))})


def waiting(db: sqlite3.Connection, progress: Progress, min_score: int) -> tuple[int, int | None]:
    """How many, and the time of the oldest."""
    count, oldest = db.execute(
        "SELECT count(*), min(time) FROM alert_outbox "
        f"WHERE (event > :through AND score >= :min_score) OR {_AMONG}",
        {
            "through": progress.through,
            "min_score": min_score,
            "set_aside": str(list(progress.set_aside)),
        },
    ).fetchone()
    return count, oldest


def _messages(db: sqlite3.Connection, where: str, given: dict[str, object]) -> list[Message]:
    rows = db.execute(
        f"SELECT event, time, message_id, alert FROM alert_outbox WHERE {where}", given
    )
    return [
        Message(event, time, message_id, msgspec.msgpack.decode(alert, type=Alert))
        for event, time, message_id, alert in rows
    ]
