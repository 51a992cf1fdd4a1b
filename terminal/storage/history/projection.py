"""How a service keeps tables of its own."""

import sqlite3
from collections.abc import Callable
from typing import NamedTuple

from engine.batch import Batch


class Projection(NamedTuple):
    """Tables derived from the journal. With a new name or version they are rebuilt from it.

    `write` is a module-level function. It runs in the writer's process, inside a transaction that
    it must not commit, and keeps state only in its tables.
    """

    name: str
    schema: str
    write: Callable[[sqlite3.Connection, list[Batch]], None]
    version: int = 1
