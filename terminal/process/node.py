"""One process's part in the market: follow the journal, and lead when no one else does."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Final

import msgspec
import structlog

from engine.catalogue import SetProfile
from engine.events import Refused
from engine.rules.profile import Profile
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from terminal.process.lease import keep_lease
from terminal.process.tasks import race
from terminal.setup.clock import Clock, wall_time
from terminal.setup.logs import masked
from terminal.setup.metrics import Metrics
from terminal.setup.profiles import load_profile, with_latest_holidays
from terminal.setup.settings import DEFAULT_VENUE, Settings
from terminal.storage.chain import GENESIS, chain
from terminal.storage.folder import CREDENTIALS_FILE, node_name, note_clock_offset
from terminal.storage.history.gaps import missing_of
from terminal.storage.history.history import History
from terminal.storage.journal.replica import Replica, diverged
from terminal.storage.journal.sequencer import REDIS_AWAY, Outcome, Sequencer
from terminal.storage.journal.snapshots import Snapshots
from terminal.storage.journal.source import Source, Trimmed
from terminal.storage.journal.stream import LEASE_MS, Deposed, Lease, Stream, Tip, no_journal
from terminal.storage.redis.store import AWAY, Store
from terminal.storage.status import Status

log = structlog.get_logger()

Duties = Callable[[], Awaitable[None]]
"""What else the leader does, until it is cancelled."""

_POLL_MS: Final = 200
_RESERVE_SECONDS: Final = 5.0
_HEAD_START_SECONDS: Final = 1.0
_HISTORY_SECONDS: Final = 2.0
_NO_LEADER: Final = "The market has no leader at the moment."


class Node:
    def __init__(self, settings: Settings, store: Store, history: History, metrics: Metrics):
        self.clock = Clock()
        self.status = Status()
        self.stream = Stream(store)
        self.source = Source(store, history)
        lanes = ["surveillance", "server"] if settings.role == "surveillance" else ["server"]
        self.snapshots = [Snapshots(store, lane) for lane in lanes]
        self.replica = Replica(self.snapshots, self.source, metrics)
        self.sequencer = Sequencer(
            self.replica, self.stream, history, self.clock, self.status, metrics
        )
        self._settings = settings
        self._store = store
        self._history = history
        self._metrics = metrics
        self._name = node_name(settings.data)
        self._holder = f"{self._name}:{secrets.token_hex(4)}"
        self._dead_holder = ""
        self._wanted = load_profile(settings.venue) if settings.venue else None
        self._profile_at_start: Profile | None = None
        self._stood_by = False
        self._lease: Lease | None = None
        self._no_bid_before = 0.0
        self._next_reservation = 0.0

    async def load(self) -> None:
        """Get an engine, from a snapshot if there is one."""
        await self._patiently(self._load)

    async def _load(self) -> None:
        tip = await self.stream.tip()
        while not tip.number and self._settings.role != "server":
            self.status.begin("starting", "No server has started a market on this Redis yet.")
            await asyncio.sleep(_POLL_MS / 1000)
            tip = await self.stream.tip()
        had_market = self._history.position or (self._settings.data / CREDENTIALS_FILE).exists()
        if had_market and not tip.number:
            raise no_journal()
        if tip.leader and tip.leader.startswith(f"{self._name}:"):
            self._dead_holder = tip.leader  # It held this data folder, which is now ours.
        await self._set_clock(tip)
        alone = tip.leader in (None, self._dead_holder)
        if self._settings.accept_lost_history and alone and await self._lacks_history():
            oldest = (await self.stream.read(1))[0]
            log.warning("giving up history", first=self._history.position + 1, before=oldest.number)
            self._history.resume_at(oldest)
        await self.replica.load(tip.number, self._wanted or load_profile(DEFAULT_VENUE))

    async def recover(self) -> None:
        """Replay the tail to the engine and the readers."""
        self.replica.restore_readers()
        start = self.replica.head.number
        await self._patiently(self._replay_tail)
        self._profile_at_start = self.replica.engine.market.profile
        self._latest_profile()  # Slow the first time, and a takeover should not wait for that.
        head = self.replica.head
        self._history.aim(head.number)
        if self._history.position == head.number and await self._digest(head.number) != head.digest:
            raise diverged(head.number)
        log.info("recovered", snapshot=start, batches_replayed=head.number - start)

    async def _replay_tail(self) -> None:
        # History has more than Redis only if Redis lost the end, which the leader puts back.
        await self.replica.catch_up(max((await self.stream.tip()).number, self._history.position))

    async def _patiently(self, step: Callable[[], Awaitable[None]]) -> None:
        """Wait out an absent Redis, and as a mere follower an absent leader too."""
        while True:
            try:
                await step()
                return
            except (Trimmed, *AWAY) as error:
                if isinstance(error, Trimmed) and self._settings.role == "server":
                    raise
                self.status.begin("starting", masked(str(error)))
                await asyncio.sleep(_POLL_MS / 1000)

    async def run(self, duties: Duties) -> None:
        """Until cancelled. Raises Refusal when the process must stop."""
        while True:
            try:
                self._lease = lease = await self._follow()
                keeping = keep_lease(self._store, lease, self.status, self._appended)
                await race(keeping, self._take_over(lease, duties))
            except Deposed:
                log.warning("no longer the leader")
                self.status.begin("following", _NO_LEADER)
            except Trimmed as error:
                self.status.begin("following", str(error))
                await asyncio.sleep(_POLL_MS / 1000)
            except AWAY as error:
                if self.status.state != "unavailable":
                    log.warning("Redis failed", cause=masked(str(error)))
                self.status.begin("following", REDIS_AWAY)
                await asyncio.sleep(_POLL_MS / 1000)
                if self._lease is None:
                    # The last leader may hold batches that Redis has just lost. It goes first.
                    self._no_bid_before = time.monotonic() + _HEAD_START_SECONDS

    async def resign(self) -> None:
        """Let a standby take over at once."""
        if self._lease is not None:
            with suppress(*AWAY):
                await self.stream.release(self._lease)

    async def move_clock(self, to: int) -> None:
        offset = to - wall_time()
        if self.clock.offset is None or offset > self.clock.offset:
            await self.stream.set_clock_offset(offset)
            self._set_offset(offset)

    def _set_offset(self, offset: int | None) -> None:
        if offset != self.clock.offset:
            note_clock_offset(self._settings.data, offset)
        self.clock.offset = offset

    async def _set_clock(self, tip: Tip) -> None:
        self._set_offset(tip.clock_offset)
        if self._settings.market_time is None:
            return
        if not tip.number:
            self._set_offset(None)
        elif not self.clock.adjustable:
            raise Refusal(
                "real_clock",
                "This market runs on the real clock, so it cannot be a demo or have its time "
                "set. Use a new data folder.",
            )
        await self.move_clock(self._settings.market_time)

    async def _follow(self) -> Lease:
        """Apply what the leader appends, until this process gets the lease."""
        replica = self.replica
        if replica.ahead and self._lease is not None:
            # Rolling back takes a while, in which a standby would go on without what Redis lost.
            tip = await self.stream.tip()
            if tip.number < replica.head.number and (lease := await self._bid()):
                return lease
        if replica.ahead:
            await replica.roll_back()
        saw_loss, present = False, None
        while True:
            tip = await self._match_tip()
            if (
                tip.number < replica.head.number
                and self._stood_by
                and not (saw_loss or self._lease)
            ):
                self._no_bid_before = time.monotonic() + LEASE_MS / 1000  # As after an outage.
            saw_loss = tip.number < replica.head.number
            free = tip.leader in (None, self._holder, self._dead_holder)
            if free and (lease := await self._bid()):
                return lease
            if not free:
                self._lease = None
                self._stood_by = True
                self.status.begin("following")
                present = await self._watch_leader(tip.leader, present)
            elif self.status.state != "unavailable":
                self.status.begin("following", _NO_LEADER)
            await self._reserve()
            look_again = time.monotonic() + _POLL_MS / 1000
            while time.monotonic() < look_again:
                records = await self.stream.read(replica.head.number + 1, _POLL_MS)
                if not records or records[0].number != replica.head.number + 1:
                    break
                for record in records:
                    replica.replay(record)
                self._history.aim(replica.head.number)

    async def _watch_leader(self, leader: str | None, last_present: str | None) -> str | None:
        """Cut short the lease of a leader that has gone. Returns the leader if it is present."""
        if leader is None or self._settings.role != "server":
            return None
        if await self.stream.is_present(leader):
            return leader
        if leader == last_present:
            await self.stream.shorten_lease(leader)
        return None

    async def _match_tip(self) -> Tip:
        tip = await self.stream.tip()
        if tip.clock_offset is not None:
            self._set_offset(tip.clock_offset)
        await self.replica.catch_up(tip.number)
        head = self.replica.head
        self._history.aim(head.number)
        ours = head.digest if tip.number == head.number else await self._digest(tip.number)
        if ours not in (None, tip.digest):
            raise diverged(tip.number)
        return tip

    async def _digest(self, number: int) -> bytes | None:
        if not number:
            return GENESIS
        records = await self._history.records(number, number)
        return records[0].digest if records else None

    async def _reserve(self) -> None:
        if self._settings.role == "server" and time.monotonic() > self._next_reservation:
            await self.stream.reserve(self._name, self._history.position)
            self._next_reservation = time.monotonic() + _RESERVE_SECONDS

    async def _lacks_history(self) -> bool:
        return await self.stream.is_trimmed_after(self._history.position)

    async def _bid(self) -> Lease | None:
        if self._settings.role != "server" or time.monotonic() < self._no_bid_before:
            return None
        # Without its whole history a leader could place an old client_order_id twice.
        if await self._lacks_history():
            self.status.begin("following", str(Trimmed(self._history.position + 1)))
            return None
        # One that cannot write its history would hold the lease and never open. The last leader
        # does not wait, since it may have batches that Redis has lost.
        if self._lease is None and not await self._history_catches_up():
            self.status.begin("following", "This server cannot lead until its history is written.")
            return None
        return await self.stream.acquire(self._holder, self._dead_holder)

    async def _history_catches_up(self) -> bool:
        last = self.replica.head.number
        if self._history.position < last:
            with suppress(TimeoutError):
                async with asyncio.timeout(_HISTORY_SECONDS):
                    await self._history.reach(last)
        return self._history.position >= last

    def _appended(self) -> int:
        return self.replica.head.number if self.status.leading else 0

    async def _take_over(self, lease: Lease, duties: Duties) -> None:
        if self.replica.ahead:
            await self._history.reach(self.replica.head.number)
            await self.replica.roll_back()
        tip = await self._match_tip()  # The epoch has changed, so no one else can add to it.
        await self._history.reach(self.replica.head.number)
        if tip.number < self.replica.head.number:
            await self._put_back(lease, tip)
        await self._settle_doubt(lease)
        self._metrics.takeovers.inc()
        log.info("took the lead", epoch=lease.epoch, batch=self.replica.head.number)
        await race(self._open(duties), self.sequencer.run(lease))

    async def _put_back(self, lease: Lease, tip: Tip) -> None:
        number, digest = tip.number, tip.digest
        lost = self.replica.head.number - number
        log.error("Redis lost batches; putting them back from history", after=number, batches=lost)
        # The stream has no gaps, so it starts again after history's last.
        resumes = max((last + 1 for _, last in await self._history.run(missing_of)), default=0)
        if resumes > number + 1:
            await self.stream.trim_all()
            number = resumes - 1
        while records := await self._history.some_records(number + 1):
            for record in records:
                await self.stream.append(lease, digest, record)
                number, digest, _ = record
        # Its snapshots may be gone too, so one is due at once.
        self.replica.unsaved_commands += self._settings.snapshot_commands
        if self.clock.offset is not None:
            await self.stream.set_clock_offset(self.clock.offset)

    async def _settle_doubt(self, lease: Lease) -> None:
        """Append an unconfirmed batch after all, unless another has taken its place."""
        record, head = self.sequencer.in_doubt, self.replica.head
        if record and chain(head.digest, record.payload) == record.digest:
            await self.stream.append(lease, head.digest, record)
            self.replica.replay(record)
            self._history.aim(record.number)
            await self._history.reach(record.number)
        self.sequencer.in_doubt = None

    def _latest_profile(self) -> Profile:
        market = self.replica.engine.market
        today = market.calendar.day_of(self.sequencer.now())
        return with_latest_holidays(self._wanted or market.profile, market.profile, today)

    async def _open(self, duties: Duties) -> None:
        """Put the profile in force ahead of any other command, then do the leader's work."""
        current = self.replica.engine.market.profile
        # A standby must not undo a change that was made after it started.
        wanted = self._latest_profile() if current is self._profile_at_start else current
        encode = msgspec.msgpack.encode
        if not self.replica.head.number or encode(wanted) != encode(current):
            answer: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
            self.sequencer.enqueue([SetProfile(0, SYSTEM, wanted)], answer.set_result)
            outcome = await asyncio.shield(answer)
            if isinstance(outcome, Refusal):
                raise Deposed
            if outcome[0] and isinstance(refused := outcome[0][-1], Refused):
                if not self._stood_by:
                    raise Refusal(refused.code, f"The profile was refused. {refused.message}")
                log.error("the profile was refused, so the old one stays", cause=refused.message)
        self._wanted = None
        self.status.begin("leading")
        await duties()
