"""Long lists come a page at a time, newest first."""

from collections.abc import Callable
from typing import Annotated, Generic, TypeVar

from msgspec import Meta, Struct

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
