"""`kaunter backup`, `restore` and `verify`."""

import asyncio
import sqlite3
from collections.abc import Coroutine, Mapping
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, TypeVar

from cyclopts import Parameter
from redis.exceptions import RedisError

from engine.values.refusal import Refusal
from terminal.setup.logs import masked
from terminal.setup.settings import DEFAULT_DATA, Settings
from terminal.storage.chain import JournalError, StoredBatch
from terminal.storage.folder import HISTORY_FILE
from terminal.storage.history import database
from terminal.storage.history.archive import Archive
from terminal.storage.journal.backup import Contents, open_backup, restore_backup, write_backup
from terminal.storage.journal.replica import UPGRADE_STEP
from terminal.storage.journal.snapshots import Snapshots
from terminal.storage.journal.source import Trimmed
from terminal.storage.journal.stream import Stream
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

    print(f"Backed up {_extent(_run(write()))} to {file}.")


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
    if history.exists() and _has_batches(history):
        raise Refusal("not_empty", f"{data} already holds a market. Restore into a new --data.")
    with open_backup(file) as (db, contents):
        # The snapshot is checked against the ledger only, since the rules may have changed since.
        snapshots = contents.snapshots["server"]
        Audit(db, snapshots, max(snapshots, default=0)).run()

    async def fill() -> None:
        async with own_store(settings) as store:
            await store.check_safety()
            await restore_backup(file, contents, store, history)

    _run(fill())
    print(f"Restored {_extent(contents)} into {data}.")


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
    snapshots, stream = _run(_read_redis(settings))
    try:
        with closing(database.connect(history)) as db:
            _audit(db, snapshots, stream, full)
    except sqlite3.Error as error:
        raise JournalError("damaged_history", f"{history} is damaged: {error}.") from None


def _audit(
    db: sqlite3.Connection, snapshots: Mapping[int, bytes], stream: list[StoredBatch], full: bool
) -> None:
    start = 0 if full or len(snapshots) < 2 else min(snapshots)
    audit = Audit(db, snapshots, start)
    audit.run(stream)
    numbers = " and ".join(map(str, sorted(snapshots)))
    for first, last in audit.gaps:
        print(f"Lost:       batches {first:,} to {last:,}, which an operator gave up.")
    extent = f"whole after batch {audit.start:,}" if audit.gaps else "whole"
    print(f"Hash chain: {extent}, up to batch {audit.head.number:,}.")
    print(f"Last hash:  {audit.head.digest.hex()}")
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
            raise Refusal("no_journal", "This Redis has no journal. Is --redis the market's?")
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
        raise Refusal("no_market", f"{settings.data} holds no market. Name its folder with --data.")
    return path


def _has_batches(history: Path) -> bool:
    """A start that failed leaves a history with none."""
    with closing(Archive(history)) as archive:
        return bool(_run(archive.query("SELECT 1 FROM journal LIMIT 1")))


def _extent(contents: Contents) -> str:
    return f"the market as of batch {contents.number:,} (hash {contents.digest.hex()})"


def _run(work: Coroutine[Any, Any, T]) -> T:
    try:
        return asyncio.run(work)
    except (RedisError, OSError, sqlite3.Error, Trimmed) as error:
        raise Refusal("storage_failed", f"Storage failed: {masked(str(error))}") from None
