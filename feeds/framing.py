"""Turning JSON messages into websocket frames, once for all who receive them."""

from collections.abc import Callable, Iterator
from typing import Final

from msgspec import json, msgpack

Encoding = Callable[[list[bytes]], bytes]
"""Gives the frames that carry some messages, ready to be written."""

TEXT: Final = 0x81
BINARY: Final = 0x82
FRAME_BYTES: Final = 256 * 1024
"""Only a single message makes a larger frame. Common clients refuse one above 1 MiB."""


def frame(opcode: int, payload: bytes) -> bytes:
    """A server's frame is not masked, so the same bytes suit every connection (RFC 6455, 5.2)."""
    size = len(payload)
    if size < 126:
        return b"%c%c%b" % (opcode, size, payload)
    if size < 65536:
        return b"%c\x7e%b%b" % (opcode, size.to_bytes(2), payload)
    return b"%c\x7f%b%b" % (opcode, size.to_bytes(8), payload)


def unframe(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The opcode and payload of each frame that `frame` made."""
    at = 0
    while at < len(data):
        opcode, size = data[at], data[at + 1]
        start = at + {126: 4, 127: 10}.get(size, 2)
        if size >= 126:
            size = int.from_bytes(data[at + 2 : start])
        at = start + size
        yield opcode, data[start:at]


def _arrays(messages: list[bytes]) -> list[bytes]:
    array = b"[%b]" % b",".join(messages)
    if len(array) <= FRAME_BYTES or len(messages) == 1:
        return [array]
    half = len(messages) // 2
    return _arrays(messages[:half]) + _arrays(messages[half:])


def as_json(messages: list[bytes]) -> bytes:
    return b"".join([frame(TEXT, array) for array in _arrays(messages)])


def as_msgpack(messages: list[bytes]) -> bytes:
    return b"".join([frame(BINARY, msgpack.encode(json.decode(a))) for a in _arrays(messages)])
