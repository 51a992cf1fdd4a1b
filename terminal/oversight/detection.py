"""Runs the detectors in the server or in a process of their own, and journals what they find."""

import asyncio
from itertools import islice
from typing import Any, Final

import msgspec
import structlog
from msgspec import Struct
from prometheus_client import Counter

from engine.events import Refused
from engine.oversight.alerts import RecordAlert
from engine.terms import SYSTEM
from surveillance.alert import Failure
from surveillance.monitor import Monitor
from terminal.journal.store import AWAY
from terminal.oversight.watch import Watch, detector_settings
from terminal.server import Server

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
    def __init__(self, server: Server) -> None:
        self._exchange, self._store = server.exchange, server.store
        self._pulse_key = server.store.key("surveillance-pulse")
        self._found = asyncio.Event()
        options = server.settings.section("surveillance", SurveillanceOptions)
        apart = server.settings.role == "surveillance"
        detector_settings(server.exchange.profile, options.detectors)  # A mistake stops the start.
        self.external = options.external and not apart
        self.watch = Watch(lambda: server.exchange.engine.market, options.detectors, Monitor())
        if not self.external:
            self._run(server, apart)

    async def health(self) -> DetectorHealth:
        if not self.external:
            return DetectorHealth(True, False, 0, list(self.watch.failures))
        try:
            stored = await self._store.redis.get(self._pulse_key)
        except AWAY:
            stored = None
        if not isinstance(stored, bytes):
            return DetectorHealth(False, True, 0, [])
        pulse = msgspec.json.decode(stored, type=_Pulse)
        behind = max(self._exchange.position - pulse.position, 0)
        return DetectorHealth(True, True, behind, pulse.failures)

    def _run(self, server: Server, apart: bool) -> None:
        failures = Counter(
            "kaunter_detector_failures",
            "Times that a detector raised.",
            ["detector"],
            registry=server.metrics.registry,
        )
        server.metrics.gauge(
            "findings_waiting", "Alerts not yet journalled.", lambda: len(self.watch.outbox)
        )
        self.watch.on_failure = lambda failure: failures.labels(failure.detector).inc()
        self.watch.on_finding = self._found.set
        server.add_reader(self.watch)
        server.add_task(self._record, leader_only=not apart)
        if apart:
            server.add_task(self._pulse)

    async def _record(self) -> None:
        outbox = self.watch.outbox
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

    async def _pulse(self) -> None:
        while True:
            pulse = msgspec.json.encode(_Pulse(self._exchange.position, list(self.watch.failures)))
            await self._store.redis.set(self._pulse_key, pulse, ex=_SILENT_SECONDS)
            await asyncio.sleep(_PULSE_SECONDS)
