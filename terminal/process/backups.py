"""The leader's scheduled backups. A process of its own writes and checks each."""

import asyncio
import math
import os
import re
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Final

import msgspec
import structlog
from msgspec import Meta, Struct

from engine.values.refusal import Refusal
from terminal.setup.logs import masked
from terminal.setup.metrics import Metrics
from terminal.setup.settings import Settings
from terminal.storage.folder import HISTORY_FILE, sync
from terminal.storage.history.history import child_command
from terminal.storage.journal.backup import check_backup, supersedes, write_backup
from terminal.storage.journal.source import Trimmed
from terminal.storage.redis.store import AWAY, connected

log = structlog.get_logger()

_NAME: Final = re.compile(r"kaunter-(\d{8}T\d{6}Z)\.backup")
_TIME: Final = "%Y%m%dT%H%M%SZ"
_RETRY_SECONDS: Final = 300


class BackupSettings(Struct, frozen=True):
    """The `[backup]` section. Without a `folder`, none is scheduled."""

    folder: str | None = None
    every_hours: Annotated[float, Meta(gt=0)] = 24.0
    keep: Annotated[int, Meta(ge=1)] = 7


def scheduled_backups(settings: Settings) -> list[Path]:
    """Oldest first."""
    folder = settings.section("backup", BackupSettings).folder
    return _backups_in(settings.data / folder) if folder else []


def _backups_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.backup") if _NAME.fullmatch(path.name))


class Backups:
    def __init__(self, settings: Settings, redis_url: str, metrics: Metrics) -> None:
        self._schedule = settings.section("backup", BackupSettings)
        self.wanted = bool(self._schedule.folder)
        self._folder = settings.data / (self._schedule.folder or "")
        places = (str(settings.data), str(self._folder))
        self._job = (redis_url, settings.redis_timeout, *places, self._schedule.keep)
        self._metrics = metrics
        if self.wanted:
            try:
                self._folder.mkdir(0o700, parents=True, exist_ok=True)
            except OSError as error:
                problem = f"backup.folder: {self._folder} cannot be used: {error.strerror}."
                raise Refusal("invalid_setting", problem) from None
            metrics.gauge(
                "backup_age_seconds", "Time since the newest scheduled backup.", self._age
            )

    async def run(self) -> None:
        interval = self._schedule.every_hours * 3600
        while True:
            while (wait := interval - self._age()) > 0:
                await asyncio.sleep(min(wait, 60))
            if problem := await self._write():
                log.error("the scheduled backup failed", cause=problem)
                self._metrics.backup_failures.inc()
                await asyncio.sleep(min(interval, _RETRY_SECONDS))
            else:
                log.info("backup saved", folder=str(self._folder))

    def _age(self) -> float:
        # One from the future, after the clock stepped back, must not stop the backups.
        ages = (time.time() - _time_of(path) for path in _backups_in(self._folder))
        return min((age for age in ages if age >= 0), default=math.inf)

    async def _write(self) -> str:
        """Returns what went wrong, if anything."""
        child = await child_command(__name__, stderr=asyncio.subprocess.PIPE)
        try:
            _, problem = await child.communicate(msgspec.json.encode(self._job))
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()
        status = child.returncode
        return (problem.decode(errors="replace").strip() or f"status {status}") if status else ""


def _time_of(backup: Path) -> float:
    stamp = backup.stem.removeprefix("kaunter-")
    return datetime.strptime(stamp, _TIME).replace(tzinfo=UTC).timestamp()


async def _back_up(url: str, timeout: float, data: str, folder: str, keep: int) -> None:
    """It gets its name only once it has been checked, so a bad one never displaces a good one."""
    target = Path(folder, f"kaunter-{time.strftime(_TIME, time.gmtime())}.backup")
    drafts = Path(folder, ".unfinished")
    shutil.rmtree(drafts, ignore_errors=True)
    drafts.mkdir(0o700)
    try:
        async with connected(url, Settings(redis_timeout=timeout)) as store:
            await write_backup(store, Path(data, HISTORY_FILE), drafts / target.name)
        check_backup(drafts / target.name)
        (drafts / target.name).rename(target)
        sync(target.parent)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
    # Another market's, or one with batches that this market has lost, may be all there is of them.
    for old in _backups_in(target.parent)[:-keep]:
        if old != target and supersedes(target, old):
            old.unlink()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A stopping server ends it, as no failure.
    os.nice(10)
    try:
        asyncio.run(_back_up(*msgspec.json.decode(sys.stdin.buffer.read())))
    except (Refusal, Trimmed, sqlite3.Error, *AWAY) as failure:
        sys.exit(masked(str(failure)))
