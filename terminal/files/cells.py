"""Parsers for a table's columns. Each takes a cell's text, and raises BadValue or Ambiguous."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Final, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from engine.rules.profile import Profile
from engine.values.units import LARGEST
from terminal.files import numbers, times, titles, units
from terminal.files.columns import is_nothing
from terminal.files.formats.content import StoredNumber
from terminal.files.headings import key
from terminal.files.options import (
    Ambiguous,
    BadFile,
    BadValue,
    DateOrder,
    DecimalMark,
    PassedOver,
    shown,
)
from terminal.files.table import Parser, Table

T = TypeVar("T")

SPREADSHEET_EPOCH: Final = date(1899, 12, 30)
_ROUNDED: Final = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+")
_SIGNED: Final = re.compile(
    r"(?i)(?P<first>[-+\u2212\u2013(]|[dc]r\b)? ?(?P<unit>[^-+\u2212(\d.,]*?) ?"
    r"(?P<inner>[-+\u2212(])?"
    r"(?P<number>[\d.,][\d.,'\u2019 ]*?(?:e[-+]?\d+)?(?: ?(?![dc]r\b|db\b)[^-+\d\s).,]{2,})?)\)? ?"
    r"(?P<last>[-+\u2212\u2013]|[dc]r?|db)?\.?"
)
_TIME_REMARK: Final = re.compile(r"[dymhsft]+|local|time|iso|8601|24h?|unix|epoch|exchange|venue")
_NOT_SET: Final = re.compile(r"0+|no?|not\w+|f(alse)?|tidak|nat|nil")
_AS_TEXT: Final = re.compile(r'="(.*)"|\'([0-9]+)\'?')
# What a heading of numbers may have in brackets without changing what they are.
_HARMLESS: Final = (
    "in of per each no number net gross total qty optional required nominee direct cr dr credit "
    f"debit out {' '.join(units.SHARES)}"
).split()


def plain(text: str) -> str:
    """Text with ordinary letters, digits and spaces for full-width or no-break ones."""
    if text.isascii():
        return text.strip() if " " in text else text
    normal = unicodedata.normalize("NFKC", text.replace("²", "?").replace("³", "?"))
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in normal).strip()


def optional(parser: Parser[T]) -> Parser[T | None]:
    return lambda text: None if is_nothing(text) else parser(text)


def required_text(text: str) -> str:
    if not text:
        raise BadValue("is empty")
    return str(text)


def identifier(text: str) -> str:
    """A name or id. A spreadsheet or data frame may have turned 12 into 12.0."""
    if text[:1] in "='" and (kept := _AS_TEXT.fullmatch(text)):  # To keep its leading zeros.
        text = kept[1] or kept[2] or ""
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


def among(*spellings: str) -> Callable[[str], bool]:
    words = {key(word) or word for each in spellings for word in each.split()}
    return lambda text: (key(text) or text) in words


def sifter(field: str, used: str, passed: Mapping[str, str]) -> Parser[None]:
    """For a column that says whether a row counts. `passed` has each kind that does not."""
    is_used = among(used)
    kinds = {key(word): kind for kind, words in passed.items() for word in words.split()}

    def parse(text: str) -> None:
        if key(text) in kinds:
            raise PassedOver(kinds[key(text)])
        if not (is_nothing(text) or is_used(text)):
            raise BadValue(
                f"{shown(text)} is not known, and may change what the row means. To ignore this "
                f"column, use --column {field}="
            )

    return parse


def is_set(text: str) -> bool:
    """For a column with a flag, or with the time at which something happened."""
    return not (is_nothing(text) or _NOT_SET.fullmatch(key(text)))


def unless_reversed(text: str) -> None:
    if is_set(text):
        raise PassedOver("reversed")


def only_if(otherwise: str) -> Parser[None]:
    """For a flag that a row must have. `otherwise` says what the rest are."""

    def parse(text: str) -> None:
        if is_nothing(text) or not yes_or_no(text):
            raise PassedOver(otherwise)

    return parse


def in_currency(profile: Profile) -> Parser[None]:
    def parse(text: str) -> None:
        if not (is_nothing(text) or _is_venues(text, profile)):
            raise BadValue(f"{shown(text)} is not this venue's currency, {profile.currency}")

    return parse


def _is_venues(currency: str, profile: Profile) -> bool:
    code = profile.currency.upper()
    is_own = currency.upper() in (code, profile.symbol.strip().upper())
    return is_own or code in units.currencies(currency)


yes_or_no: Final = keyword({True: "yes y true t 1 ya", False: "no n false f 0 tidak"})


class Numbers:
    """Reads one column. Its decimal mark comes from the option, its own cells, or `others`.

    `currency` is the venue's for money, None for shares, and "" where any asset will do.
    """

    def __init__(
        self,
        table: Table,
        field: str,
        others: Sequence[str],
        whole: bool,
        currency: str | None,
        symbol: str = "",
    ) -> None:
        self._table = table
        self._fields = [field, *others]
        self._whole = whole
        self._unit = (currency, symbol)
        self.mark = table.options.decimal or table.poll([field], _mark) or table.poll(others, _mark)
        self.has_point = self.mark == "point" or (self.mark is None and table.has_point)
        self.factor = self._heading_factor(field) if field in table else Decimal(1)

    def _heading_factor(self, field: str) -> Decimal:
        table, heading, (currency, symbol) = self._table, self._table.heading(field), self._unit
        own = (*_HARMLESS, (currency or "").lower(), symbol.lower())
        unknown = [word for word in heading.remarks if word not in own]
        if currency == "" and len(unknown) == 1 and unknown[0].isalpha():
            unknown = []  # An asset, as in "Amount (BTC)".
        if heading.is_percent:
            raise table.bad_heading(field, "is a percentage. Use a column of plain numbers")
        if heading.in_lots:
            raise table.bad_heading(
                field, "is in lots. Convert it to shares, or write its size: (lots of 100)"
            )
        if unknown:
            raise table.bad_heading(
                field,
                f"has a unit that is not known, {shown(' '.join(unknown))}. Convert the "
                "column if need be, and take that out of its heading",
            )
        if heading.currency and currency is None:
            raise table.bad_heading(field, "is a sum of money, not a number of shares")
        for phrase, stated in titles.stated_units(table.header.titles):
            is_of_others = currency is None and stated.currency
            if stated.factor and not (heading.factor or is_of_others):
                raise BadFile(
                    f"A title says {shown(phrase)}. Put that unit in the heading of each column "
                    "that has it, as in Amount (RM'000), and remove the title."
                )
        layout = table.header.layout
        if (
            field == "price"
            and layout
            and layout.whole_price
            and not table.poll([field], _mark_any)
        ):
            return layout.whole_price
        return heading.factor or Decimal(1)

    def value(self, text: str) -> Decimal:
        """In single shares, or whole units of the currency."""
        factor = numbers.unit_factor(plain(text), *self._unit)
        if factor != 1 != self.factor and factor != self.factor:
            raise BadValue(f"{shown(text)} has another unit than its heading")
        factor = self.factor if factor == 1 else factor
        return self._read(text) if factor == 1 else self._read(text, scaled=True) * factor

    def _read(self, text: str, scaled: bool = False) -> Decimal:
        if isinstance(text, StoredNumber):
            return numbers.read_number(text, "point")
        text = plain(required_text(text))
        try:
            return numbers.read_number(text, self.mark)
        except Ambiguous:
            if self.has_point and "." in text:
                return numbers.read_number(text, "point")
            mark = self._mark_further_down
            is_count = self._whole and not scaled and self._table.header.view != ";"
            if mark is None and is_count and "," in text:
                mark = "point"  # Nobody writes a count with three decimals.
            return numbers.read_number(text, mark)

    @cached_property
    def _mark_further_down(self) -> DecimalMark | None:
        return self._table.search(self._fields, _mark)


def unsigned(text: str) -> tuple[str, bool | None]:
    """A bank's amount without its sign or DR/CR mark, and whether that made it a debit."""
    found = _SIGNED.fullmatch(text[:200])
    if found is None or not (
        marks := {m.lower() for m in found.group("first", "inner", "last") if m}
    ):
        return text, None
    bare = f"{found['unit'] or ''}{found['number']}"
    return type(text)(bare), not marks.isdisjoint(("-", "\u2212", "\u2013", "(", "dr", "db", "d"))


