"""Saying what was understood of a file, and whether enough of it was."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from terminal.files.options import BadFile, shown
from terminal.files.table import Table

_TITLES: Final = {"trades": "a tape of trades", "orders": "an order log"}
_FEW_ROWS: Final = 10
_MOST_LISTED: Final = 20


def understood(table: Table, with_unused: bool = True) -> list[str]:
    header = table.header
    kind = _TITLES.get(table.form.name, table.form.name)
    layout = f", laid out as {header.layout.title}" if header.layout else ""
    bare = "" if header.is_written else " with no header"
    lines = [
        f"Read as {kind}, from {table.format}{bare}{layout}.",
        f"Columns: {', '.join(_columns(table))}.",
    ]
    if with_unused and header.is_written and (unused := table.unused()):
        lines.append(f"Not read: {', '.join(map(shown, unused[:_MOST_LISTED]))}.")
    counts = f"Rows: {table.used:,} used, {table.passed.total():,} passed over"
    if table.passed:
        counts += f" ({', '.join(f'{kind}: {n:,}' for kind, n in table.passed.items())})"
    lines.append(f"{counts}, {table.skipped:,} unusable." if table.skipped else f"{counts}.")
    if table.rejected:
        lines.append(f"Of those used, the venue's rules refused {table.rejected:,}.")
    if table.span:
        lines.append(f"Span: {table.span[0]} to {table.span[1]}.")
    return lines


def _columns(table: Table) -> Iterator[str]:
    headings = table.header.headings
    for column in table.form.columns:
        if found := table.header.columns.get(column.field):
            factor = headings[found[0]].factor if column.holds else None
            names = " + ".join(shown(headings[n].text) for n in found)
            yield f"{column.field} = {names}" + (f" times {factor:,f}" if factor else "")


@contextmanager
def summarised(table: Table, with_rejections: bool = False) -> Iterator[None]:
    """Around the use of a table's rows. Raises BadFile afterwards if much was unusable.

    `with_rejections` counts the orders that the venue refused as unusable too.
    """
    yield
    print("\n".join(understood(table)), file=sys.stderr)
    bad, rows = table.skipped + table.rejected * with_rejections, table.skipped + table.used
    if not table.used and (bad or table.passed.keys() - {"totals", "reversed"}):
        raise BadFile("No row could be used, for the reasons above.")
    if bad > rows / 2 or (bad >= _FEW_ROWS and bad > rows / 10):
        raise BadFile(f"{bad:,} of {rows:,} rows were unusable, so the result cannot be relied on.")
