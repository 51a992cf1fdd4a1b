"""The trading week: phases, holidays and the weekly reset, in the venue's own time zone."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from typing import Final, Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Struct

from engine.values.terms import Mode, OrderType, Validity
from engine.values.units import to_datetime, to_time

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: Final[tuple[Weekday, ...]] = get_args(Weekday)
CLOSED: Final = "closed"
HALTED: Final = "halted"
ONE_DAY: Final = timedelta(days=1)
_HORIZON_DAYS: Final = 370


class OrderKind(Struct, frozen=True):
    """Orders of this type, and of this validity if one is given."""

    type: OrderType
    validity: Validity | None = None


class Phase(Struct, frozen=True):
    mode: Mode
    label: str = ""
    types: tuple[OrderType, ...] | None = None
    """The order types that may be entered, where fewer than the venue's."""
    closing_auction: bool = False
    """This call ends with the auction that sets the closing price."""
    expires: tuple[OrderKind, ...] = ()
    """Waiting orders that are cancelled when the phase begins."""

    def __post_init__(self) -> None:
        if self.closing_auction and self.mode != "call":
            raise ValueError('closing_auction: only a phase with mode "call" can end in one')

    @property
    def makes_a_trading_day(self) -> bool:
        return self.mode == "continuous" or self.closing_auction


class Days(Struct, frozen=True):
    """When each phase starts on these weekdays. A day is closed until its first one."""

    on: tuple[Weekday, ...]
    phases: dict[time, str]


class Reset(Struct, frozen=True):
    """When every open order is cancelled, each week."""

    on: Weekday
    at: time


class Holidays(Struct, frozen=True):
    """A calendar of the `holidays` package, with the operator's corrections."""

    country: str = ""
    subdivision: str = ""
    market: str = ""
    add: tuple[date, ...] = ()
    remove: tuple[date, ...] = ()
    dates: tuple[date, ...] = ()
    """The calendar's days, filled in on loading so that a newer package cannot change the past."""

    def __post_init__(self) -> None:
        if self.market and self.country:
            raise ValueError("market: give either this or country")
        if self.subdivision and not self.country:
            raise ValueError("subdivision: needs a country")


class Schedule(Struct, frozen=True):
    timezone: str
    phases: dict[str, Phase]
    days: tuple[Days, ...]
    holidays: Holidays = Holidays()
    reset: Reset | None = None
    reopening: str | None = None
    """The call phase of a counter that takes orders but may not match yet, as after a halt."""

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("timezone: must be an IANA name such as Asia/Kuala_Lumpur") from None
        for name in (CLOSED, HALTED):
            if name in self.phases:
                raise ValueError(f"phases.{name}: this name is built in; choose another")
        names = [*self.phases, CLOSED]
        seen: set[str] = set()
        for index, days in enumerate(self.days):
            for start, name in days.phases.items():
                if name not in names:
                    key = f"days[{index}].phases.{start:%H:%M}"
                    raise ValueError(f"{key}: must be one of {', '.join(names)}")
            if repeated := seen.intersection(days.on):
                raise ValueError(f"days[{index}].on: {min(repeated)} is already given")
            seen.update(days.on)
        calls = [name for name, phase in self.phases.items() if phase.mode == "call"]
        if self.reopening is not None and self.reopening not in calls:
            raise ValueError(f"reopening: must be a call phase: {', '.join(calls) or 'add one'}")


class Calendar:
    """Answers questions about a schedule. `overrides` says for single days whether they close."""

    def __init__(self, schedule: Schedule, overrides: Mapping[date, bool]) -> None:
        self.zone = ZoneInfo(schedule.timezone)
        self.phases = {
            **schedule.phases,
            CLOSED: Phase("closed", "Closed"),
            HALTED: Phase("closed", "Halted"),
        }
        self._overrides = overrides
        listed = schedule.holidays
        self._holidays = {*listed.dates, *listed.add} - set(listed.remove)
        self._week = {
            WEEKDAYS.index(weekday): sorted(({time(0): CLOSED} | days.phases).items())
            for days in schedule.days
            for weekday in days.on
        }
        self._trading_weekdays = {
            weekday
            for weekday, steps in self._week.items()
            if any(self.phases[name].makes_a_trading_day for _, name in steps)
        }

    def day_of(self, moment: int) -> date:
        return to_datetime(moment, self.zone).date()

    def at(self, day: date, clock: time = time(0)) -> int:
        return to_time(datetime.combine(day, clock, self.zone))

    def local_text(self, moment: int) -> str:
        return f"{to_datetime(moment, self.zone):%a %d %b %Y %H:%M}"

    def is_holiday(self, day: date) -> bool:
        return self._overrides.get(day, day in self._holidays)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and not self.is_holiday(day)

    def is_trading_day(self, day: date) -> bool:
        return day.weekday() in self._trading_weekdays and not self.is_holiday(day)

    def add_trading_days(self, day: date, count: int) -> date:
        while count > 0:
            day += ONE_DAY
            count -= self.is_trading_day(day)
        return day

    def redate(self, day: date, today: date, before: "Calendar") -> date:
        """The day that is as many trading days from `today` as `day` was by another calendar."""
        start = self.last_unchanged(today, before)
        if day <= start:
            return day
        ahead = (start + timedelta(days=n + 1) for n in range((day - start).days))
        return self.add_trading_days(start, max(sum(map(before.is_trading_day, ahead)), 1))

    def last_unchanged(self, today: date, before: "Calendar") -> date:
        """The day from which dates are counted again: yesterday, if today has become a holiday."""
        return today - ONE_DAY * (self.is_holiday(today) and not before.is_holiday(today))

    def trades_later_today(self, moment: int) -> bool:
        """Whether the schedule lets anything trade between `moment` and midnight."""
        later = (name for start, name in self.steps(self.day_of(moment)) if start > moment)
        phases = [self.phases[name] for name in (self.phase_at(moment), *later)]
        return any(phase.makes_a_trading_day or phase.mode == "at_last" for phase in phases)

    def steps(self, day: date) -> list[tuple[int, str]]:
        """Each phase of a day with its start, from midnight."""
        if day.weekday() in self._trading_weekdays:
            is_open = not self.is_holiday(day)
        else:
            # A day that only collects orders is pointless in a week with no trading.
            monday = day - timedelta(days=day.weekday())
            is_open = any(self.is_trading_day(monday + timedelta(days=n)) for n in range(7))
        steps = self._week.get(day.weekday()) if is_open else None
        found: list[tuple[int, str]] = []
        for clock, name in reversed(steps or [(time(0), CLOSED)]):
            start = self.at(day, clock)
            # A time that daylight saving skips can fall after the next phase's, which then wins.
            if not found or start < found[-1][0]:
                found.append((start, name))
        return found[::-1]

    def phase_at(self, moment: int) -> str:
        return [name for start, name in self.steps(self.day_of(moment)) if start <= moment][-1]

    def steps_after(self, moment: int) -> Iterator[tuple[int, str]]:
        """The changes of phase in the year after `moment`."""
        if len({name for steps in self._week.values() for _, name in steps}) == 1 and (
            len(self._week) == 7 and not self._holidays and not self._overrides
        ):
            return
        today, current = self.day_of(moment), self.phase_at(moment)
        for offset in range(_HORIZON_DAYS):
            for start, name in self.steps(today + timedelta(days=offset)):
                if start > moment and name != current:
                    current = name
                    yield start, name

    def next_opening(self, moment: int) -> int | None:
        """When continuous trading next begins after `moment`. None on a venue that never closes."""
        for start, name in self.steps_after(moment):
            if self.phases[name].mode == "continuous":
                return start
        return None
