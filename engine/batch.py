"""Committed work, as the journal's readers see it."""

from typing import NamedTuple, Protocol

from engine.commands import Command
from engine.events import Event


class Batch(NamedTuple):
    """Commands that became durable together, each with its events.

    Batches are numbered from 1 without gaps. So are events, across all batches.
    """

    number: int
    first_event: int
    entries: list[tuple[Command, list[Event]]]


class Reader(Protocol):
    """Follows the journal. Its state is saved with each snapshot, so it sees each batch once."""

    name: str

    def consume(self, batch: Batch) -> None: ...

    def snapshot(self) -> bytes: ...

    def restore(self, state: bytes) -> None: ...
