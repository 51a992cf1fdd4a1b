"""Puts a prepared market in the place of the damaged stores, which are kept aside."""

import asyncio
import os
import shutil
from collections.abc import Awaitable, Callable
from pathlib import Path

import msgspec

from engine.values.refusal import Refusal
from terminal.setup.clock import wall_time
from terminal.storage.chain import decode
from terminal.storage.credentials_file import CredentialsFile
from terminal.storage.folder import (
    HISTORY_FILE,
    REDIS_FOLDER,
    new_aside,
    noted_clock_offset,
    sync,
)
from terminal.storage.journal.backup import restore_keys
from terminal.storage.journal.snapshots import Snapshots, in_chunks
from terminal.storage.journal.stream import Stream
from terminal.storage.reached import Reached, note_reached
from terminal.storage.redis import aof
from terminal.storage.redis.store import PREFIX, Store
from terminal.storage.repair.plan import Plan

LEFT_OUT_FILE = "left-out.jsonl"
_CREDENTIALS = f"{PREFIX}access:"


async def carry_out(plan: Plan, mend_credentials: Callable[[Store], Awaitable[object]]) -> Path:
    """Returns the folder of what was set aside. If it is interrupted, it can be run again."""
    data, store = plan.settings.data, plan.redis.store
    if plan.settings.redis and not plan.led:
        await _require_untouched(plan)
    aside = new_aside(data)
    _write_left_out(plan, aside / LEFT_OUT_FILE)
    if not plan.copy_is_whole:
        copy = CredentialsFile(data)
        copy.replace(copy.read()[0], aside)
    if plan.history.faults:  # It goes first, since it then has every batch that Redis had.
        _replace_history(plan, aside)
    if plan.redis.faults:
        if plan.settings.redis:
            await _dump(store, aside / "redis.resp")
        await _refill(plan)
    if plan.redis.faults or not plan.copy_is_whole:
        await mend_credentials(store)
    if plan.redis.faults and not plan.settings.redis:
        await _replace_embedded(plan, aside)
    note_reached(data, Reached(0 if plan.led else plan.end))
    sync(data)
    return aside


async def _require_untouched(plan: Plan) -> None:
    then, now = plan.redis.tip, await Stream(plan.redis.store).tip()
    if now.digest != then.digest or now.leader:
        raise Refusal(
            "market_moved",
            "A server took the lead during the examination. Stop every server of this market and "
            "run this again. Nothing was changed.",
        )


def _write_left_out(plan: Plan, path: Path) -> None:
    for record in plan.pool.records("left"):
        with path.open("ab") as file:
            batch = {"batch": record.number, "entries": decode(record.payload).entries}
            file.write(msgspec.json.encode(batch) + b"\n")


def _replace_history(plan: Plan, aside: Path) -> None:
    """At every moment the folder has a history file for another repair to read."""
    history = plan.settings.data / HISTORY_FILE
    files = list(history.parent.glob(f"{HISTORY_FILE}*"))
    for file in files:
        try:
            os.link(file, aside / file.name)
        except OSError:
            shutil.copy(file, aside)
    sync(aside)
    if not plan.led:
        sync(plan.draft)
    for file in files:
        if plan.led or file != history:
            file.unlink()
    if not plan.led:
        plan.draft.replace(history)
        sync(history.parent)


async def _dump(store: Store, path: Path) -> None:
    """Every key, as commands that `redis-cli --pipe` can load."""
    with path.open("wb") as file:
        async for key in store.redis.scan_iter(PREFIX + "*", count=1000):
            if value := await store.call("DUMP", key):
                words = (b"RESTORE", key, b"0", value, b"REPLACE")
                file.write(b"*5\r\n" + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words))
    sync(path)


async def _refill(plan: Plan) -> None:
    store, stream = plan.redis.store, Stream(plan.redis.store)
    saved = plan.saved
    source = plan.credentials
    if source == "backup" or (source == "copy" and plan.redis.has_holes):
        async for key in store.redis.scan_iter(_CREDENTIALS + "*", count=1000):
            await store.call("DEL", key)
    if saved and source == "backup":
        await restore_keys(store, saved, _CREDENTIALS)
    for name, snapshots in plan.snapshots.items():
        lane, held = Snapshots(store, name), plan.redis.snapshots[name]
        for number in held.keys() - snapshots.keys():
            await lane.remove(number)
        for number, packed in snapshots.items():
            if held.get(number) != packed:
                await lane.save(number, in_chunks(packed))
    noted = noted_clock_offset(plan.settings.data)
    offsets = {plan.redis.tip.clock_offset, noted, saved.clock_offset if saved else None}
    if known := [offset for offset in offsets if offset is not None]:
        await stream.set_clock_offset(max(*known, plan.summary.last_time - wall_time()))
    await stream.begin_at(next(plan.pool.records("kept", plan.end)))
    await store.confirm()


async def _replace_embedded(plan: Plan, aside: Path) -> None:
    # Rewritten first, so that no batch which was left out lingers in its files.
    redis = plan.redis.store.redis
    await redis.bgrewriteaof()
    while (info := await redis.info("persistence"))["aof_rewrite_in_progress"] or info[
        "aof_rewrite_scheduled"
    ]:
        await asyncio.sleep(0.02)
    if info["aof_last_bgrewrite_status"] != "ok":
        raise OSError("the embedded Redis could not write its files; the disk may be full")
    folder, ready = plan.settings.data / REDIS_FOLDER, plan.scratch / "ready"
    ready.mkdir(0o700)
    stale = shutil.ignore_patterns(
        *(file.name for file in _superseded(plan.scratch / REDIS_FOLDER))
    )
    shutil.copytree(plan.scratch / REDIS_FOLDER / aof.FOLDER, ready / aof.FOLDER, ignore=stale)
    for path in (*ready.rglob("*"), ready):
        sync(path)
    if folder.exists():
        folder.rename(aside / REDIS_FOLDER)
    ready.rename(folder)


def _superseded(folder: Path) -> list[Path]:
    """Redis removes these by itself, a little later."""
    return [*aof.files(folder, "base")[:-1], *aof.files(folder, "incr")[:-1]]
