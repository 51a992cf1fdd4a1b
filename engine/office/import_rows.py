"""The rows of an import. `line` is where each stands in its file."""

from datetime import date

from msgspec import Struct

from engine.office.vocabulary import Count, Email, HeldAs, Month, PriceBasis, Reference
from engine.values.terms import AccountName, CounterCode, Line, OptionalLine, Quantity
from engine.values.units import Money, Price


class Row(Struct, frozen=True, kw_only=True):
    line: int


class CounterRow(Row, frozen=True, kw_only=True):
    """A share class. The first row of an issuer also opens its file."""

    counter: CounterCode
    name: Line
    indicative_price: Price
    issuer: CounterCode | None = None
    issuer_name: Line | None = None
    share_class: Line = "Ordinary"
    issued_shares: Quantity | None = None
    allotted: date | None = None
    price_basis: PriceBasis = "ecf_price"
    other_shares: Count | None = None
    year_end_month: Month | None = None
    issuer_account: AccountName | None = None
    issuer_email: Email = ""


class InvestorRow(Row, frozen=True, kw_only=True):
    account: AccountName
    name: Line
    email: Email = ""
    category: OptionalLine = ""
    activated: bool = False
    born: date | None = None


class HoldingRow(Row, frozen=True, kw_only=True):
    """What was `paid` counts toward investor limits if `paid_on` says when."""

    account: AccountName
    counter: CounterCode
    quantity: Quantity
    held: HeldAs = "nominee"
    promoter: bool = False
    paid: Money | None = None
    paid_on: date | None = None


class DepositRow(Row, frozen=True, kw_only=True):
    account: AccountName
    amount: Money
    bank_reference: Reference
    aliases: tuple[Reference, ...] = ()
    """Other references by which a bank statement may show it."""


class InvestmentRow(Row, frozen=True, kw_only=True):
    """Money put into an issuer on the primary market, which counts toward investor limits."""

    account: AccountName
    issuer: CounterCode
    amount: Money
    day: date
