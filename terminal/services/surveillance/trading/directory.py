"""Every account and counter that there has ever been, and each change in what a share is."""

import sqlite3
from fractions import Fraction
from typing import Annotated, Final

from msgspec import Meta, Struct

from engine.batch import Batch
from engine.clearing.corporate_actions import DeclareSplit, DeclareStockDividend
from engine.commands import Command
from engine.events import AccountOpened, Delisted, Event, Listed, PricesAdjusted, Refused
from engine.office.parties.investors import InvestorChanged
from engine.values.refusal import Refusal
from terminal.storage.history.projection import Projection

# A rescale without a time has been declared and not yet carried out.
_SCHEMA: Final = """
CREATE TABLE known_accounts (account TEXT PRIMARY KEY, name TEXT, role TEXT, folded TEXT);
CREATE TABLE known_counters (
    counter TEXT PRIMARY KEY, security TEXT, name TEXT, delisted INTEGER, folded TEXT
);
CREATE TABLE rescales (security TEXT, time INTEGER, old INTEGER, new INTEGER);
CREATE INDEX rescales_by_security ON rescales (security);
"""
_NOTED: Final = frozenset(
    (
        AccountOpened,
        InvestorChanged,
        Listed,
        Delisted,
        PricesAdjusted,
        DeclareSplit,
        DeclareStockDividend,
    )
)


class Search(Struct):
    q: Annotated[str, Meta(min_length=1, max_length=200, description="Part of a code or a name.")]
    limit: Annotated[int, Meta(ge=1, le=100)] = 20


class KnownAccount(Struct):
    account: str
    name: str


class KnownCounter(Struct):
    counter: str
    security: str
    name: str
    delisted: bool


class Found(Struct):
    """The closest matches come first."""

    accounts: list[KnownAccount]
    counters: list[KnownCounter]


def search(db: sqlite3.Connection, wanted: Search) -> Found:
    """Each word must be in the code or the name, in any order and any case."""
    words = wanted.q.casefold().split() or [""]
    has_all = " AND ".join(["instr(folded, ?)"] * len(words))
    closest = "ORDER BY instr(folded, ?), length({0}), {0} LIMIT ?"
    given = (*words, words[0], wanted.limit)
    accounts = db.execute(
        f"SELECT account, name FROM known_accounts WHERE role = 'trader' AND {has_all} "
        + closest.format("account"),
        given,
    )
    counters = db.execute(
        f"SELECT counter, security, name, delisted FROM known_counters WHERE {has_all} "
        + closest.format("counter"),
        given,
    )
    return Found(
        [KnownAccount(*row) for row in accounts],
        [KnownCounter(code, security, name, bool(gone)) for code, security, name, gone in counters],
    )


def listing(db: sqlite3.Connection, counter: str) -> KnownCounter:
    """A counter that has been delisted still has its past."""
    sql = "SELECT security, name, delisted FROM known_counters WHERE counter = ?"
    row = db.execute(sql, (counter,)).fetchone()
    if row is None:
        raise Refusal("unknown_counter", f"There is no counter {counter[:24]!r}, now or before.")
    return KnownCounter(counter, row[0], row[1], bool(row[2]))


def check_account(db: sqlite3.Connection, account: str | None) -> None:
    sql = "SELECT 1 FROM known_accounts WHERE account = ?"
    if account is not None and not db.execute(sql, (account,)).fetchone():
        raise Refusal("unknown_account", f"There is no account named {account!r}.")


def named(db: sqlite3.Connection, accounts: list[str]) -> list[KnownAccount]:
    sql = "SELECT max(name) FROM known_accounts WHERE account = ?"
    return [KnownAccount(name, db.execute(sql, (name,)).fetchone()[0] or "") for name in accounts]


def rescales(db: sqlite3.Connection, start: int, end: int) -> dict[str, list[tuple[int, Fraction]]]:
    """By security: when in this span its shares were multiplied, and by what."""
    found: dict[str, list[tuple[int, Fraction]]] = {}
    sql = "SELECT * FROM rescales WHERE time BETWEEN ? AND ? ORDER BY time"
    for security, time, old, new in db.execute(sql, (start, end)):
        found.setdefault(security, []).append((time, Fraction(new, old)))
    return found


def _write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    for batch in batches:
        if batch.kinds.isdisjoint(_NOTED):
            continue
        for command, events in batch.entries:
            if not (events and isinstance(events[-1], Refused)):
                _note_declaration(db, command)
            for event in events:
                if type(event) in _NOTED:
                    _note(db, event)


def _note_declaration(db: sqlite3.Connection, command: Command) -> None:
    if isinstance(command, DeclareSplit):
        ratio = command.before, command.after
    elif isinstance(command, DeclareStockDividend):
        ratio = command.held, command.held + command.new_shares
    else:
        return
    sql = "SELECT security FROM known_counters WHERE counter = ?"
    for (security,) in db.execute(sql, (command.counter,)).fetchall():
        db.execute("DELETE FROM rescales WHERE security = ? AND time IS NULL", (security,))
        db.execute("INSERT INTO rescales VALUES (?, NULL, ?, ?)", (security, *ratio))


def _note(db: sqlite3.Connection, e: Event) -> None:
    match e:
        case AccountOpened():
            account = (e.account, e.name, e.role, _folded(e.account, e.name))
            db.execute("REPLACE INTO known_accounts VALUES (?, ?, ?, ?)", account)
        case InvestorChanged():
            sql = "UPDATE known_accounts SET name = ?, folded = ? WHERE account = ?"
            db.execute(sql, (e.name, _folded(e.account, e.name), e.account))
        case Listed():
            counter = (e.counter, e.security, e.name, _folded(e.counter, e.name))
            db.execute("REPLACE INTO known_counters VALUES (?, ?, ?, 0, ?)", counter)
        case Delisted():
            db.execute("UPDATE known_counters SET delisted = 1 WHERE counter = ?", (e.counter,))
        case PricesAdjusted() if e.kind != "rights":
            sql = "UPDATE rescales SET time = ? WHERE security = ? AND time IS NULL"
            db.execute(sql, (e.time, e.counter))


def _folded(code: str, name: str) -> str:
    # SQLite folds only ASCII.
    return f"{code} {name}".casefold()


PROJECTION: Final = Projection("directory", _SCHEMA, _write)
