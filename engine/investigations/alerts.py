"""Numbering the detectors' findings, so that each is in the journal once.

A finding may arrive any number of times: after a crash, from a retry, or from two processes.
"""

from typing import Final

from msgspec import Struct

from engine.commands import Command
from engine.events import Event
from engine.investigations.holds import hold_for_alert
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.units import Time

MOST_EPISODES: Final = 10_000
"""Beyond this, the episode that has been quiet for longest is forgotten."""


class Finding(Struct, frozen=True):
    """What a detector knew of one episode after the journal's batch `as_of`."""

    episode: str
    as_of: int
    detector: str
    pattern: str
    counter: str
    time: Time
    updated: Time
    accounts: tuple[str, ...]
    score: int
    reason: str
    evidence: str
    """JSON, which the engine only keeps."""
    closed: bool = False


class Episode(Struct):
    alert_id: int
    revision: int = 0
    as_of: int = 0
    flagged: list[str] = []
    """An alert holds an account once, so that a revision does not undo a lifted hold."""


class Alerts(Struct):
    episodes: dict[str, Episode] = {}
    """The most recently revised last."""
    forgotten_as_of: int = 0
    last_alert_id: int = 0


desk = Desk("alerts", Alerts)


class RecordAlert(Command):
    finding: Finding


class AlertRecorded(Event):
    """Revision 1 raises an alert, and each later one replaces it."""

    alert_id: int
    revision: int
    finding: Finding


def is_recorded(market: Market, finding: Finding) -> bool:
    """Whether the journal has this finding, or a later one of its episode."""
    state = desk.state(market)
    episode = state.episodes.get(finding.episode)
    return finding.as_of <= (state.forgotten_as_of if episode is None else episode.as_of)


@desk.command
def record_alert(market: Market, command: RecordAlert) -> None:
    state, finding = desk.state(market), command.finding
    if is_recorded(market, finding):
        raise Refusal("duplicate_alert", f"{finding.episode} is already recorded this far.")
    episode = state.episodes.pop(finding.episode, None)
    if episode is None:
        state.last_alert_id += 1
        episode = Episode(state.last_alert_id)
    state.episodes[finding.episode] = episode
    episode.revision += 1
    episode.as_of = finding.as_of
    if len(state.episodes) > MOST_EPISODES:
        oldest = state.episodes.pop(next(iter(state.episodes)))
        state.forgotten_as_of = max(state.forgotten_as_of, oldest.as_of)
    market.emit(AlertRecorded(market.now, episode.alert_id, episode.revision, finding))

    hold_score = market.profile.surveillance.hold_score
    if hold_score is not None and finding.score >= hold_score:
        for name in finding.accounts:
            if name not in episode.flagged:
                episode.flagged.append(name)
                hold_for_alert(market, name, episode.alert_id, finding.score)
