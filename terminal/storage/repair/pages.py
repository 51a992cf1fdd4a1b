"""Finds the journal's rows in the pages of a history file that SQLite cannot read.

It follows SQLite's published file format, but needs neither the file's header nor its trees. What
it finds may be damaged: the hash chain decides.
"""

import mmap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Final

from terminal.storage.chain import StoredBatch

Page = Callable[[int], bytes]

_PAGE_BYTES: Final = 4096
"""SQLite's default, which Kaunter never changes."""
_TABLE_LEAF: Final = b"\x0d"
_FRAME_HEADER: Final = 24
_LOG_HEADER: Final = 32
_INTEGER_BYTES: Final = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)
_DIGEST_TYPE: Final = 12 + 2 * 32


def carve(path: Path) -> Iterator[StoredBatch]:
    """From the file, and from each version of a page in its write-ahead log."""
    with ExitStack() as stack:
        main, log = (_mapped(file, stack) for file in (path, Path(f"{path}-wal")))
        starts = range(_LOG_HEADER + _FRAME_HEADER, len(log), _FRAME_HEADER + _PAGE_BYTES)
        # A log is written over from its start, and a frame's salt tells which round it is from.
        salt = log[16:24] if any(log[16:24]) else log[40:48]
        frames = [at for at in starts if log[at - 16 : at - 8] == salt]
        latest = {int.from_bytes(log[at - 24 : at - 20]): at for at in frames}

        def stored(number: int) -> bytes:
            return main[(number - 1) * _PAGE_BYTES : number * _PAGE_BYTES]

        def current(number: int) -> bytes:
            at = latest.get(number)
            return stored(number) if at is None else log[at : at + _PAGE_BYTES]

        for number in range(2, len(main) // _PAGE_BYTES + 2):
            yield from _rows(stored(number), stored)
        for at in frames:
            yield from _rows(log[at : at + _PAGE_BYTES], current)


def _mapped(path: Path, stack: ExitStack) -> mmap.mmap | bytes:
    if not path.is_file() or not path.stat().st_size:
        return b""
    file = stack.enter_context(path.open("rb"))
    return stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _rows(page: bytes, page_at: Page) -> Iterator[StoredBatch]:
    if page.startswith(_TABLE_LEAF):
        cells = min(int.from_bytes(page[3:5]), _PAGE_BYTES // 2)
        for pointer in range(8, 8 + 2 * cells, 2):
            with suppress(IndexError):
                if row := _row(page, int.from_bytes(page[pointer : pointer + 2]), page_at):
                    yield row


def _row(page: bytes, at: int, page_at: Page) -> StoredBatch | None:
    """A cell with the journal's columns: the row id, three integers, a digest and a payload."""
    size, at = _varint(page, at)
    number, start = _varint(page, at)
    header, at = _varint(page, start)
    types = []
    for _ in range(6):
        kind, at = _varint(page, at)
        types.append(kind)
    if at != start + header or types[0] or types[4] != _DIGEST_TYPE or number < 1:
        return None
    digest_at = header + sum(_INTEGER_BYTES[kind] for kind in types[1:4])
    if size != digest_at + 32 + (types[5] - 12) // 2:
        return None
    local = _local_size(size)
    record = bytearray(page[start : start + local])
    following = int.from_bytes(page[start + local : start + local + 4])
    while len(record) < size and following and (overflow := page_at(following)):
        record += overflow[4:]
        following = int.from_bytes(overflow[:4])
    body = bytes(record[digest_at:size])
    return StoredBatch(number, body[:32], body[32:])


def _local_size(size: int) -> int:
    """How much of a record stands in its leaf. The rest is in a chain of overflow pages."""
    most, least = _PAGE_BYTES - 35, (_PAGE_BYTES - 12) * 32 // 255 - 23
    if size <= most:
        return size
    fitted = least + (size - least) % (_PAGE_BYTES - 4)
    return fitted if fitted <= most else least


def _varint(page: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at + 1, at + 9):
        value = value << 7 | page[end - 1] & 0x7F
        if page[end - 1] < 0x80:
            return value, end
    raise IndexError("too large for any of the journal's numbers")
