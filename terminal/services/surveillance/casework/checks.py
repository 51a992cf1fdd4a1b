"""What only history can check or add before a case is opened or alerts are triaged."""

import sqlite3
from functools import partial
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from engine.investigations.cases import OpenCase
from engine.investigations.triage import AssignAlerts, DismissAlerts, ReopenAlerts
from engine.office.records import Complaint
from engine.values.refusal import Refusal
from terminal.services.actions.routes import Suppliers
from terminal.services.surveillance.trading import directory
from terminal.storage.history.history import History

Triage = TypeVar("Triage", AssignAlerts, DismissAlerts, ReopenAlerts)


def casework_suppliers(history: History) -> Suppliers:
    triage = partial(_check_standing, history)
    return {
        OpenCase: partial(_with_grounds, history),
        **dict.fromkeys((AssignAlerts, DismissAlerts, ReopenAlerts), triage),
    }


async def _with_grounds(history: History, command: OpenCase) -> OpenCase:
    """A case from a complaint starts with its words, its counter and its trade."""

    def read(db: sqlite3.Connection) -> OpenCase:
        if command.counter is not None:
            directory.listing(db, command.counter)
        if command.complaint_id is None:
            return command
        sql = "SELECT data FROM office_records WHERE kind = ? AND id = ?"
        row = db.execute(sql, (Complaint.__name__, command.complaint_id)).fetchone()
        if row is None:
            raise Refusal("unknown_complaint", f"There is no complaint {command.complaint_id}.")
        complaint = msgspec.msgpack.decode(row[0], type=Complaint)
        words = f"{complaint.subject} (from {complaint.account})\n{complaint.details}"
        return replace(
            command,
            details=command.details or words,
            counter=command.counter or complaint.counter,
            trades=command.trades or ((complaint.trade_id,) if complaint.trade_id else ()),
        )

    await history.caught_up()
    return await history.run(read)


async def _check_standing(history: History, command: Triage) -> Triage:
    """All or none, so that the trail says what happened. The engine checks for open cases."""
    reopening = isinstance(command, ReopenAlerts)
    wrong = (
        "status = 'new' OR status = 'resolved' AND NOT dismissed"
        if reopening
        else "status = 'resolved'"
    )
    await history.caught_up()
    for alert_id, disposition in await history.query(
        "SELECT alert_id, disposition FROM alerts "
        f"WHERE alert_id IN (SELECT value FROM json_each(?)) AND ({wrong}) LIMIT 1",
        (str(command.alerts),),
    ):
        if reopening:
            raise Refusal(
                "not_dismissed",
                f"Alert {alert_id} is not dismissed. One from a closed case needs a new case.",
            )
        raise Refusal(
            "alert_resolved",
            f"Alert {alert_id} is already resolved, as {disposition.replace('_', ' ')}.",
        )
    return command
