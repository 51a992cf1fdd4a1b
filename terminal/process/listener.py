"""The listening socket, and uvicorn on it."""

import asyncio
import resource
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Final

import uvicorn
from starlette.types import ASGIApp

from engine.values.refusal import Refusal
from terminal.setup.settings import Settings

_MOST_FILES: Final = 65_536


def bind(settings: Settings) -> socket.socket:
    """Claim the port early, so that a mistake shows before a long recovery."""
    host, port = settings.host, settings.port
    sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        sock.bind((host, port))
    except OSError as error:
        sock.close()
        raise _cannot_listen(f"{host}:{port}", error) from None
    return sock


def _cannot_listen(where: str, error: OSError) -> Refusal:
    return Refusal(
        "cannot_listen",
        f"Cannot listen on {where}: {error.strerror}. Try another --port or --host.",
    )


def address(sock: socket.socket) -> str:
    host, port = sock.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
    if soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class Listener(uvicorn.Server):
    def __init__(self, app: ASGIApp, settings: Settings, options: dict[str, Any]) -> None:
        defaults: dict[str, Any] = {
            "lifespan": "off",
            "log_config": None,
            "access_log": False,
            "server_header": False,
            "ws_per_message_deflate": False,
            "proxy_headers": bool(settings.trusted_proxies),
            "forwarded_allow_ips": list(settings.trusted_proxies),
            "timeout_graceful_shutdown": 3,
            # Longer than clients keep an idle connection, so that they close it first.
            "timeout_keep_alive": 75,
        }
        super().__init__(uvicorn.Config(app, **(defaults | options)))

    async def serve_until(self, stop: asyncio.Event, sock: socket.socket) -> None:
        """Close every connection before returning, also when cancelled."""
        serving = asyncio.create_task(self.serve([sock]))
        serving.add_done_callback(lambda _: stop.set())
        try:
            await stop.wait()
        finally:
            self.should_exit = True
            await asyncio.wait([serving])
        try:
            serving.result()
        except OSError as error:
            raise _cannot_listen(address(sock), error) from None

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave them to the server, which has more to do once the sockets are closed."""
        yield
