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
_STEP: Final = 200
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
    entries = await asyncio.to_thread(lambda: [_entry(row, notation) for row in rows])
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
        entry = _entry(rows[0], notation)
        parts, lists = _shorten(rows[0]["command"])
        fields = entry.fields | {
            name: _written_in_steps(notation, parts, position, name, items)
            for name, (position, items) in zip(entry.shortened, lists.items(), strict=True)
        }
        return json_response(notation.write(entry) | {"fields": fields, "shortened": {}})

    return await asyncio.to_thread(write)


def _shorten(stored: bytes) -> tuple[list[Raw], dict[int, list[Raw]]]:
    """A command's parts with the start of each list, and by position the lists that were cut."""
    parts, lists = _split(stored), {}
    for position, part in enumerate(parts):
        with suppress(msgspec.ValidationError):  # It is not a list.
            if len(items := _split(part)) > _LISTED:
                parts[position], lists[position] = Raw(_encode(items[:_LISTED])), items
    return parts, lists


def _written_in_steps(
    notation: Notation, parts: list[Raw], position: int, name: str, items: list[Raw]
) -> Raw:
    """The decoder and the encoder each keep the interpreter's lock until they have finished."""
    written = []
    for start in range(0, len(items), _STEP):
        some = [*parts[:position], items[start : start + _STEP], *parts[position + 1 :]]
        written.append(msgspec.json.encode(notation.write(_decode(_encode(some)))[name])[1:-1])
    return Raw(b"[%b]" % b",".join(written))


def _entry(row: sqlite3.Row, notation: Notation) -> AuditEntry:
    parts, lists = _shorten(row["command"])
    command = _decode(_encode(parts))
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
        {names[position]: len(items) for position, items in lists.items()},
    )
