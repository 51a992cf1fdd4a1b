"""Times as people and programs write them: ISO 8601, 16/07/2025 2:30 PM, 1603472409370."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Final

from engine.values.units import LAST_TIME, SECOND, to_time
from terminal.files.options import Ambiguous, BadValue, DateOrder, shown
from terminal.files.units import ZONE_OFFSETS

_MONTHS: Final = [
    name.split()
    for name in (
        "january januari",
        "february februari",
        "march mac",
        "april",
        "may mei",
        "june",
        "july julai",
        "august ogos",
        "september",
        "october oktober",
        "november",
        "december disember",
    )
]
_ZONES: Final = {**ZONE_OFFSETS, "est": -5, "cet": 1}
_PART: Final = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_WRITTEN: Final = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_PART}[-/. ]+{_PART}[-/., ]+([0-9]{{1,4}})"
    r"(?:[t, ]+(?P<hour>[0-9]{1,2})[:.](?P<minute>[0-9]{2})"
    r"(?:[:.](?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,12}))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[-+])(?P<hours>[0-9]{1,2})(?::?(?P<minutes>[0-5][0-9]))?)?)?"
)
_EPOCH: Final = re.compile(r"[0-9]{9,19}(?:[.,][0-9]{1,12})?|[0-9][.,]([0-9]{1,20})e\+?[0-9]{1,2}")
_COMPACT: Final = re.compile(r"(20[0-9]{6})[- ]?([0-9]{6}|[0-9:.]{8,18})")
_YEAR_LAST: Final = re.compile(r"^([0-3][0-9])([0-3][0-9])((?:19|20)[0-9]{2})(?= |$)")
"""15072025. With its year first it would have a month of 19 or 20."""
_COUNT: Final = re.compile(r"[0-9]{5}(?:[.,][0-9]+)?")
CLOCK_ONLY: Final = re.compile(r"[0-9]{1,2}:[0-9]{2}")


def _written(text: str) -> re.Match[str] | None:
    return _WRITTEN.fullmatch(_YEAR_LAST.sub(r"\1/\2/\3", text.lower()))


def order_shown(text: str) -> DateOrder | None:
    """The order that a date proves by a day above 12."""
    match = _written(text)
    if match is None or not (match[1].isdigit() and match[2].isdigit()) or len(match[1]) > 2:
        return None
    first, second = int(match[1]), int(match[2])
    if (first > 12) == (second > 12):
        return None
    return "day-first" if first > 12 else "month-first"


def read_time(text: str, zone: tzinfo, order: DateOrder | None) -> int:
    """Raises BadValue, or Ambiguous when the date depends on an `order` that is None."""
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}T{compact[2]}"
    if epoch := _EPOCH.fullmatch(text.lower()):
        time = _since_epoch(text, epoch[1])
    else:
        moment = read_moment(text, order)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise BadValue(f"{shown(text)} falls in a change of clocks: add its UTC offset")
        time = to_time(moment)
    if not 0 <= time < LAST_TIME:
        raise BadValue(f"{shown(text)} is outside the years 1970 to 2199")
    return time


def read_moment(text: str, order: DateOrder | None) -> datetime:
    """A date, with its time of day and zone if it has them."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        match = _written(text)
    if match is None:
        lack = "has no date" if CLOCK_ONLY.match(text) else "is not a date or time"
        if _COUNT.fullmatch(text):
            lack = "could count a spreadsheet's days or seconds since midnight"
        raise BadValue(f"{shown(text)} {lack}: write it like 2025-07-16 10:00:00")
    try:
        return datetime(*_day(match, order, text), *_clock(match), tzinfo=_zone(match))
    except ValueError:
        reading = f", read {order}" if order else ""
        raise BadValue(f"{shown(text)} is not a real date or time{reading}") from None


def _day(match: re.Match[str], order: DateOrder | None, text: str) -> tuple[int, int, int]:
    day, month, year = match.group(1, 2, 3)
    if day.isdigit() and len(day) == 4:
        day, year = year, day
    elif day.isalpha() or (month.isdigit() and (order or order_shown(text)) == "month-first"):
        day, month = month, day
    elif month.isdigit() and order is None and int(month) != int(day) and int(day) <= 12:
        raise Ambiguous(
            f"{shown(text)} could have the day or the month first. Say which with "
            "--dates day-first or --dates month-first"
        )
    if month.isalpha():
        month = str(month_number(month))
    century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
    return century + int(year), int(month), int(day)


def month_number(text: str) -> int:
    """From an English or Malay name, or its first three letters or more. 0 if it is none."""
    found = (n for n, names in enumerate(_MONTHS, 1) for x in names if x.startswith(text.lower()))
    return next(found, 0) if len(text) >= 3 else 0


def _clock(match: re.Match[str]) -> tuple[int, int, int, int]:
    hour = int(match["hour"] or 0)
    if match["half"] and (hour <= 12 or match["half"] == "a"):
        hour = (hour % 12 + 12 * (match["half"] == "p")) if hour <= 12 else 24
    microsecond = int((match["fraction"] or "")[:6].ljust(6, "0"))
    return hour, int(match["minute"] or 0), int(match["second"] or 0), microsecond


def _zone(match: re.Match[str]) -> tzinfo | None:
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(offset if match["sign"] == "+" else -offset)
    if match["zone"]:
        return timezone(timedelta(hours=_ZONES[match["zone"]])) if _ZONES[match["zone"]] else UTC
    return None


def _since_epoch(text: str, mantissa: str | None) -> int:
    """From 1973 on, the size tells seconds from milli-, micro- and nanoseconds."""
    count = Decimal(text.replace(",", "."))
    if mantissa is not None and (len(mantissa) < 7 or count < 10**8):
        raise BadValue(f"{shown(text)} has lost digits, as when a spreadsheet saves a long number")
    for per_second in (1, 10**3, 10**6):
        if count < 10**11 * per_second:
            return int(count * SECOND / per_second)
    return int(count / 1000)
