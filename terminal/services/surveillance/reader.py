"""The detectors as a reader of the journal.

A finding stays in the outbox, which is part of each snapshot, until the journal shows it recorded.
So a crash at any point loses none, and the engine refuses those that it makes this send again.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, Final

import msgspec
import structlog
from msgspec import Struct
from msgspec.structs import replace

from engine.batch import Batch
from engine.catalogue import COMMANDS, SetProfile
from engine.events import Notified
from engine.investigations import owners, thresholds
from engine.investigations.alerts import MOST_EPISODES, Finding, RecordAlert
from engine.rules.profile import Profile
from engine.state.market import Market
from engine.values.refusal import Refusal
from surveillance.alert import Alert, Failure
from surveillance.monitor import Monitor
from surveillance.settings import Settings, overridden, read_settings

KEPT_FAILURES: Final = 20
_BRIEFINGS: Final[frozenset[type]] = frozenset(
    (SetProfile, *owners.desk.handlers, thresholds.AdoptThresholds)
)
_NOTED: Final = _BRIEFINGS | {RecordAlert} | {c for c in COMMANDS.values() if "issuer" in c.roles}

log = structlog.get_logger()


class _Saved(Struct):
    monitor: bytes | None
    outbox: list[Finding]
    owners: dict[str, list[str]]
    failures: list[Failure]
    format: int = 1


def detector_settings(profile: Profile, *overrides: Mapping[str, Any]) -> Settings:
    """The profile's thresholds, with the settings file's and then the adopted ones over them."""
    tables = (table for each in overrides for table in _tables(each))
    try:
        return read_settings(reduce(overridden, tables, profile.surveillance.detectors))
    except Refusal as refusal:
        raise Refusal("invalid_setting", f"surveillance.detectors.{refusal.message}") from None


def _tables(overrides: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """An adopted threshold has a dotted key in place of its section's table."""
    for key, value in overrides.items():
        section, dot, name = key.partition(".")
        yield {section: {name: value} if dot else value}


class DetectorReader:
    """`market` gives the engine's state as of the batch in hand. Nothing here ever raises."""

    name = "detectors"

    def __init__(
        self, market: Callable[[], Market], overrides: Mapping[str, Any], monitor: Monitor
    ) -> None:
        self.outbox: dict[str, Finding] = {}
        """The latest finding of each episode that the journal lacks."""
        self.failures: deque[Failure] = deque(maxlen=KEPT_FAILURES)
        self.on_finding: Callable[[], None] = lambda: None
        self.on_failure: Callable[[Failure], None] = lambda failure: None
        self._market = market
        self._overrides = overrides
        self._monitor = monitor
        self._owners: dict[str, list[str]] = {}
        self._briefed = False

    def consume(self, batch: Batch) -> None:
        try:
            self._note_commands(batch)
            if not self._briefed:
                self._brief()
            self._monitor.observe(batch.events)
            self._monitor.advance(self._market().now)
            for alert in self._monitor.take_alerts():
                self._post(_finding(alert, batch.number))
        except Exception as error:
            self._fail_whole(repr(error))
        for failure in self._monitor.take_failures():
            self._fail(failure)

    def snapshot(self) -> bytes:
        try:
            monitor = self._monitor.snapshot()
        except Exception:
            # The market's snapshot matters more. `restore` reports the loss.
            monitor = None
        saved = _Saved(monitor, list(self.outbox.values()), self._owners, list(self.failures))
        return msgspec.msgpack.encode(saved)

    def restore(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_Saved)
        self.outbox |= {finding.episode: finding for finding in saved.outbox}
        self.failures.extend(saved.failures)
        try:
            if saved.monitor is None:
                raise ValueError("The detectors' state could not be saved.")
            self._monitor.restore(saved.monitor)
            self._owners = saved.owners
        except Exception as error:
            self._fail_whole(f"{error} They start afresh.")

    def _note_commands(self, batch: Batch) -> None:
        for command, events in batch.entries_of(_NOTED):
            if isinstance(command, RecordAlert):
                waiting = self.outbox.get(command.finding.episode)
                if waiting is not None and waiting.as_of <= command.finding.as_of:
                    del self.outbox[waiting.episode]
            elif type(command) in _BRIEFINGS:
                self._briefed = False
            for event in events:
                if isinstance(event, Notified) and event.kind == "disclosure" and event.counter:
                    self._monitor.disclose(event.counter, event.time, event.subject)

    def _brief(self) -> None:
        """Give the detectors the thresholds and the linked accounts that are now in force."""
        self._briefed = True
        market = self._market()
        try:
            adopted = thresholds.desk.state(market).adopted
            settings = detector_settings(market.profile, self._overrides, adopted)
        except Refusal as refusal:
            self._fail_whole(f"{refusal.message}. The default thresholds are in use.")
            settings = Settings()
        profile = market.profile
        self._monitor.configure(settings, profile.money, profile.symbol or f"{profile.currency} ")
        linked = owners.accounts_by_owner(market)
        for owner in self._owners | linked:
            if self._owners.get(owner) != linked.get(owner):
                self._monitor.link(owner, linked.get(owner, ()))
        self._owners = linked

    def _post(self, finding: Finding) -> None:
        if len(self.outbox) >= MOST_EPISODES and finding.episode not in self.outbox:
            self._fail_whole(f"{MOST_EPISODES:,} findings wait to be recorded; one was dropped.")
        else:
            self.outbox[finding.episode] = finding
            self.on_finding()

    def _fail_whole(self, error: str) -> None:
        self._fail(Failure(self._market().now, "all", "", error))

    def _fail(self, failure: Failure) -> None:
        """A detector that fails on every event is counted each time, but listed and logged once."""
        self.on_failure(failure)
        for earlier in self.failures:
            if replace(earlier, time=failure.time) == failure:
                self.failures.remove(earlier)
                break
        else:
            log.error(
                "detector failed",
                detector=failure.detector,
                counter=failure.counter,
                error=failure.error,
            )
        self.failures.append(failure)


def _finding(alert: Alert, as_of: int) -> Finding:
    # JSON has no infinity.
    figures = {name: v for name, v in alert.evidence.figures.items() if math.isfinite(v)}
    return Finding(
        alert.id,
        as_of,
        alert.detector,
        alert.pattern,
        alert.counter,
        alert.time,
        alert.updated,
        alert.accounts,
        alert.score,
        alert.reason,
        msgspec.json.encode(replace(alert.evidence, figures=figures)).decode(),
        alert.closed,
    )
