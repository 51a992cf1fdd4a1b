"""Who does the work of surveillance."""

from typing import ClassVar, Final

from engine.commands import Action, Command
from engine.values.refusal import Refusal
from engine.values.terms import Role

STAFF: Final[tuple[Role, ...]] = ("operator", "analyst")


class StaffCommand(Command):
    roles: ClassVar[tuple[Role, ...]] = STAFF


class StaffAction(Action):
    roles: ClassVar[tuple[Role, ...]] = STAFF


def stated_reason(command: Action) -> str:
    if command.reason.isspace():
        raise Refusal("invalid_field", "reason: must not be empty")
    return command.reason
