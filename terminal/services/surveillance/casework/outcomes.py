"""How many alerts each pattern raised, and what became of them."""

import sqlite3
from typing import Final, get_args

from msgspec import Struct
from msgspec.structs import asdict

from engine.investigations.cases import Disposition
from engine.values.units import Time
from surveillance.alert import HIGH_SCORE, Pattern
from terminal.services.surveillance.lookups import conditions

TITLES: Final[dict[str, str]] = {
    "burst": "Sudden pump",
    "ramp": "Gradual pump",
    "self_trade": "Attempted self-trade",
    "linked_accounts": "Wash trades by one owner",
    "ring": "Wash-trading ring",
    "cancellations": "Repeated cancellations",
    "spoofing": "Spoofing",
    "layering": "Layering",
    "price": "Abnormal price",
    "volume": "Abnormal volume",
    "close": "Marking the close",
    "ramp_down": "Price walked down",
    "group_pump": "Pump and dump by a group",
    "painting": "Painting the tape",
    "sale_after_disclosure": "Sale into a rise after news",
    "rolled_block": "Block rolled from account to account",
    "across_counters": "Wash trades across counters",
    "auction_spoofing": "Spoofing an auction",
    "ahead_of_disclosure": "Trading ahead of a disclosure",
}
"""What people call each pattern, on the dashboard and in mail."""

_STANDINGS: Final = (
    f"score >= {HIGH_SCORE}",
    "status = 'new'",
    "status = 'in_case'",
    "status = 'resolved' AND dismissed",
    *(f"status = 'resolved' AND disposition = '{name}'" for name in get_args(Disposition)),
)


class Raised(Struct):
    since: Time | None = None
    until: Time | None = None


class PatternOutcomes(Struct):
    """`new`, `in_case` and the dispositions in `resolved` add up to `raised`.

    `dismissed` is how many of those resolved had no case.
    """

    pattern: str
    raised: int
    high: int
    new: int
    in_case: int
    dismissed: int
    resolved: dict[str, int]


def outcomes(db: sqlite3.Connection, wanted: Raised) -> list[PatternOutcomes]:
    """Every pattern that the detectors know or have ever raised, the busiest first."""
    counts = ", ".join(f"count(*) FILTER (WHERE {test})" for test in _STANDINGS)
    where = conditions(wanted, since="time >= :since", until="time <= :until")
    found = {pattern: [0] * (1 + len(_STANDINGS)) for pattern in get_args(Pattern)}
    for pattern, *row in db.execute(
        f"SELECT pattern, count(*), {counts} FROM alerts WHERE {where} GROUP BY 1", asdict(wanted)
    ):
        found[pattern] = row
    listed = []
    for pattern, (raised, high, new, in_case, dismissed, *closed) in found.items():
        resolved = dict(zip(get_args(Disposition), closed, strict=True))
        listed.append(PatternOutcomes(pattern, raised, high, new, in_case, dismissed, resolved))
    return sorted(listed, key=lambda each: -each.raised)
