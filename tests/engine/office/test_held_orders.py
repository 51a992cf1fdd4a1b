"""Orders that are held for review, and manual processing (PSTX D5.3 to D5.8, D9.4, D9.9)."""

from datetime import date

import pytest

from engine.events import Rested
from engine.investigations.holds import HoldAccount
from engine.office import reviews
from engine.office.custody import holdings
from engine.office.deals import RecordManualTrade
from engine.office.hosting import halts
from engine.office.parties import holders, issuers
from engine.office.records import Deal
from engine.trading.days import SetHoliday
from tests.engine.floor import cancellations, every, refusal
from tests.engine.office.venue import Venue, is_held, notices, order_id, record


@pytest.fixture
def held(venue):
    """Gan has a quarter of ACME, and offers 10,000 of those shares at 10.00."""
    venue.investor("gan", cash="0", shares=25_000)
    return venue.sell("gan", 10_000, "10.00")


def test_a_substantial_holder_is_held_over_a_fifth_of_starting_equity_in_all(venue):
    venue.investor("gan", shares=20_000)
    venue.buy("taker", 2_500, "10.00")
    assert not is_held(venue.sell("gan", 2_500, "10.00"))
    venue.go("2025-07-23 11:00")
    assert not is_held(venue.sell("gan", 1_500, "11.00"))
    assert is_held(venue.sell("gan", 1, "11.00"))


def test_a_smaller_holder_is_free_unless_a_promoter(venue):
    venue.investor("small", shares=19_999)
    venue.investor("founder", shares=100, promoter=True)
    assert not is_held(venue.sell("small", 19_999, "11.00"))
    venue.trade("10.00")
    venue.go("2026-01-21 11:00")
    assert not is_held(venue.sell("founder", 20, "11.00"))
    assert is_held(venue.sell("founder", 1, "11.00"))


def test_naming_a_promoter_removes_asks_that_the_lock_up_forbids(venue):
    venue.investor("founder", shares=100)
    venue.sell("founder", 100, "11.00")
    venue.buy("founder", 5, "9.00")
    events = venue.act(holders.SetPromoter, "ACME", "founder")
    assert cancellations(events) == [("founder", 100, "removed")]


@pytest.mark.parametrize("days", [None, 4])
def test_manual_processing_does_not_cut_a_halt_short(venue, held, days):
    venue.act(halts.HaltCounter, "ACME", days)
    venue.act(reviews.ProcessManually, order_id(held), trading_days=1)
    venue.go("2025-07-24 11:00")
    assert refusal(venue.buy("bystander", 1, "9.00")) == "halted"


def test_a_later_issue_does_not_make_a_holder_less_substantial(venue):
    venue.investor("gan", shares=20_000)
    venue.trade("10.00")
    venue.act(issuers.SetIssuedShares, "ACME", 200_000)
    venue.act(holdings.RegisterHolding, "gan", "ACME", 5_000, held_at_hosting=False)
    assert is_held(venue.sell("gan", 4_001, "11.00"))


def test_a_bid_that_would_reach_a_fifth_of_the_issuer_is_held(venue):
    venue.host("ACME-RPS")
    venue.investor("jo", shares=10_000)
    assert not is_held(venue.buy("jo", 20_000, "9.00"))
    assert not is_held(venue.buy("jo", 9_999, "9.00", counter="ACME-RPS"))
    assert is_held(venue.buy("jo", 1, "9.00"))


def test_a_held_order_is_unseen_reserved_and_can_be_cancelled(venue, held):
    assert not every(held, Rested)
    assert not venue.trades(venue.buy("taker", 1, "10.00"))
    assert venue.market.ledger.shares("gan", "ACME").reserved == 10_000
    assert cancellations(venue.cancel(held)) == [("gan", 10_000, "requested")]


def test_a_cleared_order_queues_from_the_time_it_is_cleared(venue, held):
    venue.sell("later", 5, "10.00")
    assert venue.attempt(reviews.ClearOrder, order_id(held), actor="watch") == "forbidden"
    venue.act(reviews.ClearOrder, order_id(held))
    assert venue.queue("sell") == [("later", "10.00", 5), ("gan", "10.00", 10_000)]
    assert venue.attempt(reviews.ClearOrder, order_id(held)) == "order_not_held"


def test_a_cleared_order_is_checked_again(venue, held):
    venue.trade("2.50")
    assert venue.attempt(reviews.ClearOrder, order_id(held)) == "outside_price_limits"
    assert venue.market.orders[order_id(held)].state == "held"


def test_a_held_bid_is_not_counted_twice_against_the_limit(venue):
    venue.investor("aisha", "retail")
    venue.act(HoldAccount, "aisha")
    bid = venue.buy("aisha", 500, "10.00")
    assert refusal(venue.buy("aisha", 1, "10.00")) == "investor_limit"
    assert venue.attempt(reviews.ClearOrder, order_id(bid), actor="watch") is None


def test_a_declined_order_is_cancelled_and_its_owner_told(venue, held):
    events = venue.do(reviews.DeclineOrder, "Pre-emption", order_id(held), actor="op")
    assert cancellations(events) == [("gan", 10_000, "declined")]
    assert notices(events, "gan") == ["Your ask 1 for ACME is declined\nPre-emption"]


