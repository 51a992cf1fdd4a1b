"""What history has lost, and the ledger entries that stand in for it.

A row of `gaps` names the batches that are missing. One that names none, with `first` just after
`last`, is a cut: what followed `last` was lost, effects and all, and the market went on from there.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Final

from msgspec import Struct

from engine.values.units import Time
from terminal.storage.chain import decode
from terminal.storage.history import database

LOST: Final = "@lost"
"""The other side of an entry that stands in for lost ones."""
LOST_HISTORY: Final = "lost_history"

Holding = tuple[str, str]
"""An account and a security, which is empty for cash."""

_LEDGER_TOTALS: Final = """
SELECT account, security, amount FROM (
    SELECT event, source AS account, security, -amount AS amount FROM ledger
    UNION ALL SELECT event, target, security, amount FROM ledger
) WHERE event < ?
"""
_GAPS: Final = """
SELECT (SELECT last_time FROM journal WHERE number = first - 1),
    (SELECT first_time FROM journal WHERE number > last ORDER BY number LIMIT 1), first > last
FROM gaps ORDER BY first
"""


class Gap(Struct):
    """Records between these times were lost. A null is the market's beginning, or the present.

    If `undone`, whatever happened then is in no balance. Otherwise its net effect is in the entries
    of kind `lost_history`.
    """

    after: Time | None
    before: Time | None
    undone: bool


def gaps_between(db: sqlite3.Connection, start: Time, end: Time) -> list[Gap]:
    """Those that bear on a period. All the gaps' effects may stand at the last, so a period
    between two has them both."""
    gaps = [Gap(after, before, bool(cut)) for after, before, cut in db.execute(_GAPS)]
    made_up = max((gap.before or end for gap in gaps if not gap.undone), default=0)
    return [
        gap
        for gap in gaps
        if (gap.after or 0) < end and ((gap.before or end) if gap.undone else made_up) >= start
    ]


def missing_of(db: sqlite3.Connection) -> list[tuple[int, int]]:
    rows = db.execute("SELECT first, last FROM gaps WHERE first <= last ORDER BY first")
    return [(first, last) for first, last in rows]


def has_profile_after_gaps(db: sqlite3.Connection) -> bool:
    rows = db.execute("SELECT payload FROM journal WHERE number > ?", missing_of(db)[-1][1:])
    with closing(rows):
        return any(decode(payload).profiles() for (payload,) in rows)


def cuts_of(db: sqlite3.Connection) -> list[int]:
    return [last for (last,) in db.execute("SELECT last FROM gaps WHERE first > last ORDER BY 1")]


def note_cut(db: sqlite3.Connection, last: int) -> None:
    db.execute("INSERT INTO gaps VALUES (?, ?)", (last + 1, last))


def ledger_totals(db: sqlite3.Connection, next_event: int) -> Counter[Holding]:
    totals: Counter[Holding] = Counter()
    for account, security, amount in db.execute(_LEDGER_TOTALS, (next_event,)):
        totals[account, security] += amount
    return totals


def bridge(path: Path, balances: Mapping[Holding, int], next_event: int) -> int:
    """Add an entry for each balance that the ledger table does not add up to. Returns how many.

    `balances` are the engine's before `next_event`, and history must have reached that.
    """
    with closing(database.connect(path, writes=True)) as db:
        totals = ledger_totals(db, next_event)
        changes = [
            (account, security, balances.get((account, security), 0) - totals[account, security])
            for account, security in sorted(balances.keys() | totals.keys())
            if account != LOST
        ]
        rows = []
        for (account, security, change), (event, time, reference) in zip(
            (change for change in changes if change[2]), _lost_events(db), strict=False
        ):
            sides = (LOST, account) if change > 0 else (account, LOST)
            rows.append((event, time, *sides, security, abs(change), LOST_HISTORY, reference))
        with db:
            db.execute("BEGIN IMMEDIATE")
            db.executemany("INSERT OR IGNORE INTO ledger VALUES (?,?,?,?,?,?,?,?)", rows)
    return len(rows)


def _lost_events(db: sqlite3.Connection) -> Iterator[tuple[int, Time, str]]:
    """Their unused numbers, latest first. Each changed balance had an event, so they suffice."""
    for first, last in reversed(missing_of(db)):
        sql = "SELECT first_event, first_time, payload FROM journal WHERE number = ?"
        end, time, _ = db.execute(sql, (last + 1,)).fetchone()
        before = db.execute(sql, (first - 1,)).fetchone()
        start = before[0] + len(decode(before[2]).events) if before else 1
        rows = db.execute("SELECT event FROM ledger WHERE event >= ? AND event < ?", (start, end))
        used = {event for (event,) in rows}
        reference = f"batches {first} to {last}"
        yield from ((n, time, reference) for n in range(end - 1, start - 1, -1) if n not in used)
