"""The process that runs a back-test. It reads a job, and writes a line of JSON for each step."""

import gc
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec import Struct

from engine.batch import Batch
from engine.catalogue import tag
from engine.core import Engine
from engine.investigations import owners
from engine.investigations.alerts import Finding
from engine.investigations.cases import FAULT_FOUND
from engine.state.market import Market
from engine.values.units import DAY
from surveillance.monitor import Monitor
from terminal.services.surveillance.casework.tables import decode_alert
from terminal.services.surveillance.messages import evidence_of
from terminal.services.surveillance.reader import DetectorReader
from terminal.services.surveillance.tuning.comparison import Comparison, Conduct, compare
from terminal.storage.chain import decode
from terminal.storage.history import database

WARM_UP_DAYS: Final = 30
"""The detectors learn what is usual from this much history before the period."""


class Job(Struct):
    """`before` and `after` have every threshold, by its dotted key."""

    history: str
    last_batch: int
    start: int
    end: int
    before: dict[str, Any]
    after: dict[str, Any]


class Step(Struct):
    progress: float
    result: Comparison | None = None


class _Past:
    """As much of the market as the detectors' reader looks at, kept from the recorded events.

    Applying the commands again would be slower, and a later release might give other events.
    """

    market: Market

    def follow(self, batch: Batch) -> bool:
        """False until the journal has given a profile."""
        for profile in batch.profiles():
            if not hasattr(self, "market"):
                self.market = Engine(profile).market
            self.market.profile = profile
        if not hasattr(self, "market"):
            return False
        linked = owners.desk.state(self.market).owners
        for event in batch.events_of({owners.OwnerChanged}):
            linked.pop(event.account, None)
            if event.owner is not None:
                linked[event.account] = event.owner
        log = self.market.log
        log.now = max(log.now, batch.entries[-1][0].time)
        return True


class _Run:
    """The server's own reader, so that the detectors are given just what they are given live."""

    def __init__(self, past: _Past, thresholds: dict[str, Any]) -> None:
        self.reader = DetectorReader(lambda: past.market, thresholds, Monitor())
        self._alerts: dict[str, Conduct] = {}

    def consume(self, batch: Batch) -> None:
        self.reader.consume(batch)
        for episode, finding in self.reader.outbox.items():
            alert = _conduct(finding)
            if earlier := self._alerts.get(episode):
                alert.start = min(alert.start, earlier.start)
                alert.patterns = tuple(dict.fromkeys(earlier.patterns + alert.patterns))
            self._alerts[episode] = alert
        self.reader.outbox.clear()

    def alerts(self, job: Job) -> list[Conduct]:
        return [alert for alert in self._alerts.values() if alert.end >= job.start]


def _conduct(f: Finding) -> Conduct:
    times = (min(evidence_of(f).start, f.time), f.time, max(f.time, f.updated))
    return Conduct(
        f.detector, f.pattern, f.counter, f.accounts, *times, f.score, f.reason, (f.pattern,)
    )


def backtest(db: sqlite3.Connection, job: Job) -> Iterator[Step]:
    past = _Past()
    runs = _Run(past, job.before), _Run(past, job.after)
    first = _batch_from(db, job.start - WARM_UP_DAYS * DAY, job)
    last = _batch_from(db, job.end + 1, job) - 1
    for batch in _briefings(db, first):
        past.follow(batch)
    number, warnings = first, []
    # A page at a time, so that no long transaction keeps the writer's log from being reused.
    while records := [r for r in database.records_from(db, number) if r.number <= last]:
        if records[0].number > number:
            warnings.append(f"History lacks batches {number:,} to {records[0].number - 1:,}.")
        for record in records:
            if past.follow(batch := decode(record.payload)):
                for run in runs:
                    run.consume(batch)
        number = records[-1].number + 1
        yield Step((number - first) / (last + 2 - first))
    result = compare(runs[0].alerts(job), runs[1].alerts(job), *_recorded(db, job))
    failures = (f for run in runs for f in run.reader.failures)
    warnings += dict.fromkeys(f"The detector {f.detector} failed: {f.error}" for f in failures)
    result.warnings = warnings
    yield Step(1, result)


def _batch_from(db: sqlite3.Connection, time: int, job: Job) -> int:
    """The first with a command at or after that time."""
    sql = "SELECT number FROM journal WHERE last_time >= ? ORDER BY last_time, number LIMIT 1"
    (number,) = db.execute(sql, (time,)).fetchone() or (job.last_batch + 1,)
    return int(min(number, job.last_batch + 1))


def _briefings(db: sqlite3.Connection, before: int) -> Iterator[Batch]:
    """The earlier batches that set a profile or linked accounts."""
    links = tuple(map(tag, owners.desk.handlers))
    for (payload,) in db.execute(
        "SELECT payload FROM journal WHERE number < ? AND number IN (SELECT batch FROM "
        f"profile_batches UNION SELECT batch FROM activities WHERE action IN {links}) "
        "ORDER BY number",
        (before,),
    ):
        yield decode(payload)


def _recorded(db: sqlite3.Connection, job: Job) -> tuple[list[Conduct], list[Conduct]]:
    """The market's own alerts in the period, and those of them whose cases ever found fault."""
    faults = {
        alert_id: (case_id, disposition)
        for alert_id, case_id, disposition in db.execute(
            "SELECT alert_id, case_id, disposition FROM case_alerts JOIN cases USING (case_id) "
            f"WHERE disposition IN {FAULT_FOUND} ORDER BY case_id"
        )
    }
    alerts = []
    for alert_id, stored, *outcome in db.execute(
        "SELECT alert_id, recorded, case_id, disposition FROM alerts "
        "JOIN alert_findings USING (alert_id) WHERE time <= ?",
        (job.end,),
    ):
        alert = _conduct(decode_alert(stored).finding)
        alert.alert_id, (alert.case_id, alert.disposition) = alert_id, faults.get(alert_id, outcome)
        if alert.end >= job.start:
            alerts.append(alert)
    return alerts, [alert for alert in alerts if alert.alert_id in faults]


def main() -> None:
    os.nice(15)
    steps = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the detectors log must not be read as a step.
    gc.set_threshold(100_000)
    job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    with closing(database.connect(Path(job.history))) as db, suppress(BrokenPipeError):
        for step in backtest(db, job):
            steps.write(msgspec.json.encode(step) + b"\n")
            steps.flush()


if __name__ == "__main__":
    main()
