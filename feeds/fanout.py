"""Delivery: each flush frames a topic's messages once, and writes once to each connection."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Final, Protocol

from feeds.framing import Encoding
from feeds.stream import Stream, encode
from feeds.wire.session import Error

POLICY_VIOLATION: Final = 1008
_RELEASE_BYTES: Final = 64 * 1024


class Link(Protocol):
    """A connection's outgoing side. It calls its peer's `pause`, `resume` and `detach`."""

    def attach(self, peer: "Peer") -> Callable[[bytes], object]:
        """Returns the function that writes whole frames."""

    def finish(self, last_frames: bytes, code: int, reason: str) -> None:
        """Write these after what was already written, and close."""


def _discard(frames: bytes) -> None:
    pass


class Peer:
    """One connection. While its socket is full, it holds frames up to `limit_bytes`."""

    __slots__ = (
        "_direct",
        "_drained",
        "_fanout",
        "_held",
        "_held_bytes",
        "_limit_bytes",
        "_link",
        "closed",
        "encoding",
        "fault",
        "paused",
        "replies",
        "write",
    )

    def __init__(self, fanout: "Fanout", link: Link, encoding: Encoding, limit_bytes: int) -> None:
        self.encoding = encoding
        self.replies: list[bytes] = []
        self.closed = False
        self.fault = ""
        """The code with which the server closed it."""
        self.paused = False
        self._fanout = fanout
        self._link = link
        self._limit_bytes = limit_bytes
        self._held: deque[bytes] = deque()
        self._held_bytes = 0
        self._drained: asyncio.Future[None] | None = None
        # Swapping this function keeps every test out of the broadcast loop.
        self.write = self._direct = link.attach(self)

    def send(self, message: bytes) -> None:
        """Queue an encoded message for this connection alone, ahead of the next broadcast."""
        if not self.replies:
            self._fanout.expect_replies(self)
        self.replies.append(message)

    def pause(self) -> None:
        if not self.closed:
            self.paused, self.write = True, self._hold

    def resume(self) -> None:
        if self.closed:
            return
        self.paused, self.write = False, self._direct
        held = self._held
        while held and not self.paused:
            chunk = bytearray()
            while held and len(chunk) < _RELEASE_BYTES:
                chunk += held.popleft()
            self._held_bytes -= len(chunk)
            self.deliver(bytes(chunk))
        if not self.paused:
            self._wake()

    def deliver(self, frames: bytes) -> None:
        try:
            self.write(frames)
        except RuntimeError:  # The transport has closed, and is yet to say so.
            self.detach()

    async def drained(self) -> None:
        """Wait until the socket takes more, or has closed."""
        if self.paused:
            self._drained = asyncio.get_running_loop().create_future()
            await self._drained

    def close(self, code: str, message: str) -> None:
        """Drop what is held, and end with an error message and a close frame that both say why."""
        if not self.closed:
            self.detach()
            self.fault = code
            last = self.encoding([encode(Error(code=code, message=message))])
            self._link.finish(last, POLICY_VIOLATION, f"{code}: {message}")

    def detach(self) -> None:
        self.closed, self.paused, self.write = True, False, _discard
        self._held.clear()
        self._wake()

    def _hold(self, frames: bytes) -> None:
        self._held.append(frames)
        self._held_bytes += len(frames)
        if self._held_bytes > self._limit_bytes:
            self.close("slow_client", f"More than {self._limit_bytes:,} bytes were left unread.")

    def _wake(self) -> None:
        if self._drained is not None and not self._drained.done():
            self._drained.set_result(None)


class Topic:
    """A stream's subscribers, by encoding, and its messages since the last flush."""

    __slots__ = ("_fanout", "groups", "pending", "snapshot")

    def __init__(self, fanout: "Fanout") -> None:
        self._fanout = fanout
        self.groups: dict[Encoding, set[Peer]] = {}
        self.pending: list[bytes] = []
        self.snapshot: bytes | None = None
        """Shared by those who subscribe before the next message."""

    def queue(self, message: bytes) -> None:
        if not self.pending:
            self.snapshot = None
            self._fanout.expect_broadcast(self)
        self.pending.append(message)


class Fanout:
    """Flushes as soon as the loop is free, so frames are small when idle and grow under load."""

    def __init__(self) -> None:
        self._topics: dict[Stream, Topic] = {}
        self._broadcasts: list[Topic] = []
        self._replying: list[Peer] = []
        self._scheduled = False

    def join(self, peer: Peer, stream: Stream) -> Topic:
        """The peer gets exactly the messages that are published from now on."""
        topic = self._topics.get(stream)
        if topic is None:
            topic = self._topics[stream] = Topic(self)
            stream.listener = topic.queue
        elif topic.pending:
            self.flush()
        topic.groups.setdefault(peer.encoding, set()).add(peer)
        return topic

    def leave(self, peer: Peer, stream: Stream) -> None:
        topic = self._topics[stream]
        group = topic.groups[peer.encoding]
        group.discard(peer)
        if not group:
            del topic.groups[peer.encoding]
        if not topic.groups:
            del self._topics[stream]
            stream.listener = None

    def expect_broadcast(self, topic: Topic) -> None:
        self._broadcasts.append(topic)
        self._schedule()

    def expect_replies(self, peer: Peer) -> None:
        self._replying.append(peer)
        self._schedule()

    def _schedule(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            asyncio.get_running_loop().call_soon(self.flush)

    def flush(self) -> None:
        self._scheduled = False
        replying, self._replying = self._replying, []
        topics, self._broadcasts = self._broadcasts, []
        outboxes: dict[Peer, bytes] = {}
        for peer in replying:
            outboxes[peer] = peer.encoding(peer.replies)
            peer.replies = []
        broadcasts: list[tuple[bytes, set[Peer]]] = []
        for topic in topics:
            pending, topic.pending = topic.pending, []
            broadcasts += [(encoding(pending), peers) for encoding, peers in topic.groups.items()]
        if len(broadcasts) == 1:
            _broadcast(*broadcasts[0], outboxes)
        else:
            _gather(broadcasts, outboxes)
        for peer, frames in outboxes.items():
            peer.deliver(frames)


def _broadcast(frames: bytes, peers: set[Peer], outboxes: dict[Peer, bytes]) -> None:
    """Write at once to those who are due nothing else."""
    if also_replied := [peer for peer in outboxes if peer in peers]:
        peers = peers.difference(also_replied)
        for peer in also_replied:
            outboxes[peer] += frames
    for peer in peers:
        try:
            peer.write(frames)
        except RuntimeError:  # As in `Peer.deliver`, without the cost of the call.
            peer.detach()


def _gather(broadcasts: list[tuple[bytes, set[Peer]]], outboxes: dict[Peer, bytes]) -> None:
    """Add each broadcast to its peers' outboxes. Peers with the same topics share the bytes.

    A peer whose socket is full holds the broadcasts themselves, so that it costs no copy.
    """
    due: dict[Peer, list[bytes]] = {peer: [frames] for peer, frames in outboxes.items()}
    for frames, peers in broadcasts:
        for peer in peers:
            if peer in due:
                due[peer].append(frames)
            else:
                due[peer] = [frames]
    joined: dict[tuple[bytes, ...], bytes] = {}
    for peer, parts in due.items():
        if peer.paused:
            outboxes.pop(peer, None)
            for frames in parts:
                peer.write(frames)
            continue
        key = tuple(parts)
        if key not in joined:
            joined[key] = b"".join(parts)
        outboxes[peer] = joined[key]
