"""Redis addresses: plain, TLS, Unix socket and Sentinel."""

from typing import Any, Final

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from engine.values.refusal import Refusal
from terminal.setup.logs import masked
from terminal.storage.redis.sentinel import through_sentinels

_MAX_CONNECTIONS: Final = 256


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
            return through_sentinels(url, options, _MAX_CONNECTIONS)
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
