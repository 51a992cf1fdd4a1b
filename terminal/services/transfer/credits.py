"""Whose each credit on a statement is."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, Final

from msgspec import Struct

from engine.office.custody import money
from engine.office.records import Deposit
from engine.office.vocabulary import reference_key
from engine.state.market import Market
from engine.values.units import Money, to_datetime
from terminal.files.columns import has_digit
from terminal.files.options import BadValue, shown
from terminal.services.transfer.statements import Credit, made_up_day

_WORDS: Final = re.compile(r"[^\s/,;:|*?+()]+")
_MOST_WORDS: Final = 4
_SHORTEST_QUOTED: Final = 5


class Unassigned(Struct):
    """A credit that is matched to no investor. `suggested` is one whom its text points to."""

    line: int
    day: date | None
    amount: Money
    bank_reference: str
    description: str
    suggested: str | None


class Matcher:
    """Made on the event loop. After that it only looks up single keys, so a thread may use it.

    The engine checks every row again.
    """

    def __init__(self, market: Market) -> None:
        treasury = money.desk.state(market)
        self._credited, self._reversed = treasury.credited, treasury.reversed
        self._zone = market.calendar.zone
        self._aliases = treasury.aliases
        self._claimed: set[str] = set()
        self._days: dict[str, str] = {}
        self._announced: dict[str, list[Deposit]] = {}
        for deposit in treasury.deposits.open.values():
            self._announced.setdefault(reference_key(deposit.bank_reference), []).append(deposit)

    def prepare(self) -> None:
        """The slow part of the set-up, for the thread."""
        for alias, reference in self._aliases.copy().items():
            self._claimed.add(reference)
            if day := made_up_day(alias):
                self._days[reference] = day

    def match(
        self, credit: Credit, account: str | None, is_assigned: bool
    ) -> dict[str, Any] | None:
        """The account and references under which a credit is, or is to be, on record."""
        entry = credit.reference or credit.made_up
        known = self._aliases.get(reference_key(entry), entry)
        for reference in filter(None, (known, credit.made_up)):
            earlier = self._earlier(reference, credit.amount, with_reversed=not is_assigned)
            # What the file says of the account stands, so that a contradiction is reported.
            if earlier and (reference == known or account in (None, earlier.account)):
                self._check_day(credit, reference)
                return {"account": account or earlier.account, "bank_reference": reference}
        quoted = list(_quoted(credit))
        announced = [
            deposit
            for reference in quoted
            for deposit in self._announced.get(reference, ())
            if deposit.amount == credit.amount and account in (None, deposit.account)
        ]
        if len({deposit.account for deposit in announced}) == 1:
            deposit = announced[0]
            own = reference_key(deposit.bank_reference)
            if own not in self._credited and own not in self._claimed:
                self._claimed.add(own)
                return _new(credit, deposit.account, deposit.bank_reference)
        for reference in () if is_assigned else quoted:
            if earlier := self._credited_by_hand(reference, credit, account):
                self._claimed.add(reference)
                return {"account": earlier.account, "bank_reference": reference}
        return _new(credit, account, entry) if account else None

    def _check_day(self, credit: Credit, reference: str) -> None:
        """Some banks' column of references has the payer's words, which come again each month."""
        day, earlier = made_up_day(credit.made_up), self._days.get(reference_key(reference))
        if day and earlier and day != earlier:
            raise BadValue(
                f"bank_reference: {shown(credit.reference)} was credited from an entry of "
                f"{earlier}. If the bank's references repeat, do without them: "
                "--column bank_reference="
            )

    def _earlier(self, reference: str, amount: int, with_reversed: bool) -> money.Credit | None:
        name = reference_key(reference)
        found = (self._credited.get(name), *(self._reversed.get(name, ()) if with_reversed else ()))
        return next((each for each in found if each and each.amount == amount), None)

    def _credited_by_hand(
        self, reference: str, credit: Credit, account: str | None
    ) -> money.Credit | None:
        """Under the payer's reference, before the statement came. Money arrives before that."""
        earlier = self._earlier(reference, credit.amount, with_reversed=False)
        if earlier is None or reference in self._claimed or account not in (None, earlier.account):
            return None
        day = to_datetime(earlier.time, self._zone).date()
        return earlier if (credit.day or day) <= day else None

    def unassigned(self, credit: Credit, traders: Mapping[str, str]) -> Unassigned:
        """`traders` are the accounts, by their names in lower case."""
        text = " ".join([credit.account, *credit.texts]).strip()
        named = {traders.get(word.lower()) for word in _WORDS.findall(text)}
        named |= {d.account for each in _quoted(credit) for d in self._announced.get(each, ())}
        named.discard(None)
        suggested = named.pop() if len(named) == 1 else None
        reference = credit.reference or credit.made_up
        return Unassigned(credit.line, credit.day, credit.amount, reference, text[:300], suggested)


def _new(credit: Credit, account: str, reference: str) -> dict[str, Any]:
    others = (each for each in (credit.reference, credit.made_up) if each)
    aliases = [each for each in others if reference_key(each) != reference_key(reference)]
    return {"account": account, "bank_reference": reference, "aliases": aliases}


def _quoted(credit: Credit) -> Iterator[str]:
    """Whatever in a credit could be a reference. In running text, a plain word is none."""
    if credit.reference:
        yield reference_key(credit.reference)
    for text in (credit.reference, *credit.texts):
        words = _WORDS.findall(text[:1000])
        phrases = (
            "".join(words[start : start + size]).strip(".-")
            for start in range(len(words))
            for size in range(1, _MOST_WORDS + 1)
        )
        for phrase in dict.fromkeys((text, *text.split(), *phrases)):
            if len(phrase) >= _SHORTEST_QUOTED and has_digit(phrase):
                yield reference_key(phrase)
