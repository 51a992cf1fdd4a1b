"""A websocket that comes back by itself, and takes its subscriptions up where they left off."""

import asyncio
import random
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, Final

from msgspec import json, msgpack, structs, to_builtins
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.typing import Subprotocol

from engine.values.refusal import Refusal
from feeds.client.fetching import LONGEST_PAUSE_SECONDS, PASSING
from feeds.client.subscription import Subscription
from feeds.wire.base import JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL

Plain = dict[str, Any]

SILENCE_SECONDS: Final = 10.0
"""Heartbeats come every second, so this much silence means that the connection is dead."""
_GREETING_PAUSES_SECONDS: Final = (0, 0.05, 0.1, 0.2, 0.4, 0.8)
"""After these it dials again, since another server may then answer at the address."""
_RESEND_SECONDS: Final = 0.2
_REQUESTS_IN_FRAME: Final = 100
_LOST: Final = (OSError, EOFError, WebSocketException)
_HEARTBEAT: Final = {"op": "subscribe", "channel": "heartbeat"}


class Connection:
    def __init__(self, url: str, headers: dict[str, str], packed: bool) -> None:
        self.url = url
        self.subscriptions: dict[object, Subscription[Any]] = {}
        self.on_connect: list[Plain] = []
        """Requests that must succeed on each new connection, before any other is sent."""
        self.open = False
        self.epoch = 0
        self.available = False
        self.time = ""
        self.failure: Refusal | None = None
        self._headers = headers
        self._packed = packed
        self._ids = count(1)
        self._unsent: dict[int, Plain] = {}
        self._unanswered: dict[int, tuple[Plain, Callable[[Plain], None]]] = {}
        self._in_doubt: set[int] = set()
        """New orders that an earlier try may have placed."""
        self._unconfirmed: set[object] = set()
        """The subscriptions that this connection has yet to take up."""
        self._more = asyncio.Event()

    @property
    def connected(self) -> bool:
        return self.open and not self._unconfirmed

    async def dial(self) -> ClientConnection:
        """A socket that has all it must have. Raises "unreachable", or the server's `Refusal`."""
        socket = await self._connect()
        try:
            await self._greet(socket)
        except BaseException as error:
            self.available = False
            socket.transport.abort()
            if isinstance(error, _LOST):
                raise Refusal("unreachable", f"{self.url} did not answer: {error!r}") from None
            if isinstance(error, Exception) and not isinstance(error, Refusal):
                raise _unreadable(error) from None
            raise
        return socket

    async def _greet(self, socket: ClientConnection) -> None:
        owed = {next(self._ids): request for request in (_HEARTBEAT, *self.on_connect)}
        for pause in _GREETING_PAUSES_SECONDS:
            await asyncio.sleep(pause)
            await self._send(socket, [request | {"id": key} for key, request in owed.items()])
            awaited = set(owed)
            while awaited:
                for message in await self._read(socket):
                    if message.get("id") not in awaited:
                        self._receive(message)
                        continue
                    awaited.remove(message["id"])
                    if message["type"] == "ack":
                        del owed[message["id"]]
                        self.epoch, self.time = message["epoch"], message["time"]
                        continue
                    refusal = Refusal(message["code"], message["message"])
                    if refusal.code not in PASSING:
                        raise refusal
            if not owed:
                return
        raise refusal

    async def _read(self, socket: ClientConnection) -> Any:
        async with asyncio.timeout(SILENCE_SECONDS):
            frame = await socket.recv(decode=False)
        return msgpack.decode(frame) if self._packed else json.decode(frame)

    async def _send(self, socket: ClientConnection, requests: list[Plain]) -> None:
        encode = msgpack.encode if self._packed else json.encode
        for start in range(0, len(requests), _REQUESTS_IN_FRAME):
            frame = encode(requests[start : start + _REQUESTS_IN_FRAME])
            await socket.send(frame, text=not self._packed)

    async def _connect(self) -> ClientConnection:
        subprotocol = MSGPACK_SUBPROTOCOL if self._packed else JSON_SUBPROTOCOL
        try:
            return await connect(
                self.url,
                additional_headers=self._headers,
                subprotocols=[Subprotocol(subprotocol)],
                compression=None,
                max_size=None,
                close_timeout=1,
            )
        except InvalidStatus as error:
            with suppress(ValueError, KeyError, TypeError):
                problem = json.decode(error.response.body)
                raise Refusal(problem["code"], problem["message"]) from None
            raise Refusal("unreachable", f"{self.url} is not a Kaunter feed: {error}") from None
        except (*_LOST, ValueError) as error:
            raise Refusal("unreachable", f"Cannot connect to {self.url}: {error}") from None

    async def run(self, socket: ClientConnection) -> None:
        """Serve `socket`, and each one after it, until cancelled or refused for good."""
        try:
            while True:
                with suppress(*_LOST):
                    await self._converse(socket)
                socket = await self._redial()
        except Refusal as refusal:
            self.failure = refusal
        except Exception as error:
            self.failure = _unreadable(error)
        finally:
            for subscription in list(self.subscriptions.values()):
                subscription.close(self.failure)
            self.failure = self.failure or Refusal("closed", "The client was closed.")
            for request_id in list(self._unanswered):
                self._fail(request_id, self.failure.code, self.failure.message)

    async def _redial(self) -> ClientConnection:
        pause = 0.05
        while True:
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            try:
                return await self.dial()
            except Refusal as refusal:
                if refusal.code not in PASSING:
                    raise
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    async def _converse(self, socket: ClientConnection) -> None:
        self.open, self._unconfirmed = True, set(self.subscriptions)
        waiting, self._unsent = self._unsent, {}
        for subscription in self.subscriptions.values():
            self.synchronise(subscription)
        self._unsent |= waiting
        self._more.set()
        writer = asyncio.create_task(self._write(socket))
        try:
            while True:
                for message in await self._read(socket):
                    self._receive(message)
        finally:
            writer.cancel()
            self._take_stock()
            await socket.close()

    async def _write(self, socket: ClientConnection) -> None:
        with suppress(*_LOST):
            while True:
                await self._more.wait()
                self._more.clear()
                requests, self._unsent = list(self._unsent.values()), {}
                await self._send(socket, requests)

    def _take_stock(self) -> None:
        """After a connection: a new order is safe to send again, and any other request is not."""
        self.open = self.available = False
        for subscription in self.subscriptions.values():
            subscription.mark(False)
        unsent, self._unsent = self._unsent, {}
        for request_id, (request, _) in list(self._unanswered.items()):
            if request["op"] in ("subscribe", "unsubscribe"):
                del self._unanswered[request_id]
            elif request_id in unsent:
                self._unsent[request_id] = request
            elif request["op"] == "place":
                self._unsent[request_id] = request
                self._in_doubt.add(request_id)
            else:
                self._fail(request_id, "unconfirmed", "The connection was lost before the reply.")

    def ask(self, request: Plain, on_reply: Callable[[Plain], None] = lambda reply: None) -> int:
        request_id = next(self._ids)
        request = self._unsent[request_id] = request | {"id": request_id}
        self._unanswered[request_id] = request, on_reply
        self._more.set()
        return request_id

    def abandon(self, request_id: int) -> None:
        self._unsent.pop(request_id, None)
        self._unanswered.pop(request_id, None)
        self._in_doubt.discard(request_id)

    def _leaves_in_doubt(self, request_id: int, reply: Plain) -> bool:
        """Whether a new order may be in the market, for all that this reply says."""
        if reply["type"] != "error" or self.failure:
            return False
        if reply["code"] == "unconfirmed" and self._unanswered[request_id][0]["op"] == "place":
            self._in_doubt.add(request_id)
        return request_id in self._in_doubt and reply["code"] in ("unconfirmed", *PASSING)

    def _send_again(self, request_id: int) -> None:
        if request_id in self._unanswered:
            self._unsent[request_id] = self._unanswered[request_id][0]
            self._more.set()

    def _fail(self, request_id: int, code: str, message: str) -> None:
        self._receive({"type": "error", "id": request_id, "code": code, "message": message})

    def synchronise(self, subscription: Subscription[Any]) -> None:
        """Subscribe, from where it left off if it can. No other subscription is touched."""
        if not self.open or self.subscriptions.get(subscription.key) is not subscription:
            return
        subscription.mark(False)
        subscription.attempts += 1
        request = structs.replace(
            subscription.request, since=subscription.seq, epoch=subscription.epoch
        )

        def on_reply(reply: Plain) -> None:
            if reply["type"] == "ack":
                subscription.epoch = reply["epoch"]
                self._unconfirmed.discard(subscription.key)
            elif reply["code"] in PASSING:
                asyncio.get_running_loop().call_later(1, self.synchronise, subscription)
            else:
                subscription.close(Refusal(reply["code"], reply["message"]))

        self.ask(to_builtins(request), on_reply)

    def forget(self, subscription: Subscription[Any]) -> None:
        del self.subscriptions[subscription.key]
        self._unconfirmed.discard(subscription.key)
        if self.open:
            channel, counter, interval = subscription.key
            self.ask(
                {"op": "unsubscribe", "channel": channel, "counter": counter, "interval": interval}
            )

    def _receive(self, message: Plain) -> None:
        if "channel" not in message:
            request_id = message.get("id") or 0
            if request_id not in self._unanswered:
                return
            if self._leaves_in_doubt(request_id, message):
                asyncio.get_running_loop().call_later(_RESEND_SECONDS, self._send_again, request_id)
            else:
                self._unanswered.pop(request_id)[1](message)
        elif message["type"] == "heartbeat":
            self.time, self.available = message["time"], message["available"]
            for position in message["positions"]:
                subscription = self._subscription(position)
                if subscription and subscription.in_step and subscription.seq != position["seq"]:
                    self.synchronise(subscription)
        elif message["type"] == "availability":
            self.available = message["available"]
        elif (subscription := self._subscription(message)) and not subscription.receive(message):
            self.synchronise(subscription)

    def _subscription(self, message: Plain) -> Subscription[Any] | None:
        key = message["channel"], message.get("counter"), message.get("interval")
        return self.subscriptions.get(key)


def _unreadable(error: Exception) -> Refusal:
    return Refusal("protocol_error", f"A message could not be read: {error!r}")
