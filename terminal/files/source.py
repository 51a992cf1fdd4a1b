"""From bytes to rows of cells: gzip, xlsx, encodings and separators."""

import codecs
import csv
import gzip
import io
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, repeat
from pathlib import Path
from typing import IO, Final

from terminal.files import workbook
from terminal.files.options import BadFile, FileOptions, shown

Rows = Generator[tuple[int, list[str]], None, None]
"""Each row with the number of its last line."""

SEPARATORS: Final = (",", ";", "\t", "|")
LONGEST_LINE: Final = 1 << 20
_CHUNK: Final = 1 << 16
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS: Final = (
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook"),
    (b"%PDF", "a PDF document"),
    (b"PAR1", "a Parquet file"),
    (b"\xfd7zXZ", "an xz archive"),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive"),
)
_UNDECODED: Final = re.compile("[\udc80-\udcff]")


class Source:
    """A file that can be read more than once, since a later row may settle an earlier one.

    `most_bytes` bounds what a compressed file may grow to.
    """

    def __init__(
        self, file: Path | bytes, options: FileOptions, stack: ExitStack, most_bytes: int | None
    ) -> None:
        self._options = options
        self._most_bytes = most_bytes
        self._file = file if isinstance(file, bytes) else _seekable(file, stack)
        self.size = len(self._file) if isinstance(self._file, bytes) else self._file.stat().st_size
        with self._open() as (_, stream):
            head = stream.read(4096)
        if not head:
            raise BadFile("The file is empty.")
        for magic, kind in _OTHER_FORMATS:
            if head.startswith(magic):
                raise BadFile(f"This is {kind}. Save it as CSV or xlsx.")
        self.is_workbook = head.startswith(b"PK\x03\x04")
        self._encoding = "" if self.is_workbook else _encoding(head, options.encoding)

    def layouts(self) -> list[str]:
        """The ways to read it, one of which should show a header: sheets, or separators."""
        if not self.is_workbook:
            return list(SEPARATORS)
        with self._open() as (_, stream):
            sheets = workbook.sheet_names(stream, self._most_bytes)
        wanted = self._options.sheet
        chosen = [name for name in sheets if wanted is None or name.lower() == wanted.lower()]
        if wanted is not None and not chosen:
            raise BadFile(f"--sheet: must be one of {', '.join(map(shown, sheets))}.")
        return chosen

    def rows(self, layout: str, advance: Callable[[float], None] | None = None) -> Rows:
        """`advance` is told now and then what fraction has been read."""
        with self._open() as (raw, stream):
            if self.is_workbook:
                yield from workbook.rows(stream, layout, advance)
                return
            chunks = self._chunks(stream, lambda: advance and advance(raw.tell() / self.size))
            line = 0
            for chunk in chunks:
                if _needs_csv(chunk, layout):
                    break
                lines = chunk.removesuffix("\n").split("\n")
                yield from enumerate(map(str.split, lines, repeat(layout)), line + 1)
                line += len(lines)
            else:
                return
            rest = chain.from_iterable(map(io.StringIO, chain([chunk], chunks)))
            reader, before = csv.reader(rest, delimiter=layout, skipinitialspace=True), line
            try:
                for cells in reader:
                    line = before + reader.line_num
                    yield line, cells
            except csv.Error:
                raise BadFile(f"line {line + 1}: a quotation mark is never closed.") from None

    def _chunks(self, stream: IO[bytes], on_chunk: Callable[[], object]) -> Iterator[str]:
        """The text, in pieces of whole lines."""
        # Bytes that are not UTF-8 are kept, and judged only if their cell is used.
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "strict"
        text = io.TextIOWrapper(stream, self._encoding, errors, newline=None)
        read = count = 0
        try:
            while chunk := text.read(_CHUNK):
                rest = text.readline(LONGEST_LINE)
                chunk += rest
                count += chunk.count("\n") + (not chunk.endswith("\n"))
                if len(rest) == LONGEST_LINE:
                    raise BadFile(f"line {count}: this is too long to be a row of a table.")
                read += len(chunk)
                if self._most_bytes is not None and read > self._most_bytes:
                    raise BadFile(f"The file holds more than {self._most_bytes:,} bytes. Split it.")
                on_chunk()
                yield chunk
        except UnicodeError:
            raise BadFile(
                f"After line {count}: the file is not valid {self._encoding}. Save it as UTF-8, "
                "or name its code page with --encoding."
            ) from None

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The file as it is stored, and its content."""
        try:
            file = self._file
            with io.BytesIO(file) if isinstance(file, bytes) else file.open("rb") as raw:
                packed = raw.read(2) == b"\x1f\x8b"
                raw.seek(0)
                yield raw, io.BufferedReader(gzip.GzipFile(fileobj=raw)) if packed else raw
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise BadFile("The gzip archive is damaged or cut short.") from None
        except OSError as error:
            raise BadFile(f"The file cannot be read: {error.strerror}.") from None


def _seekable(path: Path, stack: ExitStack) -> Path:
    """The file itself, or a temporary copy of a pipe. "-" is standard input."""
    if path.is_file():
        return path
    try:
        pipe = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="kaunter-"))  # noqa: SIM115
        shutil.copyfileobj(pipe, copy)
        copy.flush()
    except OSError as error:
        raise BadFile(f"Cannot read {path}: {error.strerror}.") from None
    return Path(copy.name)


def _encoding(head: bytes, named: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if named is not None:
        try:
            "".encode(named)
        except (LookupError, ValueError):
            raise BadFile("--encoding: must be a code page such as cp1252 or gbk.") from None
        return codecs.lookup(named).name
    # Without a mark, UTF-16 shows in the zero byte beside each plain letter.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 4:
            return encoding
    return "utf-8"


def as_western(cell: str) -> str | None:
    """A cell with its bytes that are not UTF-8 read as Windows-1252, if that looks like words.

    Other scripts, read that way, give runs of accents or symbols.
    """
    if not _UNDECODED.search(cell):
        return cell
    text = _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), cell)
    foreign = "[^\0-\x7f\xa0À-ÖØ-öø-ÿŠšŒœŽž€£¥°ºª©®™«»\u2013\u2014\u2018\u2019\u201c\u201d\u2026]"
    run = "[^\0-\x7f\xa0]{3}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])|[a-z][À-Þ][a-z]"
    return None if re.search(f"{foreign}|{run}", text) else text


def _needs_csv(chunk: str, separator: str) -> bool:
    """Whether splitting, which is twice as quick, could give other cells than `csv` does."""
    marks = ('"', "\n\n", "\n ", separator + " ")
    is_long = len(chunk) > csv.field_size_limit()
    return is_long or chunk[0] in "\n " or any(mark in chunk for mark in marks)
