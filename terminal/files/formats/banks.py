"""MT940 and camt statements, as the table that a bank would export. Lines count their entries."""

import io
import logging
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Final, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from terminal.files.formats.content import MOST_IN_MEMORY, Advance, Content, Rows, Source
from terminal.files.formats.text import as_western
from terminal.files.options import BadFile

_NO_REFERENCE: Final = ("NONREF", "NOTPROVIDED", "NOREF")
_MOST_ENTRIES: Final = 50_000
_MOST_ELEMENTS: Final = 2_000_000


class _Entry(NamedTuple):
    date: str
    amount: str
    mark: str
    currency: str
    status: str
    bank_reference: str
    payment_reference: str
    description: str
    payer: str
    account: str = ""


class _Statement(Source):
    _entries: list[_Entry]

    def rows(self, view: str, advance: Advance = None) -> Rows:
        yield 0, list(_Entry._fields)
        yield from enumerate(map(list, self._entries), 1)


class Mt940(_Statement):
    name = "an MT940 statement"

    def __init__(self, content: Content, encoding: str) -> None:
        import mt940

        logging.getLogger("mt940").setLevel(logging.CRITICAL)  # It logs what it then raises.
        text = content.whole().decode(encoding, "surrogateescape")
        text = re.sub(r"\r\n?", "\n", text).replace("{4::", "{4:\n:")
        expected = len(re.findall(r"(?m)^:61:", text))
        _check_count(max(expected, text.count("\n:20:")), _MOST_ENTRIES)
        # Without these processors the details stay whole, and are not parsed as a German bank's.
        processors: Any = {"post_transaction_details": []}
        try:
            statements = mt940.parse_statements(
                io.StringIO(text), processors=processors, options=mt940.Options.all()
            )
            self._entries = [entry for each in statements for entry in _mt940_entries(each)]
            self.doubts = [doubt for each in statements if (doubt := _imbalance(each))]
        except Exception:  # The library raises whatever a malformed field leads to.
            raise BadFile("This MT940 statement has a field that cannot be read.") from None
        if len(self._entries) != expected:
            raise BadFile("This MT940 statement has entries (:61:) that cannot be read.")


def _imbalance(statement: Any) -> str:
    balances = {
        end: balance.amount.amount
        for name, balance in statement.data.items()
        for end in ("opening", "closing")
        if name.endswith(f"{end}_balance")
    }
    if "opening" not in balances:
        return ""
    reached = balances["opening"] + sum(entry.data["amount"].amount for entry in statement)
    if reached == balances.get("closing"):
        return ""
    return (
        f"the entries lead to a balance of {reached}, but the statement closes with "
        f"{balances.get('closing', 'none')}: some may be missing"
    )


def _mt940_entries(statement: Any) -> Iterator[_Entry]:
    for data in (entry.data for entry in statement):
        details = data.get("transaction_details") or ""
        # A line of the details may end between two words, or within one.
        whole = details.replace("\n", "") if "\n" in details else ""
        mark = data["status"].upper()
        yield _Entry(
            (data.get("entry_date") or data["date"]).isoformat(),
            f"{abs(data['amount'].amount):f}",
            "credit" if mark in ("C", "RD") else "debit",
            data["amount"].currency or statement.currency or "",
            "reversal" if mark.startswith("R") else "booked",
            _reference(data.get("bank_reference")),
            _joined(data.get("customer_reference")),
            _joined(data.get("extra_details"), details, whole),
            "",
        )


class Camt(_Statement):
    name = "a camt statement"

    def __init__(self, content: Content) -> None:
        from defusedxml import ElementTree

        data = content.whole(MOST_IN_MEMORY)
        _check_count(data.count(b"<") // 2, _MOST_ELEMENTS)
        _check_count(max(map(data.count, (b"<Ntry>", b"<Ntry/", b"<Ntry "))), _MOST_ENTRIES)
        try:
            root = ElementTree.fromstring(data)
        except (ParseError, ValueError, LookupError):
            raise BadFile("This camt statement is damaged, or is not plain XML.") from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        entries = list(root.iter("Ntry"))
        _check_count(len(entries), _MOST_ENTRIES)
        self._entries = [entry for each in entries for entry in _camt_entries(each)]


def _camt_entries(entry: Element) -> Iterator[_Entry]:
    """One for each payment, where the bank has booked several as a batch."""
    payments = entry.findall("NtryDtls/TxDtls")
    reference = _reference(_first(entry, "AcctSvcrRef"))
    is_batch = len(payments) > 1 and _add_up(entry, payments)
    is_reversal = _first(entry, "RvslInd") in ("true", "1")
    for number, payment in enumerate(payments if is_batch else [entry], 1):
        amount = _amount(payment)
        # A batch that cannot be split is no one payer's.
        single = payment if is_batch or len(payments) < 2 else Element("Ntry")
        own = _reference(_first(single, ".//Refs/AcctSvcrRef"))
        if is_batch and own in ("", reference):
            own = reference and f"{reference}/{number}"
        paths = (".//CdtrRefInf/Ref", ".//Ustrd", ".//AddtlTxInf", "AddtlNtryInf")
        yield _Entry(
            _first(entry, "BookgDt/*", "ValDt/*")[:10],
            (amount.text or "").strip(),
            _first(payment, "CdtDbtInd") or _first(entry, "CdtDbtInd") or "unmarked",
            amount.get("Ccy", ""),
            "reversal" if is_reversal else _first(entry, "Sts/*", "Sts"),
            own if is_batch else reference or own,
            _joined(_first(single, ".//EndToEndId")),
            _joined(*(found.text for path in paths for found in single.iterfind(path))),
            _first(single, ".//Dbtr//Nm"),
            _first(single, ".//DbtrAcct/Id/IBAN", ".//DbtrAcct/Id/Othr/Id"),
        )


def _amount(element: Element) -> Element:
    found = (element.find(path) for path in ("Amt", "AmtDtls/TxAmt/Amt"))
    return next((amount for amount in found if amount is not None), Element("Amt"))


def _add_up(entry: Element, payments: list[Element]) -> bool:
    try:
        whole, *parts = (Decimal(_amount(each).text or "") for each in (entry, *payments))
        return whole == sum(parts)
    except ArithmeticError:
        return False


def _first(element: Element, *paths: str) -> str:
    return next(filter(None, ((element.findtext(path) or "").strip() for path in paths)), "")


def _reference(text: str | None) -> str:
    text = (text or "").strip()
    return "" if text.upper() in _NO_REFERENCE else text


def _joined(*texts: str | None) -> str:
    joined = " ".join(" ".join(dict.fromkeys(map(_reference, texts))).split())
    return as_western(joined) or joined.encode(errors="replace").decode()


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise BadFile(
            f"The statement is too long: it may have {_MOST_ENTRIES:,} entries. Split it."
        )
