"""An open table: its rows, and what the whole file says about how to read each cell."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Final, NamedTuple, TypeVar

from terminal.files.header import Form, Header, find_header, key
from terminal.files.options import Ambiguous, BadFile, BadValue, FileOptions, shown
from terminal.files.progress import Progress
from terminal.files.source import Source, as_western

T = TypeVar("T")
Parser = Callable[[str], T]

SAMPLE_ROWS: Final = 200
_INVISIBLE: Final = re.compile("[\0\ufeff\u200b\u200e\u200f\u2060\x1a]|\x1b\\[[0-9;]*m")
_TOTALS: Final = ("total", "totals", "grandtotal", "subtotal", "sum", "jumlah")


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
    """Open a CSV or xlsx file as one of `forms`. It and its rows can raise `BadFile`."""
    with ExitStack() as stack:
        source = Source(file, options, stack, most_bytes)
        header = find_header(source, forms, options)
        name = file.name if isinstance(file, Path) else ""
        progress = stack.enter_context(closing(Progress(name))) if name else None
        yield Table(name, source, header, options, report, progress)


class Table:
    def __init__(
        self,
        name: str,
        source: Source,
        header: Header,
        options: FileOptions,
        report: Callable[[Problem], None],
        progress: Progress | None,
    ) -> None:
        self.name = name
        self.header = header
        self.form = header.form
        self.options = options
        self.is_workbook = source.is_workbook
        self.skipped = 0
        self._source = source
        self._report = report
        self._progress = progress
        self._width = len(header.cells)
        self._line = header.line
        self._noted: set[str] = set()
        with closing(source.rows(header.layout)) as rows:
            self.sample = list(islice(self._body(rows), SAMPLE_ROWS))

    def __contains__(self, field: str) -> bool:
        return field in self.header.positions

    def position(self, field: str) -> int:
        """Where a field is in a row. One that the file lacks is the blank cell after the last."""
        return self.header.positions.get(field, self._width)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and cells, as many as the header has and one blank more."""
        width, first = self._width, self.header.line
        advance = self._progress.advance if self._progress else None
        previous = 0
        for line, cells in self._source.rows(self.header.layout, advance):
            start, previous = previous + 1, line
            if line <= first:
                continue
            if len(cells) != width or line != start:
                self._line = start
                if not self._fit(start, line, cells):
                    continue
            cells.append("")
            yield start, cells

    def _fit(self, line: int, last_line: int, cells: list[str]) -> bool:
        separator = self.header.layout
        if last_line > line and any(
            part.count(separator) >= self._width - 1 > 0
            for cell in cells
            for part in cell.split("\n")[1:]
        ):
            self.skip(line, f"a quotation mark runs on to line {last_line}, swallowing its rows")
            return False
        if any(cell.strip() for cell in cells[self._width :]):
            self.skip(
                line,
                f"{len(cells)} cells, but the header has {self._width}. A value that contains "
                f"{shown(separator)} must be in quotation marks",
            )
            return False
        cells[self._width :] = [""] * (self._width - len(cells))
        return True

    def read(self, line: int, cells: list[str], parsers: dict[str, Parser[T]]) -> list[T] | None:
        """Each field's value; or None, once reported, for a row that is no record or is bad."""
        self._line = line
        if self._is_filler(line, cells):
            return None
        values = []
        for field, parser in parsers.items():
            try:
                values.append(parser(self.text(cells[self.position(field)])))
            except BadValue as error:
                self.skip(line, f"{field}: {error}")
                return None
            except Ambiguous as error:
                raise BadFile(f"line {line}: {field}: {error}.", "ambiguous_file") from None
        return values

    def _is_filler(self, line: int, cells: list[str]) -> bool:
        """Whether a row is blank, a rule, the header again, or a total."""
        first = next((cell for cell in cells if any(map(str.isalnum, cell))), None)
        if first is None:
            return True
        word = key(first)
        positions = self.header.positions.values()
        if all(key(cells[n]) == key(self.header.cells[n]) for n in positions):
            return True
        required = (c.field for c in self.form.columns if c.required)
        if word in _TOTALS and not all(cells[self.position(field)] for field in required):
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

    def skip(self, line: int, message: str) -> None:
        self.skipped += 1
        self._report(Problem(line, message))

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
        with closing(self._source.rows(self.header.layout)) as rows:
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
