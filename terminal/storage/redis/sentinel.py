"""Reaching whichever Redis the Sentinels name as the primary."""

import asyncio
import ssl
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Final
from urllib.parse import parse_qsl, unquote, urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.sentinel import Sentinel, SentinelConnectionPool, SentinelManagedSSLConnection
from redis.exceptions import RedisError

_PORT: Final = 26379
_TIMEOUT_SECONDS: Final = 1.0
_TLS_OPTIONS: Final = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs")


class _PrimaryPool(SentinelConnectionPool, BlockingConnectionPool):  # type: ignore[misc]
    """When every connection is busy, callers wait their turn."""

    _asking: asyncio.Task[Any] | None = None

    async def get_master_address(self) -> Any:
        # Each new connection asks, so a burst of them shares one question.
        if self._asking is None or self._asking.done():
            self._asking = asyncio.create_task(super().get_master_address())  # type: ignore[no-untyped-call]
        return await asyncio.shield(self._asking)

    async def aclose(self) -> None:
        if self._asking is not None:
            self._asking.cancel()
        await super().aclose()


class _NamedConnection(SentinelManagedSSLConnection):
    """Sentinels give an IP address, so the certificate may instead have one of `server_names`."""

    def __init__(self, *, server_names: list[str], **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self._server_names = server_names
        self._expected = ""

    def _connection_arguments(self) -> Mapping[str, Any]:
        return {**super()._connection_arguments(), "server_hostname": self._expected}

    async def _connect(self) -> None:
        *others, last = dict.fromkeys([self._expected or self.host, self.host, *self._server_names])
        for self._expected in others:
            with suppress(ssl.SSLCertVerificationError):
                await super()._connect()  # type: ignore[no-untyped-call]
                return
        self._expected = last
        await super()._connect()  # type: ignore[no-untyped-call]


def through_sentinels(url: str, options: dict[str, Any], most_connections: int) -> list[Redis]:
    """The primary's client, then the Sentinels'. Raises ValueError for a bad address."""
    parts = urlsplit(url)
    hosts = [urlsplit(f"//{host}") for host in parts.netloc.rpartition("@")[2].split(",")]
    addresses = [(host.hostname or "", host.port or _PORT) for host in hosts]
    name, _, database = parts.path.strip("/").partition("/")
    if not name:
        raise ValueError("the name of the monitored primary is missing")
    query = dict(parse_qsl(parts.query))
    tls: dict[str, Any] = {}
    naming: dict[str, Any] = {}
    if parts.scheme.startswith("rediss"):
        tls = {key: query.pop(key) for key in _TLS_OPTIONS if key in query}
        check = query.pop("ssl_check_hostname", "true").lower()
        tls["ssl_check_hostname"] = check not in ("0", "f", "false", "n", "no")
        # Whoever has a Sentinel's certificate is already trusted to say where the primary is.
        names = [*query.pop("ssl_server_names", "").split(","), *(host for host, _ in addresses)]
        naming = {"connection_class": _NamedConnection, "server_names": [*filter(None, names)]}
    asking = options | tls
    asking |= {
        "ssl": bool(tls),
        "username": query.pop("sentinel_username", None),
        "password": query.pop("sentinel_password", None),
        "socket_timeout": _TIMEOUT_SECONDS,
        "socket_connect_timeout": _TIMEOUT_SECONDS,
    }
    if query:
        raise ValueError(f"unknown option {next(iter(query))}")
    sentinel = Sentinel(addresses, sentinel_kwargs=asking, **options, **tls)
    primary = sentinel.master_for(
        name,
        connection_pool_class=_PrimaryPool,
        db=int(database or 0),
        username=unquote(parts.username or "") or None,
        password=unquote(parts.password or "") or None,
        max_connections=most_connections,
        timeout=options["socket_timeout"],
        **naming,
    )
    return [primary, *sentinel.sentinels]


async def follow_failovers(client: Redis) -> None:
    """Leave a replaced primary at once: it may go on taking writes that it will then lose."""
    pool = client.connection_pool
    while isinstance(pool, _PrimaryPool):
        with suppress(RedisError, OSError):
            await pool.get_master_address()  # When it changes, the pool drops its connections.
        await asyncio.sleep(_TIMEOUT_SECONDS / 2)
