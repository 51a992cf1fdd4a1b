"""The columns that a kind of table has, and which of a file's headings stands for each."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from math import isclose
from typing import Final, Literal, NamedTuple

from terminal.files.headings import Heading, key, read_heading

_MOST_WORDS: Final = 12
_NOTHING: Final = ("", "-", "\u2013", "\u2014", "n/a", "na", "null", "none", "nan")


class Column(NamedTuple):
    """A field, with the headings that it goes by. Two columns of the best rank are ambiguous."""

    field: str
    synonyms: tuple[str, ...] = ()
    """Ranks of names. The field's own comes before them, unless it is in one."""
    required: bool = False
    loose: tuple[str, ...] = ()
    """Ranks of names that often mean something else. They count only if their cells fit."""
    around: str = ""
    """Words that may stand before or after a name, as "stock" does in stockSymbol."""
    holds: Literal["count", "money"] | None = None
    fits: Callable[[str], bool] | None = None
    telltale: Callable[[str], bool] | None = None
    """A column under any heading is this field if it has such a cell, and all its cells fit."""
    several: bool = False
    """More than one column may be it."""
    every: bool = False
    """With `several`: a column with a heading for it does not end the search by `telltale`."""


class Form(NamedTuple):
    """A kind of table."""

    name: str
    columns: tuple[Column, ...]
    marks: Mapping[str, int] = {}
    """How much each field speaks for this form, where a file could be another too."""
    instead: Mapping[str, str] = {}
    """Required fields that a file may lack if it has one of these others."""
    settle: Callable[[dict[str, list[int]]], None] | None = None
    """Takes from the fields the columns that their neighbours show to mean something else."""
    lookalikes: Mapping[str, str] = {}
    """Headings that together show a table of another kind, and what to say of it."""


class Match(NamedTuple):
    positions: dict[str, list[int]]
    doubtful: set[str]
    """Fields whose cells do not fit, or that have only a loose name or their cells to go by."""


def is_nothing(text: str) -> bool:
    return text.lower() in _NOTHING


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def match(
    form: Form,
    headings: Sequence[Heading],
    sample: Sequence[Sequence[str]],
    chosen: Mapping[str, list[int]],
) -> Match:
    """Give each column to the field that it suits best. `chosen` are the user's, or a layout's."""
    columns = {column.field: column for column in form.columns}
    found = {field: list(at) for field, at in chosen.items() if field in columns}
    taken = {n for at in chosen.values() for n in at}
    offers = []
    for n, heading in enumerate(headings):
        for field, (is_loose, *rank) in named(form, heading):
            column = columns[field]
            if n in taken or field in chosen or unit_fault(column, heading):
                continue
            fits = column.fits or (has_digit if column.holds else None)
            cells = _cells(sample, n)
            misfit = bool(fits and cells and not any(map(fits, cells)))
            if not (is_loose and (misfit or not (cells or column.required))):
                offers.append(((misfit, is_loose, *rank, not cells), field, n))
    scores: dict[str, tuple[int, ...]] = {}
    for score, field, n in sorted(offers):
        if n not in taken and (scores.setdefault(field, score) == score or columns[field].several):
            taken.add(n)
            at = found.setdefault(field, [])
            if not (at and sample and all(r[n : n + 1] == r[at[0] : at[0] + 1] for r in sample)):
                at.append(n)
    unnamed = set()
    for column in form.columns:
        is_open = column.field not in found or (column.every and column.field not in chosen)
        if column.telltale and is_open:
            for n in sorted(set(range(len(headings))) - taken):
                if _gives_away(column, headings[n], _cells(sample, n)):
                    taken.add(n)
                    unnamed |= {column.field} - scores.keys()
                    found.setdefault(column.field, []).append(n)
    if form.settle:
        form.settle(found)
        found |= {field: list(at) for field, at in chosen.items() if field in columns}
    if len(found.get("quantity", ())) == 2 and len(found.get("price", ())) == 1:
        rivals, (price,) = found["quantity"], found["price"]
        counts = [n for n in rivals if not _is_product(sample, n, price, sum(rivals) - n)]
        found["quantity"] = counts or rivals
    doubtful = {
        field
        for field, (misfit, is_loose, *_) in scores.items()
        if misfit or (is_loose and columns[field].fits is None)
    }
    return Match({field: at for field, at in found.items() if at}, doubtful | unnamed)


def _gives_away(column: Column, heading: Heading, cells: list[str]) -> bool:
    own = key(heading.text)
    if column.telltale is None or column.fits is None:
        return False
    fitting = all(column.fits(cell) or (own and key(cell) == own) for cell in cells)
    return fitting and any(column.telltale(cell) for cell in cells if key(cell) != own or not own)


def _is_product(sample: Sequence[Sequence[str]], *positions: int) -> bool:
    """Whether the first column is the other two multiplied, as a trade's value is."""
    try:
        rows = [[float(row[n]) for n in positions] for row in sample if any(row)]
    except (ValueError, IndexError):
        return False
    return all(isclose(value, price * count, rel_tol=1e-3) for value, price, count in rows)


def unit_fault(column: Column, heading: Heading) -> str:
    """Why a column cannot be this field, whatever its name."""
    if column.holds and heading.is_percent:
        return "a percentage"
    return "a sum of money" if column.holds == "count" and heading.currency else ""


def named(form: Form, heading: Heading) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The fields that a heading could name, each with a score that is lower for a better name."""
    found = dict(_named(form, heading))
    halves = re.split(r"[/\n]", heading.text[:200])
    if len(halves) == 2 and not found:
        # In two languages: "Tarikh / Date". A half in another script need not be known.
        first, second = (dict(_named(form, read_heading(half.strip()))) for half in halves)
        for own, other, text in ((second, first, halves[0]), (first, second, halves[1])):
            is_unknown = not (other or re.search("[A-Za-z]", text))
            found |= {field: own[field] for field in own if field in other or is_unknown}
    return iter(found.items())


def _named(form: Form, heading: Heading) -> Iterator[tuple[str, tuple[int, ...]]]:
    whole = key(heading.text)
    for column in form.columns:
        names, around = _names(column)
        scores = [(*names[whole][:1], 1, 0, names[whole][1])] if whole in names else []
        # "Amount (DR)" is a debit before it is an amount.
        for is_cut, words in enumerate((heading.words + heading.remarks, heading.words)):
            for name, is_compound in _cores(words, around) if is_cut or heading.remarks else ():
                if name in names:
                    scores.append((names[name][0], is_cut, is_compound, names[name][1]))
        if scores:
            yield column.field, min(scores)


def _cores(words: tuple[str, ...], around: frozenset[str]) -> Iterator[tuple[str, bool]]:
    for start in range(len(words)) if len(words) <= _MOST_WORDS else ():
        for end in range(len(words), start, -1):
            yield "".join(words[start:end]), end - start < len(words)
            if words[end - 1] not in around:
                break
        if words[start] not in around:
            break


@cache
def _names(column: Column) -> tuple[dict[str, tuple[int, int]], frozenset[str]]:
    names: dict[str, tuple[int, int]] = {}
    for is_loose, ranks in enumerate((column.synonyms, column.loose)):
        for rank, words in enumerate(ranks, 1):
            names = dict.fromkeys(map(key, words.split()), (is_loose, rank)) | names
    return {key(column.field): (0, 0)} | names, frozenset(column.around.split())


def _cells(sample: Sequence[Sequence[str]], n: int) -> list[str]:
    return [cell for row in sample if n < len(row) and not is_nothing(cell := row[n].strip())]
