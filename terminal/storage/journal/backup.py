"""A market in one SQLite file: its history to the last batch, and what else Redis holds."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec import Struct

from engine.values.refusal import Refusal
from terminal.storage.chain import FORMAT, JournalError, require_format
from terminal.storage.folder import sync
from terminal.storage.history import database
from terminal.storage.history.archive import Archive
from terminal.storage.history.writer import Writer
from terminal.storage.journal.snapshots import LANES, Snapshots, in_chunks
from terminal.storage.journal.source import Source
from terminal.storage.journal.stream import Stream, no_journal
from terminal.storage.journal.verification import Audit
from terminal.storage.reached import Reached, note_reached
from terminal.storage.redis.store import PREFIX, Store

# For each type of key: how to read it, and the command that writes the same values back.
_KEY_TYPES: Final = {
    "string": (("GET",), "SET"),
    "hash": (("HGETALL",), "HSET"),
    "set": (("SMEMBERS",), "SADD"),
    "list": (("LRANGE", 0, -1), "RPUSH"),
    "zset": (("ZRANGE", 0, -1, "WITHSCORES"), "ZADD"),
}


class _Key(Struct):
    name: bytes
    kind: str
    values: list[bytes]
    expires_ms: int


class Contents(Struct):
    """What a backup holds besides history."""

    format: int
    number: int
    digest: bytes
    clock_offset: int | None
    snapshots: dict[str, dict[int, bytes]]
    keys: list[_Key]
    origin: str = ""
    """The history file that it was made from."""


async def write_backup(store: Store, history: Path, target: Path) -> Contents:
    """Safe while the market runs. The file appears only when it is whole."""
    # In this order, each part is at least as new as the one before.
    snapshots = {lane: await _newest_sound(Snapshots(store, lane)) for lane in LANES}
    with _replacing(target) as draft, closing(Archive(history)) as archive:
        with closing(database.connect(history, writes=True)) as db:
            db.execute("VACUUM INTO ?", (str(draft),))
        tip, source = await Stream(store).tip(), Source(store, archive)
        if not tip.number:
            raise no_journal()
        with closing(Writer(draft, ())) as writer:
            while (position := writer.position) < tip.number:
                writer.write(await source.fetch(position + 1, tip.number))
        keys = await _read_keys(store)
        with closing(database.connect(draft, writes=True)) as db:
            stored = database.records_from(db, tip.number)[0]
            if stored.digest != tip.digest:
                raise JournalError("diverged", "This folder and this Redis hold different markets.")
            last, origin = database.last_link(db), str(history.resolve())
            contents = Contents(FORMAT, *last, tip.clock_offset, snapshots, keys, origin)
            packed = msgspec.msgpack.encode(contents)
            db.execute("PRAGMA journal_mode = DELETE")
            db.execute("CREATE TABLE backup (contents BLOB NOT NULL, digest BLOB NOT NULL)")
            db.execute("INSERT INTO backup VALUES (?, ?)", (packed, sha256(packed).digest()))
    return contents


@contextmanager
def open_backup(path: Path) -> Iterator[tuple[sqlite3.Connection, Contents]]:
    """Raises JournalError for anything that is not a whole backup."""
    if not path.is_file():
        raise Refusal("no_backup", f"There is no file {path}.")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as db:
            require_format(str(path), db.execute("PRAGMA user_version").fetchone()[0])
            packed, digest = db.execute("SELECT * FROM backup").fetchone() or (b"", b"")
            if sha256(packed).digest() != digest:
                raise sqlite3.DatabaseError("its checksum does not match")
            contents = msgspec.msgpack.decode(packed, type=Contents)
            if database.last_link(db) != (contents.number, contents.digest):
                raise sqlite3.DatabaseError(f"it should end at batch {contents.number}")
            yield db, contents
    except sqlite3.Error as error:
        raise JournalError(
            "damaged_backup", f"{path} is not a Kaunter backup, or is damaged: {error}."
        ) from None


async def restore_backup(backup: Path, contents: Contents, store: Store, history: Path) -> None:
    """Fill an empty Redis and data folder. The journal's head goes in last, and makes it count."""
    stream = Stream(store)
    if last_batch := (await stream.tip()).number:
        raise occupied("This Redis", last_batch, contents)
    await restore_keys(store, contents)
    for lane, snapshots in contents.snapshots.items():
        for number, packed in snapshots.items():
            await Snapshots(store, lane).save(number, in_chunks(packed))
    if contents.clock_offset is not None:
        await stream.set_clock_offset(contents.clock_offset)
    with _replacing(history) as draft:
        shutil.copyfile(backup, draft)
        with closing(database.connect(draft, writes=True)) as db:
            db.execute("PRAGMA secure_delete = ON")  # Credentials do not belong in history.
            db.execute("DROP TABLE backup")
            last = database.records_from(db, contents.number)[0]
    note_reached(history.parent, Reached(contents.number))
    await stream.begin_at(last)


