"""Makes credentials as durable as orders: the data folder has a copy, which mends Redis.

Each change stamps its account in a sorted set. Wherever Redis and the copy differ, the later stamp
wins. Sessions are not copied: an account that is put back has none.
"""

import asyncio
import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Final, TypeVar

import structlog

from terminal.storage.credentials_file import CredentialsFile, Record
from terminal.storage.folder import new_aside
from terminal.storage.redis.store import AWAY, Store

log = structlog.get_logger()

T = TypeVar("T")
Command = tuple[Any, ...]

_STEP: Final = 200
_POLL_SECONDS: Final = 0.5
_STAMP: Final = """
local last = redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')[2] or 0
local stamp = math.max(tonumber(last) + 1, tonumber(ARGV[2]))
redis.call('ZADD', KEYS[1], string.format('%.0f', stamp), ARGV[1])
return stamp
"""
_READ: Final = """
local login, keys, fields = {}, {}, redis.call('HGETALL', KEYS[2])
for at = 1, #fields, 2 do login[fields[at]] = fields[at + 1] end
for _, digest in ipairs(redis.call('SMEMBERS', KEYS[4])) do
    local grant = redis.call('HGET', KEYS[3], digest)
    if grant and string.find(grant, '"kind":"key"', 1, true) then keys[digest] = grant end
end
return {redis.call('ZSCORE', KEYS[1], ARGV[1]) or '0', cjson.encode({login, keys})}
"""
_PUT_BACK: Final = """
if tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]) or 0) >= tonumber(ARGV[2]) then return 0 end
local login, keys = unpack(cjson.decode(ARGV[3]))
for _, digest in ipairs(redis.call('SMEMBERS', KEYS[4])) do redis.call('HDEL', KEYS[3], digest) end
redis.call('DEL', KEYS[2], KEYS[4])
for field, value in pairs(login) do redis.call('HSET', KEYS[2], field, value) end
for digest, grant in pairs(keys) do
    redis.call('HSET', KEYS[3], digest, grant)
    redis.call('SADD', KEYS[4], digest)
end
return redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
"""


