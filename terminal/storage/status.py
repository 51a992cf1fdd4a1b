"""Whether this process can take orders, and if not, why."""

from collections.abc import Callable
from typing import Literal

import structlog

from engine.values.refusal import Refusal

log = structlog.get_logger()

State = Literal["starting", "following", "leading", "unavailable", "stopping"]


class Unavailable(Refusal):
    """With the code "unavailable" nothing was done; with "unconfirmed" it may yet be."""


def unavailable(reason: str) -> Unavailable:
    return Unavailable("unavailable", f"{reason} Nothing was done; try again shortly.")


def unconfirmed() -> Unavailable:
    return Unavailable(
        "unconfirmed",
        "The journal did not confirm this request, which may or may not take effect. To learn "
        "its outcome, send it again with the same client_order_id or Idempotency-Key. If it had "
        "neither, check before you repeat it.",
    )


class Status:
    """A duty, unless there is trouble. Each source of trouble reports and clears its own."""

    def __init__(self) -> None:
        self.state: State = "starting"
        self.listeners: list[Callable[[], None]] = []
        self._duty: State = "starting"
        self._troubles: dict[str, str] = {}

    @property
    def leading(self) -> bool:
        return self._duty == "leading"

    @property
    def reason(self) -> str:
        if self.state == "unavailable":
            return next(iter(self._troubles.values()))
        if self.state == "following":
            return "This server follows the market and takes no orders; use the leader."
        return f"The server is {self.state}."

    def begin(self, duty: State, trouble: str | None = None) -> None:
        self._duty = duty
        self._troubles = {"duty": trouble} if trouble else {}
        self._update()

    def report(self, source: str, trouble: str) -> None:
        self._troubles[source] = trouble
        self._update()

    def clear(self, source: str) -> None:
        if self._troubles.pop(source, None):
            self._update()

    def _update(self) -> None:
        state: State = "unavailable" if self._troubles else self._duty
        if state == self.state:
            return
        self.state = state
        if self._troubles:
            log.warning("unavailable", reason=self.reason)
        else:
            log.info(state)
        for listener in list(self.listeners):
            try:
                listener()
            except Unavailable as error:
                log.warning("a status listener was interrupted", cause=error.message)
            except Exception:
                log.exception("a status listener failed")
