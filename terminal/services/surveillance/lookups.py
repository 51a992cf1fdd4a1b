"""How surveillance's routes read history."""

import sqlite3
from collections.abc import Callable
from typing import Any, TypeVar

from msgspec import Struct
from starlette.responses import Response

from terminal.web.endpoint import Call
from terminal.web.errors import json_response

T = TypeVar("T")


async def look_up(call: Call, work: Callable[[sqlite3.Connection], T]) -> T:
    """Whatever the `alerts` channel has announced is in the answer."""
    await call.history.caught_up()
    return await call.history.run(work)


def as_json(
    call: Call, work: Callable[[sqlite3.Connection], object], kind: Any = None
) -> Callable[[sqlite3.Connection], Response]:
    """For an answer that can be so large that writing it would hold up the event loop."""
    notation = call.exchange.notation
    return lambda db: json_response(notation.write(work(db), kind))


def conditions(wanted: Struct, **tests: str) -> str:
    """The tests of those of a filter's fields that are set, for a WHERE clause."""
    used = [sql for name, sql in tests.items() if getattr(wanted, name) is not None]
    return " AND ".join(used) or "1"
