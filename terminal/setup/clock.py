"""Market time."""

import time


class Clock:
    """The wall clock, or for a demo or rehearsal the wall clock plus an offset."""

    def __init__(self) -> None:
        self.offset: int | None = None

    @property
    def adjustable(self) -> bool:
        return self.offset is not None

    def now(self) -> int:
        return wall_time() + (self.offset or 0)


def wall_time() -> int:
    return time.time_ns() // 1000