class Keeper:
    """Its coroutines can raise one of `store.AWAY`."""

    def __init__(self, store: Store, data: Path) -> None:
        self._store = store
        self._file = CredentialsFile(data)
        self._index = self.key("stamps")
        self._copied: dict[str, int] = {}
        self._newest = (0, "")
        """The latest stamp in the copy, and its account."""
        self._seen: int | None = None
        """The copy has every change up to this stamp."""
        self._turn = asyncio.Lock()
        self._trouble = ""

    def key(self, *parts: str) -> str:
        return self._store.key(":".join(("access", "v1", *parts)))

    def new_revision(self) -> Command:
        # Not a counter, which could come back to a value already seen after a failover.
        return ("SET", self.key("revision"), secrets.token_hex(8))

    def stamp(self, account: str) -> Command:
        """Belongs in the transaction that changes the account's credentials. Gives the stamp."""
        return ("EVAL", _STAMP, 1, self._index, account, time.time_ns() // 1000)

    def has(self, account: str, stamp: int) -> bool:
        return self._copied.get(account, 0) >= stamp

    async def read(self, *commands: Command) -> list[Any]:
        """The replies of a Redis that has lost nothing which this process knows of."""
        while True:
            if self._seen is not None:
                stamp, account = self._newest
                probe = ("ZSCORE", self._index, account)
                found, *replies = await self._store.atomically(probe, *commands)
                if float(found or 0) >= stamp:
                    return replies
            await self.sync()

    async def sync(self) -> None:
        """Bring Redis and the copy into step."""
        async with self._turn:
            if self._seen is None or self._trouble:
                await self._merge()
                return
            stamp, account = self._newest
            later = (self._seen + 1, "+inf", "LIMIT", 0, _STEP, "WITHSCORES")
            found, total, changes = await self._store.atomically(
                ("ZSCORE", self._index, account),
                ("ZCARD", self._index),
                ("ZRANGEBYSCORE", self._index, *later),
            )
            changed = _stamps(changes)
            known = len(self._copied) + sum(name not in self._copied for name in changed)
            if float(found or 0) < stamp or total != known or len(changed) == _STEP:
                await self._merge()
                return
            await self._copy(list(changed), max(changed.values(), default=self._seen))

    async def follow(self) -> None:
        """Copy what other processes change."""
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            with suppress(*AWAY):
                await self.sync()

    async def _merge(self) -> None:
        records = await asyncio.to_thread(self._load)
        last = _stamps(await self._store.call("ZRANGE", self._index, -1, -1, "WITHSCORES"))
        stamps: dict[str, int] = {}
        async for name, stamp in self._store.redis.zscan_iter(self._index, count=_STEP):
            stamps[name.decode()] = int(stamp)
        copied = {record.account: record.stamp for record in records}
        if lost := [
            name
            for name, stamp in self._copied.items()
            if stamp > max(stamps.get(name, 0), copied.get(name, 0))
        ]:
            log.error(
                "Redis and this folder have both lost credentials. Review these accounts' keys, "
                "and run `kaunter reset-password` for any that cannot sign in",
                accounts=lost[:100],
                count=len(lost),
            )
        await self._put_back([r for r in records if r.stamp > stamps.get(r.account, 0)])
        if self._seen is None:
            stamps |= await self._stamp_older(stamps.keys() | copied.keys())
        self._copied, self._seen = copied, 0
        self._newest = (records[-1].stamp, records[-1].account) if records else (0, "")
        behind = [name for name, stamp in stamps.items() if stamp > copied.get(name, 0)]
        await self._copy(behind, max(last.values(), default=0))

    def _load(self) -> list[Record]:
        """Oldest first, so that the newest is in Redis only once all are."""
        try:
            records, whole = self._file.read()
            if not whole:
                aside = new_aside(self._file.path.parent)
                self._file.replace(records, aside)
                log.error("the credentials' copy was damaged; making it anew", kept=str(aside))
        except sqlite3.Error as error:
            raise OSError(f"{self._file.path} cannot be used: {error}") from None
        return sorted(records, key=lambda record: record.stamp)

    async def _put_back(self, records: list[Record]) -> None:
        for some in _steps(records):
            scripts = (("EVAL", _PUT_BACK, *self._keys(r.account), *r) for r in some)
            await self._store.atomically(*scripts, self.new_revision())
        if records:
            await self._store.confirm()
            log.warning(
                "Redis lost credentials; put them back from the copy", accounts=len(records)
            )

    async def _stamp_older(self, stamped: set[str]) -> dict[str, int]:
        """The first release stamped nothing, so its accounts get the lowest stamp."""
        found = set()
        for prefix in (self.key("login", ""), self.key("grants", "")):
            async for key in self._store.redis.scan_iter(prefix + "*", count=_STEP):
                found.add(key.decode().removeprefix(prefix))
        unstamped = sorted(found - stamped)
        for some in _steps(unstamped):
            await self._store.redis.zadd(self._index, dict.fromkeys(some, 1), nx=True)
        return dict.fromkeys(unstamped, 1)

    async def _copy(self, accounts: list[str], seen: int) -> None:
        for some in _steps(accounts):
            replies = await self._store.atomically(
                *(("EVAL", _READ, *self._keys(name), name) for name in some)
            )
            records = [
                Record(name, int(float(stamp)), contents)
                for name, (stamp, contents) in zip(some, replies, strict=True)
                if float(stamp) > self._copied.get(name, 0)
            ]
            try:
                await asyncio.to_thread(self._file.write, records)
            except (sqlite3.Error, OSError) as error:
                if str(error) != self._trouble:
                    log.error("the credentials' copy cannot be written", cause=str(error))
                self._trouble = str(error)
                return
            for account, stamp, _ in records:
                self._copied[account] = stamp
                self._newest = max(self._newest, (stamp, account))
        self._seen, self._trouble = seen, ""

    def _keys(self, account: str) -> Command:
        grants = self.key("grants")
        return (4, self._index, self.key("login", account), grants, self.key("grants", account))


def _stamps(reply: list[bytes]) -> dict[str, int]:
    return {name.decode(): int(float(n)) for name, n in zip(reply[::2], reply[1::2], strict=True)}


def _steps(items: list[T]) -> Iterator[list[T]]:
    return (items[start : start + _STEP] for start in range(0, len(items), _STEP))
