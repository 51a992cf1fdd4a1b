"""What the readers of tapes and of order files share."""

import re
from collections.abc import Mapping
from typing import Any, Final

from engine.values.terms import Side
from terminal.files import cells
from terminal.files.columns import is_nothing
from terminal.files.headings import key
from terminal.files.options import BadFile, BadValue, shown
from terminal.files.table import Parser, Table
from terminal.files.trading_rows import words
from terminal.files.units import LOTS

MOST_SPELLINGS: Final = 50_000
REMEMBERED: Final = 4_096


def quick(table: Table, parser: Parser[Any], remember: int = REMEMBERED) -> Parser[Any]:
    """A parser for a raw cell. Any cell that needs a word to the user is left to `Table.read`."""

    def parse(cell: str) -> Any:
        if not cell.isprintable():
            raise ValueError
        return parser(table.text(cell))

    # Elsewhere, equal texts can differ in being stored as numbers.
    return _Memo(parse, remember).__getitem__ if remember and table.is_text else parse


def remembered(parser: Parser[Any]) -> Parser[Any]:
    return _Memo(parser, REMEMBERED).__getitem__


class _Memo(dict[str, Any]):
    """Quicker than `lru_cache`, which reorders its entries at every use."""

    def __init__(self, parse: Parser[Any], size: int) -> None:
        self._parse, self._size = parse, size

    def __missing__(self, cell: str) -> Any:
        if len(self) >= self._size:
            self.clear()
        value = self[cell] = self._parse(cell)
        return value


def parties() -> Parser[str]:
    """Reads accounts, giving each the letter case that it first had, and "" for none."""
    spellings: dict[str, str] = {}

    def parse(text: str) -> str:
        name = "" if is_nothing(text) else cells.identifier(text)
        if len(spellings) < MOST_SPELLINGS:
            return spellings.setdefault(name.casefold(), name)
        return spellings.get(name.casefold(), name)

    return parse


def decoded(table: Table, field: str, parser: Parser[Any]) -> Parser[Any]:
    """A parser that first turns the layout's codes, or FIX's, into words."""
    layout = table.header.layout
    codes = layout.words if layout else words.FIX_CODES if is_fix(table) else {}
    return _translating(codes.get(field, {}), parser)


def is_fix(table: Table) -> bool:
    is_its_own = cells.among(words.FIX_HEADINGS)
    sides = {row[table.position("side")].strip() for row in table.sample} - {""}
    return (
        table.form.name == "orders"
        and any(is_its_own(heading.text) for heading in table.header.headings)
        and "2" in sides
        and sides <= words.FIX_CODES["side"].keys()
    )


def _translating(codes: Mapping[str, str], parser: Parser[Any]) -> Parser[Any]:
    return (lambda text: parser(codes.get(text, text))) if codes else parser


def side(table: Table, field: str) -> Parser[Side | None]:
    word, is_none = cells.keyword(words.SIDES), cells.among(words.NO_SIDE)
    is_signed = table.poll([field], lambda cell: cell.strip() == "-1" or None)

    def parse(text: str) -> Side | None:
        return None if is_nothing(text) or is_none(text) else word(text)

    return decoded(table, field, _translating(words.SIGNED_SIDES if is_signed else {}, parse))


def check_unit_column(table: Table) -> None:
    if "unit" in table and table.search(["unit"], lambda cell: key(cell) in LOTS or None):
        raise table.bad_heading("unit", "says that quantities are in lots. Convert them to shares")


def from_name(table: Table, part: str) -> str | None:
    """The counter or date that the file's layout has in its name."""
    layout = table.header.layout
    found = re.match(layout.file_name, table.name) if layout else None
    return found.groupdict().get(part) if found else None


def only_counter(table: Table) -> str:
    """For a file with no column of counters."""
    name = table.options.counter or from_name(table, "counter") or table.name.partition(".")[0]
    try:
        code = cells.counter_code(name or "TAPE")
    except BadValue as error:
        raise BadFile(f"--counter: {error}.") from None
    if not table.options.counter:
        table.note("counter", f"there is no counter column, so all rows are in {shown(code)}")
    return code
