"""Reading the audit trail."""

import sqlite3
from typing import Any, Final

import msgspec
from msgspec import Struct

from engine.catalogue import AnyCommand
from engine.values.notation import Notation
from engine.values.terms import OptionalLine
from engine.values.units import Time
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import Problem
from terminal.web.paging import Page, Paging, newest_rows, page_of

_decode: Final = msgspec.msgpack.Decoder(AnyCommand).decode

routes = Routes("Actions")


class AuditQuery(Paging):
    actor: OptionalLine | None = None
    action: OptionalLine | None = None


class AuditEntry(Struct):
    """`actor` is empty for the server itself. `batch` is its place in the journal's hash chain."""

    entry_id: int
    batch: int
    time: Time
    actor: str
    action: str
    reason: str | None
    fields: dict[str, Any]
    refusal: Problem | None


@routes.get("/api/v1/audit", STAFF)
async def read_audit(call: Call, query: AuditQuery) -> Page[AuditEntry]:
    """Every action, taken or refused, with who asked for it and why."""
    equal = {"actor": query.actor, "action": query.action}
    rows = await newest_rows(call.history, "audit", "entry_id", query, equal)
    entries = [_entry(row, call.exchange.notation) for row in rows]
    return page_of(entries, query, lambda entry: entry.entry_id)


def _entry(row: sqlite3.Row, notation: Notation) -> AuditEntry:
    command = _decode(row["command"])
    fields = notation.write(command)
    del fields["time"], fields["actor"]
    return AuditEntry(
        row["entry_id"],
        row["batch"],
        command.time,
        command.actor,
        row["action"],
        fields.pop("reason", None),
        fields,
        Problem(row["code"], row["message"]) if row["code"] else None,
    )
