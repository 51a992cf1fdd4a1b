"""The data folder, which one process holds at a time."""

import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Final

from engine.values.refusal import Refusal

HISTORY_FILE: Final = "history.sqlite3"
CREDENTIALS_FILE: Final = "credentials.sqlite3"
REDIS_FOLDER: Final = "redis"
REACHED_FILE: Final = "reached"
_CLOCK_FILE: Final = "clock"


def try_lock(file: IO[str]) -> bool:
    """The kernel lets go when the holder dies, however it dies."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def write_pid(file: IO[str], pid: int) -> None:
    file.truncate(0)
    file.write(str(pid))
    file.flush()


@contextmanager
def hold_folder(data: Path) -> Iterator[None]:
    """Create and lock the folder. Raises Refusal("folder_in_use") while another process has it."""
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (data / "lock").open("a+")
    except OSError as error:
        raise Refusal(
            "unusable_folder", f"{data} cannot be used as a data folder: {error.strerror}."
        ) from None
    with lock:
        if not try_lock(lock):
            holder = (data / "lock").read_text() or "unknown"
            raise Refusal(
                "folder_in_use",
                f"The data folder {data} is in use by process {holder}. Stop that process, or "
                "give this one a folder of its own with --data.",
            )
        with suppress(OSError):
            write_pid(lock, os.getpid())
        yield


def node_name(data: Path) -> str:
    """Stays the same across restarts, so that a restarted leader need not wait for its lease."""
    path = data / "node"
    if not path.exists() or not path.read_bytes().strip().isalnum():
        path.write_text(secrets.token_hex(6))
    return path.read_text().strip()


def note_clock_offset(data: Path, offset: int | None) -> None:
    """A copy of what Redis says of a demo's or a rehearsal's clock, for a repair."""
    with suppress(OSError):
        if offset is None:
            (data / _CLOCK_FILE).unlink(missing_ok=True)
        else:
            (data / _CLOCK_FILE).write_text(str(offset))


def noted_clock_offset(data: Path) -> int | None:
    try:
        return int((data / _CLOCK_FILE).read_text())
    except (OSError, ValueError):
        return None


def new_aside(data: Path) -> Path:
    """A new folder in which to keep damaged files."""
    name = time.strftime("damaged-%Y%m%dT%H%M%SZ", time.gmtime())
    folders = (data / (f"{name}-{number}" if number else name) for number in count())
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(0o700)
    return folder


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
