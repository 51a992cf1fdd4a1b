"""A batch as it is stored: MessagePack bytes, each chained by hash to all before it."""

from contextlib import suppress
from hashlib import sha256
from typing import Final, NamedTuple

import msgspec
from msgspec import Raw, Struct

from engine.batch import Batch, Entry
from engine.catalogue import AnyCommand, AnyEvent
from engine.values.refusal import Refusal

FORMAT: Final = 1
GENESIS: Final = bytes(32)
"""The digest before the first batch."""


class JournalError(Refusal):
    """The stored record cannot be trusted or understood, so the process must stop."""


class StoredBatch(NamedTuple):
    number: int
    digest: bytes
    payload: bytes


class Head(Struct, frozen=True):
    """The last batch that some state includes."""

    number: int = 0
    digest: bytes = GENESIS
    next_event: int = 1


class _Version(Struct, array_like=True):
    format: int


class _Payload(_Version, array_like=True):
    number: int
    first_event: int
    entries: list[tuple[AnyCommand, list[AnyEvent]]]


_encoder: Final = msgspec.msgpack.Encoder()
_decoder: Final = msgspec.msgpack.Decoder(_Payload)
_skimmer: Final = msgspec.msgpack.Decoder(tuple[int, int, int, list[Raw]])
_entry_decoder: Final = msgspec.msgpack.Decoder(tuple[AnyCommand, list[AnyEvent]])


def chain(previous: bytes, payload: bytes) -> bytes:
    """SHA-256 of the previous batch's digest followed by this batch's bytes."""
    return sha256(previous + payload).digest()


def encode(batch: Batch) -> bytes:
    """Raises, as msgspec does, unless the bytes can also be read back."""
    payload = _encoder.encode(_Payload(FORMAT, batch.number, batch.first_event, batch.entries))
    _decoder.decode(payload)
    return payload


def decode(payload: bytes) -> Batch:
    """Raises JournalError for bytes that are damaged or from a later release."""
    try:
        stored = _decoder.decode(payload)
    except ValueError as error:
        with suppress(ValueError):
            require_format("A journal batch", msgspec.msgpack.decode(payload, type=_Version).format)
        raise JournalError(
            "damaged_journal",
            f"A journal batch is damaged, or was written by a later release: {error}.",
        ) from None
    require_format("A journal batch", stored.format)
    return Batch(stored.number, stored.first_event, stored.entries)


def decode_entries(payload: bytes, indexes: list[int]) -> list[Entry]:
    """Only these entries of a batch that is known to be sound."""
    entries = _skimmer.decode(payload)[3]
    return [_entry_decoder.decode(entries[index]) for index in indexes]


def require_format(what: str, version: int) -> None:
    if version > FORMAT:
        raise JournalError(
            "later_format",
            f"{what} has format {version}, and this release reads up to {FORMAT}. Upgrade Kaunter.",
        )


def check_link(number: int, digest: bytes, record: StoredBatch) -> None:
    """Raise JournalError unless `record` follows the batch with this number and digest."""
    if record.number != number + 1:
        raise JournalError("damaged_journal", f"Batch {number + 1} is missing from the journal.")
    if chain(digest, record.payload) != record.digest:
        raise JournalError(
            "broken_chain",
            f"The hash chain breaks at batch {record.number}: it was altered, or this data folder "
            "and this Redis hold different markets. Run `kaunter verify`.",
        )
