"""Examines every store, and prepares the market that will replace them."""

import asyncio
import math
import tempfile
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from engine.values.refusal import Refusal
from terminal.setup.settings import Settings
from terminal.storage.credentials_file import CredentialsFile
from terminal.storage.folder import HISTORY_FILE, hold_folder
from terminal.storage.journal.backup import Contents
from terminal.storage.journal.snapshots import LANES
from terminal.storage.journal.stream import LEASE_MS, Stream
from terminal.storage.reached import Reached, read_reached
from terminal.storage.repair import line
from terminal.storage.repair.pool import Place, Pool, Run
from terminal.storage.repair.sources import (
    FileState,
    RedisState,
    read_backup,
    read_history,
    read_redis,
)

CredentialsSource = Literal["redis", "copy", "damaged redis", "backup", "part of copy", "none"]


@dataclass
class Plan:
    """A store with `faults` is replaced, but for the backups, which are only read."""

    settings: Settings
    scratch: Path
    pool: Pool
    history: FileState
    redis: RedisState
    backups: dict[Path, FileState]
    reached: Reached
    copy_is_whole: bool
    copied_accounts: int
    led: bool
    """Another server leads, so the market is whole, and only this folder is mended."""
    summary: line.Summary = field(default_factory=line.Summary)
    snapshots: dict[str, dict[int, bytes]] = field(default_factory=dict)
    known_end: int = 0
    """The last batch that any source knows to have been written."""
    end_is_certain: bool = True
    corrected: int = 0
    obstacle: Refusal | None = None
    """Why no market can be built."""

    @property
    def saved(self) -> Contents | None:
        """The snapshots and credentials of the newest backup in which they can be read."""
        return next((each.contents for each in self.backups.values() if each.contents), None)

    @property
    def needed(self) -> bool:
        return bool(self.history.faults or self.redis.faults or not self.copy_is_whole)

    @property
    def end(self) -> int:
        return self.pool.runs[-1].last

    @property
    def draft(self) -> Path:
        return self.scratch / HISTORY_FILE

    @property
    def credentials(self) -> CredentialsSource:
        """Where the most of them are. Later changes in the folder's copy go on top."""
        redis, saved = self.redis, self.saved
        reached = max(
            [redis.tip.number, *(run.last for run in self.pool.runs_of(Place.REDIS, "kept"))]
        )
        if (
            redis.has_credentials
            and not redis.has_holes
            and reached >= max(self.end, self.known_end)
        ):
            return "redis"
        if self.copy_is_whole and self.copied_accounts:
            return "copy"
        if redis.has_credentials and not (saved and saved.number > reached):
            return "damaged redis"
        if saved:
            return "backup"
        return "part of copy" if self.copied_accounts else "none"


@asynccontextmanager
async def examine(settings: Settings, backups: Sequence[Path]) -> AsyncIterator[Plan]:
    """Holds the data folder, and changes no store. Reads `backups` up to the first sound one."""
    async with AsyncExitStack() as stack:
        stack.enter_context(hold_folder(settings.data))
        scratch = Path(
            stack.enter_context(tempfile.TemporaryDirectory("", ".repair-", settings.data))
        )
        pool = stack.enter_context(closing(Pool(scratch / "pool.sqlite3")))
        history = read_history(settings.data / HISTORY_FILE, pool)
        saved = {}
        for backup in backups:
            saved[backup] = read_backup(backup, pool)
            if not saved[backup].faults:
                break
        redis = await stack.enter_async_context(read_redis(settings, scratch, pool))
        copied, whole = CredentialsFile(settings.data).read()
        led = bool(settings.redis) and await _another_leads(redis)
        reached = read_reached(settings.data)
        plan = Plan(
            settings, scratch, pool, history, redis, saved, reached, whole, len(copied), led
        )
        pool.choose()
        _note_batches(history.faults, pool, Place.HISTORY)
        if led:
            redis.faults.clear()
        else:
            try:
                _prepare(plan)
            except Refusal as obstacle:
                plan.obstacle = obstacle
        yield plan


async def _another_leads(redis: RedisState) -> bool:
    if redis.tip.leader is None:
        return False
    await asyncio.sleep(LEASE_MS / 1000)  # It may have been killed a moment ago.
    return (await Stream(redis.store).tip()).leader is not None


