"""Halts and suspensions, and each way of resuming (PSTX D9.7, D12; CSX Article 13)."""

import pytest

from engine.office.hosting import halts
from engine.office.parties import issuers
from tests.engine.floor import Floor, cancellations, refusal
from tests.engine.office.venue import Venue, notices


@pytest.mark.parametrize("halt", [(halts.HaltCounter, "ACME"), (halts.SuspendMarket,)])
def test_orders_stay_until_the_reset_and_can_only_be_cancelled(venue, halt):
    venue.host("OTHER", issuer="OTHER")
    first, _ = venue.buy("aisha", 5, "9.00"), venue.buy("aisha", 7, "9.00")
    venue.act(*halt)
    assert refusal(venue.sell("ben", 1, "9.00")) == "halted"
    other = refusal(venue.buy("ben", 1, "9.00", counter="OTHER"))
    assert other == ("halted" if halt[0] is halts.SuspendMarket else None)
    assert not refusal(venue.cancel(first))
    assert ("aisha", 7, "reset") in cancellations(venue.go("2025-07-18 22:00"))
    venue.go("2025-07-23 11:00")
    assert venue.listing.phase == "halted"


def test_everyone_is_told_the_reason_and_the_duration(venue):
    events = venue.do(halts.SuspendMarket, "A flood.", 2, actor="op")
    assert notices(events) == [
        "The market is suspended\nA flood.\nThis lasts until Fri 18 Jul 2025 00:00. "
        "Orders are taken from Tue 22 Jul 2025 10:00, "
        "and trading resumes from Wed 23 Jul 2025 10:00. "
        "Open orders can still be cancelled."
    ]
    events = venue.do(halts.HaltCounter, "An investigation.", "ACME", actor="watch")
    assert "An investigation.\nThis lasts until further notice." in notices(events)[0]


@pytest.mark.parametrize(
    ("ended", "entry", "opening"),
    [
        ("2025-07-16 14:00", "2025-07-16 14:00", "2025-07-17 10:00"),
        ("2025-07-17 09:00", "2025-07-22 10:00", "2025-07-23 10:00"),
        ("2025-07-21 12:00", "2025-07-22 10:00", "2025-07-23 10:00"),
        ("2025-07-23 08:00", "2025-07-23 10:00", "2025-07-24 10:00"),
    ],
)
@pytest.mark.parametrize("whole_market", [False, True])
def test_pstx_takes_orders_24_hours_before_the_next_trading_day(
    venue, whole_market, ended, entry, opening
):
    venue.act(halts.SuspendMarket) if whole_market else venue.act(halts.HaltCounter, "ACME")
    venue.go(ended)
    venue.act(halts.ResumeMarket) if whole_market else venue.act(halts.ResumeCounter, "ACME")
    venue.restart()
    if entry != ended:
        venue.go(entry.replace("10:00", "09:59"))
        assert refusal(venue.buy("aisha", 1, "10.00")) == "halted"
    venue.go(entry)
    venue.sell("ben", 5, "10.00")
    assert not venue.trades(venue.buy("aisha", 5, "11.00"))
    assert not venue.trades(venue.go(opening.replace("10:00", "09:59")))
    assert venue.trades(venue.go(opening)) == [("10.00", 5, "aisha", "ben")]
    assert not halts.desk.state(venue.market).halts
    assert not venue.market.venue.restrictions


@pytest.mark.parametrize(
    ("name", "low", "price", "high"),
    [("csx", "3900", "4000", "4100"), ("bursa", "3.90", "4.00", "4.10")],
)
def test_a_call_and_an_auction_reopen_csx_and_bursa(name, low, price, high):
    floor = Floor(name, at="2025-07-16 09:30", reference=price)
    floor.act(halts.HaltCounter, "ACME")
    floor.go("10:00")
    floor.act(halts.ResumeCounter, "ACME")
    floor.sell("ben", 100, low)
    floor.sell("ben", 100, price)
    assert not floor.trades(floor.buy("aisha", 100, high) + floor.buy("chen", 100, price))
    assert not floor.trades(floor.go("10:09"))
    assert [trade[:2] for trade in floor.trades(floor.go("10:10"))] == [(price, 100)] * 2
    assert floor.listing.phase == "continuous"


def test_plain_resumes_at_once_and_by_itself():
    floor = Floor()
    floor.act(halts.HaltCounter, "ACME", until=floor.now + 60_000_000)
    assert refusal(floor.buy("aisha", 1, "10.00")) == "halted"
    assert "has ended" in notices(floor.go("10:31"))[0]
    floor.trade("10.00")


def test_a_halt_can_be_extended_and_outlasts_the_markets():
    venue = Venue("plain")
    venue.act(halts.HaltCounter, "ACME", until=venue.now + 60_000_000)
    venue.act(halts.HaltCounter, "ACME")
    venue.act(halts.SuspendMarket)
    venue.go("11:00")
    venue.act(halts.ResumeMarket)
    assert venue.listing.phase == "halted"
    assert venue.attempt(halts.ResumeMarket) == "not_halted"
    assert venue.attempt(halts.HaltCounter, "ACME", until=1) == "invalid_field"


def test_an_issuer_may_ask_for_two_trading_days(venue):
    venue.host("ACME-RPS")
    venue.act(issuers.RegisterIssuer, "OTHER", "Other", "rival")
    assert refusal(venue.do(halts.RequestHalt, "ACME", 1, "x", actor="rival")) == "forbidden"
    assert refusal(venue.do(halts.RequestHalt, "ACME", 3, "x", actor="kopi")) == "invalid_field"
    venue.go("2025-07-17 18:00")
    assert not notices(venue.do(halts.RequestHalt, "ACME", 2, "A takeover", actor="kopi"))
    events = venue.do(halts.DecideHaltRequest, "News is due.", 1, True, actor="op")
    assert len(notices(events)) == 2
    assert "until Fri 25 Jul 2025 00:00" in notices(events)[0]
    assert "takeover" not in notices(events)[0]
    venue.do(halts.RequestHalt, "ACME", 1, "Shorter", actor="kopi")
    assert venue.attempt(halts.DecideHaltRequest, 2, True) == "already_halted"
    assert "declined" in notices(venue.act(halts.DecideHaltRequest, 2, False), "kopi")[0]
