"""Telling damage from other failures, so that each report of it names the remedy."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from terminal.storage.chain import JournalError

REPAIR: Final = (
    "With the server stopped, run `kaunter repair` with the same --data and --redis: it says what "
    "can be saved before it changes anything."
)
_CODES: Final = frozenset(
    {
        "broken_chain",
        "damaged_history",
        "damaged_journal",
        "damaged_snapshot",
        "diverged",
        "unbalanced",
    }
)


def is_corrupt(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def naming_repair() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        problem = f"The history file cannot be used: {error}."
        raise JournalError("damaged_history", f"{problem} {REPAIR}") from None
    except JournalError as error:
        if error.code not in _CODES:
            raise
        raise JournalError(error.code, f"{error.message} {REPAIR}") from None
