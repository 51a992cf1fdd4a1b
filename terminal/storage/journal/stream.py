"""The journal in Redis: a stream of batches, and the lease that lets one process append."""

from typing import Any, Final, NamedTuple

from redis.exceptions import ResponseError

from terminal.storage.chain import GENESIS, JournalError, StoredBatch
from terminal.storage.redis.store import Store

LEASE_MS: Final = 3_000
GRACE_MS: Final = 600
"""What is left of the lease of a leader whose connection has closed. A live one renews in time."""
_FOLLOWER_MS: Final = 30_000
_READ_BYTES: Final = 1 << 20
_READ_COUNT: Final = 500

# A token is the epoch and its holder's name, so it stays unique even if Redis loses an epoch.
_ACQUIRE: Final = """
local holder = redis.call('GET', KEYS[2])
if holder and holder ~= ARGV[1] and holder ~= ARGV[3] then return false end
local token = redis.call('HINCRBY', KEYS[1], 'epoch', 1) .. ' ' .. ARGV[1]
redis.call('HSET', KEYS[1], 'token', token)
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
return token
"""
_RENEW: Final = """
if redis.call('HGET', KEYS[1], 'token') ~= ARGV[1] then return -1 end
redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3])
return tonumber(redis.call('HGET', KEYS[1], 'number') or 0)
"""
_RELEASE: Final = """
if redis.call('HGET', KEYS[1], 'token') ~= ARGV[1] then return 0 end
redis.call('HDEL', KEYS[1], 'token')
return redis.call('DEL', KEYS[2])
"""
_SHORTEN: Final = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
return redis.call('PEXPIRE', KEYS[1], ARGV[2], 'LT')
"""
_APPEND: Final = """
local head = redis.call('HMGET', KEYS[1], 'token', 'digest')
if head[1] ~= ARGV[1] then return 0 end
if head[2] == ARGV[4] then return 1 end
if (head[2] or string.rep('\\0', 32)) ~= ARGV[3] then return 0 end
redis.call('XADD', KEYS[2], ARGV[2] .. '-0', 'digest', ARGV[4], 'payload', ARGV[5])
redis.call('HSET', KEYS[1], 'number', ARGV[2], 'digest', ARGV[4])
return 1
"""


class Deposed(Exception):
    """Another process has the lead, or Redis no longer has what this one appended."""


def no_journal() -> JournalError:
    return JournalError(
        "no_journal",
        "This data folder holds a market, but this Redis has no journal. Name the market's Redis "
        "with --redis. If that is lost, `kaunter repair` builds it again from the folder.",
    )


class Tip(NamedTuple):
    """What Redis says now."""

    number: int
    digest: bytes
    leader: str | None
    clock_offset: int | None


class Lease(NamedTuple):
    holder: str
    token: bytes

    @property
    def epoch(self) -> int:
        return int(self.token.split()[0])


class Stream:
    """Every method can raise one of `store.AWAY`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._head = store.key("journal:head")
        self._lease = store.key("journal:lease")
        self._batches = store.key("journal:batches")
        self._followers = store.key("journal:follower:")
        self._presence = store.key("journal:present:")
        self._count = 8

    async def tip(self) -> Tip:
        pipeline = self._store.redis.pipeline()
        pipeline.hmget(self._head, ["number", "digest", "clock_offset"])
        pipeline.get(self._lease)
        (number, digest, offset), leader = await pipeline.execute()
        return Tip(
            int(number or 0),
            digest or GENESIS,
            leader and leader.decode(),
            None if offset is None else int(offset),
        )

    async def acquire(self, holder: str, dead_holder: str = "") -> Lease | None:
        """Start a new epoch, unless someone other than `dead_holder` has the lease."""
        await (
            self._store.append_connection.close()
        )  # Redis may have restarted since the last append.
        token = await self._store.confirmed(
            "EVAL", _ACQUIRE, 2, self._head, self._lease, holder, LEASE_MS, dead_holder
        )
        return None if token is None else Lease(holder, token)

    async def renew(self, lease: Lease, appended: int) -> None:
        """Raises Deposed, also if Redis has fewer than `appended` batches."""
        number = await self._store.confirmed(
            "EVAL", _RENEW, 2, self._head, self._lease, lease.token, lease.holder, LEASE_MS
        )
        if number < appended:
            raise Deposed

    async def release(self, lease: Lease) -> None:
        await self._store.call("EVAL", _RELEASE, 2, self._head, self._lease, lease.token)

    async def stay_present(self, holder: str) -> None:
        """Hold a subscription, which Redis drops the moment that this process dies."""
        async with self._store.redis.pubsub() as subscription:
            await subscription.subscribe(self._presence + holder)
            while True:
                await subscription.get_message(timeout=1)

    async def is_present(self, holder: str) -> bool:
        try:
            [(_, count)] = await self._store.redis.pubsub_numsub(self._presence + holder)
        except ResponseError:  # An access list may forbid it. Leases then run their full time.
            return False
        return bool(count)

    async def shorten_lease(self, holder: str) -> None:
        await self._store.call("EVAL", _SHORTEN, 1, self._lease, holder, GRACE_MS)

    async def append(self, lease: Lease, previous: bytes, record: StoredBatch) -> None:
        """Return once the record is durable. Safe to repeat. Raises Deposed."""
        number, digest, payload = record
        keys = (2, self._head, self._batches)
        if not await self._store.express(
            "EVAL", _APPEND, *keys, lease.token, number, previous, digest, payload
        ):
            raise Deposed

    async def read(self, first: int, wait_ms: int = 0) -> list[StoredBatch]:
        """Some records from `first` on. They start later if the stream has been trimmed."""
        wait = ("BLOCK", wait_ms) if wait_ms else ()
        reply: Any = await self._store.confirmed(
            "XREAD", "COUNT", self._count, *wait, "STREAMS", self._batches, f"{first - 1}-0"
        )
        records = [
            StoredBatch(int(name.split(b"-")[0]), fields[b"digest"], fields[b"payload"])
            for name, fields in (reply[0][1] if reply else ())
        ]
        if records:
            largest = max(len(record.payload) for record in records)
            self._count = max(4, min(_READ_COUNT, _READ_BYTES // (largest + 1)))
        return records

    async def oldest(self) -> int | None:
        found = await self._store.call("XRANGE", self._batches, "-", "+", "COUNT", 1)
        return int(found[0][0].split(b"-")[0]) if found else None

    async def is_trimmed_after(self, position: int) -> bool:
        """Whether the batch that follows this one has gone from the stream."""
        return position + 1 < (await self.oldest() or 0)

    async def reserve(self, follower: str, position: int) -> None:
        """Keep the batches after `position` from being trimmed, for a short while."""
        await self._store.call("SET", self._followers + follower, position, "PX", _FOLLOWER_MS)

    async def trim(self, position: int) -> None:
        """Drop the batches before `position`, except those that a standby has reserved."""
        async for key in self._store.redis.scan_iter(self._followers + "*", count=1000):
            position = min(position, int(await self._store.call("GET", key) or position))
        # In steps, since Redis does nothing else while it frees memory.
        oldest = await self.oldest() or position
        while oldest < position:
            oldest = min(position, oldest + 5_000)
            await self._store.call("XTRIM", self._batches, "MINID", f"{oldest}-0")

    async def trim_all(self) -> None:
        await self._store.call("DEL", self._batches)

    async def set_clock_offset(self, offset: int) -> None:
        await self._store.confirmed("HSET", self._head, "clock_offset", offset)

    async def begin_at(self, record: StoredBatch) -> None:
        """Start the journal anew at a restored batch."""
        number, digest, payload = record
        pipeline = self._store.redis.pipeline()
        pipeline.delete(self._batches)
        pipeline.xadd(self._batches, {"digest": digest, "payload": payload}, id=f"{number}-0")
        pipeline.hset(self._head, mapping={"number": number, "digest": digest})
        await pipeline.execute()
