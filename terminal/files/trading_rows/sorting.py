"""Sorting a stream that may not fit in memory."""

import heapq
import pickle
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from tempfile import TemporaryFile
from typing import IO, Final, TypeVar

from terminal.files.options import BadFile

T = TypeVar("T")
Keyed = tuple[tuple[float, ...], T]

RUN_ROWS: Final = 50_000
_BLOCK_ROWS: Final = 200
_KEY: Final = itemgetter(0)


def in_order(rows: Iterator[Keyed[T]]) -> Iterator[T]:
    """The records by their keys. If they are many, sorted runs wait in a temporary file."""
    run = sorted(islice(rows, RUN_ROWS), key=_KEY)
    if len(run) < RUN_ROWS:
        yield from (record for _, record in run)
        return
    try:
        with TemporaryFile() as spool:
            runs: list[Iterator[Keyed[T]]] = []
            while run:
                start = spool.tell()
                for first in range(0, len(run), _BLOCK_ROWS):
                    pickle.dump(run[first : first + _BLOCK_ROWS], spool)
                runs.append(_read_back(spool, start, spool.tell()))
                run = sorted(islice(rows, RUN_ROWS), key=_KEY)
            yield from (record for _, record in heapq.merge(*runs, key=_KEY))
    except OSError as error:
        raise BadFile(
            f"The rows could not be sorted in a temporary file: {error.strerror}. "
            "Sort them oldest first, or set TMPDIR to a folder with room."
        ) from None


def _read_back(spool: IO[bytes], start: int, end: int) -> Iterator[Keyed[T]]:
    while start < end:
        spool.seek(start)
        block = pickle.load(spool)
        start = spool.tell()
        yield from block