async def restore_keys(store: Store, contents: Contents, prefix: str = PREFIX) -> None:
    for key in (key for key in contents.keys if key.name.startswith(prefix.encode())):
        commands = [("DEL", key.name), (_KEY_TYPES[key.kind][1], key.name, *key.values)]
        expiry = [("PEXPIREAT", key.name, key.expires_ms)] if key.expires_ms > 0 else []
        await store.atomically(*commands, *expiry)


def check_backup(path: Path) -> Contents:
    """Its snapshot is checked against the ledger only, since the rules may have changed since."""
    with open_backup(path) as (db, contents):
        snapshots = contents.snapshots["server"]
        Audit(db, snapshots, max(snapshots, default=0)).run()
    return contents


def supersedes(newer: Path, older: Path) -> bool:
    """Whether `newer` has the batch at which `older` ends, or `older` cannot be read at all."""
    try:
        with open_backup(older) as (_, contents):
            end = (contents.number, contents.digest)
    except JournalError as error:
        return error.code == "damaged_backup"
    with open_backup(newer) as (db, _):
        return end in (record[:2] for record in database.records_from(db, contents.number))


def occupied(place: str, last_batch: int, contents: Contents) -> Refusal:
    later = last_batch - contents.number
    back = f" The backup would go back in time by {later:,} batches." if later > 0 else ""
    return Refusal(
        "not_empty",
        f"{place} already holds a market, up to batch {last_batch:,}.{back} To mend that market "
        "use `kaunter repair --backup FILE`. Restore only into a new --data and an empty Redis.",
    )


async def _newest_sound(snapshots: Snapshots) -> dict[int, bytes]:
    for number in await snapshots.numbers():
        try:
            return {number: await snapshots.fetch(number)}
        except (LookupError, ValueError):
            continue
    return {}


async def _read_keys(store: Store) -> list[_Key]:
    keys = []
    for name in sorted({name async for name in store.redis.scan_iter(PREFIX + "*", count=1000)}):
        if name.startswith(store.key("journal:").encode()):
            continue
        kind = (await store.call("TYPE", name)).decode()
        if kind == "none":
            continue
        if kind not in _KEY_TYPES:
            raise Refusal("unknown_key", f"The Redis key {name!r} is not one of Kaunter's.")
        command, *arguments = _KEY_TYPES[kind][0]
        value, expires_ms = await store.atomically(
            (command, name, *arguments), ("PEXPIRETIME", name)
        )
        if values := _flat(kind, value):
            keys.append(_Key(name, kind, values, expires_ms))
    return keys


def _flat(kind: str, value: Any) -> list[bytes]:
    if kind == "string":
        return [] if value is None else [value]
    if kind == "hash":
        return [item for pair in value.items() for item in pair]
    return list(reversed(value) if kind == "zset" else value)  # ZADD takes the score first.


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    """A private draft that takes the target's name, durably, if all goes well."""
    with tempfile.TemporaryDirectory(prefix=".kaunter-", dir=target.parent) as folder:
        draft = Path(folder) / target.name
        draft.touch(0o600)
        yield draft
        sync(draft)
        draft.replace(target)
    sync(target.parent)
