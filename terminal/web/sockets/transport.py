"""Two ways to write to a websocket: straight to uvicorn's transport, or through ASGI."""

import asyncio
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final, cast

from starlette.types import Message
from starlette.websockets import WebSocket, WebSocketDisconnect
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame
from websockets.http11 import Request
from websockets.protocol import State

from feeds.fanout import Link, Peer
from feeds.framing import TEXT, unframe
from terminal.web.sockets.bursts import Burst, Splitter

LINGER_SECONDS: Final = 30
"""How long a connection that was closed has to read the reason."""
_EXTENSION: Final = "kaunter.link"
_BURST: Final = "kaunter.burst"
_PAUSE_BYTES: Final = 16 * 1024
_KERNEL_BYTES: Final = 256 * 1024
"""Unsent bytes that the kernel may keep. Left alone it takes megabytes for each client."""
_REASON_BYTES: Final = 123


def link_of(websocket: WebSocket) -> Link:
    link: Link | None = websocket.scope.get("extensions", {}).get(_EXTENSION)
    return link or AsgiLink(websocket)


def burst_in(event: Message) -> Burst:
    """The messages of a "websocket.receive" event: one, unless `DirectProtocol` has put more."""
    burst: Burst | None = event.get(_BURST)
    return burst or [event["bytes"] if event.get("text") is None else event["text"]]


def _shorten(reason: str) -> str:
    return reason.encode()[:_REASON_BYTES].decode(errors="ignore")


class DirectProtocol(WebSocketsSansIOProtocol):
    """Offers itself as a `Link` in the ASGI scope.

    A transport that is merely closed waits for good on a peer that reads nothing, so every way of
    ending here is followed by an abort.
    """

    _extensions: dict[str, Any] | None = None
    _peer: Peer | None = None
    _reaper: asyncio.TimerHandle | None = None
    _splitter: Splitter | None = None

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self._extensions = cast(dict[str, Any], self.scope["extensions"])
            self._extensions[_EXTENSION] = self
            self._splitter = Splitter(self.config.ws_max_size)

    def attach(self, peer: Peer) -> Callable[[bytes], object]:
        self._peer = peer
        del self.request, self.response  # The handshake is over, and its headers are large.
        if not self.transport.is_closing():
            self.transport.set_write_buffer_limits(_PAUSE_BYTES)
            with suppress(OSError, AttributeError):  # Not every system has the option.
                sock = self.transport.get_extra_info("socket")
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _KERNEL_BYTES)
        return self.transport.write

    def finish(self, last_frames: bytes, code: int, reason: str) -> None:
        if not (self.close_sent or self.transport.is_closing()):
            self.close_sent = True
            self.conn.send_close(code, _shorten(reason))
            self.transport.write(b"".join([last_frames, *self.conn.data_to_send()]))
            self.close_timer = self.loop.call_later(LINGER_SECONDS, self.transport.abort)
            self.queue.put_nowait({"type": "websocket.disconnect", "code": code})
            # Closing with unread input would reset the connection, and the reason would be lost.
            self.transport.resume_reading()
        self._end()

    def pause_writing(self) -> None:
        super().pause_writing()
        if self._peer is not None:
            self._peer.pause()

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._peer is not None:
            self._peer.resume()

    def data_received(self, data: bytes) -> None:
        for part in self._splitter.split(data) if self._splitter else [data]:
            if isinstance(part, bytes):
                super().data_received(part)
            elif self.conn.state is State.OPEN and not self.close_sent:
                self._queue_burst(part)
            if self.transport.is_closing():
                self._end()
                return

    def _queue_burst(self, burst: Burst) -> None:
        # Reading goes on if the application keeps up, which spares two system calls.
        if not (self.read_paused or self.queue.empty()):
            self.read_paused = True
            self.transport.pause_reading()
        event: Any = {"type": "websocket.receive", _BURST: burst}
        self.queue.put_nowait(event)

    def eof_received(self) -> None:
        self._end()

    def handle_cont(self, event: Frame) -> None:
        # Empty fragments count for nothing against the size limit, so they must not pile up.
        if event.data or event.fin:
            super().handle_cont(event)

    def handle_ping(self) -> None:
        if self.writable.is_set():
            super().handle_ping()
        else:
            self.conn.data_to_send()  # Pongs must not pile up for a peer that does not read.

    def keepalive_timeout(self) -> None:
        if not self.close_sent:
            super().keepalive_timeout()
            self.loop.call_soon(self.transport.abort)

    def shutdown(self) -> None:
        if not self.transport.is_closing():
            super().shutdown()
        self.loop.call_later(0.1, self.transport.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._reaper is not None:
            self._reaper.cancel()
        self._end()
        # The collector seldom looks at old objects, so leave it no cycles.
        if self._extensions is not None:
            del self._extensions[_EXTENSION]
        self.conn.parser.close()

    def _end(self) -> None:
        if self._peer is not None:
            self._peer.detach()
            self._peer = None
        if self._reaper is None and not self.disconnected:
            self._reaper = self.loop.call_later(LINGER_SECONDS, self.transport.abort)


class AsgiLink:
    """For any other ASGI server: a queue, and a task that sends from it while it is not empty."""

    def __init__(self, websocket: WebSocket) -> None:
        self._websocket = websocket
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0
        self._closing: tuple[int, str] | None = None
        self._sender: asyncio.Task[None] | None = None

    def attach(self, peer: Peer) -> Callable[[bytes], object]:
        self._peer = peer
        return self._write

    def finish(self, last_frames: bytes, code: int, reason: str) -> None:
        self._closing = code, _shorten(reason)
        self._write(last_frames)

    def _write(self, frames: bytes) -> None:
        self._queue.append(frames)
        self._queued_bytes += len(frames)
        if self._queued_bytes > _PAUSE_BYTES:
            self._peer.pause()
        if self._sender is None:
            self._sender = asyncio.create_task(self._send())

    async def _send(self) -> None:
        with suppress(WebSocketDisconnect, RuntimeError, OSError):
            while self._queue:
                for opcode, payload in unframe(self._queue[0]):
                    if opcode == TEXT:
                        await self._websocket.send_text(payload.decode())
                    else:
                        await self._websocket.send_bytes(payload)
                self._queued_bytes -= len(self._queue.popleft())
                if not self._queue:
                    self._peer.resume()
            if self._closing is None:
                self._sender = None
                return
            await self._websocket.close(*self._closing)
        self._peer.detach()
