"""Activation, limits, suspension and bans (PSTX D1, D3.2, F3)."""

from datetime import date

import pytest

from engine.clearing.corporate_actions import DeclareRights, TakeUpRights
from engine.core import Engine
from engine.office.corrections.error_trades import ReverseTrade
from engine.office.custody import money
from engine.office.parties import investors, limits
from tests.engine.floor import Floor, cancellations, profile_named, refusal
from tests.engine.office.venue import Venue, notices


def left(venue, name, counter=None):
    return venue.text(limits.limit_left(venue.market, name, counter))


def test_an_investor_trades_only_after_accepting_the_terms(venue):
    venue.act(investors.RegisterInvestor, "aisha", "Aisha")
    venue.act(money.ConfirmDeposit, "aisha", 100_000, "ref")
    assert refusal(venue.buy("aisha", 1, "10.00")) == "account_not_active"
    declined = venue.do(investors.ActivateAccount, False, actor="aisha")
    assert refusal(declined) == "terms_not_accepted"
    venue.do(investors.ActivateAccount, True, actor="aisha")
    assert not refusal(venue.buy("aisha", 1, "10.00"))


def test_an_investor_must_be_eighteen(venue):
    register = investors.RegisterInvestor
    assert venue.attempt(register, "kid", "Kid", born=date(2007, 7, 17)) == "too_young"
    assert venue.attempt(register, "adult", "Adult", born=date(2007, 7, 16)) is None
    assert venue.attempt(register, "adult", "Adult") == "investor_exists"
    assert venue.attempt(register, "other", "Other", category="whale") == "invalid_field"


def test_rights_that_are_taken_up_are_purchases(venue):
    venue.investor("aisha", "retail", shares=1_000)
    venue.act(DeclareRights, "ACME", 1, 1, 1_000, date(2025, 7, 30))
    assert refusal(venue.do(TakeUpRights, "ACME", 501, actor="aisha")) == "investor_limit"
    venue.do(TakeUpRights, "ACME", 400, actor="aisha")
    assert (venue.shares("aisha"), left(venue, "aisha", "ACME")) == (1_400, "1000.00")


def test_retail_has_5000_an_issuer_with_open_bids_and_without_fees(venue):
    venue.host("ACME-RPS")
    venue.investor("aisha", "retail")
    venue.sell("maker", 200, "10.00")
    venue.buy("aisha", 200, "10.00")
    bid = venue.buy("aisha", 300, "10.00", counter="ACME-RPS")
    assert not refusal(bid)
    refused = venue.buy("aisha", 1, "2.50")
    assert refusal(refused) == "investor_limit"
    assert "(PSTX D1.5) is RM5,000.00 of one issuer in 12 months" in refused[-1].message
    venue.cancel(bid)
    venue.buy("taker", 200, "10.00")
    venue.sell("aisha", 200, "10.00")
    assert (left(venue, "aisha", "ACME"), left(venue, "aisha")) == ("3000.00", "48000.00")


def test_retail_has_50000_in_all_with_the_primary_market(venue):
    venue.investor("aisha", "retail")
    venue.act(limits.RecordInvestment, "aisha", "ELSEWHERE", 4_800_000, date(2025, 1, 2))
    assert refusal(venue.buy("aisha", 201, "10.00")) == "investor_limit"
    assert not refusal(venue.buy("aisha", 200, "10.00"))


@pytest.mark.parametrize(
    ("category", "code"), [("angel", "investor_limit"), ("sophisticated", None)]
)
def test_angels_have_500000_and_the_sophisticated_no_limit(category, code):
    venue = Venue(issued=10**8)
    venue.investor("aisha", category)
    assert not refusal(venue.buy("aisha", 50_000, "10.00"))
    assert refusal(venue.buy("aisha", 1, "10.00")) == code


