"""Rows of an xlsx workbook, as text."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time
from typing import IO, Any

from terminal.files.options import BadFile


class StoredNumber(str):
    """A cell that the workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


def sheet_names(stream: IO[bytes], most_bytes: int | None) -> list[str]:
    with _as_workbook_errors():
        size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        if most_bytes is not None and size > most_bytes:
            raise BadFile(f"The workbook holds more than {most_bytes:,} bytes. Split it.")
        return [sheet.title for sheet in _load(stream).worksheets if sheet.sheet_state == "visible"]


def rows(
    stream: IO[bytes], name: str, advance: Callable[[float], None] | None
) -> Iterator[tuple[int, list[str]]]:
    with _as_workbook_errors():
        sheet = _load(stream)[name]
        expected = sheet.max_row
        sheet.reset_dimensions()  # Some programs record too few rows, which would hide the rest.
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if advance and expected and line % 1000 == 0:
                advance(min(line / expected, 1))
            yield line, [_text(value) for value in values]


def _load(stream: IO[bytes]) -> Any:
    import openpyxl  # Slow to import, and most files are CSV.

    warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which do not matter here.
    return openpyxl.load_workbook(stream, read_only=True, data_only=True)


@contextmanager
def _as_workbook_errors() -> Iterator[None]:
    try:
        yield
    except BadFile:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise BadFile("This is a zip archive, but not an xlsx workbook that can be read.") from None


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")  # A spreadsheet's precision, without binary noise.
    if isinstance(value, int):
        return StoredNumber(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)
