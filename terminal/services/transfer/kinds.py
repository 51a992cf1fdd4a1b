"""The kinds of import: their columns, and how a table's rows become the back office's."""

from collections.abc import Iterable, Iterator
from datetime import UTC
from typing import Any, Final, Literal

from engine.office import import_rows
from engine.rules.profile import Profile
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from terminal.files import cells
from terminal.files.header import Column, Form, key
from terminal.files.options import BadFile, BadValue, shown
from terminal.files.table import Parser, Table
from terminal.files.times import month_number
from terminal.files.trading_rows import COUNTER_NAMES

Kind = Literal["counters", "investors", "holdings", "deposits", "investments"]

MOST_ROWS: Final = 50_000
"""An import is one command, and orders wait while it is applied."""

_ACCOUNT: Final = Column(
    "account",
    ("account_id account_no account_number investor_id username akaun", "investor holder id"),
    required=True,
)
_COUNTER: Final = Column("counter", COUNTER_NAMES, required=True)
_AMOUNT: Final = Column("amount", ("credit deposit amaun jumlah", "value sum"), required=True)
ROWS: Final[dict[Kind, type[import_rows.Row]]] = {
    "counters": import_rows.CounterRow,
    "investors": import_rows.InvestorRow,
    "holdings": import_rows.HoldingRow,
    "deposits": import_rows.DepositRow,
    "investments": import_rows.InvestmentRow,
}
_COLUMNS: Final[dict[Kind, tuple[Column, ...]]] = {
    "counters": (
        _COUNTER,
        Column("name", ("counter_name stock_name nama", "company company_name"), required=True),
        Column("indicative_price", ("reference_price", "price harga"), required=True),
        Column("issuer", ("issuer_code",)),
        Column("issuer_name"),
        Column("share_class", ("class",)),
        Column("issued_shares", ("shares_issued total_shares shares_outstanding",)),
        Column("allotted", ("allotment allotment_date allotted_on date_allotted",)),
        Column("price_basis", ("basis",)),
        Column("other_shares"),
        Column("year_end_month", ("year_end financial_year_end fye",)),
        Column("issuer_account"),
        Column("issuer_email"),
    ),
    "investors": (
        _ACCOUNT,
        Column("name", ("full_name investor_name nama",), required=True),
        Column("email", ("email_address emel",)),
        Column("category", ("investor_type investor_category", "type")),
        Column("activated", ("active",)),
        Column("born", ("date_of_birth birth_date dob",)),
    ),
    "holdings": (
        _ACCOUNT,
        _COUNTER,
        Column("quantity", ("qty shares units no_of_shares kuantiti", "holding"), required=True),
        Column("held", ("held_as holding_type",)),
        Column("promoter", ("founder",)),
        Column("paid", ("cost amount_paid total_paid",)),
        Column("paid_on", ("date_paid purchase_date",)),
    ),
    "deposits": (
        _ACCOUNT,
        _AMOUNT,
        Column(
            "bank_reference",
            ("bank_ref", "reference ref reference_no ref_no transaction_id rujukan"),
            required=True,
        ),
    ),
    "investments": (
        _ACCOUNT,
        Column("issuer", ("issuer_code", "counter"), required=True),
        _AMOUNT,
        Column("day", ("date tarikh",), required=True),
    ),
}
FORMS: Final = {kind: Form(kind, columns) for kind, columns in _COLUMNS.items()}

_MONEY: Final = ("indicative_price", "paid", "amount")
_SHARES: Final = ("issued_shares", "other_shares", "quantity")
_DAYS: Final = ("allotted", "born", "paid_on", "day")
_BASES: Final = {
    "ecf_price": "ecf_price ecf",
    "valuation_report": "valuation_report valuation",
    "secondary_trade": "secondary_trade",
    "funding_round": "funding_round",
}


def read_rows(
    table: Table, kind: Kind, profile: Profile, accounts: Iterable[str]
) -> Iterator[import_rows.Row]:
    """Bad rows are reported to the table. `accounts` are those that the market has already."""
    _note_unused_columns(table)
    parsers = _parsers(table, profile, accounts)
    notation = Notation(profile.money)
    count = 0
    for line, row in table.rows():
        values = table.read(line, row, parsers)
        if values is not None:
            count += 1
            given = {
                f: value for f, value in zip(parsers, values, strict=True) if value is not None
            }
            try:
                yield notation.read(ROWS[kind], given, line=line)
            except Refusal as refusal:
                table.skip(line, refusal.message)
        if max(count, table.skipped) > MOST_ROWS:
            raise BadFile(f"line {line}: a file may have {MOST_ROWS:,} rows. Split it.")


def _parsers(table: Table, profile: Profile, accounts: Iterable[str]) -> dict[str, Parser[Any]]:
    """Each field's parser, which gives the value as the API writes it."""
    account = _account_parser(accounts)
    limits = profile.office.investor_limits
    parsers: dict[str, Parser[Any]] = {
        "account": account,
        "issuer_account": account,
        "counter": cells.counter_code,
        "issuer": cells.counter_code,
        "bank_reference": lambda text: cells.identifier(cells.plain(text)),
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
    parsers |= dict.fromkeys(_DAYS, cells.Times(table, _DAYS, UTC).day)
    return {
        field: parsers.get(field, _words)
        if required
        else cells.optional(parsers.get(field, _words))
        for field, _, required in table.form.columns
        if field in table
    }


def _written(amount: Parser[int], profile: Profile) -> Parser[str]:
    return lambda text: profile.money.text(amount(text))


def _words(text: str) -> str:
    return " ".join(cells.required_text(text).split())


def _month(text: str) -> int:
    month = int(text) if text.isdecimal() and len(text) < 3 else month_number(text)
    if not month:
        raise BadValue(f"{shown(text)} must be a month, such as 12 or December")
    return month


def _account_parser(accounts: Iterable[str]) -> Parser[str]:
    """Another letter case means the same account, unless the market has both."""
    known = set(accounts)
    spellings: dict[str, list[str]] = {}
    for name in sorted(known):
        spellings.setdefault(name.lower(), []).append(name)

    def parse(text: str) -> str:
        name = cells.identifier(cells.plain(text))
        found = [name] if name in known else spellings.setdefault(name.lower(), [name])
        if len(found) > 1:
            raise BadValue(f"{shown(name)} could be {' or '.join(found)}")
        return found[0]

    return parse


def _note_unused_columns(table: Table) -> None:
    header = table.header
    used = set(header.positions.values())
    unused = [shown(cell) for n, cell in enumerate(header.cells) if n not in used and key(cell)]
    if unused:
        message = f"these columns are not imported: {', '.join(unused[:20])}"
        table.note("columns", message, header.line)
