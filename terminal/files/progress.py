"""A progress bar on standard error, for terminals only and only once a file proves long."""

import sys
import time
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    import rich.progress

_PATIENCE_S: Final = 0.5


class Progress:
    def __init__(self, label: str) -> None:
        self._label = label
        self._due = time.monotonic() + _PATIENCE_S if sys.stderr.isatty() else None
        self._bar: rich.progress.Progress | None = None

    def advance(self, fraction: float) -> None:
        if self._bar is None and self._due is not None and time.monotonic() > self._due:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress as Bar

            # Results must stay on standard output. On a terminal they scroll by above the bar.
            console = Console(stderr=True, soft_wrap=True)
            self._bar = Bar(console=console, transient=True, redirect_stdout=sys.stdout.isatty())
            self._bar.add_task(escape(self._label), total=1)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=fraction)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
