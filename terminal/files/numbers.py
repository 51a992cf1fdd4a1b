"""Numbers as people write them: RM 1,200.50, 1.200,50, 2.46e-06."""

import re
from decimal import Decimal
from typing import Final

from terminal.files.options import Ambiguous, BadValue, DecimalMark, shown

# The currency codes that each sign can stand for.
_SIGNS: Final = {
    "RM": ("MYR",),
    "$": ("USD", "SGD", "AUD", "CAD", "HKD", "NZD"),
    "US$": ("USD",),
    "S$": ("SGD",),
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "฿": ("THB",),
    "RP": ("IDR",),
    "៛": ("KHR",),
    "RIEL": ("KHR",),
    "RIELS": ("KHR",),
}
_CODES: Final = {code for codes in _SIGNS.values() for code in codes}
_SHARES: Final = ("SHARE", "SHARES", "UNIT", "UNITS")
_UNIT: Final = r"[A-Za-z$€£¥฿៛]{1,6}"
_WRITTEN: Final = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?P<before>{_UNIT})? ?(?P<inner_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,'\u2019 ]{0,60}[0-9])?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    rf" ?(?P<after>{_UNIT})?"
)
_MARKS: Final[dict[DecimalMark, tuple[str, str]]] = {"point": (".", ","), "comma": (",", ".")}
_FORMS: Final[dict[DecimalMark, re.Pattern[str]]] = {
    mark: re.compile(
        rf"(?=.*\d)(\d*|[1-9]\d{{0,2}}([{group}'\u2019 ])\d{{3}}(?:\2\d{{3}})*)(?:[{sign}](\d+))?"
    )
    for mark, (sign, group) in _MARKS.items()
}


def readings(text: str) -> dict[DecimalMark, Decimal]:
    """The number's value under each decimal mark with which it is well formed."""
    written = _WRITTEN.fullmatch(text)
    if written is None:
        return {}
    negative = written["sign"] not in ("", "+") or written["inner_sign"]
    found = {}
    for mark, form in _FORMS.items():
        match = form.fullmatch(written["digits"])
        if match and not (match[2] and written["exponent"]):
            whole = match[1].replace(match[2], "") if match[2] else match[1]
            digits = f"{whole or 0}.{match[3] or 0}{written['exponent'] or ''}"
            found[mark] = Decimal("-" + digits if negative else digits)
    return found


def mark_shown(text: str) -> DecimalMark | None:
    """The decimal mark that this number proves, if it proves one."""
    found = readings(text)
    if len(found) == 1:
        return next(iter(found))
    # Ringgit and dollars are written with a comma between thousands.
    return "point" if found and "," in text and _unit(text) in ("RM", "$", "US$") else None


def read_number(text: str, mark: DecimalMark | None) -> Decimal:
    """Raises BadValue, or Ambiguous when the value depends on a `mark` that is None."""
    found = readings(text)
    if not found:
        raise BadValue(f"{shown(text)} is not a number")
    if mark is None:
        if len(set(found.values())) > 1:
            point, comma = (f"{value.normalize():f}" for value in found.values())
            raise Ambiguous(
                f"{shown(text)} could be {point} or {comma}. Say which with --decimal point or "
                "--decimal comma"
            )
        return next(iter(found.values()))
    if mark not in found:
        raise BadValue(f"{shown(text)} does not fit the decimal {mark} of this file")
    return found[mark]


def check_unit(text: str, currency: str | None, symbol: str = "") -> None:
    """Raise BadValue unless a number's unit is `currency`. "" is any; None is for shares."""
    unit = _unit(text)
    if not unit or (unit in _SHARES if currency is None else unit in (currency, symbol.upper())):
        return
    if currency is None or (unit not in _SIGNS and unit not in _CODES):
        raise BadValue(f"{shown(text)} is not a number")
    if currency and currency not in _SIGNS.get(unit, ()):
        raise BadValue(f"{shown(text)} is not in this venue's currency, {currency}")


def _unit(text: str) -> str:
    written = _WRITTEN.fullmatch(text)
    units = (written["before"], written["after"]) if written else ()
    return " ".join(filter(None, units)).upper()
