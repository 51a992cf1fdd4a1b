"""`kaunter backup`, `restore` and `verify`."""

import asyncio
import sqlite3
import sys
from collections.abc import Coroutine, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

from cyclopts import Parameter
from redis.exceptions import RedisError

from engine.values.refusal import Refusal
from engine.values.units import time_text
from terminal.setup.logs import masked
from terminal.setup.settings import DEFAULT_DATA, Settings
from terminal.storage.chain import JournalError, StoredBatch
from terminal.storage.damage import is_corrupt, naming_repair
from terminal.storage.folder import HISTORY_FILE
from terminal.storage.history import database
from terminal.storage.journal.backup import (
    Contents,
    check_backup,
    occupied,
    open_backup,
    restore_backup,
    write_backup,
)
from terminal.storage.journal.replica import UPGRADE_STEP
from terminal.storage.journal.snapshots import Snapshots
from terminal.storage.journal.source import Trimmed
from terminal.storage.journal.stream import Stream, no_journal
from terminal.storage.journal.verification import Audit, damaged_snapshot
from terminal.storage.redis.store import open_store, own_store

T = TypeVar("T")
Data = Annotated[Path, Parameter(env_var="KAUNTER_DATA", help="The market's data folder.")]
Redis = Annotated[str | None, Parameter(help="Its Redis, if that is not the embedded one.")]
Config = Annotated[Path | None, Parameter(help="The settings file, if not in the data folder.")]


def backup(
    file: Path, /, *, data: Data = DEFAULT_DATA, redis: Redis = None, config: Config = None
) -> None:
    """Write the whole market, credentials included, to one file. The server may be running.

    Parameters
    ----------
    file
        The backup to write. It must not exist yet.
    """
    settings = Settings(data=data, config=config).completed(redis=redis)
    history = _history_of(settings)
    if file.exists():
        raise Refusal("exists", f"{file} already exists. Name a new file.")
    if not file.parent.is_dir():
        raise Refusal("no_folder", f"There is no folder {file.parent}.")

    async def write() -> Contents:
        async with open_store(settings) as store:
            return await write_backup(store, history, file)

    with naming_repair():
        print(f"Backed up {_extent(run_on_storage(write()))} to {file}.")


def restore(
    file: Path, /, *, data: Data = DEFAULT_DATA, redis: Redis = None, config: Config = None
) -> None:
    """Check a backup, and make a new data folder and an empty Redis into that market.

    Parameters
    ----------
    file
        A file that `kaunter backup` wrote.
    """
    settings = Settings(data=data, config=config).completed(redis=redis)
    history = data / HISTORY_FILE
    contents = check_backup(file)
    with naming_repair():
        if last_batch := _last_batch(history):
            raise occupied(str(data), last_batch, contents)

    async def fill() -> None:
        async with own_store(settings) as store:
            await store.check_safety()
            await restore_backup(file, contents, store, history)

    run_on_storage(fill())
    print(f"Restored {_extent(contents)} into {data}.")
    print(_going_back(contents, history), file=sys.stderr)


def _going_back(contents: Contents, restored: Path) -> str:
    with closing(database.connect(restored)) as db:
        (time,) = db.execute("SELECT max(last_time) FROM journal").fetchone()
    origin, later = Path(contents.origin), 0
    with suppress(sqlite3.Error, OSError):
        later = _last_batch(origin) - contents.number
    lacks = (
        f"{origin.parent} has {later:,} later batches, which this market lacks."
        if later > 0
        else "Any later order is missing, and any later revocation is undone."
    )
    return (
        f"Warning: this goes back in time to {time_text(time)}. {lacks} If the market's folder or "
        "its Redis survives, even damaged, `kaunter repair --backup FILE` keeps what they have."
    )


