"""The credits of a bank statement, or of a plain list of deposits."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date
from itertools import pairwise
from typing import Any, Final, NamedTuple

from engine.office.vocabulary import reference_key
from engine.rules.profile import Profile
from terminal.files import cells
from terminal.files.columns import has_digit, is_nothing, named
from terminal.files.headings import key
from terminal.files.options import Ambiguous, BadFile, BadValue, PassedOver, shown
from terminal.files.table import Table
from terminal.services.transfer import kinds
from terminal.services.transfer.forms import CREDITS, DEBITS

_IS_CREDIT: Final = cells.among(CREDITS)
_IS_DEBIT: Final = cells.among(DEBITS)
_SAYS_DEBIT: Final = re.compile(
    r"(?i)^ *(debits?|refund|expenses?|expenditure|spending|spent|perbelanjaan) *($|:)"
    r"|\b(withdraw(als?)?|payout|(transfer|money) out|pengeluaran)\b"
)
_BALANCE_ROW: Final = re.compile(
    r"((opening|closing|beginning|ending|starting|previous|available|ledger|current)bal(ance)?"
    r"|bal(ance)?(b|c)(f|d|fwd)|(balance)?(brought|carried)(forward|down)|balance|balanceas(at|of)"
    r"|baki(awal|akhir|pembukaan|penutup|dibawa\w*)|(sub|grand)?totals?(debits?|credits?|amount)?"
    r"|jumlah(debit|kredit)?)[0-9]*(?:(?<=[0-9])\w*)?"
)
_ALSO_MEMOS: Final = ("balance", "total", "jumlah")
_OF_A_BANK: Final = ("debit", "mark", "balance")
_OF_A_STATEMENT: Final = (*_OF_A_BANK, "description")
_BANK_ACCOUNT: Final = re.compile(r"[0-9][0-9 ./-]*|[A-Z]{2}[0-9]{2}[A-Z0-9 ]{11,}")
_SAYS_INVESTOR: Final = re.compile("investor|holder|client|user|trading|cds")
_LONGEST_CODE: Final = 4
_NO_AMOUNT: Final = "rows with no amount"
_NO_REFERENCE: Final = ("", "nonref", "notprovided")


class Credit(NamedTuple):
    """`made_up` is a reference from the row's own facts, the same in any statement that has it."""

    line: int
    amount: int
    account: str
    reference: str
    made_up: str
    day: date | None
    texts: list[str]


class _Entry(NamedTuple):
    line: int
    row: list[str]
    amount: int
    """Negative for a debit."""
    more: list[str]
    """The lines of its description that have rows of their own."""


