"""Keeps out of the journal whatever recovery could not read back."""

from collections.abc import Sequence
from typing import Final

import msgspec

from engine.batch import Batch
from engine.catalogue import AnyCommand, AnyEvent
from engine.commands import Cancel, Command, Place
from engine.events import Event, Refused
from terminal.storage.chain import encode

Refusals = dict[int, list[Event]]
"""The outcomes of commands that are not journalled, by their place among the others."""

_encode: Final = msgspec.msgpack.Encoder().encode
_decode_commands: Final = msgspec.msgpack.Decoder(list[AnyCommand]).decode
_decode_events: Final = msgspec.msgpack.Decoder(list[AnyEvent]).decode
_FLAT: Final = frozenset((Place, Cancel))
"""These come back as they went. The originals share their strings, which are then hashed once."""
_UNSTORABLE: Final = (msgspec.MsgspecError, OverflowError, TypeError, ValueError, RecursionError)


def readable_payload(batch: Batch) -> bytes | None:
    """The batch as it is stored, if that can be read back."""
    try:
        return encode(batch)
    except _UNSTORABLE:
        return None


def check_events(events: list[Event]) -> None:
    _decode_events(_encode(events))


def with_refusals(results: list[list[Event]], refusals: Refusals) -> list[list[Event]]:
    for index in sorted(refusals):
        results.insert(index, refusals[index])
    return results


def stamped(commands: Sequence[Command], now: int, refusals: Refusals) -> list[Command]:
    """The stamped commands as recovery will read them. Any that it could not read is refused."""
    for command in commands:
        command.time = now
    try:
        copies: list[Command] = _decode_commands(_encode(commands))
        return list(commands) if _FLAT.issuperset(map(type, commands)) else copies
    except _UNSTORABLE:
        stored = list(commands)
    for index, command in enumerate(commands):
        try:
            [stored[index]] = _decode_commands(_encode([command]))
        except _UNSTORABLE as error:
            refusals[index] = [Refused(now, "invalid_field", _fault(command, error))]
    return stored


def _fault(command: Command, error: Exception) -> str:
    for field in msgspec.structs.fields(command):
        try:
            msgspec.msgpack.decode(_encode(getattr(command, field.name)), type=field.type)
        except UnicodeError:
            return f"{field.name}: must be valid Unicode text"
        except OverflowError:
            return f"{field.name}: the number is too large"
        except _UNSTORABLE as cause:
            return f"{field.name}: {cause}"
    return f"The command cannot be stored: {error}"
