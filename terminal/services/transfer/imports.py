"""Importing a file: all of its rows or none, and nothing the second time."""

import asyncio
from typing import Annotated, Any, Final

from msgspec import Meta, Struct

from engine.office.imports import ImportRecords, ImportReported, review
from engine.rules.profile import Profile
from engine.values.refusal import Refusal
from engine.values.terms import Line, Reason
from terminal.files.options import BadFile, DateOrder, DecimalMark, FileOptions
from terminal.files.table import Problem, open_table
from terminal.services.transfer.kinds import FORMS, Kind, read_rows
from terminal.web.access.rules import OPERATOR
from terminal.web.endpoint import Call, Routes

MOST_UPLOAD_BYTES: Final = 16 << 20
_MOST_UNPACKED_BYTES: Final = 64 << 20
_LISTED_FAULTS: Final = 200
_PREVIEWED_ROWS: Final = 10

routes = Routes("Import and export")


class Layout(Struct):
    kind: Kind
    required: list[str]
    optional: list[str]


class ImportQuery(Struct):
    dry_run: bool = False
    reason: Reason = "Import"
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: Line | None = None
    sheet: Line | None = None
    column: Annotated[Line, Meta(description="FIELD=HEADING; several go between |.")] | None = None


class Remark(Struct):
    line: int
    message: str


class ImportResult(Struct):
    """`faults` lists the first of `faulty` rows, and `preview` the first rows as they were read."""

    applied: bool
    added: int
    unchanged: int
    faulty: int
    faults: list[Remark]
    notes: list[Remark]
    preview: list[dict[str, Any]]


@routes.get("/api/v1/imports", OPERATOR)
async def list_imports(call: Call) -> list[Layout]:
    """The kinds of file that this venue can import, with their columns."""
    has_limits = call.exchange.profile.office.investor_limits is not None
    return [
        Layout(
            kind,
            [column.field for column in form.columns if column.required],
            [column.field for column in form.columns if not column.required],
        )
        for kind, form in FORMS.items()
        if has_limits or kind != "investments"
    ]


@routes.post("/api/v1/imports/{kind}", OPERATOR, max_body=MOST_UPLOAD_BYTES)
async def import_file(call: Call, kind: Kind, query: ImportQuery, body: bytes) -> ImportResult:
    """Import a CSV or xlsx file. A dry run lists its faults; otherwise they are a refusal."""
    exchange = call.exchange
    accounts = list(exchange.engine.market.accounts)
    rows, problems = await asyncio.to_thread(_read, body, kind, query, exchange.profile, accounts)
    command = ImportRecords(0, call.account, query.reason)
    setattr(command, kind, rows)
    report = await exchange.read(lambda engine: review(engine.market, command))
    faults = [Remark(p.line, p.message) for p in problems if p.skipped]
    faults += [Remark(fault.line, fault.message) for fault in report.faults]
    faults.sort(key=lambda fault: fault.line)
    if faults and not query.dry_run:
        lines = [f"line {fault.line}: {fault.message}" for fault in faults[:_LISTED_FAULTS]]
        summary = f"Nothing was imported. Faulty rows: {len(faults):,}."
        raise Refusal("invalid_rows", "\n".join([summary, *lines]))
    if report.added[kind] and not query.dry_run:
        events = await call.submit(command)
        report = next(event.report for event in events if isinstance(event, ImportReported))
    return ImportResult(
        not query.dry_run,
        report.added[kind],
        report.unchanged[kind],
        len(faults),
        faults[:_LISTED_FAULTS],
        [Remark(p.line, p.message) for p in problems if not p.skipped][:_LISTED_FAULTS],
        [exchange.notation.write(row) for row in rows[:_PREVIEWED_ROWS]],
    )


def _read(
    body: bytes, kind: Kind, query: ImportQuery, profile: Profile, accounts: list[str]
) -> tuple[tuple[Any, ...], list[Problem]]:
    columns = tuple(query.column.split("|")) if query.column else ()
    options = FileOptions(query.decimal, query.dates, None, query.encoding, query.sheet, columns)
    problems: list[Problem] = []
    with open_table(body, [FORMS[kind]], options, problems.append, _MOST_UNPACKED_BYTES) as table:
        rows = tuple(read_rows(table, kind, profile, accounts))
        if not rows and not table.skipped:
            raise BadFile(f"line {table.header.line}: there are no rows below the header.")
    return rows, problems
