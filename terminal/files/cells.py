"""Parsers for a table's columns. Each takes a cell's text, and raises BadValue or Ambiguous."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Final, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from engine.rules.profile import Profile
from engine.values.units import LARGEST
from terminal.files import numbers, times
from terminal.files.header import key
from terminal.files.options import Ambiguous, BadFile, BadValue, DateOrder, DecimalMark, shown
from terminal.files.table import Parser, Table
from terminal.files.workbook import StoredNumber

T = TypeVar("T")

_NOTHING: Final = ("", "-", "\u2013", "\u2014", "n/a", "na", "null", "none", "nan")
_SPREADSHEET_EPOCH: Final = date(1899, 12, 30)
_ROUNDED: Final = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+")
_MULTIPLES: Final = ("lot", "lots", "sen", "cent", "cents", "k", "m", "mil", "00", "000")


def plain(text: str) -> str:
    """Text with ordinary letters, digits and spaces for full-width or no-break ones."""
    if text.isascii():
        return text.strip() if " " in text else text
    normal = unicodedata.normalize("NFKC", text.replace("²", "?").replace("³", "?"))
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in normal).strip()


def is_nothing(text: str) -> bool:
    return text.lower() in _NOTHING


def optional(parser: Parser[T]) -> Parser[T | None]:
    return lambda text: None if is_nothing(text) else parser(text)


def required_text(text: str) -> str:
    if not text:
        raise BadValue("is empty")
    return str(text)


def identifier(text: str) -> str:
    """A name or id. A spreadsheet or data frame may have turned 12 into 12.0."""
    if not required_text(text).isprintable():
        text = " ".join(text.split())
        if any(unicodedata.category(letter) == "Cc" for letter in text):
            raise BadValue(f"{shown(text)} contains a control character")
    if "+" in text and _ROUNDED.fullmatch(text):
        raise BadValue(f"{shown(text)} has lost digits, as when a spreadsheet saves a long number")
    whole = text.removesuffix(".0")
    return str(whole if whole.isdigit() else text)


def counter_code(text: str) -> str:
    return identifier(plain(text).upper().rstrip("."))


def keyword(words: Mapping[T, str]) -> Parser[T]:
    """`words` gives each value's spellings, of which messages show the first."""
    values = {key(word): value for value, spellings in words.items() for word in spellings.split()}
    permitted = ", ".join(spellings.split()[0] for spellings in words.values())

    def parse(text: str) -> T:
        try:
            return values[key(text) if text[:1] != "-" else text]
        except KeyError:
            raise BadValue(f"{shown(text)} must be one of {permitted}") from None

    return parse


yes_or_no: Final = keyword({True: "yes y true 1 ya", False: "no n false 0 tidak"})


class Numbers:
    """Reads one column. Its decimal mark comes from the option, its own cells, or `others`."""

    def __init__(self, table: Table, field: str, others: Sequence[str], whole: bool) -> None:
        self._table = table
        self._fields = [field, *others]
        self._whole = whole
        self.mark = table.options.decimal or table.poll([field], _mark) or table.poll(others, _mark)
        # A point in a comma-separated file is a decimal point, unless the file shows otherwise.
        self.has_point = self.mark == "point" or (self.mark is None and table.header.layout == ",")
        if field in table and key(unit := table.header.unit(field)) in _MULTIPLES:
            raise BadFile(
                f"line {table.header.line}: {field} is given in {shown(unit)}. Convert the column "
                "to single shares or whole units of the currency."
            )

    def read(self, text: str) -> Decimal:
        if isinstance(text, StoredNumber):
            return numbers.read_number(text, "point")
        text = plain(required_text(text))
        try:
            return numbers.read_number(text, self.mark)
        except Ambiguous:
            if self.has_point and "." in text:
                return numbers.read_number(text, "point")
            mark = self._mark_further_down
            if mark is None and self._whole and "," in text and self._table.header.layout != ";":
                mark = "point"  # Nobody writes a count with three decimals.
            return numbers.read_number(text, mark)

    @cached_property
    def _mark_further_down(self) -> DecimalMark | None:
        return self._table.search(self._fields, _mark)


def _mark(cell: str) -> DecimalMark | None:
    if isinstance(cell, StoredNumber) or not ("," in cell or "." in cell):
        return None
    return numbers.mark_shown(plain(cell))


def shares(table: Table, field: str, others: Sequence[str] = ()) -> Parser[int]:
    column = Numbers(table, field, others, whole=True)

    def parse(text: str) -> int:
        if text.isascii() and text.isdigit() and len(text) < 16:
            return int(text)
        numbers.check_unit(plain(text), None)
        value = column.read(text)
        if not 0 <= value <= LARGEST or value != int(value):
            raise BadValue(f"{shown(text)} must be a whole number from 1 to {LARGEST:,}")
        return int(value)

    return parse


def money(table: Table, field: str, profile: Profile, others: Sequence[str] = ()) -> Parser[int]:
    scale = profile.money
    column = Numbers(table, field, others, whole=scale.shown_decimals == 0)

    def parse(text: str) -> int:
        numbers.check_unit(plain(text), profile.currency.upper(), profile.symbol.strip())
        value = column.read(text)
        if value < 0:
            raise BadValue(f"{shown(text)} must not be negative")
        if value.scaleb(scale.decimals) > LARGEST:
            raise BadValue(f"{shown(text)} is above the largest amount, {scale.text(LARGEST)}")
        digits = f"{value.copy_abs():f}"
        if len(digits) > 16:  # A binary fraction printed in full, as 10.100000000000001 is.
            digits = f"{Decimal(f'{value:.15g}'):f}" if value < 10**9 else digits
        try:
            return scale.parse(digits)
        except ValueError:
            raise BadValue(f"{shown(text)} must have at most {scale.decimals} decimals") from None

    return parse


class Times:
    """Reads the columns of dates in a table, which share one order of day and month."""

    def __init__(self, table: Table, fields: Sequence[str], zone: tzinfo) -> None:
        self._table = table
        self._fields = fields
        self._order = table.options.dates or table.poll(fields, _order)
        self._searched = False
        name = table.options.timezone
        if name is None and "time" in table and key(table.header.unit("time")) in ("utc", "gmt"):
            name = "UTC"
        try:
            self.zone = zone if name is None else ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise BadFile("--timezone: must be an IANA name such as Asia/Kuala_Lumpur.") from None

    def time(self, text: str) -> int:
        return self._settled(lambda text: times.read_time(text, self.zone, self._order), text)

    def day(self, text: str) -> date:
        if len(text) == 5 and text.isdecimal():  # A date cell that has lost its format.
            return _SPREADSHEET_EPOCH + timedelta(days=int(text))
        return self._settled(lambda text: times.read_moment(text, self._order).date(), text)

    def _settled(self, parser: Parser[T], text: str) -> T:
        text = " ".join(plain(required_text(text)).split())
        try:
            return parser(text)
        except Ambiguous:
            if self._searched:
                raise
        self._order, self._searched = self._table.search(self._fields, _order), True
        return parser(text)


def _order(cell: str) -> DateOrder | None:
    return times.order_shown(" ".join(plain(cell).split()))
