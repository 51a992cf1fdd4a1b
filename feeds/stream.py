"""A numbered run of messages that remembers its latest ones, so that a client can resume."""

from collections import deque
from collections.abc import Callable
from typing import Final, Protocol

from msgspec import json

REPLAY_BYTES: Final = 256 * 1024

encode: Final = json.Encoder().encode


class Numbered(Protocol):
    prev_seq: int
    seq: int


SavedStream = tuple[int, list[tuple[int, bytes]]]
"""Its `seq`, and the messages that it keeps."""


class Stream:
    """Keeps at most `replay_bytes` of its newest messages, each as the JSON that was sent."""

    __slots__ = ("_kept", "_kept_bytes", "_replay_bytes", "listener", "seq")

    def __init__(self, replay_bytes: int = REPLAY_BYTES, seq: int = 0) -> None:
        self.seq = seq
        self.listener: Callable[[bytes], None] | None = None
        """Set by the hub while anyone subscribes."""
        self._replay_bytes = replay_bytes
        self._kept: deque[tuple[int, bytes]] = deque()  # By `prev_seq`.
        self._kept_bytes = 0

    def publish(self, message: Numbered, seq: int = 0) -> None:
        """Number a message, as `seq` or else as the next, and send it."""
        message.prev_seq = self.seq
        message.seq = self.seq = seq or self.seq + 1
        data = encode(message)
        self._kept.append((message.prev_seq, data))
        self._kept_bytes += len(data)
        while self._kept_bytes > self._replay_bytes:
            self._kept_bytes -= len(self._kept.popleft()[1])
        if self.listener is not None:
            self.listener(data)

    def after(self, seq: int) -> list[bytes] | None:
        """Every message after `seq`, or None unless all of them are kept."""
        if seq == self.seq:
            return []
        missed = []
        for prev_seq, data in reversed(self._kept):
            missed.append(data)
            if prev_seq == seq:
                return missed[::-1]
        return None

    def save(self) -> SavedStream:
        return self.seq, list(self._kept)

    def load(self, saved: SavedStream) -> None:
        self.seq, kept = saved
        self._kept = deque(kept)
        self._kept_bytes = sum(len(data) for _, data in kept)
