"""Reading a profile, and putting a changed one in force."""

from datetime import time
from pathlib import Path

import pytest
from msgspec.structs import replace

from engine.catalogue import SetProfile
from engine.events import Traded
from engine.rules.schedule import WEEKDAYS, Days, Phase
from engine.values.refusal import Refusal
from terminal.setup.profiles import load_profile
from tests.engine.floor import Floor, cancellations, only, profile_named, refusal
from tests.shared_data import ROOT

BURSA = (ROOT / "engine/rules/venues/bursa.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"most_volume"',
            '"dutch"',
            "auction.method: must be one of ask_price, most_volume, nearest_last",
        ),
        ("amendment =", "amendments =", "orders.amendments: unknown key; did you mean amendment?"),
        (
            'tick = "0.005"',
            "tick = 0.005",
            'orders.ticks[0].tick: must be a string such as "10.50"',
        ),
        (
            'tick = "0.005"',
            'tick = "0.0005"',
            "orders.ticks[0].tick: 0.0005 has more than 3 decimals",
        ),
        (
            'from = "10.00", tick = "0.02"',
            'from = "0.50", tick = "0.02"',
            "orders.ticks: the first",
        ),
        (
            'rate = "30%"',
            'rate = "0.3"',
            "prices.static_limits.bands[1].rate: '0.3' is not a percentage",
        ),
        ("lot = 100", "lot = 0", "orders.lot: must be a whole number from 1 to"),
        (
            '"12:30" = "lunch"',
            '"12:30" = "tea"',
            "schedule.days[0].phases.12:30: must be one of pre_opening,",
        ),
        ('"12:30"', '"25:30"', "schedule.days[0].phases.25:30: must be a time of day"),
        ('"monday"', '"mon"', "schedule.days[0].on[0]: must be one of friday, monday,"),
        ("Asia/Kuala_Lumpur", "Asia/KL", "schedule.timezone: must be an IANA name"),
        ('"XKLS"', '"KLSE9"', "schedule.holidays.market: must be one of"),
        (
            'market = "XKLS"',
            'country = "MY", subdivision = "99"',
            "subdivision: must be one of 01,",
        ),
        ('currency = "MYR"', "", "currency: is required"),
        ('currency = "MYR"', "currency = 458", "currency: must be a string, in quotes"),
        ("shown_decimals = 2", "shown_decimals = 4", "money.shown_decimals: must be from 0 to 3"),
        ("days = 2\nat", "days = 0\nat", "settlement.buying_in: needs days of 1 or more"),
        ("[auction]", "[auction", "is not valid TOML"),
        ("max_quantity = 500_000", "max_quantity = 50", "orders.max_quantity: must be at least"),
        ('"100000.00"', '"0.001"', "orders.max_price: must be at least one tick"),
        ('rebate = "50%"', 'rebate = "150%"', "buying_in.rebate: must be from 0% to 100%"),
        ('market = "XKLS"', 'market = "XKLS", country = "MY"', "holidays.market: give either"),
        ('market = "XKLS"', 'subdivision = "14"', "holidays.subdivision: needs a country"),
        (
            'name = "Stamp duty"',
            'name = "Stamp duty"\nfirst_day = 2025-02-01\nlast_day = 2025-01-01',
            "fees[1].last_day: must not be before first_day",
        ),
    ],
)
def test_a_mistake_names_its_key_and_what_is_permitted(tmp_path, old, new, message):
    assert old in BURSA
    path = tmp_path / "mine.toml"
    path.write_text(BURSA.replace(old, new, 1))
    with pytest.raises(Refusal) as raised:
        load_profile(str(path))
    assert message in raised.value.message


def test_an_unknown_venue_lists_the_known_ones():
    with pytest.raises(Refusal, match="one of bursa, csx, plain, pstx or a profile file"):
        load_profile("nyse")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_on_windows_reads_the_same(tmp_path: Path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(BURSA, encoding=encoding, newline="\r\n")
    assert load_profile(str(path)) == profile_named("bursa")


def test_a_profile_in_a_legacy_code_page_names_the_line_and_the_remedy(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(BURSA.replace('symbol = "RM"', 'symbol = "£"'), encoding="cp1252")
    with pytest.raises(Refusal, match=r"line 5 is not UTF-8 text\. Save the file as UTF-8"):
        load_profile(str(path))


def test_a_new_profile_leaves_open_orders_on_their_old_fees():
    floor = Floor("pstx")
    floor.buy("ann", 10, "10.00")
    floor.do(SetProfile, replace(floor.market.profile, fees=()))
    floor.restart()
    trade = only(floor.sell("bob", 10, "10.00"), Traded)
    assert (trade.buyer_fee, trade.seller_fee) == (5000, 0)


def test_a_market_cannot_change_its_money():
    floor = Floor("pstx")
    assert refusal(floor.do(SetProfile, profile_named("bursa"))) == "incompatible_profile"
    assert floor.market.profile.name == "pstx"


def with_day(venue, starts, **schedule):
    """A built-in profile whose every day has these phases."""
    profile = profile_named(venue)
    days = (Days(WEEKDAYS, {time.fromisoformat(at): name for at, name in starts.items()}),)
    return replace(profile, schedule=replace(profile.schedule, days=days, **schedule))


def test_a_schedule_that_never_trades_is_refused():
    phases = {"reopening": Phase("call", types=("limit",), closing_auction=True)}
    with pytest.raises(ValueError, match="days: no day has a phase that is continuous"):
        with_day("plain", {"09:00": "closed"}, phases=phases)


def test_a_phase_that_daylight_saving_skips_does_not_displace_the_next():
    day = {"02:30": "reopening", "03:00": "continuous"}
    floor = Floor(with_day("plain", day, timezone="America/New_York"), at="2025-03-08 12:00")
    floor.go("2025-03-09 12:00")
    assert floor.listing.phase == "continuous"


def test_trading_at_last_needs_no_closing_auction():
    phases = profile_named("plain").schedule.phases | {"last": Phase("at_last")}
    floor = Floor(with_day("plain", {"09:00": "continuous", "16:00": "last"}, phases=phases))
    floor.trade("10.50")
    floor.go("16:00")
    floor.trade("10.50")


def test_hours_extended_after_the_close_end_in_a_close_of_their_own():
    floor = Floor("csx", at="2025-07-16 12:00", reference="3000")
    day = {"08:00": "opening_call", "09:00": "continuous", "14:00": "closing_call"}
    floor.do(SetProfile, with_day("csx", day | {"15:00": "closed"}))
    floor.trade("3100")
    floor.buy("ann", 1, "3000")
    assert cancellations(floor.go("15:00")) == [("ann", 1, "expired")]
    floor.go("2025-07-17 08:00")
    assert floor.text(floor.listing.reference_price) == "3100"
