"""The market's Redis, embedded or not."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote

import structlog
from redis.asyncio import Redis
from redis.exceptions import AuthenticationError, BusyLoadingError, RedisError, ResponseError

from engine.values.refusal import Refusal
from terminal.setup.logs import masked
from terminal.setup.settings import Settings
from terminal.storage.folder import REDIS_FOLDER, hold_folder
from terminal.storage.redis.address import clients
from terminal.storage.redis.append_connection import AppendConnection
from terminal.storage.redis.embedded import embedded_redis, socket_path
from terminal.storage.redis.sentinel import follow_failovers

log = structlog.get_logger()

PREFIX: Final = "kaunter:"
AWAY: Final = (RedisError, OSError)
"""What a call raises while Redis cannot be reached or cannot write."""
_CLIENT: Final = re.compile(r"<redis\..*?> - (?:\w+:)?\w+: ")
"""redis-py describes each Sentinel that failed by every setting of its client."""


class NotReplicated(RedisError):
    """Redis has the write, but too few of its replicas have confirmed it."""


class Store:
    def __init__(self, redis: Redis, url: str, settings: Settings) -> None:
        self.redis = redis
        self.url = url
        self._settings = settings
        self.replicas = settings.replicas
        self.append_connection = AppendConnection(redis.connection_pool, settings.redis_timeout)
        # WAIT covers what came before the connection's last write, hence the marker.
        wait = ("WAIT", self.replicas, int(settings.redis_timeout * 500))
        marker = ("SET", self.key("journal:marker"), b"")
        self._confirmation = (marker, wait) if self.replicas else ()

    def twin(self) -> AbstractAsyncContextManager["Store"]:
        """The same Redis through connections of its own, for another thread's loop."""
        return _opened(self.url, self._settings)

    def key(self, name: str) -> str:
        """The full name of a key. A backup holds every key that is named this way."""
        return PREFIX + name

    async def call(self, *command: Any) -> Any:
        return await self.redis.execute_command(*command)  # type: ignore[no-untyped-call]

    async def atomically(self, *commands: tuple[Any, ...]) -> list[Any]:
        pipeline = self.redis.pipeline()
        for command in commands:
            pipeline.execute_command(*command)
        return await pipeline.execute()

    async def confirmed(self, *command: Any) -> Any:
        """Run a command, and return once the required replicas have all that it wrote or saw."""
        if not self.replicas:
            return await self.call(*command)
        pipeline = self.redis.pipeline(transaction=False)
        for step in (command, *self._confirmation):
            pipeline.execute_command(*step)
        return self._if_replicated(await pipeline.execute())

    async def express(self, *command: Any) -> Any:
        """`confirmed` on a connection of its own, for a command that never blocks."""
        return self._if_replicated(await self.append_connection.send(command, *self._confirmation))

    def _if_replicated(self, replies: list[Any]) -> Any:
        if self.replicas and replies[-1] < self.replicas:
            raise NotReplicated(f"{replies[-1]} of the {self.replicas} required replicas answered")
        return replies[0]

    async def confirm(self) -> None:
        """Return once the required replicas have every write so far."""
        if self.replicas:
            await self.confirmed("PING")

    async def check_safety(self) -> None:
        """Refuse a Redis that may evict the journal, and warn of one that may lose its end."""
        try:
            info = await self.redis.info()
        except ResponseError:
            log.warning("Redis hides its settings: make sure that it never evicts, and is durable")
            return
        policy = info.get("maxmemory_policy", "noeviction")
        if policy != "noeviction":
            raise Refusal(
                "evicting_redis",
                f"This Redis has maxmemory-policy {policy}, and so may throw away orders. "
                "Set maxmemory-policy to noeviction.",
            )
        try:
            fsync = (await self.redis.config_get("appendfsync")).get("appendfsync")
        except ResponseError:
            fsync = "unknown"
        if not info.get("aof_enabled") or fsync != "always":
            log.warning(
                "Redis is not durable: it can lose acknowledged orders when it or its machine "
                "fails. Set appendonly yes and appendfsync always",
                appendonly="yes" if info.get("aof_enabled") else "no",
                appendfsync=fsync,
            )


@asynccontextmanager
async def own_store(settings: Settings) -> AsyncIterator[Store]:
    """Hold the data folder and connect, starting the embedded Redis unless another is named."""
    async with AsyncExitStack() as stack:
        stack.enter_context(hold_folder(settings.data))
        url = settings.redis or _unix(
            await stack.enter_async_context(embedded_redis(settings.data))
        )
        yield await stack.enter_async_context(connected(url, settings))


@asynccontextmanager
async def open_store(settings: Settings) -> AsyncIterator[Store]:
    """Reach an existing market's Redis from a command, whether or not its server is running."""
    async with AsyncExitStack() as stack:
        if settings.redis:
            store = await stack.enter_async_context(connected(settings.redis, settings))
        elif not (settings.data / REDIS_FOLDER).is_dir():
            raise Refusal(
                "no_market",
                f"{settings.data} has no Redis. Name the market's folder with --data, and its "
                "Redis with --redis if that is not the embedded one. If its Redis is lost, run "
                "`kaunter repair`.",
            )
        else:
            try:
                store = await stack.enter_async_context(own_store(settings))
            except Refusal as refusal:
                if refusal.code != "folder_in_use":
                    raise
                running = connected(_unix(socket_path(settings.data)), settings)
                store = await stack.enter_async_context(running)
        yield store


def _unix(path: Path) -> str:
    return "unix://" + quote(str(path))


@asynccontextmanager
async def connected(url: str, settings: Settings) -> AsyncIterator[Store]:
    async with _opened(url, settings) as store:
        await _greet(store.redis, url, settings.redis_timeout)
        await _require_one_server(store.redis)
        yield store


@asynccontextmanager
async def _opened(url: str, settings: Settings) -> AsyncIterator[Store]:
    opened = clients(url, settings.redis_timeout)
    watcher = asyncio.create_task(follow_failovers(opened[0]))
    try:
        store = Store(opened[0], url, settings)
        try:
            yield store
        finally:
            await store.append_connection.close()
    finally:
        watcher.cancel()
        for client in opened:
            await client.aclose()


async def _require_one_server(redis: Redis) -> None:
    try:
        info = await redis.info("server")
    except ResponseError:
        return
    mode = info.get("redis_mode") or info.get("server_mode")
    if mode == "cluster":
        raise Refusal(
            "redis_cluster",
            "This is a Redis Cluster, which Kaunter cannot use: one script must see all of the "
            "journal's keys. Use a single Redis, or Sentinel for failover.",
        )
    if mode == "sentinel":
        raise Refusal("no_redis", "This is a Sentinel. Name it as redis+sentinel://HOST:PORT/NAME.")


async def _greet(redis: Redis, url: str, patience: float) -> None:
    """Redis may be starting too, so keep trying for a while, and for as long as it is loading."""
    deadline = time.monotonic() + patience
    while True:
        try:
            await redis.ping()
            return
        except BusyLoadingError:
            pass
        except AWAY as error:
            if isinstance(error, AuthenticationError) or time.monotonic() > deadline:
                cause = masked(_CLIENT.sub("", str(error)))
                raise Refusal(
                    "no_redis", f"Redis at {masked(url)} cannot be used: {cause}"
                ) from None
        await asyncio.sleep(0.1)
