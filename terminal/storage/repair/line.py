"""How far the market can be brought, and the history file that holds it."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Final

from engine.batch import Batch
from engine.commands import Tick
from engine.core import Engine
from engine.events import Accepted, Traded
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from engine.values.units import Time
from terminal.storage.chain import JournalError, StoredBatch, chain, decode, encode
from terminal.storage.history import database
from terminal.storage.history.gaps import note_cut
from terminal.storage.history.writer import Writer
from terminal.storage.journal.snapshots import KEPT, Snapshot
from terminal.storage.journal.verification import Audit
from terminal.storage.repair.pool import Pool

_STEP: Final = 500


@dataclass
class Hole:
    """Batches that no source has. The snapshot after them has their effect."""

    first: int
    last: int
    after: Time | None
    before: Time
    orders: list[int]
    """The last id before the hole, and the first after it if there is one. So for `trades`."""
    trades: list[int]


@dataclass
class Summary:
    holes: list[Hole] = field(default_factory=list)
    orders: int = 0
    trades: int = 0
    last_time: Time = 0


def fitting(pool: Pool, snapshots: Mapping[int, bytes]) -> dict[int, bytes]:
    """Those that are sound, and that no kept batch contradicts."""
    found = {}
    for number, packed in snapshots.items():
        try:
            snapshot = Snapshot.unpack(packed)
            Engine.restore(snapshot.engine)
        except ValueError:
            continue
        head, at, after = snapshot.head, pool.kept(number), pool.kept(number + 1)
        contradicted = (at and at.digest != head.digest) or (
            after and chain(head.digest, after.payload) != after.digest
        )
        if head.number == number and not contradicted:
            found[number] = packed
    return found


def settle_end(pool: Pool, snapshots: Mapping[int, bytes]) -> None:
    """End the pool at the last batch that a snapshot, or batch 1, leads to without a gap."""
    newest = max(snapshots, default=0)
    run = next((run for run in pool.runs if run.first - 1 <= newest <= run.last), None)
    if run:
        pool.end_at(run.last)
    elif newest:
        # The snapshot is all that is left of its batch, and a journal cannot end in a gap.
        pool.end_at(newest)
        snapshot = Snapshot.unpack(snapshots[newest])
        engine = Engine.restore(snapshot.engine)
        tick = Tick(engine.market.now, SYSTEM)
        payload = encode(Batch(newest + 1, snapshot.head.next_event, [(tick, engine.apply(tick))]))
        pool.extend(StoredBatch(newest + 1, chain(snapshot.head.digest, payload), payload))
    else:
        raise Refusal(
            "no_market",
            "No source has a snapshot or the first batch, so there is no market to build. Check "
            "--data and --redis, and name a backup with --backup. Nothing was changed.",
        )


def usable(pool: Pool, snapshots: Mapping[int, bytes]) -> dict[int, bytes]:
    """The newest from which the last run can be replayed."""
    first, last = pool.runs[-1]
    numbers = sorted(number for number in snapshots if first - 1 <= number <= last)
    return {number: snapshots[number] for number in numbers[-KEPT:]}


def write_history(pool: Pool, path: Path, cuts: set[int]) -> Summary:
    """The journal alone: the next start derives the other tables."""
    database.create(path)
    summary, records = Summary(), pool.records("kept")
    with closing(Writer(path, ())) as writer:
        for first, last in pool.runs:
            run = islice(records, last - first + 1)
            while some := list(islice(run, _STEP)):
                writer.write(some, after_gap=some[0].number > writer.position + 1)
    with closing(database.connect(path, writes=True)) as db:
        for number in sorted(cuts):
            if pool.kept(number):
                note_cut(db, number)
    _sum_up(map(decode, (record.payload for record in pool.records("kept"))), summary)
    return summary


def _sum_up(batches: Iterator[Batch], summary: Summary) -> None:
    number = order = trade = 0
    for batch in batches:
        if batch.number > number + 1:
            times = (summary.last_time if number else None, batch.entries[0][0].time)
            summary.holes.append(Hole(number + 1, batch.number - 1, *times, [order], [trade]))
        for event in batch.events_of({Accepted, Traded}):
            if type(event) is Accepted:
                order, summary.orders = event.order_id, summary.orders + 1
                bounds, met = [hole.orders for hole in summary.holes], order
            else:
                trade, summary.trades = event.trade_id, summary.trades + 1
                bounds, met = [hole.trades for hole in summary.holes], trade
            for ids in bounds:
                ids[1:] = ids[1:] or [met]
        number, summary.last_time = batch.number, batch.entries[-1][0].time


def prove(path: Path, snapshots: dict[int, bytes]) -> tuple[Audit, dict[int, bytes]]:
    """Check the new history as `verify` will, with as many of the snapshots as pass."""
    faults = []
    for numbers in dict.fromkeys([tuple(snapshots), *((number,) for number in snapshots), ()]):
        chosen = {number: snapshots[number] for number in numbers}
        try:
            with closing(sqlite3.connect(path)) as db:
                audit = Audit(db, chosen, min(chosen, default=0))
                audit.run()
        except JournalError as fault:
            faults.append(fault)
        else:
            return audit, chosen
    raise Refusal(
        faults[0].code, f"{faults[0].message} No sound market can be built from these sources."
    )
