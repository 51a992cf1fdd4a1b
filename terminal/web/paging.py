"""Long lists come a page at a time, newest first."""

import sqlite3
from collections.abc import Callable, Mapping
from typing import Annotated, Generic, TypeVar

from msgspec import Meta, Struct

from terminal.storage.history.history import History

T = TypeVar("T")


class Paging(Struct):
    before: Annotated[int, Meta(ge=0, description="The `next` of the page before.")] | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


class Page(Struct, Generic[T]):
    """Pass `next` as `before` to go on. It is null on the last page."""

    items: list[T]
    next: int | None


def page_of(items: list[T], paging: Paging, cursor: Callable[[T], int]) -> Page[T]:
    """Give it up to `paging.limit + 1` items: the extra one shows that there are more."""
    shown = items[: paging.limit]
    return Page(shown, cursor(shown[-1]) if len(items) > len(shown) else None)


async def newest_rows(
    history: History,
    table: str,
    cursor: str,
    paging: Paging,
    *matches: Mapping[str, object],
    condition: str = "1",
) -> list[sqlite3.Row]:
    """The rows for `page_of` that fit any of `matches`, in which None stands for any value.

    They include all that has been acknowledged. Only the matches' values may come from a client.
    """

    def select(db: sqlite3.Connection, match: Mapping[str, object]) -> list[sqlite3.Row]:
        tests = {f"{column} = ?": value for column, value in match.items() if value is not None}
        if paging.before is not None:
            tests[f"{cursor} < ?"] = paging.before
        where = " AND ".join([condition, *tests])
        sql = f"SELECT * FROM {table} WHERE {where} ORDER BY {cursor} DESC LIMIT ?"
        return db.execute(sql, (*tests.values(), paging.limit + 1)).fetchall()

    await history.caught_up()
    # With OR, SQLite would sort all the matching rows instead of reading each index backwards.
    rows = await history.run(lambda db: [row for match in matches for row in select(db, match)])
    return sorted(rows, key=lambda row: row[cursor], reverse=True)
