"""The Prometheus metrics of the journal. Services add theirs to the same registry."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 1, 5)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.commands = self._counter("commands", "Commands journalled by this process.")
        self.turned_away = self._counter("unavailable", "Commands answered with unavailable.")
        self.engine_failures = self._counter("engine_failures", "Commands that broke the engine.")
        self.reader_failures = self._counter("reader_failures", "Failures of readers.", "reader")
        self.task_failures = self._counter("task_failures", "Failures of background work.", "task")
        self.takeovers = self._counter("takeovers", "Times that this process became the leader.")
        self.snapshots = self._counter("snapshots", "Snapshots written.")
        self.backup_failures = self._counter("backup_failures", "Scheduled backups that failed.")
        self.append_seconds = self._seconds("append", "Time to make one batch durable.")
        self.loop_delay_seconds = self._seconds(
            "loop_delay", "How late the event loop ran a timer."
        )

    def gauge(self, name: str, description: str, read: Callable[[], float]) -> None:
        Gauge(f"kaunter_{name}", description, registry=self.registry).set_function(read)

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(f"kaunter_{name}", description, labels, registry=self.registry)

    def _seconds(self, name: str, description: str) -> Histogram:
        full_name = f"kaunter_{name}_seconds"
        return Histogram(full_name, description, buckets=_SECONDS, registry=self.registry)
