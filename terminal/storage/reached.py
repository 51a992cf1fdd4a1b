"""How far the folder's history has got, noted apart from it, so that a lost end is known."""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Final, NamedTuple

from terminal.storage.folder import REACHED_FILE

_LAYOUT: Final = struct.Struct(">Q?")


class Reached(NamedTuple):
    batch: int = 0
    running: bool = False
    """Its server had not stopped cleanly, so there may be later batches."""


def read_reached(data: Path) -> Reached:
    """A note that is missing or damaged says nothing."""
    with suppress(OSError, struct.error):
        note = (data / REACHED_FILE).read_bytes()
        reached = Reached(*_LAYOUT.unpack_from(note))
        if note.startswith(_packed(reached)):
            return reached
    return Reached()


def note_reached(data: Path, reached: Reached, *, durably: bool = True) -> None:
    """In place, which a full disk allows too."""
    with suppress(OSError):
        descriptor = os.open(data / REACHED_FILE, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            os.write(descriptor, _packed(reached))
            if durably:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _packed(reached: Reached) -> bytes:
    fields = _LAYOUT.pack(*reached)
    return fields + zlib.crc32(fields).to_bytes(4)
