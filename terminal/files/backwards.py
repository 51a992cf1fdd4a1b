"""Reversing a stream that may not fit in memory."""

import pickle
from collections.abc import Iterator
from itertools import islice
from tempfile import TemporaryFile
from typing import Final, TypeVar

from terminal.files.options import BadFile

T = TypeVar("T")

BLOCK_ROWS: Final = 5_000


def backwards(rows: Iterator[T]) -> Iterator[T]:
    """The last row first. All but one block of them wait in a temporary file."""
    try:
        with TemporaryFile() as spool:
            starts = []
            while block := list(islice(rows, BLOCK_ROWS)):
                starts.append(spool.tell())
                pickle.dump(block, spool)
            for start in reversed(starts):
                spool.seek(start)
                yield from reversed(pickle.load(spool))
    except OSError as error:
        raise BadFile(
            f"The rows could not be reversed in a temporary file: {error.strerror}. "
            "Sort them oldest first, or set TMPDIR to a folder with room."
        ) from None
