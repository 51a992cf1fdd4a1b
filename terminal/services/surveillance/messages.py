"""Alerts and staff activity, as the API and the `alerts` channel both give them."""

from typing import Literal

import msgspec
from msgspec import Struct

from engine.investigations.alerts import AlertRecorded, Finding
from engine.values.units import time_text
from feeds.wire.base import Snapshot, TimeText, Update
from surveillance.alert import Evidence


class Alert(Struct, kw_only=True):
    """One episode. A higher `revision` of the same `alert_id` replaces it.

    `time` is that of the event that raised it. Once it is `closed`, the conduct has stopped.
    """

    alert_id: int
    revision: int
    detector: str
    pattern: str
    counter: str
    time: TimeText
    updated: TimeText
    accounts: list[str]
    score: int
    reason: str
    closed: bool


class Activity(Struct):
    """A line of the audit trail. `action` names the command; the server's has no `actor`."""

    time: TimeText
    actor: str
    action: str
    text: str
    case_id: int | None = None
    account: str | None = None
    counter: str | None = None


class AlertsSnapshot(Snapshot, tag="snapshot", kw_only=True):
    """The most recently raised or revised alerts, newest first."""

    channel: Literal["alerts"] = "alerts"
    alerts: list[Alert]


class AlertUpdate(Update, tag="update", kw_only=True):
    """An alert was raised or revised."""

    channel: Literal["alerts"] = "alerts"
    alert: Alert


class ActivityUpdate(Update, tag="activity", kw_only=True):
    """A step was taken in a case, or against an account or a counter."""

    channel: Literal["alerts"] = "alerts"
    activity: Activity


def alert_of(event: AlertRecorded) -> Alert:
    finding = event.finding
    return Alert(
        alert_id=event.alert_id,
        revision=event.revision,
        detector=finding.detector,
        pattern=finding.pattern,
        counter=finding.counter,
        time=time_text(finding.time),
        updated=time_text(finding.updated),
        accounts=list(finding.accounts),
        score=finding.score,
        reason=finding.reason,
        closed=finding.closed,
    )


def evidence_of(finding: Finding) -> Evidence:
    return msgspec.json.decode(finding.evidence, type=Evidence)
