"""How a table's rows become the back office's."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date
from decimal import Decimal
from typing import Any, Final

from engine.office import import_rows
from engine.rules.profile import Profile
from terminal.files import cells
from terminal.files.headings import key
from terminal.files.options import BadFile, BadValue, PassedOver, shown
from terminal.files.table import Parser, Table
from terminal.files.times import month_number
from terminal.files.trading_rows.parsing import check_unit_column
from terminal.services.transfer.forms import ADDITIONS, NOT_IN_FORCE, SUCCEEDED, Kind

Given = dict[str, Any]
"""A row's values, as the API writes them."""

MOST_ROWS: Final = 50_000
"""An import is one command, and orders wait while it is applied."""

ROWS: Final[dict[Kind, type[import_rows.Row]]] = {
    "counters": import_rows.CounterRow,
    "investors": import_rows.InvestorRow,
    "holdings": import_rows.HoldingRow,
    "deposits": import_rows.DepositRow,
    "investments": import_rows.InvestmentRow,
}

_MONEY: Final = ("indicative_price", "paid", "amount")
_SHARES: Final = ("issued_shares", "other_shares", "quantity", "nominee", "direct", "pending")
_DAYS: Final = ("allotted", "born", "paid_on", "day")
_BASES: Final = {
    "ecf_price": "ecf_price ecf",
    "valuation_report": "valuation_report valuation",
    "secondary_trade": "secondary_trade",
    "funding_round": "funding_round",
}


_SIFTING: Final = (
    "status",
    "action",
    "reversed",
    "cleared",
    "active",
    "ceased",
    "currency",
    "unit",
)
_IN_FORCE: Final = f"{SUCCEEDED} active valid current listed hosted registered verified book aktif"
_NOT_ACTIVE: Final = "inactive pending unverified new"
"""Of an investor, who is then registered and not activated."""


def limited(table: Table) -> list[tuple[int, list[str]]]:
    """The rows, once it is known that they are not too many."""
    rows = []
    for line, row in table.rows():
        if any(row):
            rows.append((line, row))
        if len(rows) + table.skipped > MOST_ROWS:
            raise BadFile(f"line {line}: a file may have {MOST_ROWS:,} rows. Split it.")
    return rows


def sifters(table: Table, profile: Profile) -> dict[str, Parser[None]]:
    """For the columns that say whether a row counts, and in what currency."""
    passed, used = NOT_IN_FORCE, _IN_FORCE
    if table.form.name == "investors":
        passed, used = {**passed, "pending": ""}, f"{used} {_NOT_ACTIVE}"
    parsers = {
        "status": cells.sifter("status", used, passed),
        "action": _addition,
        "reversed": cells.unless_reversed,
        "cleared": cells.only_if("pending"),
        "active": cells.only_if("closed"),
        "ceased": _unless_ceased,
        "currency": cells.in_currency(profile),
    }
    return {field: parser for field, parser in parsers.items() if field in table}


def _unless_ceased(text: str) -> None:
    if cells.is_set(text):
        raise PassedOver("closed")


def _addition(text: str) -> None:
    if text and not cells.among(ADDITIONS)(text):
        raise BadValue(
            f"{shown(text)} is no addition, and an import only adds. To ignore this column, use "
            "--column action="
        )


def read_rows(
    table: Table, profile: Profile, account: Parser[str], today: date
) -> Iterator[tuple[int, Given]]:
    """For any kind but deposits. Bad rows are reported to the table."""
    check_unit_column(table)
    sifting, parsers = sifters(table, profile), _parsers(table, profile, account, today)
    is_active = cells.among(_IN_FORCE)
    days: list[date] = []
    classes: dict[str, str] = {}
    for line, row in limited(table):
        is_admitted = not sifting or table.admits(line, row, sifting)
        values = table.read(line, row, parsers) if is_admitted else None
        if values is None:
            continue
        given = {f: value for f, value in zip(parsers, values, strict=True) if value is not None}
        if table.form.name == "investors" and "status" in table:
            given.setdefault("activated", is_active(row[table.position("status")]))
        if "paid_on" in given and "paid" not in given:
            del given["paid_on"]
            table.note("paid", "paid is empty, so such rows count toward no investor limit")
        days += (given[field] for field in ("day", "paid_on", "allotted") if field in given)
        table.used += 1
        try:
            if table.form.name == "holdings":
                _check_class(given, classes)
            yield from ((line, part) for part in _by_way_of_holding(table, given))
        except BadValue as error:
            table.used -= 1
            table.skip(line, str(error))
    if days:
        table.span = str(min(days)), str(max(days))


def by_holder(table: Table, rows: Iterable[tuple[int, Given]]) -> Iterable[tuple[int, Given]]:
    """A register of certificates has a row for each, and a holding is their sum."""
    holdings: dict[tuple[str, str, str], tuple[int, Given]] = {}
    lines: dict[tuple[str, str], int] = {}
    unnumbered = []
    for line, given in rows:
        if (number := given.pop("certificate", None)) is None:
            unnumbered.append((line, given))
            continue
        name = given["account"], given["counter"], given.get("held", "nominee")
        first, whole = holdings.setdefault(name, (line, given))
        try:
            if (earlier := lines.setdefault((given["counter"], number.upper()), line)) != line:
                raise BadValue(f"certificate: line {earlier} has {shown(number)} too")
            if first != line:
                _add_certificate(whole, given, first)
                table.note("certificates", "a holder's certificates are added together", line)
        except BadValue as error:
            table.used -= 1
            table.skip(line, str(error))
    return sorted([*holdings.values(), *unnumbered], key=lambda row: row[0])


