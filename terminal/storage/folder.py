"""The data folder, which one process holds at a time."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Final

from engine.values.refusal import Refusal

HISTORY_FILE: Final = "history.sqlite3"
REDIS_FOLDER: Final = "redis"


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
    if not path.exists() or not path.read_text():
        path.write_text(secrets.token_hex(6))
    return path.read_text().strip()
