"""Whether this process does its job, and the gauges that show how well."""

import time

from terminal.process.exchange import Exchange
from terminal.process.node import Node
from terminal.process.snapshotter import Snapshotter
from terminal.setup.metrics import Metrics
from terminal.setup.settings import ProcessRole
from terminal.storage.history.history import History


class Health:
    def __init__(
        self,
        role: ProcessRole,
        exchange: Exchange,
        node: Node,
        history: History,
        snapshotter: Snapshotter,
        metrics: Metrics,
    ) -> None:
        self.opened = False
        """Whether the work that begins a lead is done."""
        self._role = role
        self._exchange = exchange
        self._history = history
        gauge = metrics.gauge
        gauge("ready", "1 while this process does its job.", lambda: self.ready)
        gauge("leader", "1 while this process is the leader.", lambda: exchange.leading)
        gauge("journal_batch", "The last durable batch seen.", lambda: exchange.position)
        gauge("queued_commands", "Commands waiting.", lambda: node.sequencer.waiting)
        gauge("open_orders", "Orders in the engine.", lambda: len(exchange.engine.market.orders))
        gauge("history_lag_batches", "Batches not in history yet.", self._history_lag)
        gauge("history_skipped_commands", "Commands that a table lacks.", lambda: history.skipped)
        gauge(
            "unsaved_commands",
            "Commands since this process's last snapshot.",
            lambda: node.replica.unsaved_commands,
        )
        gauge(
            "snapshot_age_seconds",
            "Time since this process started or last saved a snapshot.",
            lambda: time.monotonic() - snapshotter.saved_at,
        )

    @property
    def ready(self) -> bool:
        """A server is ready when it accepts orders, and any other process while it follows."""
        if self._role == "server":
            return self.opened and self._exchange.available
        return self._exchange.status == "following"

    @property
    def reason(self) -> str:
        """Why it is not ready, for people."""
        return "The server is starting." if self._exchange.available else self._exchange.reason

    def state(self) -> dict[str, object]:
        return {
            "status": self._exchange.status,
            "role": self._role,
            "batch": self._exchange.position,
            "history_lag": self._history_lag(),
        }

    def _history_lag(self) -> int:
        if self._role == "surveillance":
            return 0
        return self._exchange.position - self._history.position
