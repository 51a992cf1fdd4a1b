"""Rows of an xlsx or xls workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import lru_cache
from typing import IO, Any, Final

from terminal.files import units
from terminal.files.formats.content import (
    MOST_CELLS,
    MOST_COLUMNS,
    Advance,
    Content,
    Rows,
    Source,
    StoredNumber,
    check_count,
    check_size,
)
from terminal.files.options import BadFile

_MOST_UNPACKED: Final = 1 << 30
_CELL_TAGS: Final = (b"<c ", b"<c>", b"<c/", b"<x:c ")
_LITERAL: Final = re.compile(r'"([^"]*)"|\\(.)|\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].')


class Xlsx(Source):
    name = "an xlsx workbook"
    has_point = False

    def __init__(self, content: Content) -> None:
        self._content = content

    def views(self) -> list[str]:
        with self._content.seekable() as stream, _as_errors("xlsx"):
            archive, most = zipfile.ZipFile(stream), self._content.most_bytes
            members = archive.infolist()
            check_size(sum(member.file_size for member in members), most or _MOST_UNPACKED)
            parts = map(archive.read, members if most else ())
            check_count(
                sum(sum(map(part.count, _CELL_TAGS)) for part in parts), MOST_CELLS, "cells"
            )
            sheets = _load(stream).worksheets
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, view: str, advance: Advance = None) -> Rows:
        with self._content.seekable() as stream, _as_errors("xlsx"):
            sheet = _load(stream)[view]
            expected = sheet.max_row
            sheet.reset_dimensions()  # Some programs record too few rows, and so hide the rest.
            for line, cells in enumerate(sheet.iter_rows(), 1):
                if advance and expected and line % 1000 == 0:
                    advance(min(line / expected, 1))
                yield line, [_text(c.value, c.number_format) for c in cells[:MOST_COLUMNS]]


class Xls(Source):
    name = "an xls workbook"
    has_point = False

    def __init__(self, content: Content) -> None:
        import xlrd

        with _as_errors("xls"):
            self._book = xlrd.open_workbook(
                file_contents=content.whole(),
                formatting_info=True,
                ragged_rows=True,
                on_demand=True,
                logfile=io.StringIO(),
            )

    def views(self) -> list[str]:
        with _as_errors("xls"):
            return [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def rows(self, view: str, advance: Advance = None) -> Rows:
        with _as_errors("xls"):
            for line, cells in enumerate(self._book.sheet_by_name(view).get_rows(), 1):
                yield line, [self._cell(cell) for cell in cells]

    def _cell(self, cell: Any) -> str:
        import xlrd

        book, value = self._book, cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment.time() if value < 1 else moment
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code.get(value, "#N/A")
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(value, style and style.format_str)


def _load(stream: IO[bytes]) -> Any:
    import openpyxl  # Slow to import, and most files are CSV.

    warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which do not matter here.
    return openpyxl.load_workbook(stream, read_only=True, data_only=True)


@contextmanager
def _as_errors(kind: str) -> Iterator[None]:
    try:
        yield
    except BadFile:
        raise
    except Exception:  # The libraries let through whatever their parsers raise.
        raise BadFile(
            f"This is not an {kind} workbook that can be read: it is damaged, has a password, or "
            "is another kind of document. Save it as CSV or xlsx."
        ) from None


def _text(value: object, style: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, int | float):
        return _number(value, style or "General")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _number(value: float, style: str) -> str:
    """Unrounded, but with the zeros, percent sign or currency that the cell shows."""
    # 15 digits are a spreadsheet's precision, without binary noise.
    digits = f"{value:.15g}" if isinstance(value, float) else str(value)
    if style == "General":
        return StoredNumber(digits)
    pattern, currency = _read_style(style)
    if "%" in pattern:
        return f"{value * 100:.15g}%"
    if currency:
        return StoredNumber(f"{digits} {currency}")
    if digits.isdigit() and re.fullmatch(r"[-/ A-Za-z]*0[-/ 0]*0", pattern):
        padded = list(digits.zfill(pattern.count("0")))
        filled = "".join(padded.pop() if c == "0" else c for c in reversed(pattern))[::-1]
        first = pattern.index("0")
        return StoredNumber(filled[:first] + "".join(padded) + filled[first:])
    return StoredNumber(digits)


@lru_cache(256)
def _read_style(style: str) -> tuple[str, str]:
    """A number format as it shows a positive number, and the currency that it names."""
    style = style.partition(";")[0]
    literals = ["".join(parts).strip() for parts in _LITERAL.findall(style)]
    # A bare dollar sign stands for the computer's own currency in the built-in formats.
    named = [x for x in literals if units.currencies(x) and (x != "$" or "[$$" in style)]
    return _LITERAL.sub(lambda m: m[1] or m[2] or "", style).strip(), "".join(named[:1])
