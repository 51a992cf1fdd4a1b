"""A heading, read whole: its name, and the currency, multiple or time zone that goes with it."""

import re
import unicodedata
from datetime import tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Final, NamedTuple

from terminal.files import units

_BRACKETED: Final = re.compile(r"[(\[](.*?)[)\]]")
_CAMEL: Final = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD: Final = re.compile(
    rf"(?:us|hk|s|a)\$|[%#]|[\u1780-\u17d3]+|[{units.SIGN_LETTERS}]|\d+s?\b|\d+|[^\W\d_]+"
)
_OFFSET: Final = re.compile(r"(?i)(?:utc|gmt) ?[-+\u2212] ?\d{1,2}(?::?\d\d)?")
_FACTOR: Final = re.compile(r"(?i)(?:(?<![a-z])x|[*\u00d7]|\blots? of|\bin) ?(10+)\b(?! ?[a-z])")
_GROUPED: Final = re.compile(r"(?<=\d)[,'\u2019](?=000)")
_TICKS: Final = {
    word: 1000**power
    for power, words in enumerate(
        (
            "s sec seconds",
            "ms millis milliseconds",
            "us micros microseconds",
            "ns nanos nanoseconds",
        )
    )
    for word in words.split()
}
"""How many there are in a second."""


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]
    """Its name: what is outside brackets and is no unit."""
    remarks: tuple[str, ...]
    """What is in brackets and is no unit that is known."""
    currency: str = ""
    factor: Decimal | None = None
    in_lots: bool = False
    is_percent: bool = False
    zone: tzinfo | None = None
    ticks: int | None = None


def key(text: str) -> str:
    """A heading or keyword without its letter case, punctuation and bracketed unit."""
    plain = _BRACKETED.sub("", unicodedata.normalize("NFKC", text[:200]))
    return "".join(filter(str.isalnum, plain.casefold()))


@lru_cache(2048)
def read_heading(text: str) -> Heading:
    rest = _GROUPED.sub("", unicodedata.normalize("NFKC", text[:200])).replace("+/-", "sign")
    zone = factor = ticks = None
    for part in (*_BRACKETED.findall(rest), *_OFFSET.findall(rest)):
        if zone is None and (zone := units.zone_named(part)):
            rest = rest.replace(part, " ")
    if found := _FACTOR.search(rest):
        factor, rest = Decimal(found[1]), rest.replace(found[0], " ")
    outside, inside = _words(_BRACKETED.sub(" ", rest)), _words(" ".join(_BRACKETED.findall(rest)))
    name: list[str] = []
    remarks: list[str] = []
    currency, in_lots, is_percent = "", False, False
    for words, kept in ((outside, name), (inside, remarks)):
        for word in words:
            if word in units.PERCENT:
                is_percent = True
            elif kept is name and len(outside) == 1:
                kept.append(word)
                in_lots = word in units.LOTS and factor is None
            elif word in units.LOTS:
                in_lots = factor is None
            elif units.currencies(word) or units.multiple(word):
                currency = word if units.currencies(word) else currency
                if multiple := units.multiple(word):
                    factor = multiple * (factor or 1)
            elif word in _TICKS and name and (kept is remarks or word != "s"):
                ticks = _TICKS[word]
            elif len(word) > 1 and zone is None and (zone := units.zone_named(word)):
                continue
            elif word in units.UNCLEAR_ZONES:
                remarks.append(word)
            else:
                kept.append("no" if word == "#" else word)
    if name[-1:] == ["in"] and re.search(r"(?i)[ _]in[ _]+[^ _(\[]", rest):
        name.pop()  # "Amount in RM", but not "Money in (RM)".
        name += ["in"] if name[-1:] in (["money"], ["cash"], ["paid"]) else []
    return Heading(
        text, tuple(name), tuple(remarks), currency, factor, in_lots, is_percent, zone, ticks
    )


def is_unit(text: str) -> bool:
    """Whether a cell is only a currency, multiple or the like, as in a row of units."""
    unit = read_heading(f"x ({text.strip().strip('()[]')})")
    return not unit.remarks and bool(
        unit.currency or unit.factor or unit.in_lots or unit.is_percent
    )


def _words(text: str) -> list[str]:
    return _WORD.findall(_CAMEL.sub(" ", text).casefold())
