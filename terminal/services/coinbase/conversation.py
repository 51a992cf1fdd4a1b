"""One client's conversation on `/compat/coinbase/ws`."""

import asyncio
from typing import Final, Literal

import msgspec
from msgspec import Struct

from engine.values.refusal import Refusal
from feeds.state.style import time_text
from feeds.stream import encode
from feeds.wire.session import Subscribe, Unsubscribe
from terminal.services.coinbase.dialect import Dialect
from terminal.web.reading import parse_json
from terminal.web.sockets.connections import Connection

CHANNELS: Final = {
    "level2": "depth",
    "level2_batch": "depth",
    "matches": "trades",
    "ticker": "ticker",
    "ticker_batch": "ticker",
    "heartbeat": None,
}


class _Named(Struct):
    name: str
    product_ids: list[str] = []


class _Request(Struct):
    """Clients also send a signature, which a public feed has no use for."""

    type: Literal["subscribe", "unsubscribe"]
    channels: list[str | _Named]
    product_ids: list[str] = []


class Conversation:
    def __init__(self, dialect: Dialect, connection: Connection, max_subscriptions: int) -> None:
        self._dialect = dialect
        self._connection = connection
        self._peer = connection.subscriber.peer
        self._most = max_subscriptions
        self._counters: dict[tuple[str, str], str] = {}  # By channel name and product.
        self._timer: asyncio.TimerHandle | None = None

    async def run(self) -> None:
        try:
            async for data in self._connection.frames():
                try:
                    self._connection.spend()
                    self._connection.pay_for_reading(data)
                    await self._handle(msgspec.convert(parse_json(data), _Request))
                except (Refusal, msgspec.ValidationError) as error:
                    failure = {"type": "error", "message": "Failed to subscribe"}
                    self._peer.send(encode(failure | {"reason": str(error)}))
        finally:
            if self._timer is not None:
                self._timer.cancel()

    async def _handle(self, request: _Request) -> None:
        wanted = self._wanted(request)
        if request.type == "unsubscribe":
            for key in wanted:
                self._drop(*key)
        else:
            counters = {key: self._dialect.counter(key[1]).code for key in wanted}
            self._connection.spend(len(counters))
            for (name, product), counter in counters.items():
                if channel := CHANNELS[name]:
                    await self._connection.subscribe(Subscribe(channel=channel, counter=counter))
                elif self._timer is None:
                    self._timer = asyncio.get_running_loop().call_later(1, self._beat)
                self._counters[name, product] = counter
        products: dict[str, list[str]] = {}
        for name, product in self._counters:
            products.setdefault(name, []).append(product)
        channels = [_Named(name, ids) for name, ids in products.items()]
        self._peer.send(encode({"type": "subscriptions", "channels": channels}))

    def _wanted(self, request: _Request) -> list[tuple[str, str]]:
        wanted: list[tuple[str, str]] = []
        for item in request.channels:
            named = _Named(item) if isinstance(item, str) else item
            if named.name not in CHANNELS:
                raise Refusal("unknown_channel", f"channels: must be of {', '.join(CHANNELS)}")
            products = named.product_ids + request.product_ids
            if not products and request.type == "subscribe":
                raise Refusal("invalid_field", "product_ids: must not be empty")
            products = products or [p for name, p in self._counters if name == named.name]
            wanted += [(named.name, product) for product in products]
            if len(wanted) > self._most:
                raise Refusal("invalid_batch", f"A request may name {self._most:,} subscriptions.")
        return wanted

    def _drop(self, name: str, product: str) -> None:
        counter, channel = self._counters.pop((name, product), None), CHANNELS[name]
        aliases = (other for other in CHANNELS if CHANNELS[other] == channel)
        if counter and channel and not any((alias, product) in self._counters for alias in aliases):
            self._connection.subscriber.unsubscribe(Unsubscribe(channel=channel, counter=counter))

    def _beat(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(1, self._beat)
        hub = self._connection.hub
        hub.fanout.flush()
        for (name, product), counter in self._counters.items():
            if name == "heartbeat":
                feed = self._dialect.market.counters[counter]
                beat = {
                    "type": "heartbeat",
                    "product_id": product,
                    "sequence": feed.trades.seq,
                    "last_trade_id": feed.recent[-1].trade_id if feed.recent else 0,
                    "time": time_text(hub.now()),
                }
                self._peer.send(encode(beat))
