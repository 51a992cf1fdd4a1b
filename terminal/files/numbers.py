"""Numbers as people write them: RM 1,200.50, 1.200,50, 2.46e-06."""

import re
from decimal import Decimal
from typing import Final

from terminal.files import units
from terminal.files.options import Ambiguous, BadValue, DecimalMark, shown

_UNIT: Final = rf"[A-Za-z{units.SIGN_LETTERS}]{{1,10}}"
_WRITTEN: Final = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?:(?P<before>{_UNIT})(?:\. )?)? ?(?P<inner_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,'\u2019 ]{0,60}[0-9])?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    rf" ?(?P<after>{_UNIT})?"
)
_POINTED: Final = {"RM", "$", "US$"}
_ASSET: Final = re.compile("[A-Z]{2,}")
_MARKS: Final[dict[DecimalMark, tuple[str, str]]] = {"point": (".", ","), "comma": (",", ".")}
_FORMS: Final[dict[DecimalMark, re.Pattern[str]]] = {
    mark: re.compile(
        rf"(?=.*\d)(\d*|[1-9]\d{{0,2}}([{group}'\u2019 ])\d{{3}}(?:\2\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}(?={re.escape(sign)}|$))(?:[{sign}](\d+))?"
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
            whole = "".join(filter(str.isdigit, match[1]))
            digits = f"{whole or 0}.{match[3] or 0}{written['exponent'] or ''}"
            found[mark] = Decimal("-" + digits if negative else digits)
    return found


def mark_shown(text: str) -> DecimalMark | None:
    """The decimal mark that this number proves, if it proves one."""
    found = readings(text)
    if len(found) == 1:
        return next(iter(found))
    # Ringgit and dollars are written with a comma between thousands.
    return (
        "point" if found and "," in text and _POINTED & {*map(str.upper, units_of(text))} else None
    )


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


def unit_factor(text: str, currency: str | None, symbol: str = "") -> Decimal:
    """What a number's unit multiplies it by, as in "50 sen" or "5k".

    Raises BadValue unless the unit suits `currency`: None is for shares, and "" for any asset.
    """
    factor = Decimal(1)
    for unit in units_of(text):
        codes, multiple = units.currencies(unit), units.multiple(unit)
        if unit.lower() in units.LOTS:
            raise BadValue(f"{shown(text)} is in lots: give the number of shares")
        if unit.upper() in (currency, symbol.upper()):
            continue
        if codes and currency is None:
            raise BadValue(f"{shown(text)} is a sum of money, not a number of shares")
        if codes and currency and currency not in codes:
            raise BadValue(f"{shown(text)} is not in this venue's currency, {currency}")
        is_shares = not currency and unit.lower() in units.SHARES
        is_asset = currency == "" and _ASSET.fullmatch(unit)
        if multiple and not text.startswith(unit) and not (is_asset and multiple < 1):
            factor *= multiple
        elif not (codes or is_shares or is_asset):
            raise BadValue(f"{shown(text)} is not a number")
    return factor


def units_of(text: str) -> list[str]:
    written = _WRITTEN.fullmatch(text)
    return [unit for unit in written.group("before", "after") if unit] if written else []
