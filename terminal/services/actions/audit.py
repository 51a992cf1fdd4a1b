"""Reading the audit trail."""

import asyncio
import sqlite3
from contextlib import suppress
from typing import Annotated, Any, Final

import msgspec
from msgspec import Meta, Raw, Struct
from starlette.responses import Response

from engine.catalogue import AnyCommand
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.terms import OptionalLine
from engine.values.units import Time
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import Problem, json_response
from terminal.web.paging import Page, Paging, newest_rows, page_of

_decode: Final = msgspec.msgpack.Decoder(AnyCommand).decode
_split: Final = msgspec.msgpack.Decoder(list[Raw]).decode
_encode: Final = msgspec.msgpack.encode
_LISTED: Final = 100
"""Items of each list. No struct in a command has so many fields, though it too is an array."""

routes = Routes("Actions")


class AuditQuery(Paging):
    actor: OptionalLine | None = None
    action: OptionalLine | None = None


class AuditEntry(Struct):
    """`actor` is empty for the server itself. `batch` is its place in the journal's hash chain.

    `shortened` gives the full length of each list in `fields` of which only the start is shown.
    """

    entry_id: int
    batch: int
    time: Time
    actor: str
    action: str
    reason: str | None
    fields: dict[str, Any]
    refusal: Problem | None
    shortened: dict[str, int] = {}


@routes.get("/api/v1/audit", STAFF)
async def read_audit(call: Call, query: AuditQuery) -> Page[AuditEntry]:
    """Every action, taken or refused, with who asked for it and why."""
    equal = {"actor": query.actor, "action": query.action}
    rows = await newest_rows(call.history, "audit", "entry_id", query, equal)
    notation = call.exchange.notation
    entries = await asyncio.to_thread(lambda: [_entry(row, notation, _LISTED) for row in rows])
    return page_of(entries, query, lambda entry: entry.entry_id)


@routes.get("/api/v1/audit/{entry_id}", STAFF, response=AuditEntry)
async def read_audit_entry(call: Call, entry_id: Annotated[int, Meta(ge=1)]) -> Response:
    """One action with all of its fields, such as every row of an import."""
    await call.history.caught_up()
    rows = await call.history.query("SELECT * FROM audit WHERE entry_id = ?", (entry_id,))
    if not rows:
        raise Refusal("unknown_entry", f"The audit trail has no entry {entry_id}.")
    notation = call.exchange.notation

    def write() -> Response:
        entry = _entry(rows[0], notation, None)
        fields, entry.fields = entry.fields, {}
        return json_response(notation.write(entry) | {"fields": fields})

    return await asyncio.to_thread(write)


def _shorten(stored: bytes, most: int) -> tuple[bytes, dict[int, int]]:
    """A command with the start of each list, and by position the lengths of those that were cut."""
    parts, lengths = _split(stored), {}
    for position, part in enumerate(parts):
        with suppress(msgspec.ValidationError):  # It is not a list.
            if len(items := _split(part)) > most:
                parts[position], lengths[position] = Raw(_encode(items[:most])), len(items)
    return _encode(parts), lengths


def _entry(row: sqlite3.Row, notation: Notation, most: int | None) -> AuditEntry:
    stored, lengths = _shorten(row["command"], most) if most else (row["command"], {})
    command = _decode(stored)
    fields = notation.write(command)
    names = ("tag", *fields)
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
        {names[position]: length for position, length in lengths.items()},
    )
