"""A batch as it is stored: MessagePack bytes, each chained by hash to all before it."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from typing import Any, Final, NamedTuple

import msgspec
from msgspec import Raw, Struct

from engine.batch import REVISION, Batch, Entry
from engine.catalogue import AnyCommand, AnyEvent
from engine.commands import Tick
from engine.values.refusal import Refusal

FORMAT: Final = 1
_LARGE_BYTES: Final = 128 << 10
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
    revision: int = 1


class _Skimmed(_Version, array_like=True):
    number: int
    first_event: int
    entries: list[Raw]


_encoder: Final = msgspec.msgpack.Encoder()
_decoder: Final = msgspec.msgpack.Decoder(_Payload)
_event_decoder: Final = msgspec.msgpack.Decoder(AnyEvent)
_split: Final = msgspec.msgpack.Decoder(list[Raw]).decode
_skimmer: Final = msgspec.msgpack.Decoder(_Skimmed)
_entry_decoder: Final = msgspec.msgpack.Decoder(tuple[AnyCommand, list[AnyEvent]])


def chain(previous: bytes, payload: bytes) -> bytes:
    """SHA-256 of the previous batch's digest followed by this batch's bytes."""
    return sha256(previous + payload).digest()


def encode(batch: Batch) -> bytes:
    """Raises, as msgspec does, unless the bytes can also be read back."""
    payload = _encoder.encode(
        _Payload(FORMAT, batch.number, batch.first_event, batch.entries, batch.revision)
    )
    # One entry at a time, so that the same few blocks of memory serve them all.
    deque(map(_entry_decoder.decode, _skimmer.decode(payload).entries), maxlen=0)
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
    require_revision("A journal batch", stored.revision)
    return Batch(stored.number, stored.first_event, stored.entries, stored.revision)


def decode_entries(payload: bytes, indexes: list[int]) -> list[Entry]:
    """Only these entries of a batch that is known to be sound."""
    entries = _skimmer.decode(payload).entries
    return [_entry_decoder.decode(entries[index]) for index in indexes]


def entries_in_turn(payload: bytes) -> Iterator[Entry]:
    """A sound batch's entries, for a thread: the decoder keeps the interpreter's lock throughout.

    So a large command, which is an import, comes as one `Tick` for each of its events.
    """
    if len(payload) <= _LARGE_BYTES:
        yield from decode(payload).entries
        return
    for entry in _skimmer.decode(payload).entries:
        command, events = _split(entry)
        if len(command) <= _LARGE_BYTES:
            yield _entry_decoder.decode(entry)
        else:
            for event in map(_event_decoder.decode, _split(events)):
                yield Tick(event.time, ""), [event]


def stored_events(payload: bytes, index: int) -> list[list[Any]]:
    """One entry's events as plain arrays, without the fields that were added since."""
    events: list[list[Any]] = msgspec.msgpack.decode(_skimmer.decode(payload).entries[index])[1]
    return events


def require_revision(what: str, revision: int) -> None:
    if revision > REVISION:
        raise JournalError(
            "later_format",
            f"{what} was written under revision {revision} of the rules, and this release has "
            f"revision {REVISION}. Upgrade Kaunter.",
        )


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
            "and this Redis hold different markets.",
        )