def _add_certificate(whole: Given, part: Given, first: int) -> None:
    if whole.get("paid_on") != part.get("paid_on"):
        raise BadValue(
            f"paid_on: line {first} has another day for this holder, and a holding has one. Use "
            "--column paid_on= and import the purchases as investments"
        )
    whole["quantity"] += part["quantity"]
    whole["promoter"] = whole.get("promoter", False) or part.get("promoter", False)
    if "paid" in part:
        whole["paid"] = f"{Decimal(whole.get('paid', 0)) + Decimal(part['paid']):f}"


def _check_class(given: Given, classes: dict[str, str]) -> None:
    """A counter is one class of shares, and a company's register may list several."""
    own = given.pop("share_class", None)
    if own and key(first := classes.setdefault(given["counter"], own)) != key(own):
        raise BadValue(
            f"share_class: {shown(own)} and {shown(first)} cannot both be {given['counter']}. Give "
            "each class its own counter, or ignore this column with --column share_class="
        )


def is_register(table: Table) -> bool:
    return "nominee" in table and "direct" in table


def _by_way_of_holding(table: Table, given: Given) -> list[Given]:
    """A register has a holder's nominee, direct and pending shares in one row."""
    if not any(way in table for way in ("nominee", "direct", "pending")):
        return [given]
    total, nominee = given["quantity"], given.pop("nominee", None)
    direct, pending = given.pop("direct", 0), given.pop("pending", 0)
    if direct + pending > total or nominee not in (None, total - direct - pending):
        raise BadValue(f"quantity: nominee, direct and pending do not add up to {total:,}")
    if pending:
        table.note("pending", "pending shares that are not on record yet go in as nominee shares")
    ways = {"nominee": total - direct, "direct": direct}
    parts = [given | {"held": way, "quantity": count} for way, count in ways.items() if count]
    for part in parts[1:]:
        part |= {"paid": "0", "paid_on": None} if "paid" in part else {}
    return parts if direct else [given]


def _parsers(
    table: Table, profile: Profile, account: Parser[str], today: date
) -> dict[str, Parser[Any]]:
    limits = profile.office.investor_limits
    parsers: dict[str, Parser[Any]] = {
        "account": account,
        "issuer_account": account,
        "counter": cells.counter_code,
        "issuer": cells.counter_code,
        "price_basis": cells.keyword(_BASES),
        "held": cells.keyword({"nominee": "nominee", "direct": "direct"}),
        "category": cells.keyword({c: c for c in limits.categories}) if limits else _words,
        "year_end_month": _month,
        "activated": cells.yes_or_no,
        "promoter": cells.yes_or_no,
    }
    numeric = [field for field in (*_MONEY, *_SHARES) if field in table]
    for field in numeric:
        if field in _SHARES:
            parsers[field] = cells.shares(table, field, numeric)
        else:
            parsers[field] = _written(cells.money(table, field, profile, numeric), profile)
    day = cells.Times(table, _DAYS, UTC).day
    parsers |= dict.fromkeys(_DAYS, day) | {"born": _in_the_past(day, today)}
    if "counter" not in table and (code := table.options.counter):
        parsers["counter"] = lambda _: cells.counter_code(code)
    return {
        field: parsers.get(field, _words)
        if required or field == "counter"
        else cells.optional(parsers.get(field, _words))
        for field, required in ((column.field, column.required) for column in table.form.columns)
        if (field in table or field == "counter") and field not in _SIFTING
    }


def _in_the_past(day: Parser[date], today: date) -> Parser[date]:
    """A year of two digits is the latest such year that has come."""

    def parse(text: str) -> date:
        found = day(text)
        is_short = not re.search(r"[0-9]{4}", text)
        return found.replace(year=found.year - 100) if is_short and found > today else found

    return parse


def reference(text: str) -> str:
    return cells.identifier(cells.plain(text))


def _written(amount: Parser[int], profile: Profile) -> Parser[str]:
    return lambda text: profile.money.text(amount(text))


def _words(text: str) -> str:
    return " ".join(cells.required_text(text).split())


def _month(text: str) -> int:
    month = int(text) if text.isdecimal() and len(text) < 3 else month_number(text)
    if not month:
        raise BadValue(f"{shown(text)} must be a month, such as 12 or December")
    return month


def account_parser(accounts: Iterable[str]) -> Parser[str]:
    """Another letter case means the same account, unless the market has both."""
    known = set(accounts)
    spellings: dict[str, list[str]] = {}
    for name in sorted(known):
        spellings.setdefault(name.lower(), []).append(name)

    def parse(text: str) -> str:
        name = reference(text)
        found = [name] if name in known else spellings.setdefault(name.lower(), [name])
        if len(found) > 1:
            raise BadValue(f"{shown(name)} could be {' or '.join(found)}")
        return found[0]

    return parse
