"""Finding a table's header below any titles, and which column holds which field."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from typing import Final, NamedTuple

from terminal.files.options import BadFile, FileOptions, shown
from terminal.files.source import Source, as_western

_MOST_TITLE_ROWS: Final = 100
_BRACKETED: Final = re.compile(r"[(\[](.*?)[)\]]")


class Column(NamedTuple):
    """A field, with the other headings that it goes by.

    Each of `synonyms` is a rank of words. Two columns of the best rank present are ambiguous.
    """

    field: str
    synonyms: tuple[str, ...] = ()
    required: bool = False


class Form(NamedTuple):
    """A kind of table. `marks` are fields of which it must have one to be taken for this kind."""

    name: str
    columns: tuple[Column, ...]
    marks: tuple[str, ...] = ()


class Header(NamedTuple):
    form: Form
    layout: str
    line: int
    cells: list[str]
    positions: dict[str, int]

    def unit(self, field: str) -> str:
        """What a heading has in brackets, as in "Price (RM)"."""
        found = _BRACKETED.search(self.cells[self.positions[field]])
        return found[1].strip() if found else ""


def key(heading: str) -> str:
    """A heading or keyword without its letter case, punctuation and bracketed unit."""
    plain = _BRACKETED.sub("", unicodedata.normalize("NFKC", heading[:200]))
    return "".join(filter(str.isalnum, plain.casefold()))


def find_header(source: Source, forms: Sequence[Form], options: FileOptions) -> Header:
    """The first row that has every required column of one of `forms`. Earlier forms win."""
    renamed = _renamed(forms, options)
    found: list[Header] = []
    near: list[Header] = []
    failure = None
    for layout in source.layouts():
        try:
            header = _best_row(source, layout, forms, renamed)
        except BadFile as error:
            failure = failure or error  # The wrong separator can leave a quotation open.
            continue
        if header is not None:
            (near if _missing(header) else found).append(header)
        if found and not source.is_workbook:
            break
    found = [header for header in found if key(header.layout) == header.form.name] or found
    if len(found) > 1:
        sheets = " and ".join(shown(header.layout) for header in found)
        raise BadFile(f"The sheets {sheets} could each be meant. Choose one with --sheet.")
    if not found:
        raise failure if failure and not near else _no_header(forms, near)
    _check_unique(found[0], renamed)
    return found[0]


def _best_row(
    source: Source, layout: str, forms: Sequence[Form], renamed: dict[str, str]
) -> Header | None:
    best = None
    with closing(source.rows(layout)) as rows:
        for line, raw in islice(rows, _MOST_TITLE_ROWS):
            cells = [as_western(cell) or cell for cell in raw[:1000]]
            keys = [key(cell) for cell in cells]
            for form in forms:
                matches = {c.field: _candidates(c, keys, renamed) for c in form.columns}
                positions = {field: found[0] for field, found in matches.items() if found}
                if form.marks and not any(field in positions for field in form.marks):
                    continue
                header = Header(form, layout, line, cells, positions)
                if not _missing(header):
                    return header
                if len(positions) > (len(best.positions) if best else 0):
                    best = header
    return best


def _candidates(column: Column, keys: list[str], renamed: dict[str, str]) -> list[int]:
    if column.field in renamed:
        return [n for n, name in enumerate(keys) if name == renamed[column.field]]
    for rank in (column.field, *column.synonyms):
        names = set(rank.replace("_", "").split()).difference(renamed.values())
        if found := [n for n, name in enumerate(keys) if name in names]:
            return found
    return []


def _missing(header: Header) -> list[str]:
    return [c.field for c in header.form.columns if c.required and c.field not in header.positions]


def _renamed(forms: Sequence[Form], options: FileOptions) -> dict[str, str]:
    fields = {key(column.field): column.field for form in forms for column in form.columns}
    renamed = {}
    for option in options.column:
        field, _, heading = option.partition("=")
        if key(field) not in fields or not key(heading):
            raise BadFile(
                f"--column: {shown(option)} must be FIELD=HEADING, where FIELD is one of "
                f"{', '.join(fields.values())}."
            )
        renamed[fields[key(field)]] = key(heading)
    return renamed


def _check_unique(header: Header, renamed: dict[str, str]) -> None:
    keys = [key(cell) for cell in header.cells]
    for column in header.form.columns:
        found = _candidates(column, keys, renamed)
        if len(found) > 1:
            both = " and ".join(shown(header.cells[n]) for n in found[:2])
            raise BadFile(
                f"line {header.line}: the columns {both} could each be {column.field}. Rename "
                f"one, or choose with --column {column.field}=HEADING.",
                "ambiguous_file",
            )
        if not found and column.field in renamed:
            raise BadFile(f"--column: line {header.line} has no such heading for {column.field}.")


def _no_header(forms: Sequence[Form], near: list[Header]) -> BadFile:
    if near:
        header = max(near, key=lambda header: len(header.positions))
        missing = _missing(header)
        return BadFile(
            f"line {header.line}: the header has no column for {', '.join(missing)}. Add it, or "
            f"name the column that holds it with --column {missing[0]}=HEADING."
        )
    wanted = "; or ".join(
        f"{', '.join(c.field for c in form.columns if c.required)} for {form.name}"
        for form in forms
    )
    return BadFile(f"line 1: no header row was found. It must name the columns {wanted}.")
