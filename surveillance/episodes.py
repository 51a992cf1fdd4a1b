"""Turns repeated findings into one alert for each episode."""

from hashlib import blake2b
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from engine.values.units import LAST_TIME, SECOND
from surveillance.alert import Alert, DetectorName, Evidence, Pattern

_MAX_OPEN: Final = 2_000
"""Beyond this, the episode that has been quiet for longest is closed."""
_SCORE_STEP: Final = 5
_PAUSE: Final = 15 * SECOND


class Finding(Struct):
    """What a detector now holds against `subject`, its own name for the episode."""

    detector: DetectorName
    pattern: Pattern
    counter: str
    subject: str
    accounts: tuple[str, ...]
    score: float
    reason: str
    evidence: Evidence
    quiet: int
    """The episode ends after this long without another finding."""


class Episode(Struct):
    alert: Alert
    expires: int
    published_at: int = 0
    published_score: int = 0
    unpublished: bool = False

    @property
    def due(self) -> int:
        return min(self.expires, self.published_at + _PAUSE) if self.unpublished else self.expires


class Episodes(Struct):
    """Each revision is journalled live, so small changes are published only after a pause."""

    open: dict[tuple[str, str, str], Episode] = {}
    outbox: list[Alert] = []
    raised: int = 0
    due: int = 0

    def report(self, finding: Finding, now: int) -> None:
        key = (finding.detector, finding.counter, finding.subject)
        episode = self.open.pop(key, None)
        if episode and now >= episode.expires:
            self._close(episode)
            episode = None
        before = episode.alert if episode else None
        if (
            episode
            and before
            and finding.pattern != before.pattern
            and finding.score + 1 < before.score
        ):
            self.open[key] = episode  # A lesser finding does not hide a graver one.
            return
        alert = Alert(
            before.id if before else self._new_id(key, now),
            before.revision if before else 0,
            finding.detector,
            finding.pattern,
            finding.counter,
            before.time if before else now,
            now,
            tuple(sorted(finding.accounts)),
            max(before.score if before else 0, min(100, round(finding.score))),
            finding.reason,
            finding.evidence,
        )
        episode = self.open[key] = episode or Episode(alert, now)
        episode.alert = alert
        episode.expires = max(episode.expires, now + finding.quiet)
        episode.unpublished = True
        if (
            before is None
            or (alert.accounts, alert.pattern) != (before.accounts, before.pattern)
            or alert.score >= episode.published_score + _SCORE_STEP
        ):
            self._publish(episode)
        self.due = min(self.due, episode.due)
        if len(self.open) > _MAX_OPEN:
            self._close(self.open.pop(next(iter(self.open))))

    def sweep(self, now: int) -> None:
        """Call it whenever time reaches `due`."""
        for key, episode in list(self.open.items()):
            if now >= episode.expires:
                self._close(self.open.pop(key))
            elif now >= episode.due:
                self._publish(episode)
        self.due = min((episode.due for episode in self.open.values()), default=LAST_TIME)

    def mark_reversed(self, trade_id: int) -> None:
        """Revise each open alert that cites the trade."""
        for episode in self.open.values():
            evidence = episode.alert.evidence
            if any(row.trade_id == trade_id for row in evidence.trades):
                rows = [
                    replace(row, reversed=True) if row.trade_id == trade_id else row
                    for row in evidence.trades
                ]
                evidence = replace(evidence, trades=tuple(rows))
                episode.alert = replace(episode.alert, evidence=evidence)
                self._publish(episode)

    def close_all(self) -> None:
        for episode in self.open.values():
            self._close(episode)
        self.open.clear()

    def _new_id(self, key: tuple[str, str, str], now: int) -> str:
        self.raised += 1
        return blake2b(repr((key, now, self.raised)).encode(), digest_size=6).hexdigest()

    def _close(self, episode: Episode) -> None:
        episode.alert = replace(episode.alert, closed=True)
        self._publish(episode)

    def _publish(self, episode: Episode) -> None:
        alert = episode.alert = replace(episode.alert, revision=episode.alert.revision + 1)
        episode.published_at, episode.published_score = alert.updated, alert.score
        episode.unpublished = False
        self.outbox.append(alert)
