"""Numbers and names as an alert's sentence gives them."""

from collections.abc import Iterable
from decimal import Decimal

from engine.values.units import DAY, HOUR, MINUTE, SECOND


def decimal_text(value: float, digits: int = 15) -> str:
    """Without an exponent or a float's noise."""
    text = f"{value:.{digits}g}"
    return f"{Decimal(text):f}" if "e" in text else text


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else decimal_text(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def how_often(count: int) -> str:
    """To begin a sentence."""
    return "Once" if count == 1 else f"On {count:,} occasions"


def duration(span: int) -> str:
    for unit, name in ((DAY, "day"), (HOUR, "hour"), (MINUTE, "minute")):
        if span >= 2 * unit:
            return counted(round(span / unit), name)
    return counted(max(1, round(span / SECOND)), "second")


def listed(names: Iterable[str]) -> str:
    """A long list is cut short, since an alert's `accounts` has them all."""
    *first, last = sorted(names)
    if len(first) >= 8:
        return f"{', '.join(first[:5])} and {len(first) - 4} others"
    return f"{', '.join(first)} and {last}" if first else last
