"""The channels on offer, and each connection's subscriptions to them."""

import asyncio
from collections.abc import Callable
from typing import Final

from engine.values.refusal import Refusal
from feeds.channel import Channel, Source
from feeds.fanout import Fanout, Peer
from feeds.state.style import time_text
from feeds.stream import Stream, encode
from feeds.wire.base import Interval
from feeds.wire.market import Availability
from feeds.wire.session import (
    Heartbeat,
    Position,
    Resumed,
    ResumeFailed,
    Subscribe,
    Unsubscribe,
)

HEARTBEAT: Final = Channel(
    "heartbeat",
    "The market's time and the `seq` of each subscription, every `interval_ms`.",
    "market",
    (Heartbeat,),
    None,
)

Key = tuple[str, str | None, Interval | None]
"""A subscription's channel, counter and interval."""


class Hub:
    def __init__(self, now: Callable[[], int], epoch: Callable[[], int]) -> None:
        self.now = now
        self.epoch = epoch
        self.fanout = Fanout()
        self.channels: dict[str, Channel] = {HEARTBEAT.name: HEARTBEAT}
        self.subscribers: set[Subscriber] = set()
        self.available = True

    def add(self, channel: Channel) -> None:
        self.channels[channel.name] = channel

    def channel(self, name: str) -> Channel:
        channel = self.channels.get(name)
        if channel is None:
            names = ", ".join(sorted(self.channels))
            raise Refusal("unknown_channel", f"channel: must be one of {names}")
        return channel

    def set_available(self, available: bool) -> None:
        """Tell those who follow any counter's status whether the journal can be reached."""
        if available != self.available:
            self.available = available
            self.fanout.flush()
            message = encode(Availability(available=available))
            for subscriber in self.subscribers:
                if any(name == "status" for name, _, _ in subscriber.streams):
                    subscriber.peer.send(message)


class Subscriber:
    """One connection's subscriptions. The caller checks access first, and must `leave`."""

    __slots__ = ("_account", "_heartbeat", "_hub", "_most", "peer", "streams")

    def __init__(self, hub: Hub, peer: Peer, account: str, max_subscriptions: int) -> None:
        self.peer = peer
        self.streams: dict[Key, Stream] = {}
        self._hub = hub
        self._account = account
        self._most = max_subscriptions
        self._heartbeat: asyncio.TimerHandle | None = None
        hub.subscribers.add(self)

    def subscribe(self, request: Subscribe) -> int:
        """Replace any such subscription, and return the bytes sent. Raises `Refusal`."""
        channel = self._hub.channel(request.channel)
        key = _key(channel, request)
        if self.peer.closed:
            return 0
        if channel.open is None:
            self._beat(request.interval_ms / 1000)
            return 0
        if key not in self.streams and len(self.streams) >= self._most:
            raise Refusal(
                "too_many_subscriptions", f"A connection may have {self._most:,} subscriptions."
            )
        source = channel.open(request, self._account)
        fanout = self._hub.fanout
        topic = fanout.join(self.peer, source.stream)
        previous, self.streams[key] = self.streams.get(key), source.stream
        if previous is not None and previous is not source.stream:
            fanout.leave(self.peer, previous)
        messages, resumed = self._resume(request, key, source)
        if not resumed:
            messages.append(topic.snapshot or encode(source.snapshot()))
            topic.snapshot = messages[-1] if channel.shares_snapshots else None
        for message in messages:
            self.peer.send(message)
        return sum(map(len, messages))

    def _resume(self, request: Subscribe, key: Key, source: Source) -> tuple[list[bytes], bool]:
        """What to send about a request's `since`, and whether that makes a snapshot needless."""
        if request.since is None:
            return [], False
        same_market = request.epoch in (None, self._hub.epoch())
        missed = source.stream.after(request.since) if same_market else None
        kind = ResumeFailed if missed is None else Resumed
        notice = kind(channel=key[0], counter=key[1], interval=key[2], seq=request.since)
        return [encode(notice), *(missed or ())], missed is not None

    def unsubscribe(self, request: Unsubscribe) -> None:
        channel = self._hub.channel(request.channel)
        stream = self.streams.pop(_key(channel, request), None)
        if stream is not None:
            self._hub.fanout.leave(self.peer, stream)
        elif channel is HEARTBEAT and self._heartbeat is not None:
            self._stop_heartbeat()
        else:
            raise Refusal("not_subscribed", f"There is no such subscription to {channel.name}.")

    def leave(self) -> None:
        self.peer.detach()
        self._stop_heartbeat()
        for stream in self.streams.values():
            self._hub.fanout.leave(self.peer, stream)
        self.streams.clear()
        self._hub.subscribers.discard(self)

    def _beat(self, seconds: float) -> None:
        hub = self._hub
        self._stop_heartbeat()
        self._heartbeat = asyncio.get_running_loop().call_later(seconds, self._beat, seconds)
        if self.peer.paused:
            return  # It would be stale when read, and be held for this client alone.
        hub.fanout.flush()  # So that it never overtakes a message that it counts.
        positions = [
            Position(channel=name, counter=counter, interval=interval, seq=stream.seq)
            for (name, counter, interval), stream in self.streams.items()
        ]
        beat = Heartbeat(
            time=time_text(hub.now()),
            available=hub.available,
            epoch=hub.epoch(),
            positions=positions,
        )
        self.peer.send(encode(beat))

    def _stop_heartbeat(self) -> None:
        if self._heartbeat is not None:
            self._heartbeat.cancel()
            self._heartbeat = None


def _key(channel: Channel, request: Subscribe | Unsubscribe) -> Key:
    if channel.per_counter and request.counter is None:
        raise Refusal("invalid_field", f"counter: is required for the {channel.name} channel")
    if not channel.per_counter and request.counter is not None:
        raise Refusal("invalid_field", f"counter: the {channel.name} channel takes none")
    if request.interval is not None and channel.name != "candles":
        raise Refusal("invalid_field", "interval: only the candles channel takes one")
    return channel.name, request.counter, request.interval
