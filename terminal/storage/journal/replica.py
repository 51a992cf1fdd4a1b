"""This process's copy of the market: an engine and the readers, as of one batch."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress

import structlog

from engine.batch import REVISION, Batch, Reader
from engine.catalogue import SetProfile, tag
from engine.core import Engine
from engine.rules.profile import Profile
from terminal.setup.metrics import Metrics
from terminal.storage.chain import (
    FORMAT,
    Head,
    JournalError,
    StoredBatch,
    check_link,
    decode,
    stored_events,
)
from terminal.storage.journal.outcomes import same_outcome
from terminal.storage.journal.snapshots import Snapshot, Snapshots
from terminal.storage.journal.source import Source

log = structlog.get_logger()

_TURN_SECONDS = 0.02
UPGRADE_STEP = (
    "Run `kaunter serve` of the release that wrote it once more, with the same --data and --redis, "
    "until /readyz answers 200. Stop it with Ctrl-C or SIGTERM, which saves a snapshot, and then "
    "start this release. See Upgrading in docs/operations.md."
)


class CorrectedRule(JournalError):
    """A sound batch of an older revision, which today's rules would decide otherwise."""


def first_engine(record: StoredBatch) -> Engine:
    """The empty engine to which the journal's first batch was applied."""
    command = decode(record.payload).entries[0][0]
    if not isinstance(command, SetProfile):
        raise JournalError("damaged_journal", "The journal does not begin with a profile.")
    return Engine(command.profile)


def reapply(engine: Engine, head: Head, record: StoredBatch) -> Batch:
    """Apply the batch after `head`. Raises JournalError unless it gives the recorded events."""
    check_link(head.number, head.digest, record)
    batch = decode(record.payload)
    for index, (command, recorded) in enumerate(batch.entries):
        try:
            events = engine.apply(command)
        except Exception as error:
            raise _mismatch(batch, index, error) from error
        if events != recorded and not same_outcome(
            events, stored_events(record.payload, index), older=batch.revision < REVISION
        ):
            raise _mismatch(batch, index, events)
    return batch


def _mismatch(batch: Batch, index: int, replayed: object) -> JournalError:
    command, recorded = batch.entries[index]
    fault = (
        f"Replaying {tag(type(command))} in batch {batch.number} does not give the recorded events"
    )
    both = f"\nRecorded: {recorded!r:.600}\nReplayed: {replayed!r:.600}"
    if batch.revision == REVISION:
        return JournalError(
            "replay_mismatch",
            f"{fault}, though this revision of the rules wrote it. Run `kaunter verify`, and "
            f"start the build that wrote the journal.{both}",
        )
    return CorrectedRule(
        "replay_mismatch",
        f"{fault}: the release before this one wrote it after its last snapshot, under a rule "
        f"that has since been corrected (revision {batch.revision}, now {REVISION}). Nothing is "
        f"damaged or lost. {UPGRADE_STEP}{both}",
    )


def head_after(record: StoredBatch, batch: Batch) -> Head:
    return Head(record.number, record.digest, batch.first_event + len(batch.events))


class Replica:
    engine: Engine

    def __init__(self, lanes: list[Snapshots], source: Source, metrics: Metrics) -> None:
        self.head = Head()
        self.readers: list[Reader] = []
        self.ahead = False
        """The engine holds commands that are not durable, so nothing may read it."""
        self.unsaved_commands = 0
        self._lanes = lanes
        self._source = source
        self._metrics = metrics
        self._saved_readers: dict[str, bytes] = {}
        self._failures: Counter[str] = Counter()

    async def load(self, last: int, profile: Profile) -> None:
        """Start from the best snapshot. `profile` is for a journal with no batch yet."""
        self.engine, self.head, self._saved_readers = await self._base(last, profile)

    def restore_readers(self) -> None:
        for reader in self.readers:
            state = self._saved_readers.pop(reader.name, None)
            try:
                if state is not None:
                    reader.restore(state)
                elif self.head.number:
                    log.warning("the snapshot has no state for a reader", reader=reader.name)
            except Exception:
                self._blame(reader)

    def replay(self, record: StoredBatch) -> None:
        self.ahead = True
        self.commit(record, reapply(self.engine, self.head, record))

    def commit(self, record: StoredBatch, batch: Batch) -> None:
        """The batch that the engine has just applied is durable."""
        self.head = head_after(record, batch)
        self.ahead = False
        self.unsaved_commands += len(batch.entries)
        for reader in self.readers:
            try:
                reader.consume(batch)
            except Exception:
                self._blame(reader)

    async def catch_up(self, last: int) -> None:
        async for record in self._records(self.head.number + 1, last):
            self.replay(record)

    async def roll_back(self) -> None:
        """Rebuild the engine as of the last durable batch, which is where the readers are."""
        engine, head, _ = await self._base(self.head.number, self.engine.market.profile)
        async for record in self._records(head.number + 1, self.head.number):
            head = head_after(record, reapply(engine, head, record))
        if head != self.head:
            raise diverged(head.number)
        self.engine, self.ahead = engine, False

    def snapshot(self) -> bytes:
        # A reader that this process does not run loses its state, which would be stale.
        states = {}
        for reader in self.readers:
            with suppress(Exception):  # The next start reports that its state is missing.
                states[reader.name] = reader.snapshot()
        return Snapshot(FORMAT, self.head, self.engine.snapshot(), states, REVISION).pack()

    async def _base(self, last: int, profile: Profile) -> tuple[Engine, Head, dict[str, bytes]]:
        for lane in self._lanes:
            for number in await lane.numbers():
                if number > last:
                    continue
                try:
                    packed = await lane.fetch(number)
                    return await asyncio.to_thread(_restore, packed)
                except LookupError:
                    continue
                except ValueError as error:
                    log.error("skipping a damaged snapshot", batch=number, cause=str(error))
        if not last:
            return Engine(profile), Head(), {}
        return first_engine((await self._source.fetch(1, 1))[0]), Head(), {}

    async def _records(self, first: int, last: int) -> AsyncIterator[StoredBatch]:
        while first <= last:
            records = await self._source.fetch(first, last)
            turn_ends = time.monotonic() + _TURN_SECONDS
            for record in records:
                yield record
                if time.monotonic() > turn_ends:
                    await asyncio.sleep(0)
                    turn_ends = time.monotonic() + _TURN_SECONDS
            first += len(records)

    def _blame(self, reader: Reader) -> None:
        self._metrics.reader_failures.labels(reader.name).inc()
        self._failures[reader.name] += 1
        failures = self._failures[reader.name]
        if failures.bit_count() == 1:  # Ever more rarely, so that the log is not flooded.
            log.exception(
                "a reader failed", reader=reader.name, batch=self.head.number, failures=failures
            )


def diverged(number: int) -> JournalError:
    return JournalError(
        "diverged",
        f"Redis and this server disagree about batch {number}: Redis lost batches and another "
        "leader went on without them, or this data folder belongs to another market.",
    )


def _restore(packed: bytes) -> tuple[Engine, Head, dict[str, bytes]]:
    snapshot = Snapshot.unpack(packed)
    return Engine.restore(snapshot.engine), snapshot.head, snapshot.readers
