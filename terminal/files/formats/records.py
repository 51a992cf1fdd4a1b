"""Formats whose records name their own fields: JSON, JSON Lines and Parquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from typing import Any, Final

from terminal.files.formats.content import (
    MOST_COLUMNS,
    Advance,
    Content,
    Rows,
    Source,
    StoredNumber,
    check_size,
)
from terminal.files.formats.text import chunks
from terminal.files.options import BadFile

_WRAPPERS: Final = ("data", "hd", "payload", "result", "trade", "trades", "order", "orders")
"""Keys that only group fields, and are no part of their names."""
_MOST_DEPTH: Final = 20
_MOST_LISTS: Final = 50
_LONGEST_KEY: Final = 500
_DECODER: Final = json.JSONDecoder(parse_float=StoredNumber, parse_int=StoredNumber)


class _Records(Source):
    def __init__(self, content: Content, encoding: str) -> None:
        self._content, self._encoding = content, encoding
        self._names: dict[str, list[str]] = {}

    def _records(self, view: str, advance: Advance) -> Iterator[tuple[int, Any]]:
        raise NotImplementedError

    def rows(self, view: str, advance: Advance = None) -> Rows:
        if view not in self._names:
            # A field that few records have, such as "reversed", may first appear anywhere.
            found: dict[str, str] = {}
            for _, record in self._records(view, None):
                found |= _flat(record) if isinstance(record, dict) else {}
                if len(found) > MOST_COLUMNS:
                    raise BadFile(f"The records have more than {MOST_COLUMNS:,} different fields.")
            self._names[view] = list(found)
        if names := self._names[view]:
            yield 0, list(names)
        for line, record in self._records(view, advance):
            if isinstance(record, dict):
                cells = _flat(record)
                yield line, [cells.get(name, "") for name in names]
            else:
                yield line, list(map(_text, record if isinstance(record, list) else [record]))


class JsonLines(_Records):
    name = "JSON Lines"

    def _records(self, view: str, advance: Advance) -> Iterator[tuple[int, Any]]:
        pieces = chunks(self._content, self._encoding, advance)
        lines = (text for piece in pieces for text in piece.removesuffix("\n").split("\n"))
        for line, text in enumerate(lines, 1):
            try:
                for record in _unpacked(_DECODER.decode(text)) if text.strip() else ():
                    yield line, record
            except (ValueError, RecursionError):
                raise BadFile(f"line {line}: this is not JSON. Mend or remove it.") from None


class Json(_Records):
    """Each list of records is a view, named by its path. Lines count its records."""

    name = "JSON"

    def views(self) -> list[str]:
        if not self._lists:
            raise BadFile(
                'This JSON has no list of records. Save it as [{"price": ...}, ...]; in pandas, '
                'with orient="records".'
            )
        return self._lists

    @cached_property
    def _lists(self) -> list[str]:
        found: dict[str, None] = {}
        columns: list[str] = []
        path: list[str] = []
        last = ""
        with self._parsing(None) as (ijson, stream):
            # `ijson.parse` would build each event's whole path, however deep, before any check.
            for event, value in ijson.basic_parse(stream):
                if event == "map_key":
                    path[-1] = value
                elif event in ("start_map", "start_array"):
                    if last == "start_array" and "item" not in path[:-1]:
                        found[".".join(path[:-1])] = None
                    path.append("item")
                elif event in ("end_map", "end_array"):
                    path.pop()
                elif event == "string" and path in (["columns", "item"], ["fields", "item"]):
                    columns.append(value)
                is_long = event == "map_key" and len(value) > _LONGEST_KEY
                if is_long or len(path) > _MOST_DEPTH or len(found) > _MOST_LISTS:
                    raise BadFile("This JSON is too intricate to be a table.")
                last = event
        if columns:
            self._names = dict.fromkeys(found, columns)
        return list(found)

    def _records(self, view: str, advance: Advance) -> Iterator[tuple[int, Any]]:
        with self._parsing(advance) as (ijson, stream):
            yield from enumerate(ijson.items(stream, f"{view}.item" if view else "item"), 1)

    @contextmanager
    def _parsing(self, advance: Advance) -> Iterator[tuple[Any, Any]]:
        import ijson

        pieces = chunks(self._content, self._encoding, advance, whole_lines=False)
        try:
            yield ijson, ijson.from_iter(p.encode(errors="surrogateescape") for p in pieces)
        except (ijson.JSONError, ValueError, ArithmeticError):
            raise BadFile("This JSON is damaged, cut short or not UTF-8.") from None


class Parquet(Source):
    name = "Parquet"

    def __init__(self, content: Content) -> None:
        self._content = content

    def rows(self, view: str, advance: Advance = None) -> Rows:
        try:
            import pyarrow
            from pyarrow import parquet
        except ImportError:
            raise BadFile(
                "This is a Parquet file. Install its reader with pip install 'kaunter[parquet]', "
                "or save it as CSV."
            ) from None
        most, line, size = self._content.most_bytes, 0, 0
        with self._content.seekable() as stream:
            try:
                names = parquet.read_schema(stream).names
                # As dictionaries, texts that repeat are not unpacked before they are counted.
                file = parquet.ParquetFile(stream, read_dictionary=names if most else None)
                about = file.metadata
                groups = map(about.row_group, range(about.num_row_groups))
                check_size(sum(group.total_byte_size for group in groups), most)
                check_size(about.num_rows * about.num_columns, most)
                yield 0, names
                for batch in file.iter_batches(16 if most else 2048):
                    columns = [_column(pyarrow, column) for column in batch.columns]
                    size += sum(len(cell) for cells in columns for cell in cells) if most else 0
                    check_size(size, most)
                    yield from enumerate(map(list, zip(*columns, strict=True)), line + 1)
                    line += batch.num_rows
                    if advance:
                        advance(line / about.num_rows)
            except (pyarrow.ArrowException, OSError, ValueError, OverflowError):
                raise BadFile("This Parquet file is damaged or cut short.") from None


def _column(pyarrow: Any, column: Any) -> list[str]:
    kind = column.type
    if pyarrow.types.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    elif pyarrow.types.is_time64(kind):
        column = column.cast(pyarrow.time64("us"), safe=False)
    elif pyarrow.types.is_float32(kind):  # Its shortest form: widened, 10.1 is 10.100000381.
        return [StoredNumber(cell or "") for cell in column.cast("string").to_pylist()]
    return list(map(_text, column.to_pylist()))


def is_json_lines(content: Content, encoding: str) -> bool:
    """Whether the first line is a whole record, and not a whole document."""
    text = next(chunks(content, encoding, whole_lines=False))
    first, _, rest = text.lstrip().partition("\n")
    try:
        record = _DECODER.decode(first)
    except (ValueError, RecursionError):
        return False
    return bool(rest.strip()) or (isinstance(record, dict) and "[" not in first)


def _unpacked(record: Any) -> list[Any]:
    """A recorded feed has several records in one message."""
    for name in _WRAPPERS if isinstance(record, dict) else ():
        inner = record.get(name)
        if isinstance(inner, list) and all(isinstance(item, dict) for item in inner):
            return [{**record, name: None, **item} for item in inner]
    return [record]


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, str]:
    cells = {}
    for name, value in record.items():
        if not isinstance(value, dict):
            cells[prefix + name] = _text(value)
        elif depth < _MOST_DEPTH:
            cells |= _flat(value, prefix if name in _WRAPPERS else f"{prefix}{name}.", depth + 1)
    return cells


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or value == []:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return StoredNumber(value)
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return value.isoformat() if isinstance(value, date | time) else str(value)
