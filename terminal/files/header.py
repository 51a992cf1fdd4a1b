"""Finding a table's header below any titles, or its layout if it has none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import islice, zip_longest
from typing import Final, NamedTuple

from terminal.files.columns import Form, has_digit, match, named, unit_fault
from terminal.files.formats.content import MOST_COLUMNS, Source
from terminal.files.formats.text import as_western
from terminal.files.headings import Heading, is_unit, key, read_heading
from terminal.files.layouts import LAYOUTS, Layout, layout_of
from terminal.files.options import BadFile, BadHeader, FileOptions, shown

SAMPLE_ROWS: Final = 200
_MOST_TITLE_ROWS: Final = 100
_MOST_TRIED: Final = 4_000
"""Cells that are tried as headings, which is slow."""
_LACK: Final = 8
"""What a missing column weighs against a form's marks."""


class Header(NamedTuple):
    form: Form
    view: str
    line: int
    """The rows are below it."""
    headings: list[Heading]
    columns: dict[str, list[int]]
    doubtful: set[str]
    chosen: Mapping[str, list[int]]
    layout: Layout | None
    titles: list[str]
    is_written: bool
    """Whether the file has a header. If not, the headings are "#1", "#2" and so on."""

    @property
    def missing(self) -> list[str]:
        return [
            field
            for field in (column.field for column in self.form.columns if column.required)
            if self.columns.keys().isdisjoint([field, *self.form.instead.get(field, "").split()])
        ]

    @property
    def likeness(self) -> int:
        sure = self.columns.keys() - self.doubtful
        return sum(weight for field, weight in self.form.marks.items() if field in sure)


def find_header(source: Source, forms: Sequence[Form], options: FileOptions) -> Header:
    """The first row that has every required column of one of `forms`."""
    if options.kind is not None:
        wanted = "trades" if options.kind == "tape" else options.kind
        forms = [form for form in forms if form.name == wanted]
        if not forms:
            raise BadFile(f"--kind: this command cannot read a file as {options.kind}.")
    if options.counter:
        forms = [_without_counter(form) for form in forms]
    choices = _choices(forms, options)
    found: list[Header] = []
    near: list[Header] = []
    failure = None
    for view in _views(source, options):
        top: list[tuple[int, list[str]]] = []
        try:
            with closing(source.rows(view)) as rows:
                top.extend(islice(rows, _MOST_TITLE_ROWS + 1 + SAMPLE_ROWS))
        except BadFile as error:
            failure = failure or error  # The wrong separator can leave a quotation open.
        for header in _candidates(view, top, forms, choices, options.layout):
            (near if header.missing else found).append(header)
            if not header.missing:
                break
        if found and source.is_text:
            break
    found = [header for header in found if key(header.view) == header.form.name] or found
    if len(found) > 1:
        sheets = " and ".join(shown(header.view) for header in found)
        raise BadFile(f"The sheets {sheets} could each be meant. Choose one with --sheet.")
    if not found:
        is_near = any(header.columns for header in near)
        raise failure if failure and not is_near else _no_header(forms, near, options)
    if not options.kind and (other := _lookalike(found[0])):
        raise _fault(found[0], f"{other} If they are single trades, say so with --kind tape.")
    _check(found[0], choices)
    return found[0]


def _without_counter(form: Form) -> Form:
    columns = (c._replace(required=False) if c.field == "counter" else c for c in form.columns)
    return form._replace(columns=tuple(columns))


def _views(source: Source, options: FileOptions) -> list[str]:
    views = source.views()
    if options.sheet is None or source.is_text or views == [""]:
        return views
    if chosen := [name for name in views if name.lower() == options.sheet.lower()]:
        return chosen
    raise BadFile(f"--sheet: must be one of {', '.join(map(shown, views))}.")


def _candidates(
    view: str,
    top: list[tuple[int, list[str]]],
    forms: Sequence[Form],
    choices: dict[str, str],
    layout_name: str | None,
) -> Iterator[Header]:
    """Each row as the header of the form that it is most like. Then the file as having none."""
    rows = [[as_western(cell) or cell for cell in cells[:MOST_COLUMNS]] for _, cells in top]

    def read(at: int, texts: list[str], layout: Layout | None, is_written: bool) -> Header:
        headings = [read_heading(text.strip()) for text in texts]
        chosen = layout.positions(texts) if layout else {}
        chosen |= {field: _positions(choice, headings) for field, choice in choices.items()}
        sample = rows[at + is_written :][:SAMPLE_ROWS]
        line, titles = top[at][0] - (not is_written), [" ".join(row) for row in rows[:at]]
        headers = [
            Header(form, view, line, headings, *found, chosen, layout, titles, is_written)
            for form in forms
            for found in [match(form, headings, sample, chosen)]
        ]
        # An order log that lacks a column is refused for that, and not taken for a tape.
        return max(headers, key=lambda header: header.likeness - _LACK * len(header.missing))

    is_placed = any(map(_number, choices.values()))
    filled = [at for at, row in enumerate(rows[: _MOST_TITLE_ROWS + 1]) if any(row)]
    tried = 0
    for at in filled:
        row = rows[at]
        if tried > _MOST_TRIED:
            break
        layout = None if is_placed and not layout_name else layout_of(row, layout_name)
        if layout and not layout.headings:
            yield read(at, _numbered(row), layout, False)
        elif not all(map(has_digit, filter(None, row))):
            tried += len(set(row))
            header = read(at, row, layout, True)
            if not layout and at + 1 < len(rows) and _goes_on(header, rows[at + 1]):
                pairs = zip_longest(row, rows[at + 1], fillvalue="")
                texts = ["\n".join(dict.fromkeys(map(str.strip, pair))) for pair in pairs]
                both = read(at + 1, texts, None, True)._replace(titles=header.titles)
                header = both if both.columns.keys() >= header.columns.keys() else header
            if not is_placed or _is_header(header):
                yield header
    if filled:
        widest = max(filled, key=lambda at: sum(map(bool, rows[at])) > 1)
        yield read(widest, _numbered(rows[widest]), None, False)


