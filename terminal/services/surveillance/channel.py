"""The `alerts` channel. It follows the journal, so it is the same wherever the detectors run."""

from typing import Final

import msgspec
from msgspec import Struct

from engine.batch import Batch
from engine.investigations.alerts import AlertRecorded
from engine.investigations.staff import STAFF
from feeds.channel import Channel, Source
from feeds.stream import SavedStream, Stream
from terminal.services.surveillance.activity import happenings
from terminal.services.surveillance.messages import (
    ActivityUpdate,
    Alert,
    AlertsSnapshot,
    AlertUpdate,
    alert_of,
)

SNAPSHOT_ALERTS: Final = 100
REPLAY_BYTES: Final = 512 * 1024


class _Saved(Struct):
    stream: SavedStream
    latest: list[Alert]
    format: int = 1


class AlertFeed:
    name = "alerts"

    def __init__(self) -> None:
        self._stream = Stream(REPLAY_BYTES)
        self._latest: dict[int, Alert] = {}

    def channel(self) -> Channel:
        return Channel(
            "alerts",
            "Surveillance alerts, and the steps that staff take on them.",
            STAFF,
            (AlertsSnapshot, AlertUpdate, ActivityUpdate),
            lambda request, account: Source(self._stream, self._state),
        )

    def consume(self, batch: Batch) -> None:
        for happening in happenings(batch):
            if isinstance(happening, AlertRecorded):
                self._raise(alert_of(happening))
            else:
                self._stream.publish(ActivityUpdate(activity=happening))

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(_Saved(self._stream.save(), list(self._latest.values())))

    def restore(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_Saved)
        self._stream.load(saved.stream)
        self._latest = {alert.alert_id: alert for alert in saved.latest}

    def _raise(self, alert: Alert) -> None:
        self._latest.pop(alert.alert_id, None)
        self._latest[alert.alert_id] = alert
        if len(self._latest) > SNAPSHOT_ALERTS:
            del self._latest[next(iter(self._latest))]
        self._stream.publish(AlertUpdate(alert=alert))

    def _state(self) -> AlertsSnapshot:
        return AlertsSnapshot(seq=self._stream.seq, alerts=list(self._latest.values())[::-1])
