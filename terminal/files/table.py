"""An open table: its rows, and what the whole file says about how to read each cell."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Final, NamedTuple, TypeVar

from terminal.files.columns import Form, is_nothing
from terminal.files.formats.content import (
    MOST_CELLS,
    MOST_LINES,
    Advance,
    Content,
    Rows,
    Source,
    check_count,
)
from terminal.files.formats.detect import find_source
from terminal.files.formats.text import as_western
from terminal.files.header import SAMPLE_ROWS, Header, find_header
from terminal.files.headings import Heading, key
from terminal.files.options import (
    Ambiguous,
    BadFile,
    BadHeader,
    BadValue,
    FileOptions,
    PassedOver,
    shown,
)
from terminal.files.progress import Progress

T = TypeVar("T")
Parser = Callable[[str], T]

_INVISIBLE: Final = re.compile("[\0\ufeff\u200b\u200e\u200f\u2060\x1a]|\x1b\\[[0-9;]*m")
_TOTALS: Final = ("total", "totals", "grandtotal", "subtotal", "sum", "jumlah", "end")


class Problem(NamedTuple):
    """Something that a user should know about a line. With `skipped`, its row was not used."""

    line: int
    message: str
    skipped: bool = True

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}"


def print_problem(problem: Problem) -> None:
    print(problem, file=sys.stderr)


@contextmanager
def open_table(
    file: Path | bytes,
    forms: Sequence[Form],
    options: FileOptions,
    report: Callable[[Problem], None] = print_problem,
    most_bytes: int | None = None,
) -> Iterator["Table"]:
    """Open a file as one of `forms`. It and its rows can raise `BadFile`."""
    with ExitStack() as stack:
        content = Content(file, options.member, stack, most_bytes)
        source = find_source(content, options.encoding)
        header = find_header(source, forms, options)
        progress = (
            stack.enter_context(closing(Progress(file.name))) if isinstance(file, Path) else None
        )
        yield Table(content, source, header, options, report, progress)


class Table:
    def __init__(
        self,
        content: Content,
        source: Source,
        header: Header,
        options: FileOptions,
        report: Callable[[Problem], None],
        progress: Progress | None,
    ) -> None:
        self.name = content.name
        self.header = header
        self.form = header.form
        self.options = options
        self.format = " in ".join([source.describe(header.view), *reversed(content.archives)])
        self.is_text = source.is_text
        # A point in a comma-separated file is a decimal point, unless the file shows otherwise.
        self.has_point = source.has_point or (source.is_text and header.view == ",")
        self.positions = {field: found[0] for field, found in header.columns.items()}
        self.used = 0
        self.rejected = 0
        """Of the rows used, the orders that the venue's rules refused."""
        self.skipped = 0
        """Rows that could not be used, each of which was reported."""
        self.passed: Counter[str] = Counter()
        """Rows that were understood and are not wanted, by what they are."""
        self.span: tuple[str, str] | None = None
        self._is_bounded = content.most_bytes is not None
        self._source = source
        self._report = report
        self._progress = progress
        self._width = len(header.headings)
        self._line = max(header.line, 1)
        self._noted: set[str] = set()
        texts = [heading.text for heading in header.headings]
        self._moves = header.layout.moves(texts) if header.layout else []
        with closing(self._rows()) as rows:
            first = islice(self._body(rows), SAMPLE_ROWS)
            self.sample = [[*row[: self._width], *[""] * self._width, ""] for row in first]
        for doubt in source.doubts:
            self.note(doubt, doubt)

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def position(self, field: str) -> int:
        """Where a field is in a row. One that the file lacks is the blank cell after the last."""
        return self.positions.get(field, self._width)

    def heading(self, field: str) -> Heading:
        return self.header.headings[self.positions[field]]

    def unused(self) -> list[str]:
        """The headings of the columns that are no field."""
        used = {n for found in self.header.columns.values() for n in found}
        return [h.text for n, h in enumerate(self.header.headings) if n not in used and h.text]

    def bad_heading(self, field: str, fault: str) -> BadHeader:
        message = (
            f"line {max(self.header.line, 1)}: {field}: {shown(self.heading(field).text)} {fault}."
        )
        return BadHeader(message, [h.text for h in self.header.headings], self.positions)

    def rows(self, quietly: bool = False) -> Rows:
        """Each line's number and cells, as many as the header has and one blank more."""
        width, first, is_text = self._width, self.header.line, self.is_text
        previous = 0
        for line, cells in self._rows(self._progress.advance if self._progress else None):
            start, previous = previous + 1 if is_text else line, line
            if line <= first:
                continue
            if len(cells) != width or line != start:
                self._line = start
                if fault := self._fit(start, line, cells):
                    if not quietly:
                        self.skip(start, fault)
                    continue
            cells.append("")
            yield start, cells

    def column(self, field: str) -> Generator[str, None, None]:
        """One field's cells as they are written, sooner than `rows` gives them."""
        at, first = self.position(field), self.header.line
        return (cells[at] for line, cells in self._rows() if line > first and at < len(cells))

    def _rows(self, advance: Advance = None) -> Rows:
        rows = self._source.rows(self.header.view, advance)
        rows = _moved(rows, self._moves) if self._moves else rows
        return _bounded(rows) if self._is_bounded else rows

    def _fit(self, line: int, last_line: int, cells: list[str]) -> str:
        """Give a row the header's width, or say why it cannot have it."""
        separator = self.header.view
        if last_line > line and any(
            part.count(separator) >= self._width - 1 > 0
            for cell in cells
            for part in cell.split("\n")[1:]
        ):
            return f"a quotation mark runs on to line {last_line}, swallowing its rows"
        if any(cell.strip() for cell in cells[self._width :]):
            advice = f". A value that contains {shown(separator)} must be in quotation marks"
            return f"{len(cells)} cells, but the header has {self._width}{advice * self.is_text}"
        cells[self._width :] = [""] * (self._width - len(cells))
        return ""

    def read(self, line: int, cells: list[str], parsers: dict[str, Parser[T]]) -> list[T] | None:
        """Each field's value; or None, once reported, for a row that is no record or is bad."""
        return self._read(line, cells, ((f, self.position(f), p) for f, p in parsers.items()))

    def admits(self, line: int, cells: list[str], sifters: dict[str, Parser[None]]) -> bool:
        """Whether a row counts, by every column that each of these fields has."""
        columns = self.header.columns
        steps = ((f, at, sifter) for f, sifter in sifters.items() for at in columns.get(f, ()))
        return self._read(line, cells, steps) is not None

    def _read(
        self, line: int, cells: list[str], steps: Iterator[tuple[str, int, Parser[T]]]
    ) -> list[T] | None:
        self._line = line
        if self.is_filler(line, cells):
            return None
        values = []
        for field, at, parser in steps:
            try:
                values.append(parser(self.text(cells[at])))
            except PassedOver as kind:
                self.passed[str(kind)] += 1
                return None
            except BadValue as error:
                self.skip(line, f"{field}: {error}")
                return None
            except Ambiguous as error:
                raise BadFile(f"line {line}: {field}: {error}.", "ambiguous_file") from None
        return values

    def is_filler(self, line: int, cells: list[str]) -> bool:
        """Whether a row is blank, a rule, the header again, or a total."""
        first = next((cell for cell in cells if any(map(str.isalnum, cell))), None)
        if first is None:
            return True
        word = key(first)
        positions = self.positions.values()
        if all(key(cells[n]) == key(self.header.headings[n].text) for n in positions):
            return True
        required = (c.field for c in self.form.columns if c.required)
        is_undated = first in (cells[self.position(field)] for field in ("time", "date", "day"))
        if word in _TOTALS and (is_undated or not all(cells[self.position(f)] for f in required)):
            self.passed["totals"] += 1
            self._report(Problem(line, "a row of totals was left out", skipped=False))
            return True
        return False

    def text(self, cell: str) -> str:
        """A cell without padding or invisible characters, and with composed accents."""
        if cell.isascii() and cell.isprintable():
            return cell.strip() if " " in cell else cell
        text = as_western(cell)
        if text is None:
            raise Ambiguous(
                "this is not UTF-8, and could be in several code pages. Name the file's with "
                "--encoding, such as cp1251, gbk or cp932, or save it as UTF-8"
            )
        if text != cell:
            self.note(
                "encoding",
                f"not UTF-8, so read as Windows-1252: {shown(text)}. If that is wrong, name the "
                "code page with --encoding",
            )
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()

    def loose_text(self, cell: str) -> str:
        """For a cell that is only shown or searched, and so need not stop the reading."""
        return " ".join((as_western(cell) or cell.encode(errors="replace").decode()).split())

    def skip(self, line: int, message: str) -> None:
        self.skipped += 1
        self._report(Problem(line, message))

    def tell(self, line: int, message: str) -> None:
        """Say something about a row that was read well."""
        self._report(Problem(line, message, skipped=False))

    def note(self, topic: str, message: str, line: int | None = None) -> None:
        """Say something once for the file."""
        if topic not in self._noted:
            self._noted.add(topic)
            self._report(Problem(line or self._line, message, skipped=False))

    def poll(self, fields: Sequence[str], witness: Callable[[str], T | None]) -> T | None:
        """What most of the first rows' cells prove, such as a decimal mark."""
        votes = Counter(self._testimony(self.sample, fields, witness))
        return votes.most_common(1)[0][0] if votes else None

    def search(self, fields: Sequence[str], witness: Callable[[str], T | None]) -> T | None:
        """What the first cell that proves anything proves, however far down it is."""
        with closing(self._rows()) as rows:
            return next(self._testimony(self._body(rows), fields, witness), None)

    def _body(self, rows: Iterator[tuple[int, list[str]]]) -> Iterator[list[str]]:
        return (cells for line, cells in rows if line > self.header.line and any(cells))

    def _testimony(
        self,
        rows: Iterator[list[str]] | list[list[str]],
        fields: Sequence[str],
        witness: Callable[[str], T | None],
    ) -> Iterator[T]:
        positions = [self.position(field) for field in fields if field in self]
        for cells in rows:
            for cell in (cells[n] for n in positions if n < len(cells)):
                if (proof := witness(as_western(cell) or "")) is not None:
                    yield proof


def _moved(rows: Rows, moves: list[tuple[int, int]]) -> Rows:
    with closing(rows):
        for line, cells in rows:
            for origin, target in moves:
                if max(origin, target) < len(cells) and not is_nothing(cells[origin].strip()):
                    cells[target] = cells[origin]
            yield line, cells


def _bounded(rows: Rows) -> Rows:
    cells = 0
    with closing(rows):
        for row in rows:
            cells += len(row[1])
            check_count(row[0], MOST_LINES, "lines")
            check_count(cells, MOST_CELLS, "cells")
            yield row
