"""Integer units for money, rates and time, and their exact written forms."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated, Final

from msgspec import Meta, Struct

# The tags let `engine.notation` read, write and describe any struct.
Money = Annotated[int, Meta(extra={"unit": "money"})]
"""A count of the venue's smallest unit of cash. Prices use it too, so price x quantity is exact."""
Price = Money
Rate = Annotated[int, Meta(extra={"unit": "rate"})]
"""Parts per million, written as a percentage."""
Time = Annotated[int, Meta(extra={"unit": "time"})]
"""Microseconds since 1970 in UTC."""

SECOND: Final = 1_000_000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
DAY: Final = 24 * HOUR
WHOLE: Final = 1_000_000
"""The rate 100%."""

LARGEST: Final = 10**15
"""No amount or quantity from outside exceeds this, so each is exact in a browser's numbers."""
LAST_TIME: Final = 7_258_118_400 * SECOND
"""The start of the year 2200."""

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND: Final = timedelta(microseconds=1)
_DECIMAL: Final = re.compile(r"([0-9]{1,30})(?:\.([0-9]{1,30}))?")


class Scale(Struct, frozen=True, forbid_unknown_fields=True):
    """How a venue's money is stored (`decimals`) and written (at least `shown_decimals`)."""

    decimals: Annotated[int, Meta(ge=0, le=8)] = 2
    shown_decimals: Annotated[int, Meta(ge=0, le=8)] = 2

    def text(self, amount: int) -> str:
        """Write an amount exactly: 1050 is "10.50" with two decimals."""
        if amount < 0:
            return "-" + self.text(-amount)
        if not self.decimals:
            return str(amount)
        digits = str(amount).rjust(self.decimals + 1, "0")
        whole, fraction = digits[: -self.decimals], digits[-self.decimals :]
        if self.shown_decimals < self.decimals:
            fraction = fraction.rstrip("0").ljust(self.shown_decimals, "0")
        return f"{whole}.{fraction}" if fraction else whole

    def parse(self, text: str) -> int:
        """Read a plain decimal of zero or more. Raises ValueError rather than round."""
        match = _DECIMAL.fullmatch(text)
        if match is None:
            raise ValueError(f"{text[:40]!r} is not a decimal number such as 10.50")
        fraction = (match[2] or "").rstrip("0")
        if len(fraction) > self.decimals:
            raise ValueError(f"{text} has more than {self.decimals} decimals")
        amount = int(match[1] + fraction.ljust(self.decimals, "0"))
        if amount > LARGEST:
            raise ValueError(f"{text} is above the largest amount, {self.text(LARGEST)}")
        return amount


_PERCENT: Final = Scale(4, 0)


def rate_text(rate: int) -> str:
    return _PERCENT.text(rate) + "%"


def parse_rate(text: str) -> int:
    if not text.endswith("%"):
        raise ValueError(f"{text[:40]!r} is not a percentage such as 2.5%")
    return _PERCENT.parse(text[:-1])


def to_time(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def to_datetime(time: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=time)).astimezone(zone)


def time_text(time: int) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    moment = _EPOCH + timedelta(microseconds=time)
    return moment.isoformat(timespec="microseconds")[:-6] + "Z"


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """Read ISO 8601, taking a time without a zone to be in `zone`. Raises ValueError."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time such as 2025-07-16T10:00:00+08:00") from None
    time = to_time(moment if moment.tzinfo else moment.replace(tzinfo=zone))
    if not 0 <= time < LAST_TIME:
        raise ValueError(f"{text} is outside the years 1970 to 2199")
    return time
