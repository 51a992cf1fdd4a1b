"""Who does the work of surveillance."""

from typing import ClassVar, Final

from engine.commands import Action, Command
from engine.values.terms import Role

STAFF: Final[tuple[Role, ...]] = ("operator", "analyst")


class StaffCommand(Command):
    roles: ClassVar[tuple[Role, ...]] = STAFF


class StaffAction(Action):
    roles: ClassVar[tuple[Role, ...]] = STAFF