def _mark(cell: str) -> DecimalMark | None:
    if isinstance(cell, StoredNumber) or not ("," in cell or "." in cell):
        return None
    return numbers.mark_shown(unsigned(plain(cell))[0])


def _mark_any(cell: str) -> bool | None:
    return "." in cell or None


def shares(table: Table, field: str, others: Sequence[str] = ()) -> Parser[int]:
    column = Numbers(table, field, others, True, None)
    is_plain = column.factor == 1

    def parse(text: str) -> int:
        if is_plain and text.isascii() and text.isdigit() and len(text) < 16:
            return int(text)
        value = column.value(text)
        if not 0 <= value <= LARGEST or value != int(value):
            raise BadValue(f"{shown(text)} must be a whole number from 1 to {LARGEST:,}")
        return int(value)

    return parse


def money(table: Table, field: str, profile: Profile, others: Sequence[str] = ()) -> Parser[int]:
    scale = profile.money
    unit = profile.currency.upper(), profile.symbol.strip()
    column = Numbers(table, field, others, scale.shown_decimals == 0, *unit)
    if field in table:
        check_currency(table, field, profile, table.header.titles)

    def parse(text: str) -> int:
        value = column.value(text)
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


def check_currency(table: Table, field: str, profile: Profile, above: Sequence[str]) -> None:
    """The heading's, or else any that the titles `above` state."""
    heading, other = table.heading(field), f"not this venue's currency, {profile.currency}"
    if heading.currency and not _is_venues(heading.currency, profile):
        raise table.bad_heading(field, f"is in {heading.currency.upper()}, {other}")
    for phrase, stated in titles.stated_units(above):
        if stated.currency and not (heading.currency or _is_venues(stated.currency, profile)):
            raise BadFile(
                f"A title says {shown(phrase)}: that is {other}. If the column is in "
                f"{profile.currency}, put that in its heading."
            )


