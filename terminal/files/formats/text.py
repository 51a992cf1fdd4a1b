"""Text in its encodings, and tables with separators."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Final

from terminal.files.formats.content import Advance, Content, Rows, Source, check_size
from terminal.files.options import BadFile

SEPARATORS: Final = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
LONGEST_LINE: Final = 1 << 20
_CHUNK: Final = 1 << 16
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED: Final = re.compile("[\udc80-\udcff]")


class Separated(Source):
    is_text = True
    has_point = False

    def __init__(self, content: Content, encoding: str) -> None:
        self._content, self._encoding = content, encoding

    def views(self) -> list[str]:
        return list(SEPARATORS)

    def describe(self, view: str) -> str:
        return "CSV" if view == "," else f"CSV with {SEPARATORS[view]}"

    def rows(self, view: str, advance: Advance = None) -> Rows:
        pieces = chunks(self._content, self._encoding, advance)
        line = 0
        for chunk in pieces:
            if _needs_csv(chunk, view):
                break
            lines = chunk.removesuffix("\n").split("\n")
            yield from enumerate(map(str.split, lines, repeat(view)), line + 1)
            line += len(lines)
        else:
            return
        rest = chain.from_iterable(map(io.StringIO, chain([chunk], pieces)))
        reader, before = csv.reader(rest, delimiter=view, skipinitialspace=True), line
        try:
            for cells in reader:
                line = before + reader.line_num
                yield line, cells
        except csv.Error:
            raise BadFile(f"line {line + 1}: a quotation mark is never closed.") from None


def chunks(
    content: Content, encoding: str, advance: Advance = None, whole_lines: bool = True
) -> Iterator[str]:
    # Bytes that are not UTF-8 are kept, and judged only if their cell is used.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    read = count = 0
    with content.open() as (stream, fraction):
        text = io.TextIOWrapper(stream, encoding, errors, newline=None)
        try:
            while chunk := text.read(_CHUNK):
                rest = text.readline(LONGEST_LINE) if whole_lines else ""
                chunk += rest
                count += chunk.count("\n") + (not chunk.endswith("\n"))
                if len(rest) == LONGEST_LINE:
                    raise BadFile(f"line {count}: this is too long to be a row of a table.")
                read += len(chunk)
                check_size(read, content.most_bytes)
                if advance:
                    advance(fraction())
                yield chunk
        except UnicodeError:
            raise BadFile(
                f"After line {count}: the file is not valid {encoding}. Save it as UTF-8, "
                "or name its code page with --encoding."
            ) from None


def find_encoding(head: bytes, named: str | None) -> str:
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
