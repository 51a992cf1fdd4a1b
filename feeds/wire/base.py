"""What all messages share."""

from collections.abc import Iterable
from typing import Annotated, Final, Literal
from zlib import crc32

from msgspec import Meta, Struct

DecimalText = Annotated[str, Meta(description="An exact decimal number.", examples=["10.50"])]
TimeText = Annotated[
    str, Meta(description="ISO 8601 in UTC.", examples=["2025-07-16T02:00:00.000000Z"])
]
Level = tuple[DecimalText, int]
"""A price and the whole quantity at it."""
Interval = Literal["1m", "5m", "15m", "1h", "1d"]

CHECKSUM_LEVELS: Final = 10
JSON_SUBPROTOCOL: Final = "kaunter.v1.json"
MSGPACK_SUBPROTOCOL: Final = "kaunter.v1.msgpack"


class Message(Struct, tag_field="type", kw_only=True, gc=False):
    """One item of a server frame."""


class Snapshot(Message, tag="snapshot", kw_only=True):
    """A channel's whole state as of `seq`."""

    seq: int = 0


class Update(Message, tag="update", kw_only=True):
    """A change. `prev_seq` is the `seq` of the previous message of the same subscription."""

    prev_seq: int = 0
    seq: int = 0


def checksum(bids: Iterable[Level], asks: Iterable[Level]) -> int:
    """The CRC-32 of the best `CHECKSUM_LEVELS` of each side, which the caller gives best first."""
    sides = (",".join([f"{price}:{size}" for price, size in side]) for side in (bids, asks))
    return crc32("|".join(sides).encode())