def verify(
    file: Path | None = None,
    /,
    *,
    data: Data = DEFAULT_DATA,
    redis: Redis = None,
    config: Config = None,
    full: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Check the hash chain, the ledger and the snapshots. The server may be running.

    Parameters
    ----------
    file
        A backup to check instead of the market.
    full
        Replay from the first batch, not only from the older snapshot.
    """
    if file is not None:
        with open_backup(file) as (db, contents):
            _audit(db, contents.snapshots["server"], [], full)
        return
    settings = Settings(data=data, config=config).completed(redis=redis)
    history = _history_of(settings)
    with naming_repair(), closing(database.connect(history)) as db:
        _audit(db, *run_on_storage(_read_redis(settings)), full)


def _audit(
    db: sqlite3.Connection, snapshots: Mapping[int, bytes], stream: list[StoredBatch], full: bool
) -> None:
    start = 0 if full or len(snapshots) < 2 else min(snapshots)
    audit = Audit(db, snapshots, start)
    audit.run(stream)
    numbers = " and ".join(map(str, sorted(snapshots)))
    for first, last in audit.gaps:
        print(f"Lost:       batches {first:,} to {last:,}, with their records and entries.")
    for last in audit.cuts:
        print(f"Lost:       whatever followed batch {last:,} before a repair went on from there.")
    extent = "whole but for what is lost" if audit.gaps else "whole"
    print(f"Hash chain: {extent}, up to batch {audit.head.number:,}.")
    print(f"Last hash:  {audit.head.digest.hex()}")
    if audit.gaps:
        print(
            f"Ledger:     incomplete. Only the {audit.entries:,} entries after batch "
            f"{audit.start:,} could be checked, and they add up. Statements show the gap."
        )
    else:
        print(f"Ledger:     balanced; {audit.entries:,} entries.")
    if audit.last_older:
        print(
            f"Rules:      an older revision wrote the batches up to {audit.last_older:,}. Their "
            "chain and ledger are checked, but they need not replay exactly."
        )
    if audit.corrected:
        print(
            f"Upgrade:    batch {audit.corrected:,}, after the last snapshot, met a rule that has "
            f"since been corrected, so this release cannot start here yet. {UPGRADE_STEP}"
        )
    elif audit.replayed_from:
        print(f"Replay:     the recorded events, from batch {audit.replayed_from:,} on.")
    else:
        print("Replay:     nothing to replay after the last snapshot.")
    print(f"Snapshots:  {f'match the journal at batch {numbers}' if numbers else 'none yet'}.")


async def _read_redis(settings: Settings) -> tuple[dict[int, bytes], list[StoredBatch]]:
    async with open_store(settings) as store:
        lane, stream = Snapshots(store), Stream(store)
        snapshots = {}
        for number in await lane.numbers():
            try:
                snapshots[number] = await lane.fetch(number)
            except LookupError:
                continue
            except ValueError as error:
                raise damaged_snapshot(number, error) from None
        tip = await stream.tip()
        if not tip.number:
            raise no_journal()
        records: list[StoredBatch] = []
        while (last := records[-1].number if records else 0) < tip.number:
            more = await stream.read(last + 1)
            if not more:
                raise JournalError("damaged_journal", f"Redis lacks batch {tip.number}.")
            records += more
        return snapshots, records


def _history_of(settings: Settings) -> Path:
    path = settings.data / HISTORY_FILE
    if not path.is_file():
        raise Refusal(
            "no_market",
            f"{settings.data} holds no market. Name its folder with --data, or if its history "
            "file is lost, run `kaunter repair`.",
        )
    return path


def _last_batch(history: Path) -> int:
    """A start that failed leaves a history with none."""
    if not history.is_file() or not history.stat().st_size:
        return 0
    with closing(database.connect(history)) as db:
        return database.last_link(db)[0]


def _extent(contents: Contents) -> str:
    return f"the market as of batch {contents.number:,} (hash {contents.digest.hex()})"


def run_on_storage(work: Coroutine[Any, Any, T]) -> T:
    try:
        return asyncio.run(work)
    except (RedisError, OSError, sqlite3.Error, Trimmed) as error:
        if isinstance(error, sqlite3.Error) and is_corrupt(error):
            raise JournalError(
                "damaged_history", f"The history file is damaged: {error}."
            ) from None
        raise Refusal("storage_failed", f"Storage failed: {masked(str(error))}") from None
