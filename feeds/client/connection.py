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
from feeds.client.subscription import Subscription
from feeds.wire.base import JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL

Plain = dict[str, Any]

SILENCE_SECONDS: Final = 10.0
"""Heartbeats come every second, so this much silence means that the connection is dead."""
LONGEST_PAUSE_SECONDS: Final = 2.0
_REQUESTS_IN_FRAME: Final = 100
_LOST: Final = (OSError, EOFError, WebSocketException)
_PASSING: Final = ("rate_limited", "unavailable")


class Connection:
    def __init__(self, url: str, headers: dict[str, str], packed: bool) -> None:
        self.url = url
        self.subscriptions: dict[object, Subscription[Any]] = {}
        self.on_connect: list[Plain] = []
        """Requests to repeat on each new connection, before any other."""
        self.connected = False
        self.available = False
        self.time = ""
        self.failure: Refusal | None = None
        self._headers = headers
        self._packed = packed
        self._ids = count(1)
        self._unsent: dict[int, Plain] = {}
        self._unanswered: dict[int, tuple[Plain, Callable[[Plain], None]]] = {}
        self._more = asyncio.Event()

    async def dial(self) -> ClientConnection:
        """Raises Refusal: "unreachable", or the server's reason."""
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
            self.failure = Refusal("protocol_error", f"A message could not be read: {error!r}")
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
                if refusal.code not in ("unreachable", *_PASSING):
                    raise
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    async def _converse(self, socket: ClientConnection) -> None:
        self.connected = True
        waiting, self._unsent = self._unsent, {}
        for request in ({"op": "subscribe", "channel": "heartbeat"}, *self.on_connect):
            self.ask(request)
        for subscription in self.subscriptions.values():
            self.synchronise(subscription)
        self._unsent |= waiting
        writer = asyncio.create_task(self._write(socket))
        decode: Callable[[Any], Any] = msgpack.decode if self._packed else json.decode
        try:
            while True:
                async with asyncio.timeout(SILENCE_SECONDS):
                    frame = await socket.recv(decode=False)
                for message in decode(frame):
                    self._receive(message)
        finally:
            writer.cancel()
            self._take_stock()
            await socket.close()

    async def _write(self, socket: ClientConnection) -> None:
        encode = msgpack.encode if self._packed else json.encode
        with suppress(*_LOST):
            while True:
                await self._more.wait()
                self._more.clear()
                requests, self._unsent = list(self._unsent.values()), {}
                for start in range(0, len(requests), _REQUESTS_IN_FRAME):
                    frame = encode(requests[start : start + _REQUESTS_IN_FRAME])
                    await socket.send(frame, text=not self._packed)

    def _take_stock(self) -> None:
        """After a connection: a new order is safe to send again, and any other request is not."""
        self.connected = self.available = False
        for subscription in self.subscriptions.values():
            subscription.mark(False)
        unsent, self._unsent = self._unsent, {}
        for request_id, (request, _) in list(self._unanswered.items()):
            if request["op"] in ("subscribe", "unsubscribe"):
                del self._unanswered[request_id]
            elif request["op"] == "place" or request_id in unsent:
                self._unsent[request_id] = request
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

    def _fail(self, request_id: int, code: str, message: str) -> None:
        self._receive({"type": "error", "id": request_id, "code": code, "message": message})

    def synchronise(self, subscription: Subscription[Any]) -> None:
        """Subscribe, from where it left off if it can. No other subscription is touched."""
        if not self.connected or self.subscriptions.get(subscription.key) is not subscription:
            return
        subscription.mark(False)
        request = structs.replace(
            subscription.request, since=subscription.seq, epoch=subscription.epoch
        )

        def on_reply(reply: Plain) -> None:
            if reply["type"] == "ack":
                subscription.epoch = reply["epoch"]
            elif reply["code"] in _PASSING:
                asyncio.get_running_loop().call_later(1, self.synchronise, subscription)
            else:
                subscription.close(Refusal(reply["code"], reply["message"]))

        self.ask(to_builtins(request), on_reply)

    def forget(self, subscription: Subscription[Any]) -> None:
        del self.subscriptions[subscription.key]
        if self.connected:
            channel, counter, interval = subscription.key
            self.ask(
                {"op": "unsubscribe", "channel": channel, "counter": counter, "interval": interval}
            )

    def _receive(self, message: Plain) -> None:
        if "channel" not in message:
            if asked := self._unanswered.pop(message.get("id") or 0, None):
                asked[1](message)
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
