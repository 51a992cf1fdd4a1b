"""Commands that the engine gives itself when their time comes."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush

from engine.commands import Command
from engine.values.units import LAST_TIME


class Agenda:
    """Commands run in order of their `time`, and at equal times in the order added."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Command]] = []
        self._added = 0
        self.due = LAST_TIME

    def add(self, command: Command) -> None:
        self._added += 1
        heappush(self._heap, (command.time, self._added, command))
        self._note_due()

    def pop(self) -> Command:
        command = heappop(self._heap)[2]
        self._note_due()
        return command

    def discard(self, unwanted: Callable[[Command], bool]) -> None:
        self._heap = [item for item in self._heap if not unwanted(item[2])]
        heapify(self._heap)
        self._note_due()

    def commands(self) -> list[Command]:
        return [command for _, _, command in sorted(self._heap)]

    def _note_due(self) -> None:
        self.due = self._heap[0][0] if self._heap else LAST_TIME
