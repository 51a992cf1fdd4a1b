"""Committed work, as the journal's readers see it."""

from collections.abc import Iterable, Iterator, Set
from itertools import chain, compress
from operator import itemgetter
from typing import Any, Final, Protocol

from engine.catalogue import SetProfile
from engine.commands import Command
from engine.events import Event, Refused
from engine.rules.profile import Profile

REVISION: Final = 2
"""Of the rules. Raise it in a release whose engine gives other events, or keeps other state."""

Entry = tuple[Command, list[Event]]

_command, _events = itemgetter(0), itemgetter(1)


class Batch:
    """Commands that became durable together, each with its events.

    Batches are numbered from 1 without gaps. So are events, across all batches. `kinds` has the
    types of its commands and events, so that a reader can pass over a batch with nothing for it.
    """

    __slots__ = ("entries", "events", "first_event", "kinds", "number", "revision")

    def __init__(
        self, number: int, first_event: int, entries: list[Entry], revision: int = REVISION
    ) -> None:
        self.number = number
        self.revision = revision
        self.first_event = first_event
        self.entries = entries
        self.events: list[Event] = list(chain.from_iterable(map(_events, entries)))
        self.kinds: set[type] = {*map(type, self.events), *map(type, map(_command, entries))}

    def entries_of(self, kinds: Set[type]) -> list[Entry]:
        """The entries whose commands have one of these types."""
        if self.kinds.isdisjoint(kinds):
            return []
        return [entry for entry in self.entries if type(entry[0]) in kinds]

    def events_of(self, kinds: Set[type]) -> Iterable[Any]:
        if self.kinds.isdisjoint(kinds):
            return ()
        return compress(self.events, map(kinds.__contains__, map(type, self.events)))

    def profiles(self) -> list[Profile]:
        """Those that it put in force, oldest first."""
        return [
            command.profile
            for command, events in self.entries_of({SetProfile})
            if isinstance(command, SetProfile) and not (events and type(events[-1]) is Refused)
        ]


def events_in(batches: Iterable[Batch], kinds: Set[type]) -> Iterator[Any]:
    return chain.from_iterable(batch.events_of(kinds) for batch in batches)


class Reader(Protocol):
    """Follows the journal. Its state is saved with each snapshot, so it sees each batch once."""

    name: str

    def consume(self, batch: Batch) -> None: ...

    def snapshot(self) -> bytes: ...

    def restore(self, state: bytes) -> None: ...
