"""The queue with the alerts about the same accounts together.

Two alerts are in one group if they name an account in common, or are joined by others that do.
Those that name nobody are grouped by counter.
"""

import sqlite3
import threading
from collections import Counter
from typing import Annotated, Final

from msgspec import Meta, Struct
from msgspec.structs import asdict, astuple, replace

from engine.investigations.cases import Number
from engine.investigations.triage import MOST_AT_ONCE
from terminal.services.surveillance.casework import queries
from terminal.services.surveillance.casework.queries import IDS, AlertFilter, QueuedAlert

ACCOUNTS_SHOWN: Final = 40
ALERTS_SHOWN: Final = 4
_KEPT_FILTERS: Final = 4


class GroupedFilter(AlertFilter):
    with_alert: Annotated[Number, Meta(description="Only the group of this alert.")] | None = None


class AlertGroup(Struct):
    """`alerts` are the first four of `total`, and `accounts` the forty that are named most."""

    accounts: list[str]
    account_total: int
    score: int
    total: int
    alerts: list[QueuedAlert]


class GroupPage(Struct):
    """Pass `next` as `before` to go on. `total` counts the alerts on all pages."""

    items: list[AlertGroup]
    next: int | None
    total: int


class Selection(Struct):
    """The first 10,000 of the `total` alerts that match, as the actions of triage take them."""

    alerts: list[int]
    total: int


class _Group(Struct, gc=False):
    """`rank` is the cursor of its first alert in the order asked for."""

    subjects: list[tuple[str, int]]
    ranks: list[str]
    rank: int
    score: int

    @property
    def alert_ids(self) -> list[int]:
        ranks = sorted(map(int, ",".join(self.ranks).split(",")), reverse=True)
        return [rank % IDS for rank in ranks]


class GroupedQueue:
    """Open dashboards keep asking, so groups are kept until an alert or its standing changes."""

    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], list[_Group]] = {}
        self._lock = threading.Lock()

    def page(self, db: sqlite3.Connection, wanted: GroupedFilter) -> GroupPage:
        groups = self._groups(db, wanted)
        total = sum(count for group in groups for _, count in group.subjects)
        later = [group for group in groups if wanted.before is None or group.rank < wanted.before]
        shown = later[: wanted.limit]
        following = shown[-1].rank if len(later) > len(shown) else None
        return GroupPage([_described(db, group) for group in shown], following, total)

    def _groups(self, db: sqlite3.Connection, wanted: GroupedFilter) -> list[_Group]:
        sql = "SELECT (SELECT max(rowid) FROM alert_revisions), (SELECT max(entry) FROM activities)"
        key = (*db.execute(sql).fetchone(), *astuple(replace(wanted, before=None, limit=1)))
        with self._lock:
            if key not in self._kept:
                self._kept[key] = _groups(db, wanted)
                if len(self._kept) > _KEPT_FILTERS:
                    del self._kept[next(iter(self._kept))]
            return self._kept[key]


def members(db: sqlite3.Connection, wanted: GroupedFilter) -> list[int] | None:
    """The alerts in the group that the filter asks for, if it does."""
    if wanted.with_alert is None:
        return None
    return [alert_id for group in _groups(db, wanted) for alert_id in group.alert_ids]


def selection(db: sqlite3.Connection, wanted: GroupedFilter) -> Selection:
    found = members(db, wanted)
    if found is None:
        sql = f"SELECT alert_id FROM alerts WHERE {queries.matching(wanted)} ORDER BY 1 DESC"
        found = [alert_id for (alert_id,) in db.execute(sql, asdict(wanted))]
    return Selection(found[:MOST_AT_ONCE], len(found))


def _groups(db: sqlite3.Connection, wanted: GroupedFilter) -> list[_Group]:
    rank = f"score * {IDS} + alert_id" if wanted.sort == "score" else "alert_id"
    rows = db.execute(
        f"SELECT subject, count(*), group_concat({rank}), max({rank}), max(score) FROM alerts "
        f"WHERE {queries.matching(wanted)} GROUP BY subject",
        asdict(wanted),
    ).fetchall()
    leaders: dict[str, str] = {}

    def leader(name: str) -> str:
        while (above := leaders.setdefault(name, name)) != name:
            leaders[name] = name = leaders[above]
        return name

    for subject, *_ in rows:
        first, *others = subject.split("\n")
        for other in others:
            leaders[leader(other)] = leader(first)
    groups: dict[str, _Group] = {}
    for subject, count, ranks, best, score in rows:
        group = groups.setdefault(leader(subject.partition("\n")[0]), _Group([], [], 0, 0))
        group.subjects.append((subject, count))
        group.ranks.append(ranks)
        group.rank, group.score = max(group.rank, best), max(group.score, score)
    if wanted.with_alert is None:
        return sorted(groups.values(), key=lambda group: -group.rank)
    # By its accounts, so that the group is still found once that alert has been dealt with.
    alert = queries.queued(db, wanted.with_alert)
    own = dict.fromkeys(map(leader, alert.accounts or [f"@{alert.counter}"]))
    return sorted((groups[name] for name in own if name in groups), key=lambda group: -group.rank)


def _described(db: sqlite3.Connection, group: _Group) -> AlertGroup:
    named = Counter[str]()
    for subject, count in group.subjects:
        if not subject.startswith("@"):
            named.update(dict.fromkeys(subject.split("\n"), count))
    alert_ids = group.alert_ids
    return AlertGroup(
        [name for name, _ in named.most_common(ACCOUNTS_SHOWN)],
        len(named),
        group.score,
        len(alert_ids),
        [queries.queued(db, alert_id) for alert_id in alert_ids[:ALERTS_SHOWN]],
    )