class Statement:
    def __init__(self, table: Table, profile: Profile) -> None:
        self._table, self._profile = table, profile
        self._rows = kinds.limited(table)
        self.is_a_list = "account" in table and not any(f in table for f in _OF_A_STATEMENT)
        self.debits = 0
        """The total of those in the venue's currency."""
        numeric = ["amount", "debit", "balance", "amount_refunded"]
        self._money = {field: cells.money(table, field, profile, numeric) for field in numeric}
        self._days = cells.Times(table, ["date"], UTC)
        self._sifters = kinds.sifters(table, profile)
        self._is_signed = bool(
            table.search(["amount"], lambda c: cells.unsigned(c.strip())[1] or None)
        )
        # Whichever columns the user has chosen, so that a made-up reference stays the same.
        self._fact_columns = _named(table, {"description", "payer", "account"})
        chosen = table.header.columns.get("description", ())
        self._text_columns = sorted({*chosen, *_named(table, {"description", "payer"})})
        self._alike: Counter[str] = Counter()
        self._codes = self._codes_among_references()

    def _codes_among_references(self) -> set[str]:
        """A bank's "Reference" may be a code for the kind of payment, such as ICT."""
        table = self._table
        if self.is_a_list or "date" not in table:
            return set()
        at, credit_at, debit_at = map(table.position, ("bank_reference", "amount", "debit"))
        uses = {
            (row[at].strip(), re.sub(r"\D", "", row[credit_at] + row[debit_at]).strip("0"))
            for _, row in self._rows
            if not has_digit(row[at])
        }
        # A short one is a code even if it comes once: the next statement will have it too.
        is_a_banks = any(field in table for field in _OF_A_BANK)
        return {
            code
            for code, count in Counter(code for code, _ in uses).items()
            if count > 1 or (is_a_banks and len(code) <= _LONGEST_CODE)
        }

    def credits(self) -> list[Credit]:
        """Everything else is passed over and counted, or reported to the table."""
        table, entries = self._table, list(self._entries())
        self._check_balances(entries)
        debits = [entry for entry in entries if entry.amount < 0]
        self.debits = -sum(entry.amount for entry in debits)
        table.passed.update(["debits"] * len(debits))
        taken_back = Counter((self._reference(e.row), -e.amount) for e in debits)
        has_own_number = self._has_own_number(entries)
        found = []
        for entry in (entry for entry in entries if entry.amount >= 0):
            reference = self._reference(entry.row)
            if reference and taken_back[reference, entry.amount]:
                taken_back[reference, entry.amount] -= 1
                table.passed["credits taken back"] += 1
                table.tell(entry.line, "a debit with the same reference takes this credit back")
            elif credit := self._credit(entry):
                found.append(credit._replace(account="") if has_own_number else credit)
        if days := [day for entry in entries if (day := self._day(entry.row))]:
            table.span = str(min(days)), str(max(days))
        return found

    def _has_own_number(self, entries: list[_Entry]) -> bool:
        """Whether the column of accounts says whose statement this is, and not who paid."""
        table = self._table
        if self.is_a_list or "account" not in table or "account" in table.header.chosen:
            return False
        heading = table.heading("account").text
        at = table.position("account")
        numbers = {text for e in entries if (text := table.loose_text(e.row[at]))}
        debited = {table.loose_text(entry.row[at]) for entry in entries if entry.amount < 0}
        # A list of deposits may have descriptions too, but it has references and only credits.
        is_a_banks = debited or "bank_reference" not in table or any(f in table for f in _OF_A_BANK)
        # A statement of several accounts has each one's number on its debits as well.
        is_on_all = len(numbers) == 1 or (numbers and numbers <= debited)
        if not (is_a_banks and is_on_all and all(map(_BANK_ACCOUNT.fullmatch, numbers))):
            return False
        if _SAYS_INVESTOR.search(key(heading)):
            return False
        table.note(
            "account",
            f"{shown(heading)} is taken for the number of a bank account. If it names the "
            "investor, say so with --column account=HEADING",
            max(table.header.line, 1),
        )
        return True

    def _entries(self) -> Iterator[_Entry]:
        table = self._table
        more: list[str] = []
        is_summary = False
        for line, row in self._rows:
            if table.is_filler(line, row):
                more = []
                continue
            # A summary may be a row of labels, with its figures in the next.
            has_figures = is_summary and "date" in table and not self._is_dated(row)
            is_summary = not any(map(has_digit, row)) and sum(map(_is_label, row)) > 1
            if has_figures or is_summary:
                table.passed["balances and totals"] += 1
                continue
            above, more = more, []
            try:
                amount = self._amount(row)
            except PassedOver as kind:
                table.passed[str(kind)] += 1
                if str(kind) == _NO_AMOUNT and self._reference(row):
                    table.tell(line, "this row has a reference but no amount")
                elif str(kind) == _NO_AMOUNT and not self._cell(row, "date"):
                    more = above
                    more += self._texts(row)
                elif not self._is_dated(row):  # It may begin another account's statement.
                    cells.check_currency(table, "amount", self._profile, [" ".join(row)])
            except BadValue as error:
                table.skip(line, str(error))
            except Ambiguous as error:
                raise BadFile(f"line {line}: {error}.", "ambiguous_file") from None
            else:
                if amount < 0 and self._is_foreign(row):
                    table.passed["debits in another currency"] += 1
                # A debit that is reversed is still a debit.
                elif amount < 0 or table.admits(line, row, self._sifters):
                    yield _Entry(line, row, amount, more)

    def _is_foreign(self, row: list[str]) -> bool:
        try:
            for at in self._table.header.columns.get("currency", ()):
                self._sifters["currency"](self._table.loose_text(row[at]))
        except BadValue:
            return True
        return False

    def _amount(self, row: list[str]) -> int:
        table = self._table
        if not self._reference(row) and self._is_a_balance(row):
            raise PassedOver("balances and totals")
        amount, is_debit = self._signed(row, "amount")
        debit, _ = self._signed(row, "debit")
        mark = self._mark(row)
        if debit:
            if amount and (amount != debit or (not is_debit and self._is_credit_column())):
                raise BadValue("amount: this row has both a credit and a debit")
            return -debit
        if not amount:
            if self.is_a_list:
                return self._parsed(self._cell(row, "amount"), "amount")
            raise PassedOver(_NO_AMOUNT)
        if not mark or not (_IS_CREDIT(mark) or _IS_DEBIT(mark)):
            is_clear = is_debit is not None or self._is_signed or "debit" in table
            if not (is_clear or self._is_credit_column()):
                self._check_unmarked(row, mark)
        elif _IS_DEBIT(mark):
            return -amount
        refunded, _ = self._signed(row, "amount_refunded")
        if refunded == amount and not is_debit:
            raise PassedOver("reversed")
        if refunded and not is_debit:
            raise BadValue("amount_refunded: part was paid back. Import only what is left")
        return -amount if is_debit else amount

    def _mark(self, row: list[str]) -> str:
        """Under a heading such as is_debit, a flag stands for one."""
        mark = self._cell(row, "mark")
        name = key(self._table.heading("mark").text) if mark else ""
        if name not in ("isdebit", "iscredit"):
            return mark
        return "debit" if cells.yes_or_no(mark) == (name == "isdebit") else "credit"

    def _check_unmarked(self, row: list[str], mark: str) -> None:
        """An amount with no sign is a credit only if nothing in its row says otherwise."""
        if "mark" in self._table:
            raise BadValue(
                f"mark: {shown(mark)} does not say if this is a debit or a credit. To ignore "
                "this column, use --column mark="
            )
        word = next(filter(_SAYS_DEBIT.search, row), None)
        if word and "mark" not in self._table.header.chosen:
            raise BadValue(
                f"{shown(word)} suggests a debit, but nothing marks the debits. Name the column "
                "that does with --column mark=HEADING, or say that none does with --column mark="
            )

    def _is_a_balance(self, row: list[str]) -> bool:
        for label in map(key, row):
            # A payer may well write "balance" on a payment.
            is_memo = label in _ALSO_MEMOS and self._day(row) is not None
            if _BALANCE_ROW.fullmatch(label) and not is_memo:
                return True
        return False

    def _is_credit_column(self) -> bool:
        heading = self._table.heading("amount")
        words = {*heading.words, *heading.remarks}
        return any(map(_IS_CREDIT, words)) and not any(map(_IS_DEBIT, words))

    def _signed(self, row: list[str], field: str) -> tuple[int, bool | None]:
        text = self._cell(row, field)
        bare, is_debit = cells.unsigned(cells.plain(text))
        return (0 if is_nothing(text) else self._parsed(bare, field)), is_debit

    def _parsed(self, text: str, field: str) -> int:
        try:
            return self._money[field](text)
        except (BadValue, Ambiguous) as error:
            raise type(error)(f"{field}: {error}") from None

    def _cell(self, row: list[str], field: str) -> str:
        return self._table.text(row[self._table.position(field)])

    def _balance(self, row: list[str]) -> int | None:
        try:
            balance, is_debit = self._signed(row, "balance")
        except (BadValue, Ambiguous):
            return None
        return (-balance if is_debit else balance) if self._cell(row, "balance") else None

    def _check_balances(self, entries: list[_Entry]) -> None:
        """Amounts with no sign or mark may yet be debits, which only the balance shows."""
        if "balance" not in self._table or any(entry.amount < 0 for entry in entries):
            return
        readings = []
        for ordered in (entries, entries[::-1]):
            steps = [(entry, self._balance(entry.row)) for entry in ordered]
            moves = [
                (entry, after - before)
                for (_, before), (entry, after) in pairwise(steps)
                if before is not None and after is not None and abs(after - before) == entry.amount
            ]
            falls = [entry.line for entry, move in moves if move < 0]
            days = [day for entry in ordered if (day := self._day(entry.row))]
            readings.append((days != sorted(days), -len(moves), len(falls), falls))
        if falls := min(readings)[-1]:
            raise BadFile(
                f"line {falls[0]}: the balance falls by this amount, so it is a debit, but nothing "
                "marks the debits. Name the column that does with --column mark=HEADING, or "
                "export the statement with debit and credit columns.",
                "ambiguous_file",
            )

    def _reference(self, row: list[str]) -> str:
        text = row[self._table.position("bank_reference")].strip()
        is_none = is_nothing(text) or key(text).strip("0") in _NO_REFERENCE or text in self._codes
        return "" if is_none else reference_key(text)

    def _day(self, row: list[str]) -> date | None:
        try:
            return self._days.day(self._cell(row, "date"))
        except (BadValue, Ambiguous):
            return None

    def _is_dated(self, row: list[str]) -> bool:
        """Five digits could be a spreadsheet's day, but here are more likely a balance."""
        return len(self._cell(row, "date")) > 5 and self._day(row) is not None

    def _texts(self, row: list[str]) -> list[str]:
        return [text for n in self._text_columns if (text := self._table.loose_text(row[n]))]

    def _credit(self, entry: _Entry) -> Credit | None:
        table, (line, row, amount, more) = self._table, entry
        needs_day = not self._reference(row) and "date" in table
        values: list[Any] | None = table.read(
            line,
            row,
            {
                "account": lambda text: "" if is_nothing(text) else kinds.reference(text),
                "bank_reference": lambda text: "" if needs_day else kinds.reference(text),
                "date": self._days.day if needs_day else lambda _: self._day(row),
            },
        )
        if values is None:
            return None
        account, reference, day = values
        texts = self._texts(row) + more
        made_up = ""
        if day is not None and (needs_day or not self.is_a_list):
            facts = repr(
                (
                    day.isoformat(),
                    amount,
                    _essence([row[n] for n in self._fact_columns]),
                    self._balance(row),
                )
            )
            self._alike[facts] += 1
            digest = hashlib.sha256(f"{facts}{self._alike[facts]}".encode()).hexdigest()
            made_up = f"STMT-{day:%Y%m%d}-{digest[:10].upper()}"
        return Credit(line, amount, account, reference, made_up, day, texts)


def _is_label(cell: str) -> bool:
    return bool(_BALANCE_ROW.fullmatch(key(cell)))


def _named(table: Table, fields: set[str]) -> list[int]:
    headings = enumerate(table.header.headings)
    return [n for n, heading in headings if fields & dict(named(table.form, heading)).keys()]


def made_up_day(reference: str) -> str:
    found = re.fullmatch(r"STMT-(\d{4})(\d\d)(\d\d)-\w+", reference)
    return "-".join(found.groups()) if found else ""


def _essence(texts: list[str]) -> str:
    """Only plain letters and digits, which survive being saved in another way."""
    return re.sub("[^A-Z0-9]", "", "".join(texts).upper())
