"""Past trading for a spreadsheet."""

import sqlite3
from collections.abc import AsyncIterator, Callable, Iterable
from decimal import Decimal
from typing import Any, Final, TypeVar
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import astuple, fields
from starlette.responses import Response

from engine.values.units import Money, Time, to_datetime
from terminal.services.transfer import sheets
from terminal.web.endpoint import Call
from terminal.web.paging import Page, Paging

F = TypeVar("F")
_ROWS_AT_ONCE: Final = 1_000


class Sheet:
    """Structs as CSV: a column for each field, with money exact and times in the venue's zone."""

    def __init__(self, call: Call, kind: type[Struct]) -> None:
        self._history = call.history
        self._header = " ".join(kind.__struct_fields__)
        money, zone = call.exchange.profile.money, ZoneInfo(call.exchange.profile.schedule.timezone)
        writers: dict[Any, Callable[[int], Any]] = {
            Money: lambda amount: Decimal(money.text(amount)),
            Time: lambda time: to_datetime(time, zone).isoformat(timespec="microseconds"),
        }
        self._writers = [
            next((write for unit, write in writers.items() if f.type in (unit, unit | None)), None)
            for f in fields(kind)
        ]

    def lines(self, rows: Iterable[Struct]) -> bytes:
        return sheets.lines(
            [
                value if write is None or value is None else write(value)
                for write, value in zip(self._writers, astuple(row), strict=True)
            ]
            for row in rows
        )

    def whole(self, name: str, lines: bytes) -> Response:
        async def chunks() -> AsyncIterator[bytes]:
            yield lines

        return sheets.download(name, self._header, chunks())

    async def paged(
        self, name: str, read: Callable[[sqlite3.Connection, F, Paging], Page[Any]], wanted: F
    ) -> Response:
        paging = Paging(None, _ROWS_AT_ONCE)

        def next_lines(db: sqlite3.Connection) -> bytes:
            page = read(db, wanted, paging)
            paging.before = page.next
            return self.lines(page.items)

        async def chunks() -> AsyncIterator[bytes]:
            yield first
            while paging.before is not None:
                yield await self._history.run(next_lines)

        await self._history.caught_up()
        first = await self._history.run(next_lines)  # While a refusal can still be the answer.
        return sheets.download(name, self._header, chunks())
