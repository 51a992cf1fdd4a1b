"""From an uploaded file to the rows of an import. It runs in a thread."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, Final

from engine.state.market import Market
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from terminal.files.options import BadFile, BadValue, FileOptions, shown
from terminal.files.summary import understood
from terminal.files.table import Problem, Table, open_table
from terminal.services.transfer import kinds
from terminal.services.transfer.credits import Matcher, Unassigned
from terminal.services.transfer.forms import FORMS, Kind
from terminal.services.transfer.statements import Statement

MOST_UNPACKED_BYTES: Final = 64 << 20
_MOST_TOTALS: Final = 50


class Reading:
    """It is made on the event loop, and takes there what it needs of the market."""

    def __init__(self, market: Market, kind: Kind, assigned: Mapping[int, str]) -> None:
        self.rows: list[Any] = []
        self.problems: list[Problem] = []
        self.unassigned: list[Unassigned] = []
        self.understood: list[str] = []
        self.passed_over: dict[str, int] = {}
        self.totals: dict[str, str] = {}
        self.is_register = False
        self._kind, self._assigned = kind, assigned
        self._profile, self._today = market.profile, market.today
        self._accounts = market.accounts.copy()
        self._matcher = Matcher(market) if kind == "deposits" else None

    def read(self, body: bytes, options: FileOptions) -> None:
        form, report = FORMS[self._kind], self.problems.append
        notation = Notation(self._profile.money)
        with open_table(body, [form], options, report, MOST_UNPACKED_BYTES) as table:
            if unused := table.header.is_written and table.unused():
                names = ", ".join(map(shown, unused[:20]))
                table.note("columns", f"these columns are not imported: {names}")
            self.is_register = kinds.is_register(table)
            for line, given in self._given(table):
                try:
                    self.rows.append(notation.read(kinds.ROWS[self._kind], given, line=line))
                except Refusal as refusal:
                    table.used -= 1
                    table.skip(line, refusal.message)
            if not (self.rows or table.skipped or table.passed.keys() - {"totals"}):
                raise BadFile(f"line {table.header.line}: there are no rows below the header.")
            self.understood = understood(table, with_unused=False)
            self.passed_over = dict(table.passed)
        self.totals = self._sums() | self.totals

    def _given(self, table: Table) -> Iterator[tuple[int, kinds.Given]]:
        if self._matcher is not None:
            return self._deposits(table, self._matcher)
        account = kinds.account_parser(self._accounts)
        rows = kinds.read_rows(table, self._profile, account, self._today)
        return iter(kinds.by_holder(table, rows)) if "certificate" in table else rows

    def _deposits(self, table: Table, matcher: Matcher) -> Iterator[tuple[int, kinds.Given]]:
        matcher.prepare()
        statement = Statement(table, self._profile)
        credits, spelled = statement.credits(), kinds.account_parser(self._accounts)
        traders = {
            a.account.lower(): a.account for a in self._accounts.values() if a.role == "trader"
        }
        if strays := self._assigned.keys() - {credit.line for credit in credits}:
            raise BadFile(f"--assign: line {min(strays)} is not a credit that can be imported.")
        for credit in credits:
            is_assigned = credit.line in self._assigned
            written = self._assigned.get(credit.line, credit.account)
            try:
                account = spelled(written) if written else ""
                # On a statement, an unknown account may well be the bank's own number.
                is_meant = account in self._accounts or is_assigned
                found = matcher.match(credit, account if is_meant else None, is_assigned)
            except BadValue as error:
                table.skip(credit.line, str(error))
                continue
            if found is None and account and statement.is_a_list:
                found = {"account": account, "bank_reference": credit.reference or credit.made_up}
            if found is None:
                table.passed["credits of no known investor"] += 1
                self.unassigned.append(matcher.unassigned(credit, traders))
            else:
                table.used += 1
                yield credit.line, found | {"amount": self._profile.money.text(credit.amount)}
        others = {
            "credits of no known investor": sum(credit.amount for credit in self.unassigned),
            "debits": statement.debits,
        }
        self.totals = {name: self._money(total) for name, total in others.items() if total}

    def _sums(self) -> dict[str, str]:
        """To check against the source."""
        shares: Counter[str] = Counter()
        cash: Counter[str] = Counter()
        for row in self.rows:
            if self._kind == "holdings":
                shares[f"shares of {row.counter}"] += row.quantity
                cash["paid"] += row.paid or 0
            elif self._kind == "counters":
                shares["issued shares"] += row.issued_shares or 0
            elif self._kind != "investors":
                cash[self._kind] += row.amount
        if len(shares) > _MOST_TOTALS:
            shares = Counter({"shares": shares.total()})
        counts = {name: f"{total:,}" for name, total in shares.items() if total}
        return counts | {name: self._money(total) for name, total in cash.items() if total}

    def _money(self, amount: int) -> str:
        whole, point, fraction = self._profile.money.text(amount).partition(".")
        return f"{self._profile.currency} {int(whole):,}{point}{fraction}"
