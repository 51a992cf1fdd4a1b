"""A day or a week of surveillance, as figures and as the text of a mail."""

import sqlite3
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Final

from msgspec import Struct

from engine.investigations.dispatch import Period
from engine.rules.schedule import Calendar
from engine.values.units import Money, Time
from terminal.services.surveillance.casework import outcomes, queries
from terminal.services.surveillance.casework.outcomes import PatternOutcomes, Raised
from terminal.services.surveillance.casework.queries import (
    AlertFilter,
    Case,
    QueuedAlert,
    TrailEntry,
    TrailFilter,
)
from terminal.services.surveillance.reports.story import Wording, counted
from terminal.services.surveillance.trading import periods

LENGTHS: Final[dict[Period, timedelta]] = {"day": timedelta(1), "week": timedelta(7)}
_HIGHEST: Final = 10
_LISTED: Final = 100


class Summary(Struct):
    """What happened from `start` to `end`. Statuses, and what is waiting, are as of now.

    `highest` are ten of the alerts raised. `steps` counts the audit trail's lines by action, and
    `dismissed` the alerts that were dismissed in the period and still are.
    """

    period: Period
    first_day: date
    last_day: date
    start: Time
    end: Time
    trades: int
    turnover: Money
    raised: int
    high: int
    dismissed: int
    patterns: list[PatternOutcomes]
    highest: list[QueuedAlert]
    cases_opened: int
    cases_closed: int
    cases: list[Case]
    steps: dict[str, int]
    threshold_changes: list[TrailEntry]
    waiting: int
    oldest_waiting: Time | None
    open_cases: int

    @property
    def eventful(self) -> bool:
        return bool(self.trades or self.raised or self.steps)


def first_day(period: Period, day: date) -> date:
    """A week starts on Monday."""
    return day - timedelta(day.weekday() if period == "week" else 0)


def summary(db: sqlite3.Connection, period: Period, day: date, calendar: Calendar) -> Summary:
    first = first_day(period, day)
    following = first + LENGTHS[period]
    start, end = calendar.at(first), calendar.at(following) - 1
    given = periods.bounds(db, periods.Period(start, end))
    within = "BETWEEN :start AND :end"
    trades, turnover = db.execute(
        f"SELECT count(*), {periods.VALUE} FROM trades WHERE {periods.STANDING}", given
    ).fetchone()
    patterns = [each for each in outcomes.outcomes(db, Raised(start, end)) if each.raised]
    waiting, oldest, dismissed = db.execute(
        "SELECT count(*) FILTER (WHERE status = 'new'), min(time) FILTER (WHERE status = 'new'), "
        f"count(*) FILTER (WHERE status = 'resolved' AND dismissed AND resolved {within}) "
        "FROM alerts",
        given,
    ).fetchone()
    opened, closed, still_open = db.execute(
        f"SELECT count(*) FILTER (WHERE opened {within}), count(*) FILTER (WHERE closed {within}), "
        "count(*) FILTER (WHERE closed IS NULL) FROM cases",
        given,
    ).fetchone()
    cases = db.execute(
        f"SELECT {queries.CASE} FROM cases WHERE opened {within} OR closed {within} "
        f"ORDER BY case_id LIMIT {_LISTED}",
        given,
    )
    steps = db.execute(
        f"SELECT action, count(*) FROM activities WHERE time {within} "
        "GROUP BY 1 ORDER BY 2 DESC, 1",
        given,
    )
    highest = AlertFilter(limit=_HIGHEST, since=start, until=end, sort="score")
    adopted = TrailFilter(action="adopt_thresholds", since=start, until=end)
    return Summary(
        period=period,
        first_day=first,
        last_day=following - timedelta(1),
        start=start,
        end=end,
        trades=trades,
        turnover=periods.summed(turnover),
        raised=sum(each.raised for each in patterns),
        high=sum(each.high for each in patterns),
        dismissed=dismissed,
        patterns=patterns,
        highest=queries.list_alerts(db, highest).items,
        cases_opened=opened,
        cases_closed=closed,
        cases=[Case(*row) for row in cases],
        steps=dict(map(tuple, steps)),
        threshold_changes=queries.list_trail(db, adopted).items,
        waiting=waiting,
        oldest_waiting=oldest,
        open_cases=still_open,
    )


def subject(of: Summary) -> str:
    day = f"{of.first_day:%A} {of.first_day.day} {of.first_day:%B %Y}"
    period = day if of.period == "day" else f"the week from {day}"
    return f"Surveillance summary for {period}: {counted(of.raised, 'alert')}"


def text(of: Summary, words: Wording, url: str) -> str:
    link = f"{url.rstrip('/')}/surveillance/summaries/{of.period}/{of.first_day}"
    sections = [f"{title}\n" + "\n".join(lines) for title, lines in _sections(of, words) if lines]
    return "\n\n".join([*sections, f"In the dashboard: {link}"])


def _sections(of: Summary, words: Wording) -> Iterator[tuple[str, list[str]]]:
    yield (
        "In brief",
        [
            f"- {counted(of.trades, 'trade')}, worth {words.money(of.turnover)}",
            f"- {counted(of.raised, 'alert')} raised, {of.high:,} with a high score",
            f"- {counted(of.dismissed, 'alert')} dismissed",
            f"- {counted(of.cases_opened, 'case')} opened and {of.cases_closed:,} closed",
        ],
    )
    oldest = f", the oldest from {words.time(of.oldest_waiting)}" if of.oldest_waiting else ""
    yield (
        "Waiting now",
        [
            f"- {counted(of.waiting, 'new alert')}{oldest}",
            f"- {counted(of.open_cases, 'open case')}",
        ],
    )
    yield (
        "Alerts by pattern",
        [f"- {outcomes.TITLES.get(p.pattern, p.pattern)}: {p.raised:,}" for p in of.patterns],
    )
    yield (
        "Highest scores",
        [
            f"- {a.score}: alert {a.alert_id} in {a.counter} ({_standing(a)}). {a.reason}"
            for a in of.highest
        ],
    )
    yield (
        "Cases",
        [
            f"- {c.case_id}: {c.title} ({_plain(c.disposition or 'open').lower()}; {c.owner})"
            for c in of.cases
        ],
    )
    yield "Thresholds", [f"- {s.actor}: {' '.join(s.text.split())}" for s in of.threshold_changes]
    yield "Steps taken", [f"- {_plain(action)}: {count:,}" for action, count in of.steps.items()]


def _standing(alert: QueuedAlert) -> str:
    resolved = alert.status == "resolved" and alert.disposition
    return _plain(resolved or alert.status).lower()


def _plain(name: str) -> str:
    return name.replace("_", " ").capitalize()
