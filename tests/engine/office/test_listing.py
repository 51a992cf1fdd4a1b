"""Hosting, the promoters' lock-up and de-hosting (PSTX D2, D3, D12.4)."""

from datetime import date

from engine.clearing.corporate_actions import DeclareSplit
from engine.events import Delisted
from engine.office.corrections.error_trades import ReverseTrade
from engine.office.custody import holdings
from engine.office.custody.register import ConfirmRegistration
from engine.office.hosting.dehosting import DehostCounter
from engine.office.parties import issuers
from tests.engine.floor import Floor, cancellations, every, refusal
from tests.engine.office.venue import Venue, is_held, notices


def test_each_class_is_a_counter_of_its_own(venue):
    venue.host("ACME-RPS", "2.00", issued=50_000)
    venue.investor("aisha", shares=100)
    assert refusal(venue.sell("aisha", 1, "2.00", counter="ACME-RPS")) == "insufficient_shares"
    assert issuers.equity(venue.market, issuers.issuer_of(venue.market, "ACME")) == 150_000
    assert venue.attempt(issuers.HostCounter, "NOBODY", "X", "X", 100) == "unknown_issuer"


def test_trading_starts_six_months_after_allotment(venue):
    venue.host("NEW", issuer="NEW", allotted="2025-01-17")
    venue.investor("aisha")
    assert refusal(venue.buy("aisha", 1, "10.00", counter="NEW")) == "halted"
    venue.restart()
    venue.go("2025-07-17 00:00")
    assert not refusal(venue.buy("aisha", 1, "10.00", counter="NEW"))
    assert venue.attempt(issuers.HostCounter, "NEW", "UNDATED", "X", 100) == "invalid_field"


def test_six_months_from_the_31st_end_with_the_shorter_month():
    venue = Venue(at="2025-09-01 10:00")
    venue.host("NEW", issuer="NEW", allotted="2025-08-31")
    assert issuers.desk.state(venue.market).classes["NEW"].trading_from == date(2026, 2, 28)


def test_the_indicative_price_sets_the_band_until_the_first_trade(venue):
    venue.act(issuers.SetIndicativePrice, "ACME", 2_000, "valuation_report")
    assert (venue.listing.lower, venue.listing.upper) == (500, 3_500)
    assert issuers.desk.state(venue.market).classes["ACME"].price_basis == "valuation_report"
    venue.trade("20.00")
    assert venue.attempt(issuers.SetIndicativePrice, "ACME", 900, "ecf_price") == "already_traded"


def test_the_register_cannot_exceed_the_issued_shares(venue):
    venue.investor("aisha", shares=99_000)
    assert venue.attempt(holdings.RegisterHolding, "aisha", "ACME", 1_001) == "over_issued"
    assert venue.attempt(issuers.SetIssuedShares, "ACME", 98_999) == "invalid_quantity"
    venue.act(issuers.SetIssuedShares, "ACME", 100_001)
    venue.act(holdings.RegisterHolding, "aisha", "ACME", 1_001)


def test_promoters_are_locked_until_six_months_after_the_first_trade(venue):
    venue.investor("founder", shares=1_000, promoter=True)
    assert refusal(venue.sell("founder", 1, "10.00")) == "promoter_locked"
    venue.go("2025-07-23 11:00")
    venue.trade("10.00")
    assert not refusal(venue.buy("founder", 1, "9.00"))
    venue.go("2026-01-22 11:00")
    assert "from 2026-01-23" in venue.sell("founder", 1, "10.00")[-1].message
    venue.go("2026-01-27 10:00")
    assert not refusal(venue.sell("founder", 1, "10.00"))


def test_a_reversed_first_trade_does_not_start_the_lock_up(venue):
    venue.investor("founder", shares=1_000, promoter=True)
    first = venue.past(venue.trade("10.00"))
    venue.go("2025-07-17 11:00")
    venue.trade("10.00")
    venue.act(ReverseTrade, first.trade_id, trade=first)
    assert "from 2026-01-17" in venue.sell("founder", 1, "10.00")[-1].message


def test_a_split_rescales_starting_equity_and_direct_holdings(venue):
    venue.investor("large", shares=20_000, held="direct")
    venue.trade("10.00")
    venue.act(DeclareSplit, "ACME", 1, 2)
    assert venue.parts("large") == (0, 40_000, 0)
    venue.declare("large", 40_000)
    assert not is_held(venue.sell("large", 8_000, "5.00"))
    assert is_held(venue.sell("large", 1, "5.00"))


def test_dehosting_waits_for_registration(venue):
    venue.investor("direct", shares=100, held="direct")
    venue.investor("aisha")
    venue.declare("direct", 100)
    venue.sell("direct", 100, "10.00")
    venue.buy("aisha", 40, "10.00")
    events = venue.act(DehostCounter, "ACME")
    assert cancellations(events) == [("direct", 60, "delisted")]
    assert not every(events, Delisted)
    assert refusal(venue.buy("aisha", 1, "10.00")) == "halted"
    assert every(venue.act(ConfirmRegistration, 1), Delisted)
    assert venue.parts("aisha") == (40, 0, 0)
    terms = {"allotted": date(2024, 1, 1)}
    assert venue.attempt(issuers.HostCounter, "ACME", "ACME", "X", 100, **terms) == "counter_exists"


def test_the_regulator_can_have_a_counter_dehosted_at_once(venue):
    events = venue.act(DehostCounter, "ACME", "regulator")
    assert "ACME" not in venue.market.counters
    assert "By order of the regulator" in notices(events)[0]


def test_dehosting_waits_for_t_plus_2():
    floor = Floor("bursa")
    floor.trade("10.00")
    floor.act(DehostCounter, "ACME")
    floor.go("2025-07-18 08:00")
    assert "ACME" in floor.market.counters
    floor.go("2025-07-19 00:00")
    assert not floor.market.counters
    assert floor.shares("taker") == 1_000_100
