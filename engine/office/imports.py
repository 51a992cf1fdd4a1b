"""Loading counters, investors, holdings and deposits: all of an import or none, and only once."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from typing import Any, Final, Literal, TypeVar

from msgspec import Struct

from engine.commands import Action
from engine.events import Event
from engine.office.custody import holdings, money, register
from engine.office.import_rows import (
    CounterRow,
    DepositRow,
    HoldingRow,
    InvestmentRow,
    InvestorRow,
    Row,
)
from engine.office.parties import holders, investors, issuers, limits
from engine.office.vocabulary import check_amount, reference_key
from engine.state.desk import Desk
from engine.state.market import Market
from engine.trading import accounts
from engine.values.refusal import Refusal

__all__ = [
    "CounterRow",
    "DepositRow",
    "Fault",
    "HoldingRow",
    "ImportRecords",
    "ImportReport",
    "ImportReported",
    "InvestmentRow",
    "InvestorRow",
    "review",
]

_FAULTS_IN_MESSAGE: Final = 50
R = TypeVar("R", bound=Row)


class Imported(Struct):
    """What tells a row that comes again from a new one, after trading has changed the balances."""

    holdings: dict[str, int] = {}
    investments: dict[str, date] = {}


class ImportRecords(Action):
    """Load rows of each kind together. With a faulty row, or in a dry run, nothing changes.

    `if_held` is for an account that has shares of a counter already. Unless it is "add", a holding
    of just as many is on record, and one of another number is added ("compare") or is a fault.
    """

    counters: tuple[CounterRow, ...] = ()
    investors: tuple[InvestorRow, ...] = ()
    holdings: tuple[HoldingRow, ...] = ()
    deposits: tuple[DepositRow, ...] = ()
    investments: tuple[InvestmentRow, ...] = ()
    dry_run: bool = False
    if_held: Literal["add", "compare", "refuse"] = "add"


class Fault(Struct, frozen=True):
    table: str
    line: int
    message: str


class ImportReport(Struct):
    added: dict[str, int] = {}
    unchanged: dict[str, int] = {}
    faults: list[Fault] = []


class ImportReported(Event):
    report: ImportReport
    applied: bool


desk = Desk("imports", Imported)


def review(market: Market, command: ImportRecords) -> ImportReport:
    """What the import would do. It changes nothing."""
    return _Plan(market, command).report


@desk.command
def import_records(market: Market, command: ImportRecords) -> None:
    plan = _Plan(market, command)
    faults = plan.report.faults
    if faults and not command.dry_run:
        lines = [f"{f.table}, line {f.line}: {f.message}" for f in faults[:_FAULTS_IN_MESSAGE]]
        summary = f"Nothing was imported. Faulty rows: {len(faults):,}."
        raise Refusal("invalid_rows", "\n".join([summary, *lines]))
    for step in () if command.dry_run else plan.steps:
        step()
    market.emit(ImportReported(market.now, plan.report, not command.dry_run))


@desk.on_day
def _forget_old_investments(market: Market, today: date) -> None:
    state = desk.state(market)
    state.investments = {
        k: day for k, day in state.investments.items() if limits.counts(market, day)
    }


class _Plan:
    """Checks each row against the market and the rows before it, and lists the steps to take."""

    def __init__(self, market: Market, command: ImportRecords) -> None:
        self.market = market
        self.report = ImportReport()
        self.steps: list[Callable[[], object]] = []
        self._head = (market.now, command.actor, command.reason)
        self._lines: dict[tuple[str, ...], int] = {}
        self._issuers: dict[str, issuers.RegisterIssuer] = {}
        # A faulty row's name is noted too, so that the rows that use it are not blamed as well.
        self._issuer_accounts = {row.issuer_account for row in command.counters}
        self._traders = {row.account for row in command.investors}
        self._issued = {row.counter: row.issued_shares for row in command.counters}
        self._issuer_of = {row.counter: row.issuer or row.counter for row in command.counters}
        self._new_shares: dict[str, int] = {}
        self._new_cash = 0
        self._if_held = command.if_held
        self._table("counters", command.counters, self._counter)
        self._table("investors", command.investors, self._investor)
        self._table("holdings", command.holdings, self._holding)
        self._table("deposits", command.deposits, self._deposit)
        self._table("investments", command.investments, self._investment)

    def _table(self, name: str, rows: Sequence[R], plan_row: Callable[[R], None]) -> None:
        report = self.report
        report.added[name] = report.unchanged[name] = 0
        for row in rows:
            before = len(self.steps)
            try:
                plan_row(row)
            except Refusal as refusal:
                report.faults.append(Fault(name, row.line, refusal.message))
            else:
                (report.added if len(self.steps) > before else report.unchanged)[name] += 1

    def _add(self, handler: Callable[..., object], *arguments: Any) -> None:
        self.steps.append(partial(handler, self.market, *arguments))

    def _once(self, row: Row, what: str, *key: str) -> None:
        if (what, *key) in self._lines:
            raise Refusal("duplicate_row", f"Line {self._lines[what, *key]} has the same {what}.")
        self._lines[what, *key] = row.line

    def _check_trader(self, account: str) -> None:
        if account not in self._traders:
            self.market.trader(account)

    def _counter(self, row: CounterRow) -> None:
        self._once(row, "counter", row.counter)
        code, state = row.issuer or row.counter, issuers.desk.state(self.market)
        self._issuer(row, code)
        host = issuers.HostCounter(
            *self._head,
            code,
            row.counter,
            row.name,
            row.indicative_price,
            row.price_basis,
            row.share_class,
            row.issued_shares,
            row.allotted,
        )
        if hosted := state.classes.get(row.counter):
            fields = (
                "issuer",
                "name",
                "share_class",
                "indicative_price",
                "issued_shares",
                "allotted",
            )
            _check_same(row.counter, {f: (getattr(host, f), getattr(hosted, f)) for f in fields})
        else:
            issuers.check_hosting(self.market, host)
            self._add(issuers.host_counter, host)

    def _issuer(self, row: CounterRow, code: str) -> None:
        known = issuers.desk.state(self.market).issuers.get(code) or self._issuers.get(code)
        if known is not None:
            given = {
                "issuer_name": (row.issuer_name, known.name),
                "issuer_account": (row.issuer_account, known.account),
                "year_end_month": (row.year_end_month, known.year_end_month),
                "other_shares": (row.other_shares, known.other_shares),
            }
            _check_same(f"Issuer {code}", given)
            return
        if row.issuer_email and row.issuer_account is None:
            raise Refusal("invalid_field", "issuer_account: is required with issuer_email")
        issuers.check_issuer_account(self.market, row.issuer_account)
        self._issuers[code] = issuers.RegisterIssuer(
            *self._head,
            code,
            row.issuer_name or row.name,
            row.issuer_account,
            row.issuer_email,
            row.year_end_month or 12,
            row.other_shares or 0,
        )
        self._add(issuers.register_issuer, self._issuers[code])

    def _investor(self, row: InvestorRow) -> None:
        market, account = self.market, row.account
        self._once(row, "account", account)
        if account in self._issuer_accounts:
            raise Refusal("not_a_trader", f"account: {account} is an issuer's in this import.")
        state = investors.desk.state(market)
        if account in state.files:
            category = investors.category_of(market, account)
            given = {
                "name": (row.name, market.accounts[account].name),
                "email": (row.email or None, state.emails.get(account, "")),
                "category": ((category and row.category) or None, category),
            }
            _check_same(account, given)
            return
        command = investors.RegisterInvestor(
            *self._head, account, row.name, row.email, row.category, row.born, row.activated
        )
        investors.check_investor(market, command)
        self._add(investors.register_investor, command)

    def _holding(self, row: HoldingRow) -> None:
        market, security, imported = self.market, row.counter, desk.state(self.market).holdings
        self._once(row, "account, counter and way of holding", row.account, security, row.held)
        key = f"{row.account} {security} {row.held}"
        total, same_way = self._held(row)
        is_held = row.quantity == same_way or (row.quantity == total and row.held == "nominee")
        if is_held or key in imported:
            given = {"quantity": (None if is_held else row.quantity, imported.get(key))}
            issuer = issuers.issuer_of(market, security)
            if row.promoter and issuer:
                given["promoter"] = (True, holders.is_promoter(market, issuer, row.account))
            _check_same(f"The holding of {row.account} in {security}", given)
            return
        if total and self._if_held == "refuse":
            raise Refusal(
                "conflicting_row",
                f"{row.account} has {same_way:,} {row.held} shares of {security} on record, not "
                f"{row.quantity:,}. This register is of another day or another market.",
            )
        self._check_trader(row.account)
        hosted = issuers.desk.state(market).classes.get(security)
        is_new = security in self._issued and hosted is None
        if not is_new and market.counter(security).security != security:
            raise Refusal("invalid_counter", f"counter: {security} is not a main board.")
        holdings.check_held(market, row.held)
        issued = hosted.issued_shares if hosted else self._issued.get(security)
        total = self._new_shares.get(security, 0) + row.quantity
        holdings.check_supply(market, security, total, issued)
        if row.paid_on is not None:
            check_amount("paid", row.paid or 0)
            limits.check_investment(market, row.paid or 0, row.paid_on)
        self._new_shares[security] = total
        command = holdings.RegisterHolding(
            *self._head, row.account, security, row.quantity, row.held, row.promoter, row.paid
        )
        self._add(holdings.register_holding, command)
        self.steps.append(partial(imported.__setitem__, key, row.quantity))
        if row.paid and row.paid_on:
            self._count(row.account, security, row.paid, row.paid_on)

    def _held(self, row: HoldingRow) -> tuple[int, int]:
        """The account's shares in all, and those held in this row's way. Pending is nominee."""
        holding = self.market.ledger.holdings.get(row.account, {}).get(row.counter)
        if holding is None or self._if_held == "add":
            return 0, 0
        direct = register.direct_of(self.market, row.counter, row.account).shares
        return holding.total, direct if row.held == "direct" else holding.total - direct

    def _deposit(self, row: DepositRow) -> None:
        market = self.market
        self._once(row, "bank_reference", reference_key(row.bank_reference))
        if money.was_credited(market, row.account, row.amount, row.bank_reference):
            return
        money.check_new_reference(market, row.bank_reference)
        for alias in row.aliases:
            self._once(row, "bank_reference", reference_key(alias))
            # One that was made up from a row's facts may also be that of a like credit.
            money.check_new_reference(market, alias, with_aliases=False)
        self._check_trader(row.account)
        check_amount("amount", row.amount)
        accounts.check_new_cash(market, self._new_cash + row.amount)
        self._new_cash += row.amount
        command = money.ConfirmDeposit(*self._head, row.account, row.amount, row.bank_reference)
        self._add(money.confirm_deposit, command)
        aliases = dict.fromkeys(map(reference_key, row.aliases), reference_key(row.bank_reference))
        self.steps.append(partial(money.desk.state(market).aliases.update, aliases))

    def _investment(self, row: InvestmentRow) -> None:
        imported = desk.state(self.market).investments
        key = f"{row.account} {row.issuer} {row.day} {row.amount}"
        self._once(row, "account, issuer, day and amount", key)
        self._check_trader(row.account)
        limits.check_investment(self.market, row.amount, row.day)
        if key not in imported and limits.counts(self.market, row.day):
            self.steps.append(partial(imported.__setitem__, key, row.day))
            self._count(row.account, row.issuer, row.amount, row.day)

    def _count(self, account: str, code: str, amount: int, day: date) -> None:
        issuer = self._issuer_of.get(code) or issuers.issuer_code(self.market, code)
        self._add(limits.count_purchase, account, issuer, amount, day)


def _check_same(what: str, fields: dict[str, tuple[Any, Any]]) -> None:
    """Each field has its value in the row, or None, and the one on record."""
    differing = [name for name, (given, known) in fields.items() if given not in (None, known)]
    if differing:
        raise Refusal(
            "conflicting_row",
            f"{what} is already on record with another {' and '.join(differing)}. "
            "An import only adds: make a change in the console.",
        )
