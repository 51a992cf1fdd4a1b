"""Where a new demo's clock starts."""

from datetime import timedelta
from itertools import pairwise
from typing import Final

from engine.rules.profile import Profile
from engine.rules.schedule import ONE_DAY, Calendar
from engine.values.units import HOUR, MINUTE

_SEARCHED_DAYS: Final = 40


def start_time(profile: Profile, now: int) -> int:
    """`now` on a venue that is open for half a day more; else early in a recent long session.

    A day is preferred that has another trading day after it, so that moving on shows more.
    """
    calendar = Calendar(profile.schedule, {})
    change = next(calendar.steps_after(now), None)
    is_open = calendar.phases[calendar.phase_at(now)].mode == "continuous"
    if is_open and (change is None or change[0] - now > 12 * HOUR):
        return now
    sessions = []
    for days in range(_SEARCHED_DAYS):
        day = calendar.day_of(now) - timedelta(days=days)
        steps = [*calendar.steps(day), (calendar.at(day + ONE_DAY), "")]
        for (start, name), (end, _) in pairwise(steps):
            if calendar.phases[name].mode == "continuous" and start < now:
                rank = (end - start, calendar.is_trading_day(day + ONE_DAY), start)
                sessions.append((rank, start + min(MINUTE, (end - start) // 10)))
    return max(sessions)[1] if sessions else now
