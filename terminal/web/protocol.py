"""Bounds on an HTTP connection before any route sees it. uvicorn's own protocol has none."""

import asyncio
from http import HTTPStatus
from typing import Any, Final

import msgspec
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from terminal.web.access.settings import AccessSettings
from terminal.web.errors import Problem, status_of

MAX_HEADER_BYTES: Final = 64 * 1024
MAX_PIPELINED: Final = 100


class BoundedHttp(HttpToolsProtocol):
    """`peers` is shared by a server's connections. One that becomes a websocket leaves it."""

    def __init__(self, settings: AccessSettings, peers: set["BoundedHttp"], **base: Any) -> None:
        super().__init__(**base)
        self._settings = settings
        self._peers = peers
        self._header_bytes = 0
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        most = self._settings.max_http_connections
        if len(self._peers) >= most:
            self._refuse("unavailable", f"The server has its {most:,} HTTP connections. Try again.")
        else:
            self._peers.add(self)
            self._await_request()

    def connection_lost(self, exc: Exception | None) -> None:
        self._leave()
        super().connection_lost(exc)

    def handle_websocket_upgrade(self) -> None:
        self._leave()
        super().handle_websocket_upgrade()

    def data_received(self, data: bytes) -> None:
        self._header_bytes += len(data)
        super().data_received(data)
        if self not in self._peers or self.transport.is_closing():
            return
        if self._header_bytes > MAX_HEADER_BYTES:
            self._refuse("headers_too_large", f"Headers may have {MAX_HEADER_BYTES:,} bytes.")
        elif len(self.pipeline) > MAX_PIPELINED:
            # Anything written now would be taken for the answer to an earlier request.
            self.pipeline.clear()
            self.transport.abort()
        elif self._timer is None and (self.cycle is None or self.cycle.response_complete):
            self._await_request()

    def on_headers_complete(self) -> None:
        self._header_bytes = 0
        self._stop_timer()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._header_bytes = 0
        super().on_body(body)

    def _await_request(self) -> None:
        seconds = self._settings.header_seconds
        message = f"A request's headers must arrive within {seconds} s."
        self._timer = self.loop.call_later(seconds, self._refuse, "request_timeout", message)

    def _stop_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _leave(self) -> None:
        self._stop_timer()
        self._peers.discard(self)

    def _refuse(self, code: str, message: str) -> None:
        if self.transport.is_closing():
            return
        status, body = HTTPStatus(status_of(code)), msgspec.json.encode(Problem(code, message))
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: application/json\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        self.transport.close()
