"""The time of the command in hand, and the events that it has caused so far."""

from engine.events import Event


class Log:
    __slots__ = ("events", "now")

    def __init__(self) -> None:
        self.now = 0
        self.events: list[Event] = []
