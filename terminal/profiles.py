"""Loading a venue profile, built in or from a file."""

import tomllib
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

from msgspec.structs import replace

from engine.profile import Profile, read_profile
from engine.refusal import Refusal

_VENUES = files("engine") / "venues"
BUILT_IN = sorted(
    f.name.removesuffix(".toml") for f in _VENUES.iterdir() if f.name.endswith("toml")
)
_YEARS = range(2000, 2061)


def load_profile(venue: str) -> Profile:
    """`venue` is a built-in name or a path. Raises Refusal with the key at fault."""
    source = _VENUES / f"{venue}.toml" if venue in BUILT_IN else Path(venue)
    try:
        data = source.read_bytes()
    except OSError as error:
        raise Refusal(
            "unknown_venue",
            f"The venue must be one of {', '.join(BUILT_IN)} or a profile file; "
            f"{venue}: {error.strerror}.",
        ) from None
    try:
        return parse_profile(_decode(data))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        message = f"{venue}: line {line} is not UTF-8 text. Save the file as UTF-8."
        raise Refusal("invalid_profile", message) from None
    except tomllib.TOMLDecodeError as error:
        raise Refusal("invalid_profile", f"{venue} is not valid TOML: {error}") from None
    except Refusal as refusal:
        raise Refusal("invalid_profile", f"{venue}: {refusal.message}") from None


def parse_profile(text: str) -> Profile:
    profile = read_profile(tomllib.loads(text))
    wanted = profile.schedule.holidays
    if not (wanted.country or wanted.market):
        return profile
    dates = _holiday_dates(wanted.country, wanted.subdivision, wanted.market)
    schedule = replace(profile.schedule, holidays=replace(wanted, dates=dates))
    return replace(profile, schedule=schedule)


def _decode(data: bytes) -> str:
    # Windows editors add a byte-order mark, and some save UTF-16.
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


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