def _prepare(plan: Plan) -> None:
    pool, history, redis = plan.pool, plan.history, plan.redis
    saved = plan.saved.snapshots if plan.saved else {}
    # A backup may be of a longer branch that the market left, as after a restore.
    fork = min((run.first for run in pool.runs_of(Place.BACKUP, "left")), default=math.inf)
    found = {
        lane: line.fitting(pool, {n: held for n, held in saved.get(lane, {}).items() if n < fork})
        | line.fitting(pool, redis.snapshots[lane])
        for lane in LANES
    }
    in_history = pool.runs_of(Place.HISTORY, "kept")
    written = [*pool.runs, *pool.runs_of(Place.HISTORY | Place.REDIS, "damaged")]
    plan.known_end = max([redis.tip.number, plan.reached.batch, *(run.last for run in written)])
    line.settle_end(pool, found["server"])
    # A killed server's last batches were in Redis alone.
    whole_history = (
        not (history.faults or plan.reached.running) and in_history[-1:] == pool.runs[-1:]
    )
    plan.end_is_certain = plan.known_end <= plan.end and (
        whole_history or 0 < redis.tip.number >= plan.known_end
    )
    cuts = {cut for file in (history, *plan.backups.values()) for cut in file.cuts}
    plan.summary = line.write_history(
        pool, plan.draft, cuts if plan.end_is_certain else {*cuts, plan.end}
    )
    plan.snapshots = {lane: line.usable(pool, found[lane]) for lane in LANES}
    audit, plan.snapshots["server"] = line.prove(plan.draft, plan.snapshots["server"])
    plan.corrected = audit.corrected
    _judge_redis(plan)
    if not history.faults and not (plan.end_is_certain and _catches_up(plan, in_history)):
        lacks = plan.known_end > plan.end or not _catches_up(plan, in_history)
        history.faults.append("it lacks batches" if lacks else "it may lack the last batches")


def _judge_redis(plan: Plan) -> None:
    pool, redis, faults = plan.pool, plan.redis, plan.redis.faults
    _note_batches(faults, pool, Place.REDIS)
    runs, last = pool.runs_of(Place.REDIS, "kept"), pool.kept(plan.end)
    if redis.tip.number and (len(runs) != 1 or not plan.known_end <= plan.end == runs[0].last):
        faults.append("it lacks batches")
    elif redis.tip.number and last and (redis.tip.number, redis.tip.digest) != last[:2]:
        faults.append("its head is not its last batch")
    for lane, held in redis.snapshots.items():
        good = line.fitting(pool, held)
        bad = [n for n in held if n not in good or n > plan.end]
        newest = max(good, default=0) if lane == "server" else 0
        bad += [newest] if newest and newest not in plan.snapshots[lane] else []
        faults += [f"its snapshot at batch {n:,} cannot be used" for n in sorted(set(bad))]
    if not faults and plan.snapshots["server"] and not redis.snapshots["server"]:
        faults.append("it has no snapshot")
    if not faults and not redis.has_credentials and plan.credentials != "none":
        saved = plan.saved
        if plan.copied_accounts or (saved and any(b":login:" in key.name for key in saved.keys)):
            faults.append("it has no credentials")


def _catches_up(plan: Plan, in_history: list[Run]) -> bool:
    """Whether history has every batch, but for the last few that a start takes from Redis."""
    if in_history == plan.pool.runs:
        return True
    *older, (first, last) = in_history or [Run(1, 0)]
    in_redis = [] if plan.redis.faults else plan.pool.runs_of(Place.REDIS, "kept")
    reaches = bool(in_redis) and in_redis[0].first <= last + 1
    return reaches and [*older, Run(first, plan.end)] == plan.pool.runs


def _note_batches(faults: list[str], pool: Pool, place: Place) -> None:
    if not faults and (damaged := pool.runs_of(place, "damaged")):
        faults.append(f"it is damaged at batch {damaged[0].first:,}")
    if strayed := pool.runs_of(place, "left"):
        faults.append(f"from batch {strayed[0].first:,} it has a branch that the market left")
