"""Loading a venue profile, built in or from a file."""

from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

import structlog
from msgspec.structs import replace

from engine.rules.profile import Profile, read_profile
from engine.values.refusal import Refusal
from terminal.setup.toml import read_toml

log = structlog.get_logger()

_VENUES = files("engine.rules") / "venues"
BUILT_IN = sorted(
    f.name.removesuffix(".toml") for f in _VENUES.iterdir() if f.name.endswith("toml")
)
_FIRST_YEAR, _LAST_YEAR = 2000, 2060
_YEARS_AHEAD = 10


def load_profile(venue: str) -> Profile:
    """`venue` is a built-in name or a path. Raises Refusal with the key at fault."""
    source = _VENUES / f"{venue}.toml" if venue in BUILT_IN else Path(venue)
    if not source.is_file():
        names = ", ".join(BUILT_IN)
        raise Refusal(
            "unknown_venue", f"The venue must be one of {names} or a profile file, not {venue!r}."
        )
    table = read_toml(source, "invalid_profile")
    try:
        return _with_holidays(read_profile(table))
    except Refusal as refusal:
        raise Refusal("invalid_profile", f"{venue}: {refusal.message}") from None


def with_latest_holidays(profile: Profile, in_force: Profile, today: date) -> Profile:
    """The installed calendar's days after `today`. Those that have begun stay as they were."""
    calendar = _calendar_of(profile)
    if not any(calendar):
        return profile
    try:
        dates = _holiday_dates(*calendar, max(_LAST_YEAR, today.year + _YEARS_AHEAD))
    except Refusal as refusal:
        log.warning("the calendar is gone, so the holidays stay", cause=refusal.message)
        return profile
    if calendar == _calendar_of(in_force):
        past = [day for day in in_force.schedule.holidays.dates if day <= today]
        dates = (*past, *(day for day in dates if day > today))
    return _with_dates(profile, dates)


def _with_holidays(profile: Profile) -> Profile:
    calendar = _calendar_of(profile)
    return _with_dates(profile, _holiday_dates(*calendar, _LAST_YEAR)) if any(calendar) else profile


def _calendar_of(profile: Profile) -> tuple[str, str, str]:
    named = profile.schedule.holidays
    return named.country, named.subdivision, named.market


def _with_dates(profile: Profile, dates: tuple[date, ...]) -> Profile:
    holidays = replace(profile.schedule.holidays, dates=dates)
    return replace(profile, schedule=replace(profile.schedule, holidays=holidays))


@cache
def _holiday_dates(country: str, subdivision: str, market: str, last: int) -> tuple[date, ...]:
    import holidays  # Slow to import, and a venue without holidays never needs it.

    years = range(_FIRST_YEAR, last + 1)
    known = holidays.list_supported_financial if market else holidays.list_supported_countries
    try:
        if market:
            return tuple(sorted(holidays.financial_holidays(market, years=years)))
        days = holidays.country_holidays(country, subdiv=subdivision or None, years=years)
        return tuple(sorted(days))
    except NotImplementedError:
        codes = known(include_aliases=False)
        if country in codes:
            key, permitted = "subdivision", codes[country]
        else:
            key, permitted = ("market" if market else "country"), list(codes)
        raise Refusal(
            "invalid_field", f"schedule.holidays.{key}: must be one of {', '.join(permitted)}"
        ) from None
