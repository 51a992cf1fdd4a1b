"""What every websocket shares, whatever its dialect: admission, limits and cleaning up."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sized
from contextlib import suppress
from typing import Final

import prometheus_client
from starlette.websockets import WebSocket, WebSocketDisconnect

from engine.values.refusal import Refusal
from feeds.channel import Channel
from feeds.fanout import Peer
from feeds.framing import Encoding
from feeds.hub import Hub, Subscriber
from feeds.wire.session import Subscribe
from terminal.process.exchange import Exchange
from terminal.setup.metrics import Metrics
from terminal.setup.settings import Settings
from terminal.web.access.gate import Gate, address_of
from terminal.web.access.rates import TooFast, network_of
from terminal.web.access.rules import MARKET_DATA, Access, Caller
from terminal.web.errors import refusal_response
from terminal.web.sockets.bursts import SMALL_BYTES, Burst
from terminal.web.sockets.settings import SocketSettings
from terminal.web.sockets.transport import DirectProtocol, burst_in, link_of

_TURN_SECONDS: Final = 0.002
# Work that grows with size counts against the request rate as one request for this many bytes.
_SNAPSHOT_BYTES: Final = 16 * 1024
_SLOWLY_READ_BYTES: Final = 64


def access_of(channel: Channel) -> Access:
    return MARKET_DATA if channel.access == "market" else Access(channel.access)


class Connection:
    """An accepted websocket."""

    __slots__ = (
        "_address",
        "_exchange",
        "_gate",
        "_turn_ends",
        "_websocket",
        "caller",
        "hub",
        "subscriber",
    )

    def __init__(
        self,
        exchange: Exchange,
        gate: Gate,
        hub: Hub,
        websocket: WebSocket,
        caller: Caller,
        subscriber: Subscriber,
    ) -> None:
        self.hub = hub
        self.caller = caller
        self.subscriber = subscriber
        self._exchange = exchange
        self._gate = gate
        self._websocket = websocket
        self._address = address_of(websocket)
        self._turn_ends = 0.0

    async def bursts(self) -> AsyncIterator[Burst]:
        """The client's frames, a few at a time if they came so, until either side closes."""
        while True:
            await self.take_turns()
            asked = time.monotonic()
            event = await self._websocket.receive()
            # Waiting is no part of a turn, so frames that came together share a batch.
            self._turn_ends += time.monotonic() - asked
            if event["type"] != "websocket.receive" or self.subscriber.peer.fault:
                return
            yield burst_in(event)

    async def frames(self) -> AsyncIterator[str | bytes]:
        async for burst in self.bursts():
            for frame in burst:
                await self.take_turns()
                if self.subscriber.peer.fault:
                    return
                yield frame

    async def take_turns(self) -> None:
        """Let others run, and do no more for a client that is not reading its replies."""
        if time.monotonic() > self._turn_ends:
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + _TURN_SECONDS
        await self.subscriber.peer.drained()

    def spend(self, count: int = 1) -> None:
        self._gate.spend(self.caller, self._address, count)

    def pay_for_reading(self, frame: Sized) -> None:
        """Count a large frame that has no quick way to be read. Raises `Refusal`."""
        if len(frame) > SMALL_BYTES:
            self.spend(len(frame) // _SLOWLY_READ_BYTES)

    async def subscribe(self, request: Subscribe) -> None:
        """Raises `Refusal`."""
        await self.take_turns()
        channel = self.hub.channel(request.channel)
        self._gate.check(self.caller, access_of(channel))
        if channel.reads_engine:
            size = await self._exchange.read(lambda _: self.subscriber.subscribe(request))
        else:
            size = self.subscriber.subscribe(request)
        if size > _SNAPSHOT_BYTES:
            self.hub.fanout.flush()
            try:
                self.spend(size // _SNAPSHOT_BYTES)
            except TooFast as refusal:
                await asyncio.sleep(refusal.wait_seconds)


class Connections:
    def __init__(
        self, hub: Hub, exchange: Exchange, gate: Gate, settings: Settings, metrics: Metrics
    ) -> None:
        self.settings = settings.section("sockets", SocketSettings)
        self.hub = hub
        self._exchange = exchange
        self._gate = gate
        self._limited = settings.rate_limit
        self._open: Counter[str] = Counter()
        self._total = 0
        registry = metrics.registry
        prometheus_client.Gauge(
            "kaunter_websockets", "Open websockets.", registry=registry
        ).set_function(lambda: self._total)
        self._faults = prometheus_client.Counter(
            "kaunter_websockets_closed",
            "Websockets that the server closed, by the code that it gave.",
            ["code"],
            registry=registry,
        )

    def uvicorn_options(self) -> dict[str, object]:
        return {
            "ws": DirectProtocol,
            "ws_max_size": self.settings.max_frame_bytes,
            "ws_per_message_deflate": False,
            "ws_ping_interval": self.settings.ping_interval_ms / 1000,
            "ws_ping_timeout": self.settings.ping_timeout_ms / 1000,
        }

    async def serve(
        self,
        websocket: WebSocket,
        caller: Caller,
        encoding: Encoding,
        converse: Callable[[Connection], Awaitable[None]],
        subprotocol: str | None = None,
    ) -> None:
        """Accept a websocket if there is room, and run `converse` until it ends."""
        owner = caller.account if caller.role else f"@{network_of(address_of(websocket))}"
        if refusal := self._no_room(owner):
            await websocket.send_denial_response(refusal_response(refusal))
            return
        self._open[owner] += 1
        self._total += 1
        try:
            with suppress(WebSocketDisconnect, OSError):
                await websocket.accept(subprotocol)
                await self._run(websocket, caller, encoding, converse)
        finally:
            self._total -= 1
            self._open[owner] -= 1
            if not self._open[owner]:
                del self._open[owner]

    def _no_room(self, owner: str) -> Refusal | None:
        most, each = self.settings.max_connections, self.settings.max_connections_each
        if self._total >= most:
            return Refusal("unavailable", f"This server has its limit of {most:,} websockets.")
        if self._limited and self._open[owner] >= each:
            return TooFast(f"An account or a visitor's address may have {each:,} websockets.", 1)
        return None

    async def _run(
        self,
        websocket: WebSocket,
        caller: Caller,
        encoding: Encoding,
        converse: Callable[[Connection], Awaitable[None]],
    ) -> None:
        peer = Peer(self.hub.fanout, link_of(websocket), encoding, self.settings.max_unread_bytes)
        subscriber = Subscriber(self.hub, peer, caller.account, self.settings.max_subscriptions)
        unwatch = self._gate.watch(caller, lambda why: peer.close(why.code, why.message))
        try:
            await converse(
                Connection(self._exchange, self._gate, self.hub, websocket, caller, subscriber)
            )
        finally:
            unwatch()
            subscriber.leave()
            if peer.fault:
                self._faults.labels(peer.fault).inc()
