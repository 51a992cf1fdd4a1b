"""Takes the small, whole messages out of what a client sends, many at a time.

The `websockets` parser costs more for such a frame than the engine does for its order. Whatever
is not plainly one, from a ping to a fault, is left to that parser byte for byte.
"""

from typing import Final

from websockets.frames import apply_mask  # type: ignore[attr-defined]

Burst = list[str | bytes]
"""Messages that arrived together."""

SMALL_BYTES: Final = 1024
BURST_MESSAGES: Final = 64
_FINAL: Final = 0x80
_MASKED: Final = 0x80
_CONTROL: Final = 0x08
_TEXT: Final = 0x81
_BINARY: Final = 0x82


class Splitter:
    """Follows the frames of one connection (RFC 6455, 5.2), from the end of its handshake."""

    __slots__ = ("_fragmented", "_largest", "_part_of_header", "_to_pass")

    def __init__(self, max_bytes: int) -> None:
        self._largest = min(SMALL_BYTES, max_bytes)
        self._part_of_header = b""
        self._to_pass = 0
        """What is still to come of a frame that is the parser's."""
        self._fragmented = False

    def split(self, data: bytes) -> list[Burst | bytes]:
        """In order: bursts, and the bytes between them, which are for the parser."""
        data, self._part_of_header = self._part_of_header + data, b""
        parts: list[Burst | bytes] = []
        burst: Burst = []
        passed, at, end = 0, self._to_pass, len(data)
        while at < end:
            start, size = _payload_of(data, at)
            if start > end:
                self._part_of_header, end = data[at:], at
                break
            message = self._message(data, at, start, size)
            if message is None:
                if not data[at] & _CONTROL:
                    self._fragmented = not data[at] & _FINAL
            else:
                if passed < at:
                    parts.append(data[passed:at])
                if passed < at or not 0 < len(burst) < BURST_MESSAGES:
                    burst = []
                    parts.append(burst)
                burst.append(message)
                passed = start + size
            at = start + size
        if passed < end:
            parts.append(data[passed:end])
        self._to_pass = at - end
        return parts

    def _message(self, data: bytes, at: int, start: int, size: int) -> str | bytes | None:
        kind = data[at]
        if kind != _TEXT and kind != _BINARY:
            return None
        is_whole = start + size <= len(data)
        if self._fragmented or size > self._largest or not (is_whole and data[at + 1] & _MASKED):
            return None
        payload: bytes = apply_mask(data[start : start + size], data[start - 4 : start])
        try:
            return payload.decode() if kind == _TEXT else payload
        except UnicodeDecodeError:
            return None


def _payload_of(data: bytes, at: int) -> tuple[int, int]:
    """Where a frame's payload starts, and its size. A header that is cut short ends past `data`."""
    if at + 1 == len(data):
        return at + 2, 0
    size, start = data[at + 1] & ~_MASKED, at + 2
    if size >= 126:
        start += 2 if size == 126 else 8
        size = int.from_bytes(data[at + 2 : start])
    return start + (4 if data[at + 1] & _MASKED else 0), size