def test_a_purchase_counts_for_twelve_months(venue):
    venue.investor("aisha", "retail")
    venue.sell("maker", 400, "10.00")
    venue.buy("aisha", 400, "12.00")
    venue.go("2026-07-15 23:59")
    assert left(venue, "aisha", "ACME") == "1000.00"
    venue.go("2026-07-16 00:00")
    assert left(venue, "aisha", "ACME") == "5000.00"
    assert limits.desk.state(venue.market) == limits.Purchases()


def test_a_reversed_purchase_stops_counting(venue):
    venue.investor("aisha", "retail")
    venue.sell("maker", 400, "10.00")
    trade = venue.past(venue.buy("aisha", 400, "10.00"))
    venue.act(ReverseTrade, trade.trade_id, trade=trade)
    assert left(venue, "aisha", "ACME") == "5000.00"


def test_a_market_bid_stops_at_the_limit(venue):
    venue.investor("aisha", "retail")
    venue.sell("maker", 300, "10.00")
    venue.sell("maker", 300, "15.00")
    events = venue.buy("aisha", 600)
    assert [trade[:2] for trade in venue.trades(events)] == [("10.00", 300), ("15.00", 133)]
    assert cancellations(events) == [("aisha", 167, "investor_limit")]
    assert refusal(venue.buy("aisha", 1)) == "investor_limit"


def test_a_trader_with_no_file_is_retail_until_given_a_category(venue):
    venue.open("walk-in", shares=0, unrestricted=False)
    assert refusal(venue.buy("walk-in", 501, "10.00")) == "investor_limit"
    venue.act(investors.UpdateInvestor, "walk-in", category="angel")
    assert not refusal(venue.buy("walk-in", 501, "10.00"))


def test_suspension_and_ban(venue):
    venue.investor("aisha", shares=10)
    venue.sell("aisha", 10, "11.00")
    events = venue.do(investors.SuspendAccount, "Case 7", "aisha", actor="watch")
    assert cancellations(events) == [("aisha", 10, "account_suspended")]
    assert "Case 7" not in notices(events, "aisha")[0]
    assert refusal(venue.buy("aisha", 1, "10.00")) == "account_not_active"
    withdrawal = venue.do(money.RequestWithdrawal, 100, "Bank", actor="aisha")
    assert refusal(withdrawal) == "account_not_active"
    assert refusal(venue.do(investors.ActivateAccount, True, actor="aisha")) == "not_inactive"
    assert venue.attempt(investors.BanAccount, "aisha", actor="watch") == "forbidden"
    assert venue.attempt(investors.BanAccount, "aisha") is None
    assert venue.attempt(investors.SuspendAccount, "aisha", actor="watch") == "already_stopped"
    assert venue.attempt(investors.ReinstateAccount, "aisha", actor="watch") == "forbidden"
    assert venue.attempt(investors.ReinstateAccount, "aisha") is None
    assert not refusal(venue.buy("aisha", 1, "10.00"))
    assert venue.attempt(investors.BanAccount, "op") == "own_account"
    assert venue.attempt(investors.SuspendAccount, "op", actor="watch") == "not_a_trader"


def test_reinstating_does_not_activate(venue):
    venue.act(investors.RegisterInvestor, "aisha", "Aisha")
    venue.act(investors.SuspendAccount, "aisha")
    venue.act(investors.ReinstateAccount, "aisha")
    assert venue.market.accounts["aisha"].status == "inactive"


@pytest.mark.parametrize("name", ["plain", "bursa", "csx"])
def test_other_venues_have_no_screens_of_the_office_and_no_activation(name):
    hooks = Engine(profile_named(name)).market.hooks
    assert not [hook for hook in hooks.screens if hook.__module__.startswith("engine.office")]
    floor = Floor(name)
    floor.act(investors.RegisterInvestor, "aisha", "Aisha")
    assert floor.market.accounts["aisha"].status == "active"
    assert limits.limit_left(floor.market, "aisha", "ACME") is None