def _goes_on(header: Header, below: list[str]) -> bool:
    """Whether the next row is the header's too: units, another language, or Debit under Amount."""
    numeric = {column.field for column in header.form.columns if column.holds}
    places = [n for field in numeric for n in header.columns.get(field, ()) if n < len(below)]
    if not places or not all(is_unit(cell) for cell in below if has_digit(cell)):
        return False
    return any(
        is_unit(below[n]) or numeric & dict(named(header.form, read_heading(below[n]))).keys()
        for n in places
    )


def _is_header(header: Header) -> bool:
    """Where columns are given by number: whether a row names them, or is already a record."""
    columns = [c for c in header.form.columns if c.field in header.columns]
    texts = {c: header.headings[header.columns[c.field][0]] for c in columns}
    if numeric := [heading for column, heading in texts.items() if column.holds]:
        return all(h.words and h.words[0].isalpha() and not has_digit(h.words[-1]) for h in numeric)
    by_name = any(any(named(header.form, heading)) for heading in texts.values())
    return by_name or any(field not in header.chosen for field in header.columns)


def _numbered(row: list[str]) -> list[str]:
    return [f"#{n}" for n in range(1, len(row) + 1)]


def _number(choice: str) -> int:
    return int(choice.lstrip("#")) if re.fullmatch(r"#?[0-9]{1,4}", choice) else 0


def _positions(choice: str, headings: list[Heading]) -> list[int]:
    """By number, or by the heading that is written most like the choice."""
    if number := _number(choice):
        return [number - 1] if number <= len(headings) else []
    for spell in (str.strip, lambda text: "".join(text.casefold().split()), key):
        found = [n for n, heading in enumerate(headings) if spell(heading.text) == spell(choice)]
        if found and spell(choice):
            return found
    return []


def _choices(forms: Sequence[Form], options: FileOptions) -> dict[str, str]:
    fields = {key(column.field): column.field for form in forms for column in form.columns}
    choices = {}
    for option in options.column:
        field, equals, heading = option.partition("=")
        if key(field) not in fields or not equals:
            raise BadFile(
                f"--column: {shown(option)} must be FIELD=HEADING or FIELD=NUMBER, where FIELD is "
                f"one of {', '.join(fields.values())}."
            )
        choices[fields[key(field)]] = heading.strip()
    return choices


def _check(header: Header, choices: dict[str, str]) -> None:
    for column in header.form.columns:
        field, found = column.field, header.columns.get(column.field, [])
        if len(found) > 1 and not column.several:
            first, second = (header.headings[n].text for n in found[:2])
            way = "HEADING" if first != second else f"{found[0] + 1}, by its number"
            raise _fault(
                header,
                f"the columns {shown(first)} and {shown(second)} could each be {field}. Rename "
                f"one, or choose with --column {field}={way}.",
                "ambiguous_file",
            )
        if not found and choices.get(field):
            raise _fault(header, f"--column: there is no {shown(choices[field])} for {field}.")


def _no_header(forms: Sequence[Form], near: list[Header], options: FileOptions) -> BadFile:
    header = max(near, key=lambda h: (len(h.columns), len(h.headings) > 1), default=None)
    if options.layout and not any(each.layout for each in near):
        fields = " or ".join(x.order for x in LAYOUTS if x.option == options.layout and x.order)
        return BadFile(f"--layout: no row has the columns of {options.layout}: {fields}.")
    if header and header.columns:
        return _fault(header, _lack(header))
    wanted = "; or ".join(
        f"{', '.join(c.field for c in form.columns if c.required)} for {form.name}"
        for form in forms
    )
    message = (
        f"line 1: no header row was found. It must name the columns {wanted}. If there is none, "
        "give each column's number, as in --column FIELD=2."
    )
    return BadHeader(message, [heading.text for heading in header.headings] if header else [], {})


def _lookalike(header: Header) -> str:
    names = {key(heading.text).removesuffix("price") for heading in header.headings}
    kinds = header.form.lookalikes.items()
    return next((what for headings, what in kinds if names >= {*map(key, headings.split())}), "")


def _lack(header: Header) -> str:
    missing = header.missing
    if other := _lookalike(header):
        return other
    unfit = "".join(
        f" {shown(heading.text)} is {fault}, so it is not {column.field}."
        for column in header.form.columns
        for heading in header.headings
        if column.field in missing and column.field in dict(named(header.form, heading))
        if (fault := unit_fault(column, heading))
    )
    lacking, way = ("header", "HEADING") if header.is_written else ("file", "NUMBER")
    return (
        f"the {lacking} has no column for {', '.join(missing)}.{unfit} Add it, or name the column "
        f"that holds it with --column {missing[0]}={way}."
    )


def _fault(header: Header, message: str, code: str = "invalid_file") -> BadHeader:
    texts = [heading.text for heading in header.headings]
    sure = {field: at[0] for field, at in header.columns.items() if len(at) == 1}
    return BadHeader(f"line {max(header.line, 1)}: {message}", texts, sure, code)
