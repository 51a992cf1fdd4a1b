"""Runs the detectors in the server or in a process of their own, and journals what they find."""

import asyncio
from itertools import islice
from typing import Any, Final

import msgspec
import structlog
from msgspec import Struct
from prometheus_client import Counter

from engine.events import Refused
from engine.investigations.alerts import RecordAlert
from engine.investigations.dispatch import Period
from engine.values.terms import SYSTEM
from surveillance.alert import Failure
from surveillance.monitor import Monitor
from terminal.process.exchange import Exchange
from terminal.services.surveillance.reader import DetectorReader, detector_settings
from terminal.setup.metrics import Metrics
from terminal.setup.settings import Settings
from terminal.storage.redis.store import AWAY, Store

log = structlog.get_logger()

_PACE_SECONDS: Final = 0.25
"""Revisions that come faster than this are merged into the last."""
_FINDINGS_AT_ONCE: Final = 100
_PULSE_SECONDS: Final = 2
_SILENT_SECONDS: Final = 8


class SurveillanceOptions(Struct, frozen=True):
    """The `[surveillance]` section of the settings."""

    external: bool = False
    """Leave the detectors to `kaunter surveillance`."""
    detectors: dict[str, Any] = {}
    """Thresholds that override the profile's."""
    summaries: tuple[Period, ...] = ("day", "week")
    """Those that staff get, where mail is set up."""
    webhooks: Any = ()
    """Tables, which `read_receivers` checks."""


class DetectorHealth(Struct):
    """`failures` has the latest of each kind, oldest first."""

    running: bool
    external: bool
    batches_behind: int
    failures: list[Failure]


class _Pulse(Struct):
    position: int
    failures: list[Failure]


class Detection:
    def __init__(
        self, exchange: Exchange, store: Store, settings: Settings, metrics: Metrics
    ) -> None:
        self._exchange, self._store = exchange, store
        self._pulse_key = store.key("surveillance-pulse")
        self._found = asyncio.Event()
        options = self.options = settings.section("surveillance", SurveillanceOptions)
        apart = settings.role == "surveillance"
        detector_settings(exchange.profile, options.detectors)  # A mistake stops the start.
        self.external = options.external and not apart
        self.reader = DetectorReader(lambda: exchange.engine.market, options.detectors, Monitor())
        if not self.external:
            self._listen(metrics)

    async def health(self) -> DetectorHealth:
        if not self.external:
            return DetectorHealth(True, False, 0, list(self.reader.failures))
        try:
            stored = await self._store.redis.get(self._pulse_key)
        except AWAY:
            stored = None
        if not isinstance(stored, bytes):
            return DetectorHealth(False, True, 0, [])
        pulse = msgspec.json.decode(stored, type=_Pulse)
        behind = max(self._exchange.position - pulse.position, 0)
        return DetectorHealth(True, True, behind, pulse.failures)

    def _listen(self, metrics: Metrics) -> None:
        failures = Counter(
            "kaunter_detector_failures",
            "Times that a detector raised.",
            ["detector"],
            registry=metrics.registry,
        )
        metrics.gauge(
            "findings_waiting", "Alerts not yet journalled.", lambda: len(self.reader.outbox)
        )
        self.reader.on_failure = lambda failure: failures.labels(failure.detector).inc()
        self.reader.on_finding = self._found.set

    async def record(self) -> None:
        """Journal the findings, until cancelled."""
        outbox = self.reader.outbox
        while True:
            if not outbox:
                self._found.clear()
                await self._found.wait()
            if self._exchange.available and (due := [*islice(outbox.values(), _FINDINGS_AT_ONCE)]):
                results = await self._exchange.submit([RecordAlert(0, SYSTEM, f) for f in due])
                for finding, events in zip(due, results, strict=True):
                    last = events[-1]
                    if isinstance(last, Refused) and last.code != "duplicate_alert":
                        log.error("an alert was refused", cause=last.message)
                    # A process of its own reads the batch later, and must not send it meanwhile.
                    if outbox.get(finding.episode) is finding:
                        del outbox[finding.episode]
            await asyncio.sleep(_PACE_SECONDS)

    async def pulse(self) -> None:
        """Tell the servers that a process of its own is at work."""
        while True:
            pulse = msgspec.json.encode(_Pulse(self._exchange.position, list(self.reader.failures)))
            await self._store.redis.set(self._pulse_key, pulse, ex=_SILENT_SECONDS)
            await asyncio.sleep(_PULSE_SECONDS)
