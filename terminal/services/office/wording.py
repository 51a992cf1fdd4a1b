"""Notices in a reader's words: "Fri 25 Dec 2026" for a date, and "order to sell" for an ask.

The engine's own wording is in the journal, which must replay to the same events. Only the parts
that the engine wrote are touched, so a reason, a title or a question stays as it was typed.
"""

import re
from datetime import date
from typing import Final

_DAY: Final = r"\d{4}-\d\d-\d\d"

# By the kind of notice, the stretch that holds the engine's dates.
_SUBJECTS: Final = {
    "corporate_action": rf" on {_DAY}\Z",
    "error_trade": rf" on {_DAY} is corrected\Z",
    "fees": rf" changes from {_DAY}( to {_DAY})?\Z",
    "overdue": rf", to {_DAY}\Z",
    "query": rf" by {_DAY}\Z",
    "report_due": rf", to {_DAY}\Z",
    "schedule": rf" (\w+day )?{_DAY}\Z",
}
_TEXTS: Final = {
    "complaint": rf"\nAn answer is due by {_DAY}\.\Z",
    "corporate_action": rf"\AEvery .*? for each new one by {_DAY}\. Open orders",
    "overdue": rf" It was due on {_DAY}\.\Z",
    "register": rf" working days \(to {_DAY}\)\. Until then",
    "report_due": rf" by {_DAY}\.\Z",
}
_DATE: Final = re.compile(rf"(?:[A-Z][a-z]+day )?({_DAY})")
_ORDER: Final = re.compile(r"\AYour (bid|ask) (\d+) for (\S+) is ")
_ONE_SHARE: Final = re.compile(r"\AEvery 1 shares become ")
_HELD: Final = re.compile(r"\AThis (?:bid(?= could bring you to )|ask(?= takes your sales over ))")


def plain(kind: str, subject: str, text: str) -> tuple[str, str]:
    if kind == "order":
        return _ORDER.sub(_order, subject), _HELD.sub("This order", text)
    subject, text = _with_dates(_SUBJECTS.get(kind), subject), _with_dates(_TEXTS.get(kind), text)
    if kind == "corporate_action":
        text = _ONE_SHARE.sub("Each share becomes ", text)
    return subject, text


def _order(found: re.Match[str]) -> str:
    side = "buy" if found[1] == "bid" else "sell"
    return f"Your order to {side} {found[3]} (number {found[2]}) is "


def _with_dates(stretch: str | None, words: str) -> str:
    if stretch is None:
        return words
    return re.sub(stretch, lambda found: _DATE.sub(_date, found[0]), words)


def _date(found: re.Match[str]) -> str:
    try:
        day = date.fromisoformat(found[1])
    except ValueError:  # Someone's own title may end as the engine's do.
        return found[0]
    return f"{day:%a} {day.day} {day:%b %Y}"
