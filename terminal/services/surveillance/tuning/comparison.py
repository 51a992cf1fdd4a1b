"""Which alerts other thresholds would add and take away.

An episode's id depends on the alerts before it, so two runs' alerts are matched by their conduct:
the same counter and pattern, an account in common, and times that overlap.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from engine.investigations.cases import Disposition
from engine.values.units import Time

LISTED: Final = 200


class Conduct(Struct, gc=False):
    """An alert of a back-test. If the market raised it too, `alert_id` says as which."""

    detector: str
    pattern: str
    counter: str
    accounts: tuple[str, ...]
    start: Time
    time: Time
    end: Time
    score: int
    reason: str
    patterns: tuple[str, ...]
    """All that it has had, since an episode can grow from one into another."""
    alert_id: int | None = None
    disposition: Disposition | None = None
    case_id: int | None = None


class PatternChange(Struct):
    pattern: str
    before: int
    after: int
    coming: int
    going: int


class Comparison(Struct):
    """The thresholds in force (`before`) against those tested (`after`), on the same history.

    `coming` and `going` list the 200 highest scores. `sanctions` counts the market's alerts whose
    cases ended as warned, sanctioned or referred. `sanctions_lost` are those that the tested
    thresholds miss, and `sanctions_missed_now` are the numbers of any of these that the thresholds
    in force miss too.
    """

    before: int
    after: int
    coming_total: int
    going_total: int
    rescored: int
    patterns: list[PatternChange]
    coming: list[Conduct]
    going: list[Conduct]
    sanctions: int
    sanctions_lost: list[Conduct]
    sanctions_missed_now: list[int]
    warnings: list[str] = []


class _Index:
    def __init__(self, alerts: Iterable[Conduct]) -> None:
        self._filed: defaultdict[tuple[str, str], list[Conduct]] = defaultdict(list)
        for alert in sorted(alerts, key=lambda alert: alert.end):
            for key in _keys(alert):
                self._filed[key].append(alert)

    def like(self, alert: Conduct) -> list[Conduct]:
        """The closest first."""
        found = {id(other): other for key in _keys(alert) for other in self._during(key, alert)}
        return sorted(found.values(), key=lambda other: _distance(alert, other))

    def _during(self, key: tuple[str, str], alert: Conduct) -> Iterator[Conduct]:
        filed = self._filed.get(key, [])
        for other in filed[bisect_left(filed, alert.start, key=lambda each: each.end) :]:
            if other.start <= alert.end and not set(alert.patterns).isdisjoint(other.patterns):
                yield other


def _keys(alert: Conduct) -> list[tuple[str, str]]:
    return [(alert.counter, account) for account in alert.accounts or ("",)]


def _distance(one: Conduct, other: Conduct) -> tuple[int, int]:
    return len(set(one.accounts) ^ set(other.accounts)), abs(one.time - other.time)


def compare(
    before: list[Conduct], after: list[Conduct], recorded: list[Conduct], sanctioned: list[Conduct]
) -> Comparison:
    earlier, later, real = _Index(before), _Index(after), _Index(recorded)
    pairs = [(old, new) for old in before for new in later.like(old)]
    paired: set[int] = set()
    rescored = 0
    for old, new in sorted(pairs, key=lambda pair: _distance(*pair)):
        if paired.isdisjoint((id(old), id(new))):
            paired |= {id(old), id(new)}
            rescored += old.score != new.score
    going = [alert for alert in before if id(alert) not in paired]
    coming = [alert for alert in after if id(alert) not in paired]
    tallies = [Counter(a.pattern for a in alerts) for alerts in (before, after, coming, going)]
    patterns = sorted(tallies[0] | tallies[1])
    lost = [alert for alert in sanctioned if not later.like(alert)]
    return Comparison(
        len(before),
        len(after),
        len(coming),
        len(going),
        rescored,
        [PatternChange(name, *(tally[name] for tally in tallies)) for name in patterns],
        _highest(coming, real),
        _highest(going, real),
        len(sanctioned),
        lost,
        [alert.alert_id for alert in lost if alert.alert_id and not earlier.like(alert)],
    )


def _highest(alerts: list[Conduct], real: _Index) -> list[Conduct]:
    listed = []
    for alert in sorted(alerts, key=lambda alert: (-alert.score, -alert.time))[:LISTED]:
        same = next(iter(real.like(alert)), alert)
        listed.append(
            replace(
                alert, alert_id=same.alert_id, disposition=same.disposition, case_id=same.case_id
            )
        )
    return listed
