"""How surveillance's routes read history."""

import sqlite3
from collections.abc import Callable
from typing import TypeVar

from msgspec import Struct

from terminal.web.endpoint import Call

T = TypeVar("T")


async def look_up(call: Call, work: Callable[[sqlite3.Connection], T]) -> T:
    """Whatever the `alerts` channel has announced is in the answer."""
    await call.history.caught_up()
    return await call.history.run(work)


def conditions(wanted: Struct, **tests: str) -> str:
    """The tests of those of a filter's fields that are set, for a WHERE clause."""
    used = [sql for name, sql in tests.items() if getattr(wanted, name) is not None]
    return " AND ".join(used) or "1"
