"""What the title rows above a header say of the whole table: a currency, a multiple or a zone."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Final

from terminal.files import units
from terminal.files.headings import Heading, read_heading
from terminal.files.options import BadFile, shown

_LONGEST: Final = 500
_UNITS: Final = tuple(
    map(
        re.compile,
        (
            r"(?i)\b(?:currency(?: code)?|ccy|mata ?wang|(?:amounts?|figures|values) (?:are )?in)\b"
            r"[\s:=-]*([^\s)]+(?: [^\s)-]+)?)",
            r"(?i)((?:\b[a-z]{2,3}|\$)?(?<![0-9])['\u2019]000s?)\b",
            r"(?i)\bin ((?:[a-z]{2,3} )?(?:thousand|million)s?)\b",
            r"\(([A-Z]{3}|US\$)\)",
            r"^ *([A-Z]{3})(?: +\1)* *$",
            r"\b([A-Z]{3}) (?i:(?:current |savings |trust )?(?:account|a/c))",
            r"(?i:account|a/c|balance)\b[^A-Za-z]*\b([A-Z]{3})\b(?! ?[A-Za-z])",
        ),
    )
)
_ZONE: Final = re.compile(
    r"(?i)\b(?:time ?zone|time(?:stamp)?s? (?:are |shown |stated |given )*in)\b[\s:=]*\(?"
    r"((?:utc|gmt) ?[-+\u2212] ?[0-9:]+|[\w/]+)(?: (\w+))?"
)


def stated_units(titles: Sequence[str]) -> Iterator[tuple[str, Heading]]:
    """Each phrase that may state a unit, and that unit as a heading would have it."""
    for title in titles:
        for pattern in _UNITS:
            for found in pattern.finditer(title[:_LONGEST]):
                yield found[0], read_heading(f"title ({found[1]})")


def stated_zone(titles: Sequence[str]) -> tzinfo | None:
    for found in filter(None, (_ZONE.search(title[:_LONGEST]) for title in titles)):
        if zone := units.zone_named(found[1]) or units.zone_named(f"{found[1]} {found[2]}"):
            return zone
        if found[1].lower() in units.UNCLEAR_ZONES:
            raise BadFile(
                f"A title says {shown(found[0])}, which names no known zone. Use --timezone."
            )
    return None
