"""Importing a file: all of its rows or none, and nothing the second time."""

import asyncio
import re
from typing import Annotated, Any, Final

from msgspec import Meta, Struct

from engine.core import Engine
from engine.office.imports import ImportRecords, ImportReport, ImportReported, review
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.terms import Line, Reason
from terminal.files.options import BadFile, BadHeader, DateOrder, DecimalMark, FileOptions, shown
from terminal.files.table import open_table
from terminal.services.transfer.credits import Unassigned
from terminal.services.transfer.forms import FORMS, Kind
from terminal.services.transfer.reading import MOST_UNPACKED_BYTES, Reading
from terminal.web.access.rules import OPERATOR
from terminal.web.endpoint import Call, Routes

MOST_UPLOAD_BYTES: Final = 16 << 20
_LISTED: Final = 200
_PREVIEWED_ROWS: Final = 10
_PAIRS: Final = Meta(min_length=1, max_length=20_000)

routes = Routes("Import and export")


class Layout(Struct):
    kind: Kind
    required: list[str]
    optional: list[str]


class FileQuery(Struct):
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: Line | None = None
    sheet: Line | None = None
    column: (
        Annotated[
            str, _PAIRS, Meta(description="FIELD=HEADING or FIELD=NUMBER; several go between |.")
        ]
        | None
    ) = None
    member: Annotated[Line, Meta(description="The file in a zip archive of several.")] | None = None
    counter: Annotated[Line, Meta(description="For a file with no column of counters.")] | None = (
        None
    )

    def options(self) -> FileOptions:
        columns = tuple(self.column.split("|")) if self.column else ()
        choices = (self.encoding, self.sheet, columns, self.member, self.counter)
        return FileOptions(self.decimal, self.dates, None, *choices)


class ImportQuery(FileQuery):
    dry_run: bool = False
    reason: Reason = "Import"
    assign: (
        Annotated[str, _PAIRS, Meta(description="LINE=ACCOUNT for a credit; several go between |.")]
        | None
    ) = None


class Columns(Struct):
    """A file's headings, and the place among them of each field that was found."""

    headings: list[str]
    found: dict[str, int]


class Remark(Struct):
    line: int
    message: str


class ImportResult(Struct):
    """`faults` lists the first of `faulty` rows, and `preview` the first rows as they were read.

    `understood` says in words how the file was read. `unassigned` lists the first credits of a
    statement that match no investor: `passed_over` counts them, and `assign` places them.
    """

    applied: bool
    added: int
    unchanged: int
    faulty: int
    faults: list[Remark]
    notes: list[Remark]
    preview: list[dict[str, Any]]
    understood: list[str]
    passed_over: dict[str, int]
    totals: dict[str, str]
    unassigned: list[Unassigned]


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
    """Import a table or bank statement. A dry run lists faults; otherwise they are a refusal."""
    exchange, assigned = call.exchange, _assignments(query.assign, kind)
    command = ImportRecords(0, call.account, query.reason)

    def read(reading: Reading) -> Reading:
        reading.read(body, query.options())
        command.if_held = "refuse" if reading.is_register else "compare"
        setattr(command, kind, tuple(reading.rows))
        return reading

    def judge(engine: Engine, reading: Reading) -> ImportResult:
        return _result(reading, kind, review(engine.market, command), exchange.notation)

    if query.dry_run:
        return await exchange.read_apart(
            lambda engine: judge(engine, read(Reading(engine.market, kind, assigned))), always=True
        )
    reading = await asyncio.to_thread(read, Reading(exchange.engine.market, kind, assigned))
    result = await exchange.read_apart(
        lambda e: judge(e, reading), always=len(reading.rows) > _LISTED
    )
    if result.faulty and not call.resumed:
        lines = [f"line {fault.line}: {fault.message}" for fault in result.faults]
        summary = f"Nothing was imported. Faulty rows: {result.faulty:,}."
        raise Refusal("invalid_rows", "\n".join([summary, *lines]))
    if result.added or call.resumed:
        events = await call.submit(command)
        report = next(event.report for event in events if isinstance(event, ImportReported))
        result.added, result.unchanged = report.added[kind], report.unchanged[kind]
    result.applied = True
    return result


def _result(reading: Reading, kind: Kind, report: ImportReport, notation: Notation) -> ImportResult:
    faults = [Remark(p.line, p.message) for p in reading.problems if p.skipped]
    faults += [Remark(fault.line, fault.message) for fault in report.faults]
    faults.sort(key=lambda fault: fault.line)
    return ImportResult(
        False,
        report.added[kind],
        report.unchanged[kind],
        len(faults),
        faults[:_LISTED],
        [Remark(p.line, p.message) for p in reading.problems if not p.skipped][:_LISTED],
        [notation.write(row) for row in reading.rows[:_PREVIEWED_ROWS]],
        reading.understood,
        reading.passed_over,
        reading.totals,
        reading.unassigned[:_LISTED],
    )


@routes.post("/api/v1/imports/{kind}/columns", OPERATOR, max_body=MOST_UPLOAD_BYTES, keyed=False)
async def find_columns(call: Call, kind: Kind, query: FileQuery, body: bytes) -> Columns:
    """A file's headings, to choose from with `column`. Nothing is imported."""

    def find() -> Columns:
        try:
            with open_table(
                body, [FORMS[kind]], query.options(), lambda _: None, MOST_UNPACKED_BYTES
            ) as table:
                return Columns([h.text for h in table.header.headings], table.positions)
        except BadHeader as error:
            return Columns(error.headings, error.found)

    columns = await asyncio.to_thread(find)
    columns.headings = [text[:200].encode(errors="replace").decode() for text in columns.headings]
    return columns


def _assignments(text: str | None, kind: Kind) -> dict[int, str]:
    assigned = {}
    for pair in text.split("|") if text else ():
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*=\s*(\S+)\s*", pair)
        if found is None or kind != "deposits":
            raise BadFile(
                f"--assign: {shown(pair)} must be LINE=ACCOUNT, and is only for deposits."
            )
        assigned[int(found[1])] = found[2]
    return assigned
