"""Reads each store without changing it: its batches go into the pool, and its faults are noted."""

import re
import shutil
import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import msgspec
from redis.exceptions import ResponseError

from engine.values.refusal import Refusal
from terminal.setup.settings import Settings
from terminal.storage.chain import JournalError, StoredBatch, require_format
from terminal.storage.folder import REDIS_FOLDER
from terminal.storage.history.gaps import cuts_of
from terminal.storage.journal.backup import Contents
from terminal.storage.journal.snapshots import LANES, Snapshots
from terminal.storage.journal.stream import Stream, Tip
from terminal.storage.journal.verification import Audit
from terminal.storage.redis import aof
from terminal.storage.redis.embedded import end_leftover
from terminal.storage.redis.store import PREFIX, Store, connected, own_store
from terminal.storage.repair.pages import carve
from terminal.storage.repair.pool import Place, Pool

_UNREADABLE = (sqlite3.Error, ValueError, TypeError, MemoryError)
"""Damage can also show as text that is not UTF-8, or as a length beyond all reason."""
_LOGGED_PAYLOAD = re.compile(rb"\r\n\$7\r\npayload\r\n\$(\d{1,10})\r\n")


class _Numbered(msgspec.Struct, array_like=True):
    format: int
    number: int


@dataclass
class FileState:
    """A history file, or a backup."""

    faults: list[str] = field(default_factory=list)
    cuts: list[int] = field(default_factory=list)
    contents: Contents | None = None


@dataclass
class RedisState:
    store: Store
    tip: Tip
    faults: list[str]
    has_holes: bool
    """Writes are missing from its middle, so a revocation may be."""
    has_credentials: bool = False
    snapshots: dict[str, dict[int, bytes]] = field(default_factory=dict)


def read_history(path: Path, pool: Pool) -> FileState:
    state = FileState()
    if not path.is_file() or not path.stat().st_size:
        state.faults.append("it is missing")
    else:
        _read_file(path, "mode=ro", Place.HISTORY, pool, state)
    if state.faults:
        pool.add(Place.HISTORY, carve(path))
    return state


def read_backup(path: Path, pool: Pool) -> FileState:
    if not path.is_file():
        raise Refusal("no_backup", f"There is no file {path}.")
    state = FileState()
    _read_file(path, "immutable=1", Place.BACKUP, pool, state)
    with suppress(*_UNREADABLE), closing(_open(path, "immutable=1")) as db:
        packed, digest = db.execute("SELECT * FROM backup").fetchone()
        if sha256(packed).digest() == digest:
            state.contents = msgspec.msgpack.decode(packed, type=Contents)
    if state.contents is None:
        state.faults.append("its snapshot and credentials cannot be read")
    if state.faults:
        pool.add(Place.BACKUP, carve(path))
    return state


def _open(path: Path, how: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?{how}", uri=True)


def _read_file(path: Path, how: str, place: Place, pool: Pool, state: FileState) -> None:
    try:
        with closing(_open(path, how)) as db:
            state.cuts = cuts_of(db)
            (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            require_format(str(path), db.execute("PRAGMA user_version").fetchone()[0])
            rows = db.execute("SELECT number, digest, payload FROM journal")
            pool.add(place, (StoredBatch(*row) for row in rows))
            if not (audit := Audit(db, {}, start=-1)).gaps:  # From no batch, so with no replay.
                audit.run()
    except JournalError as error:
        if error.code == "later_format":
            raise
        state.faults.append(error.message.rstrip("."))
    except _UNREADABLE as error:
        state.faults.append(f"it is damaged ({error})")


@asynccontextmanager
async def read_redis(settings: Settings, scratch: Path, pool: Pool) -> AsyncIterator[RedisState]:
    """The embedded Redis is run on a copy of its files, in `scratch`."""
    async with AsyncExitStack() as stack:
        if settings.redis:
            store = await stack.enter_async_context(connected(settings.redis, settings))
            faults, has_holes = list[str](), False
        else:
            folder = settings.data / REDIS_FOLDER
            if folder.is_dir():
                await end_leftover(folder)
            pool.add(Place.LOG, _logged(folder))
            apart = msgspec.structs.replace(settings, data=scratch)
            store, has_holes = await _run_copy(folder, apart, stack)
            faults = ["its files are damaged"] if has_holes else []
            faults += ["its last write is torn"] * any(scratch.glob("damaged-*"))
        state = RedisState(store, await Stream(store).tip(), faults, has_holes)
        if not state.tip.number:
            faults.append("it has no journal")
        await _read_keys(state, pool)
        yield state


def _logged(folder: Path) -> Iterator[StoredBatch]:
    """Each is found by its payload, since the rest of its command may be damaged."""
    for log in map(Path.read_bytes, aof.files(folder, "incr")):
        at = 0
        while found := _LOGGED_PAYLOAD.search(log, at):
            at, end = found.end(), found.end() + int(found[1])
            with suppress(ValueError):
                number = msgspec.msgpack.decode(log[at:end], type=_Numbered).number
                yield StoredBatch(number, log[found.start() - 32 : found.start()], log[at:end])
                at = end


async def _run_copy(folder: Path, apart: Settings, stack: AsyncExitStack) -> tuple[Store, bool]:
    """With as much of the files as it will load. Also returns whether that is less than all."""
    copy = apart.data / REDIS_FOLDER
    if (folder / aof.FOLDER).is_dir():
        shutil.copytree(folder / aof.FOLDER, copy / aof.FOLDER)
    for attempt, with_base in enumerate((True, False, None)):
        try:
            return await stack.enter_async_context(own_store(apart)), attempt > 0
        except Refusal as refusal:
            if refusal.code != "no_redis":
                raise
        shutil.rmtree(copy)
        if with_base is not None:
            aof.write_salvaged(folder, copy, with_base=with_base)
    return await stack.enter_async_context(own_store(apart)), True


async def _read_keys(state: RedisState, pool: Pool) -> None:
    store, stream, last = state.store, Stream(state.store), 0
    try:
        while records := await stream.read(last + 1):
            pool.add(Place.REDIS, records)
            last = records[-1].number
    except (ResponseError, KeyError):
        state.faults.append("its stream cannot be read")
    for name in LANES:
        lane, state.snapshots[name] = Snapshots(store, name), {}
        for number in await lane.numbers():
            try:
                state.snapshots[name][number] = await lane.fetch(number)
            except (ValueError, LookupError, ResponseError):
                state.snapshots[name][number] = b""
    async for _ in store.redis.scan_iter(f"{PREFIX}access:*:login:*", count=1000):
        state.has_credentials = True
        break
