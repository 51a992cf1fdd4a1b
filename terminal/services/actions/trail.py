"""The audit trail: every action in the journal, with who took it and why."""

import sqlite3

import msgspec

from engine.batch import Batch
from engine.catalogue import tag
from engine.commands import Action, Amend, Cancel, CancelAll, Place
from engine.events import Refused
from terminal.storage.history.projection import Projection

ORDER_COMMANDS = frozenset({Place, Cancel, Amend, CancelAll})


def write(db: sqlite3.Connection, batches: list[Batch]) -> None:
    db.executemany(
        "INSERT INTO audit (batch, actor, action, command, code, message) VALUES (?,?,?,?,?,?)",
        (
            (
                batch.number,
                command.actor,
                tag(type(command)),
                msgspec.msgpack.encode(command),
                *(
                    (last.code, last.message)
                    if events and isinstance(last := events[-1], Refused)
                    else (None, None)
                ),
            )
            for batch in batches
            for command, events in batch.entries
            if type(command) not in ORDER_COMMANDS
            and (command.actor or isinstance(command, Action))
        ),
    )


PROJECTION = Projection(
    "audit",
    schema="""
    CREATE TABLE audit (
        entry_id INTEGER PRIMARY KEY, batch INTEGER NOT NULL, actor TEXT NOT NULL,
        action TEXT NOT NULL, command BLOB NOT NULL, code TEXT, message TEXT
    );
    CREATE INDEX audit_by_actor ON audit (actor);
    CREATE INDEX audit_by_action ON audit (action);
    """,
    write=write,
)
