"""Loading a venue profile, built in or from a file."""

from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

from msgspec.structs import replace

from engine.rules.profile import Profile, read_profile
from engine.values.refusal import Refusal
from terminal.setup.toml import read_toml

_VENUES = files("engine.rules") / "venues"
BUILT_IN = sorted(
    f.name.removesuffix(".toml") for f in _VENUES.iterdir() if f.name.endswith("toml")
)
_YEARS = range(2000, 2061)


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


def _with_holidays(profile: Profile) -> Profile:
    wanted = profile.schedule.holidays
    if not (wanted.country or wanted.market):
        return profile
    dates = _holiday_dates(wanted.country, wanted.subdivision, wanted.market)
    schedule = replace(profile.schedule, holidays=replace(wanted, dates=dates))
    return replace(profile, schedule=schedule)


@cache
def _holiday_dates(country: str, subdivision: str, market: str) -> tuple[date, ...]:
    import holidays  # Slow to import, and a venue without holidays never needs it.

    known = holidays.list_supported_financial if market else holidays.list_supported_countries
    try:
        if market:
            return tuple(sorted(holidays.financial_holidays(market, years=_YEARS)))
        days = holidays.country_holidays(country, subdiv=subdivision or None, years=_YEARS)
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
