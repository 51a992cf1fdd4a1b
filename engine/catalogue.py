"""Every desk, command and event that the engine knows."""

from functools import reduce
from operator import or_
from typing import Any, Final

from engine import clearing, investigations, office
from engine.commands import Amend, Cancel, CancelAll, Command, NoteKey, NoteReply, Place, Tick
from engine.events import Event
from engine.rules.profile import Profile
from engine.state.desk import Desk, NoState
from engine.trading import accounts, days, entry, listings, phases


class SetProfile(Command):
    """Put a profile in force. It is the first command of every journal."""

    profile: Profile


_trading = Desk("trading", NoState)
_trading.handlers = {
    Place: entry.place,
    Cancel: entry.cancel,
    Amend: entry.amend,
    CancelAll: entry.cancel_all,
    **dict.fromkeys((Tick, NoteKey, NoteReply), lambda market, command: None),
}

DESKS: Final[tuple[Desk[Any], ...]] = (
    _trading,
    accounts.desk,
    listings.desk,
    days.desk,
    phases.desk,
    *clearing.DESKS,
    *office.DESKS,
    *investigations.DESKS,
)


def _descendants(base: type[Event]) -> list[type[Event]]:
    return [kind for child in base.__subclasses__() for kind in (child, *_descendants(child))]


def tag(kind: type[Command] | type[Event]) -> str:
    return str(kind.__struct_config__.tag)


COMMANDS: Final[dict[str, type[Command]]] = {
    tag(SetProfile): SetProfile,
    **{tag(kind): kind for desk in DESKS for kind in desk.handlers},
}
EVENTS: Final[dict[str, type[Event]]] = {tag(kind): kind for kind in _descendants(Event)}

AnyCommand: Final[Any] = reduce(or_, COMMANDS.values())
"""The union to give a msgspec decoder."""
AnyEvent: Final[Any] = reduce(or_, EVENTS.values())
