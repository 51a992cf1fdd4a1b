"""What the journal has on each `Idempotency-Key`: the commands given under it, and the reply."""

import sqlite3
from collections.abc import Iterable
from typing import Final, NamedTuple

from engine.batch import Batch
from engine.catalogue import tag
from engine.commands import Command, NoteKey, NoteReply
from engine.events import Event
from terminal.storage.chain import decode_entries
from terminal.storage.history.projection import Projection

Outline = tuple[tuple[str, str], ...]
"""The tag and the actor of each command in a submission."""

_SCHEMA: Final = """
CREATE TABLE request_keys (
    account TEXT, key TEXT, batch INTEGER, entry INTEGER, commands INTEGER NOT NULL,
    PRIMARY KEY (account, key, batch, entry)
) WITHOUT ROWID;
"""


class Step(NamedTuple):
    """One submission, with the events of each of its commands."""

    outline: Outline
    results: list[list[Event]]


class KeyUse(NamedTuple):
    fingerprint: bytes
    steps: list[Step]
    reply: NoteReply | None


def outline_of(commands: Iterable[Command]) -> Outline:
    return tuple((tag(type(command)), command.actor) for command in commands)


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    rows = []
    for batch in batches:
        if batch.kinds.isdisjoint((NoteKey, NoteReply)):
            continue
        for at, (note, _) in enumerate(batch.entries):
            if isinstance(note, NoteReply):
                rows.append((note.account, note.key, batch.number, at, 0))
            elif isinstance(note, NoteKey):
                following = batch.entries[at + 1 : at + 1 + len(note.outline)]
                # A command that cannot be stored, or that breaks the engine, is left out.
                if outline_of(command for command, _ in following) == note.outline:
                    rows.append((note.account, note.key, batch.number, at, len(following)))
    db.executemany("INSERT INTO request_keys VALUES (?, ?, ?, ?, ?)", rows)


REQUEST_KEYS: Final = Projection("request_keys", _SCHEMA, write)


def is_used(db: sqlite3.Connection, account: str, key: str) -> bool:
    sql = "SELECT 1 FROM request_keys WHERE account = ? AND key = ? LIMIT 1"
    return bool(db.execute(sql, (account, key)).fetchall())


def find_use(db: sqlite3.Connection, account: str, key: str) -> KeyUse | None:
    rows = db.execute(
        "SELECT payload, entry, commands FROM request_keys JOIN journal ON number = batch "
        "WHERE account = ? AND key = ? ORDER BY batch DESC, entry DESC",
        (account, key),
    ).fetchall()
    fingerprint, steps = b"", list[Step]()
    for payload, at, count in rows:
        (note, _), *entries = decode_entries(payload, list(range(at, at + count + 1)))
        if isinstance(note, NoteReply):
            return KeyUse(note.fingerprint, [], note)
        assert isinstance(note, NoteKey)
        fingerprint = note.fingerprint
        steps.insert(0, Step(note.outline, [events for _, events in entries]))
    return KeyUse(fingerprint, steps, None) if steps else None