class Times:
    """Reads the columns of dates in a table, which share one order of day and month."""

    def __init__(self, table: Table, fields: Sequence[str], zone: tzinfo) -> None:
        self._table = table
        self._fields = fields
        self._order = table.options.dates or table.poll(fields, _order)
        self._searched = False
        self.zone = _zone(table, zone)

    def time(self, text: str) -> int:
        return self._settled(lambda text: times.read_time(text, self.zone, self._order), text)

    def day(self, text: str) -> date:
        if len(text) == 5 and text.isdecimal():  # A date cell that has lost its format.
            return SPREADSHEET_EPOCH + timedelta(days=int(text))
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


def _zone(table: Table, usual: tzinfo) -> tzinfo:
    """For times that name none: from the heading, option, titles or layout, or the usual one."""
    layout, option = table.header.layout, table.options.timezone
    name = option or (layout.zone if layout else None)
    try:
        zone = usual if name is None else units.zone_named(name) or ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise BadFile("--timezone: must be an IANA name such as Asia/Kuala_Lumpur.") from None
    if "price" in table and not option:
        zone = titles.stated_zone(table.header.titles) or zone
    if "zone" in table and not option:
        first = table.poll(["zone"], lambda cell: cell.strip() or None) or ""
        other = table.search(["zone"], lambda cell: cell.strip() not in ("", first) or None)
        if first and (other or units.zone_named(first) is None):
            raise table.bad_heading("zone", "does not name one known zone. Use --timezone")
        zone = units.zone_named(first) or zone
    for field in ("time", "date") if "price" in table else ():
        if field not in table:
            continue
        heading = table.heading(field)
        if heading.zone is not None:
            if option:
                table.note("zone", f"{shown(heading.text)} names its zone, so --timezone is unused")
            return heading.zone
        if not option and not all(map(_TIME_REMARK.fullmatch, heading.remarks)):
            raise table.bad_heading(field, "may name a zone that is not known. Use --timezone")
    return zone


def _order(cell: str) -> DateOrder | None:
    return times.order_shown(" ".join(plain(cell).split()))
