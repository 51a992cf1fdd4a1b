"""The units that a heading or a cell can name: currencies, multiples and time zones."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_DOLLARS: Final = "USD SGD AUD CAD HKD NZD BND TWD"
# The currency codes that each sign or name can stand for.
_SIGNS: Final = {
    "RM RINGGIT": "MYR",
    "$ DOLLAR DOLLARS": _DOLLARS,
    "US$": "USD",
    "S$": "SGD",
    "A$": "AUD",
    "HK$": "HKD",
    "€ EURO EUROS": "EUR",
    "£ POUNDS STERLING": "GBP",
    "¥": "JPY CNY",
    "YEN 円": "JPY",
    "RMB YUAN 元": "CNY",
    "฿ BAHT": "THB",
    "RP RUPIAH": "IDR",
    "៛ រៀល RIEL RIELS": "KHR",
    "₹ RS RUPEES": "INR NPR PKR LKR",
    "₫": "VND",
    "₱": "PHP",
    "₩": "KRW",
}
_OTHER_CODES: Final = (
    "AED ARS BDT BHD BRL CHF CLP CNH COP CZK DKK EGP HUF ILS KES KWD LAK MMK MOP MXN NGN NOK OMR "
    "PLN QAR RON RUB SAR SEK TRY UAH ZAR"
)
_CURRENCIES: Final = {
    **{code: (code,) for codes in (*_SIGNS.values(), _OTHER_CODES) for code in codes.split()},
    **{sign: tuple(codes.split()) for signs, codes in _SIGNS.items() for sign in signs.split()},
}
SIGN_LETTERS: Final = "$€£¥฿៛₹₫₱₩円元\u1780-\u17d3"
"""For a class in a regular expression."""
_HUNDREDTHS: Final = {
    "sen": "MYR IDR",
    "cent": f"{_DOLLARS} EUR MYR",
    "cents": f"{_DOLLARS} EUR MYR",
    "pence": "GBP",
    "gbx": "GBP",
}
_MULTIPLES: Final = {
    word: Decimal(factor)
    for factor, words in {
        "100": "00 00s hundred hundreds",
        "1e3": "000 000s k thousand thousands ribu",
        "1e6": "000000 m mm mn mil mln million millions juta",
        "1e9": "bn bil billion billions bilion",
        "0.01": " ".join(_HUNDREDTHS),
        "1e-8": "sat sats satoshi satoshis",
    }.items()
    for word in words.split()
}
SHARES: Final = ("share", "shares", "unit", "units", "shs", "saham")
LOTS: Final = ("lot", "lots", "手")
PERCENT: Final = ("%", "pct", "percent", "percentage", "peratus", "peratusan", "bps")

ZONE_OFFSETS: Final = {
    **{"z": 0, "utc": 0, "gmt": 0, "myt": 8, "sgt": 8, "hkt": 8, "ict": 7, "wib": 7, "jst": 9},
    **{"kst": 9, "npt": 5.75, "edt": -4, "pdt": -7, "cest": 2, "msk": 3},
}
"""In hours."""
# Headings say EST or CET all the year round.
_PLACES: Final = {
    "America/New_York": "et est eastern ny newyork",
    "America/Chicago": "ct chicago",
    "America/Los_Angeles": "pt pacific",
    "Europe/Berlin": "cet",
    "Europe/London": "london uk",
    "Asia/Kuala_Lumpur": "malaysia kl kualalumpur",
    "Asia/Singapore": "singapore",
    "Asia/Phnom_Penh": "cambodia phnompenh",
    "Asia/Shanghai": "beijing",
}
UNCLEAR_ZONES: Final = ("ist", "cst", "cdt", "bst", "mst", "pst", "ast", "gst", "aest")
_OFFSET: Final = re.compile(r"(?:utc|gmt)?([-+\u2212])(\d{1,2})(?::?([0-5]\d))?")


def currencies(word: str) -> tuple[str, ...]:
    """The codes that a sign, name or code can stand for."""
    return _CURRENCIES.get(word.upper()) or tuple(_HUNDREDTHS.get(word.lower(), "").split())


def multiple(word: str) -> Decimal | None:
    return _MULTIPLES.get(word.lower())


def zone_named(text: str) -> tzinfo | None:
    """From UTC+8, MYT, New York or Asia/Kuala_Lumpur."""
    word = "".join(text.lower().split()).removesuffix("time")
    if offset := _OFFSET.fullmatch(word):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span) if int(offset[2]) < 15 else None
    if word in ZONE_OFFSETS:
        return timezone(timedelta(hours=ZONE_OFFSETS[word])) if ZONE_OFFSETS[word] else UTC
    name = next((name for name, words in _PLACES.items() if word in words.split()), text.strip())
    try:
        return ZoneInfo(name) if "/" in name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
