"""Redis addresses: plain, TLS, Unix socket and Sentinel."""

import asyncio
from contextlib import suppress
from typing import Any, Final
from urllib.parse import parse_qsl, unquote, urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import Sentinel, SentinelConnectionPool
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from engine.values.refusal import Refusal
from terminal.setup.logs import masked

_MAX_CONNECTIONS: Final = 256
_SENTINEL_PORT: Final = 26379
_SENTINEL_TIMEOUT_SECONDS: Final = 1.0
_TLS_OPTIONS: Final = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs")


def clients(url: str, timeout: float) -> list[Redis]:
    """The client for `url`, then any that it relies on. Close them all when done."""
    # The client never retries by itself: only the caller knows whether that is safe.
    options: dict[str, Any] = {
        "socket_timeout": timeout,
        "socket_connect_timeout": timeout,
        "retry": Retry(NoBackoff(), 0),
        "protocol": 2,
    }
    try:
        if url.startswith(("redis+sentinel://", "rediss+sentinel://")):
            return _through_sentinels(url, options)
        pool = BlockingConnectionPool.from_url(
            url, max_connections=_MAX_CONNECTIONS, timeout=timeout, **options
        )
        pool.connection_class(**pool.connection_kwargs)  # An unknown option shows only now.
        return [Redis.from_pool(pool)]
    except (ValueError, TypeError) as error:
        raise Refusal(
            "invalid_setting",
            f"{masked(url)} is not a Redis address such as redis://HOST:6379, rediss://HOST, "
            f"unix:///PATH or redis+sentinel://HOST1,HOST2/NAME ({masked(str(error))}).",
        ) from None


async def follow_failovers(client: Redis) -> None:
    """Leave a replaced primary at once: it may go on taking writes that it will then lose."""
    pool = client.connection_pool
    while isinstance(pool, SentinelConnectionPool):
        with suppress(RedisError, OSError):
            # When the answer changes, the pool drops its connections.
            await pool.get_master_address()  # type: ignore[no-untyped-call]
        await asyncio.sleep(_SENTINEL_TIMEOUT_SECONDS / 2)


def _through_sentinels(url: str, options: dict[str, Any]) -> list[Redis]:
    parts = urlsplit(url)
    hosts = [urlsplit(f"//{host}") for host in parts.netloc.rpartition("@")[2].split(",")]
    name, _, database = parts.path.strip("/").partition("/")
    if not name:
        raise ValueError("the name of the monitored primary is missing")
    query = dict(parse_qsl(parts.query))
    if parts.scheme.startswith("rediss"):
        options["ssl"] = True
        options |= {key: query.pop(key) for key in _TLS_OPTIONS if key in query}
    asking = options | {
        "username": query.pop("sentinel_username", None),
        "password": query.pop("sentinel_password", None),
        "socket_timeout": _SENTINEL_TIMEOUT_SECONDS,
        "socket_connect_timeout": _SENTINEL_TIMEOUT_SECONDS,
    }
    if query:
        raise ValueError(f"unknown option {next(iter(query))}")
    addresses = [(host.hostname or "", host.port or _SENTINEL_PORT) for host in hosts]
    sentinel = Sentinel(addresses, sentinel_kwargs=asking, **options)
    primary = sentinel.master_for(
        name,
        db=int(database or 0),
        username=unquote(parts.username or "") or None,
        password=unquote(parts.password or "") or None,
        max_connections=_MAX_CONNECTIONS,
    )
    return [primary, *sentinel.sentinels]