@pytest.mark.parametrize("name", ["pstx", "plain", "bursa", "csx"])
def test_staff_can_hold_clear_and_remove_orders_on_any_venue(name):
    venue = Venue(name, price="10")
    first, second = (order_id(venue.buy(who, 100, "10")) for who in ("aisha", "ben"))
    assert venue.attempt(reviews.HoldOrder, first, actor="watch") is None
    assert [row[0] for row in venue.queue("buy")] == ["ben"]
    assert venue.attempt(reviews.ClearOrder, first, actor="watch") is None
    assert cancellations(venue.act(reviews.RemoveOrder, second)) == [("ben", 100, "removed")]
    assert venue.attempt(reviews.RemoveOrders) == "invalid_field"
    assert cancellations(venue.act(reviews.RemoveOrders, "ACME")) == [("aisha", 100, "removed")]


def test_manual_processing_suspends_the_issuer_and_tells_everyone_how_long(venue, held):
    venue.host("ACME-RPS")
    bid = venue.buy("bystander", 5, "9.00")
    assert venue.attempt(reviews.ProcessManually, order_id(held)) == "invalid_field"
    events = venue.act(reviews.ProcessManually, order_id(held), trading_days=2)
    assert "until Fri 18 Jul 2025 00:00" in notices(events)[0]
    assert "processed manually" in notices(events, "gan")[0]
    for counter in ("ACME", "ACME-RPS"):
        assert refusal(venue.buy("bystander", 1, "9.00", counter=counter)) == "halted"
    assert not refusal(venue.cancel(bid))


def test_resuming_after_manual_processing_gives_24_hours_and_a_fresh_book(venue, held):
    venue.buy("stale", 5, "9.00")
    venue.go("2025-07-16 10:31")
    venue.act(reviews.ProcessManually, order_id(held), trading_days=10)
    events = venue.act(halts.ResumeCounter, "ACME")
    # Thursday's opening is less than 24 hours away.
    assert "from Tue 22 Jul 2025 10:00, and trading resumes from Wed 23 Jul" in notices(events)[0]
    venue.go("2025-07-22 09:59")
    assert list(venue.market.orders) == [order_id(held)]
    venue.restart()
    venue.go("2025-07-22 10:00")
    assert venue.queue("sell") == [("gan", "10.00", 10_000)]
    assert not venue.trades(venue.buy("fresh", 5, "10.00"))
    assert venue.trades(venue.go("2025-07-23 10:00")) == [("10.00", 5, "fresh", "gan")]


def test_the_book_is_emptied_24_hours_before_trading_resumes():
    venue = Venue(at="2025-07-15 11:00")
    venue.investor("gan", shares=25_000)
    large = order_id(venue.sell("gan", 10_000, "10.00"))
    venue.buy("stale", 5, "9.00")
    venue.act(reviews.ProcessManually, large, until=venue.market.now + 1)
    assert not cancellations(venue.go("2025-07-16 09:59"))
    assert cancellations(venue.go("2025-07-16 10:00")) == [("stale", 5, "suspension_ended")]
    assert (venue.listing.phase, venue.queue("sell")) == ("pre_trading", [("gan", "10.00", 10_000)])


def test_a_manual_order_returns_after_a_holiday(venue, held):
    venue.act(SetHoliday, date(2025, 7, 23))
    venue.act(reviews.ProcessManually, order_id(held), trading_days=2)
    venue.go("2025-07-24 00:00")
    assert venue.queue("sell") == [("gan", "10.00", 10_000)]


def test_a_manual_trade_is_reported_and_the_rest_enters_the_book(venue, held):
    venue.investor("jo")
    venue.investor("retail", "retail")
    number = order_id(held)
    assert venue.attempt(RecordManualTrade, number, "jo", 6_000) == "not_manual"
    venue.act(reviews.ProcessManually, number, trading_days=1)
    assert venue.attempt(RecordManualTrade, number, "jo", 6_000, 999) == "invalid_price"
    assert venue.attempt(RecordManualTrade, number, "jo", 10_001) == "invalid_quantity"
    assert venue.attempt(RecordManualTrade, number, "retail", 501) == "investor_limit"
    events = venue.act(RecordManualTrade, number, "jo", 6_000)
    assert record(events, Deal).kind == "manual"
    assert "6,000 shares were traded by hand at RM10.00" in notices(events)[0]
    assert (venue.cash("gan"), venue.cash("jo")) == ("58200.00", "938800.00")
    assert venue.listing.last_price == 0
    venue.go("2025-07-22 10:00")
    assert venue.queue("sell") == [("gan", "10.00", 4_000)]


def test_a_large_bid_is_traded_by_hand_from_its_own_reservation(venue):
    venue.investor("jo", cash="204000")
    venue.investor("gan", cash="0", shares=25_000, held="direct")
    number = order_id(venue.buy("jo", 20_000, "10.00"))
    venue.act(reviews.ProcessManually, number, trading_days=1)
    venue.act(RecordManualTrade, number, "gan", 20_000)
    assert (venue.cash("jo"), venue.parts("jo"), venue.market.orders) == (
        "0.00",
        (0, 0, 20_000),
        {},
    )
