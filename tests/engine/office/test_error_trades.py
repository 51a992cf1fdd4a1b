"""Error trades, reversals and complaints (PSTX C4, D8, D9.6, D9.8, D9.10)."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.clearing.corporate_actions import DeclareRights, DeclareSplit
from engine.commands import OpenAccount
from engine.events import CashMoved, TradeReversed
from engine.office import complaints
from engine.office.corrections import committee
from engine.office.corrections.error_trades import (
    DismissErrorReport,
    ReportErrorTrade,
    ResolveErrorTrade,
    ReverseTrade,
)
from engine.office.custody import money
from engine.office.records import Complaint, ErrorReport, Query, Ruling
from engine.office.reviews import RemoveOrders
from tests.engine.floor import every, only, refusal
from tests.engine.office.venue import Venue, notices, record


@pytest.fixture
def trade(venue):
    """After a trade at 10.00, Jo pays Ivan 17.00 for 100 shares, on Wednesday at 10:30."""
    venue.trade("10.00")
    venue.investor("ivan", cash="0", shares=100)
    venue.investor("jo", cash="2000")
    venue.sell("ivan", 100, "17.00")
    return venue.past(venue.buy("jo", 100, "17.00"))


def report(venue, trade, actor="jo"):
    return venue.do(ReportErrorTrade, trade.trade_id, "price", "I meant 7.00", trade, actor=actor)


def reverse(venue, trade, ground="error", **terms):
    return venue.do(
        ReverseTrade, "A slip", trade.trade_id, ground, trade=trade, actor="op", **terms
    )


def test_a_report_costs_200_and_comes_from_a_party_within_24_hours(venue, trade):
    assert refusal(report(venue, trade, "maker")) == "unknown_trade"
    venue.go("2025-07-17 10:30")
    assert record(report(venue, trade), ErrorReport).fee == 20_000
    assert venue.cash("jo") == "50.00"
    assert refusal(report(venue, trade)) == "already_reported"
    venue.go("2025-07-17 10:31")
    assert refusal(report(venue, trade, "ivan")) == "report_too_late"


def test_a_report_needs_its_fee(venue, trade):
    venue.do(money.RequestWithdrawal, 5_001, "Bank", actor="jo")
    assert refusal(report(venue, trade)) == "insufficient_cash"


def test_a_dismissed_report_leaves_the_trade(venue, trade):
    report(venue, trade)
    events = venue.do(DismissErrorReport, "It was confirmed twice.", 1, actor="op")
    assert notices(events, "jo") == ["Trade 2 stands\nIt was confirmed twice."]
    assert (venue.shares("jo"), venue.cash("jo")) == (100, "50.00")
    assert venue.attempt(DismissErrorReport, 1) == "unknown_report"


def test_a_reversal_compensates_and_corrects_the_last_price(venue, trade):
    report(venue, trade)
    events = reverse(venue, trade, refund_report_fees=True)
    assert [(e.source, e.target, e.amount, e.kind) for e in every(events, CashMoved)] == [
        ("@fees", "jo", 20_000, "fee_refund"),
        ("@fees", "ivan", 5_950, "fee_refund"),
        ("ivan", "jo", 170_000, "reversal"),
        ("@fees", "jo", 5_000, "fee_refund"),
    ]
    assert (venue.cash("jo"), venue.cash("ivan"), venue.shares("ivan")) == ("2000.00", "0.00", 100)
    assert only(events, TradeReversed).last_price == 1_000
    assert (venue.listing.lower, venue.listing.upper) == (250, 1_750)
    assert record(events, ErrorReport).status == "reversed"
    assert "jo" not in notices(events)[0]
    venue.restart()
    assert refusal(reverse(venue, trade)) == "already_reversed"


def test_the_last_price_is_that_of_the_latest_trade_that_stands(venue):
    events = [venue.trade(price) for price in ("10.00", "11.00", "12.00")]
    first, second, third = map(venue.past, events)
    assert only(reverse(venue, second), TradeReversed).last_price == 1_200
    assert only(reverse(venue, third), TradeReversed).last_price == 1_000
    assert only(reverse(venue, first), TradeReversed).last_price is None
    assert (venue.listing.opening_price, venue.listing.upper) == (0, 1_750)


def test_a_trade_that_comes_after_the_look_up_keeps_the_last_price(venue):
    looked_up = venue.past(venue.trade("10.00"))
    venue.trade("10.00")
    assert only(reverse(venue, looked_up), TradeReversed).last_price == 1_000
    assert venue.listing.opening_price == 1_000


@pytest.mark.parametrize(
    ("when", "ground", "code"),
    [
        ("2025-07-18 10:30", "non_compliant", None),
        ("2025-07-18 10:31", "error", "reversal_too_late"),
        ("2025-08-18 10:31", "system_failure", None),
        ("2025-07-18 10:31", "registration_refused", "unknown_transfer"),
    ],
)
def test_unwinding_ends_after_48_hours_but_for_a_system_failure(venue, trade, when, ground, code):
    venue.go(when)
    assert refusal(reverse(venue, trade, ground)) == code


def test_a_reversal_is_refused_while_the_shares_are_offered(venue, trade):
    venue.sell("jo", 30, "18.00")
    events = reverse(venue, trade)
    assert refusal(events) == "cannot_reverse"
    assert "jo, has 70 of the 100 shares free, and 30 in open asks" in events[-1].message
    venue.act(RemoveOrders, account="jo")
    assert not refusal(reverse(venue, trade))


def test_where_the_cash_has_moved_on_a_resolution_is_recorded(venue, trade):
    report(venue, trade)
    venue.act(money.ReturnFunds, "ivan", 150_000, "Bank", "IBG")
    assert "ivan, has RM200.00 of the RM1,700.00 free" in reverse(venue, trade)[-1].message
    resolve = (ResolveErrorTrade, trade.trade_id)
    assert venue.attempt(*resolve, "seller", None, 1, trade=trade) == "invalid_field"
    events = venue.act(*resolve, "seller", "buyer", 70_000, trade=trade)
    assert record(events, Ruling).status == record(events, ErrorReport).status == "resolved"
    assert "You pay RM700.00." in notices(events, "ivan")[0]
    venue.act(money.ConfirmDeposit, "ivan", 100_000, "more")
    assert (venue.cash("jo"), venue.cash("ivan"), venue.shares("jo")) == ("750.00", "440.50", 100)


def test_reversing_a_sale_smaller_than_its_fee_forgives_the_debt(venue):
    venue.investor("ivan", cash="0", shares=1)
    venue.sell("ivan", 1, "10.00")
    trade = venue.past(venue.buy("taker", 1, "10.00"))
    assert venue.market.ledger.debt("ivan") == 4_000
    assert not refusal(reverse(venue, trade))
    assert (venue.cash("ivan"), venue.market.ledger.debts) == ("0.00", {})


@pytest.mark.parametrize(
    ("sizes", "fees"),
    [
        ((4_900, 100), ("50.00", "50.00")),  # The second fill had reached the cheaper tier.
        ((4_000, 2_000), ("500.00", "700.00")),
        ((10, 10), ("50.00", "50.00")),  # The first fill had paid the minimum.
    ],
)
def test_what_stands_of_an_order_pays_its_own_fee(venue, sizes, fees):
    venue.investor("jo", cash="100000")
    venue.investor("ivan", cash="10000", shares=sum(sizes))
    venue.buy("jo", sum(sizes), "10.00")
    bought = [venue.sell("maker", size, "10.00") for size in sizes]
    venue.sell("ivan", sum(sizes), "10.00")
    sold = [venue.buy("taker", size, "10.00") for size in sizes]
    for events in (bought[0], sold[0]):
        assert not refusal(reverse(venue, venue.past(events)))
    value, (buyer_fee, seller_fee) = sizes[1] * 1_000, map(venue.units, fees)
    assert venue.units(venue.cash("jo")) == 10_000_000 - value - buyer_fee
    assert venue.units(venue.cash("ivan")) == 1_000_000 + value - seller_fee
    venue.restart()
    for events in (bought[1], sold[1]):
        reverse(venue, venue.past(events))
    assert (venue.cash("jo"), venue.cash("ivan")) == ("100000.00", "10000.00")


def test_an_open_order_pays_the_minimum_again_after_a_reversal(venue):
    venue.investor("jo", cash="1000")
    venue.buy("jo", 20, "10.00")
    reverse(venue, venue.past(venue.sell("maker", 10, "10.00")))
    assert (venue.cash("jo"), venue.reserved("jo")) == ("1000.00", "150.00")
    venue.sell("maker", 10, "10.00")
    assert venue.cash("jo") == "850.00"


def test_a_resolution_is_final(venue, trade):
    resolve = (ResolveErrorTrade, trade.trade_id, "seller", "buyer", 70_000)
    venue.act(*resolve, trade=trade)
    assert venue.attempt(*resolve, trade=trade) == "already_resolved"
    assert refusal(reverse(venue, trade)) == refusal(report(venue, trade)) == "already_resolved"


def test_a_refund_of_fees_that_were_paid_out_is_paid_in_again(venue, trade):
    fees = venue.market.ledger.cash("@fees")
    venue.act(money.PayOutTakings, "fees", fees.total, "OUT-1")
    reverse(venue, trade)
    assert fees.total == -10_950
    venue.act(money.PayInTakings, "fees", 10_950, "IN-1")
    assert fees.total == 0


def test_a_trade_from_before_a_split_is_reversed_in_the_new_shares(venue, trade):
    venue.act(DeclareSplit, "ACME", 1, 2)
    held = venue.shares("ivan")
    venue.sell("jo", 30, "9.00")
    assert "has 170 of the 200 shares free" in reverse(venue, trade)[-1].message
    venue.act(RemoveOrders, account="jo")
    assert not refusal(reverse(venue, trade))
    assert (venue.shares("jo"), venue.shares("ivan")) == (0, held + 200)


@pytest.mark.parametrize("when", ["2025-07-16 10:31", "2025-07-18 09:30"])
@pytest.mark.parametrize("name", ["plain", "bursa", "csx"])
def test_other_venues_reverse_before_and_after_settlement(name, when):
    venue = Venue(name, price="10")
    venue.sell("ivan", 100, "10")
    trade = venue.past(venue.buy("jo", 100, "10"))
    venue.go(when)
    assert not refusal(reverse(venue, trade))
    venue.go("2025-07-21 10:00")
    for account in ("ivan", "jo"):
        assert venue.market.ledger.cash(account).available == venue.units("1000000000")
        assert venue.market.ledger.shares(account, "ACME").available == 10_000


def test_a_reversal_corrects_the_base_price_of_a_rights_issue(venue, trade):
    venue.act(DeclareRights, "ACME", 1, 1, 100, date(2025, 7, 30))
    assert only(reverse(venue, trade), TradeReversed).last_price == 550


def test_a_failed_delivery_cannot_be_reversed(venue, trade):
    assert refusal(reverse(venue, replace(trade, failed=True))) == "cannot_reverse"


def test_only_the_committee_rules_once_there_is_one(venue, trade):
    venue.act(OpenAccount, "judge", "operator")
    venue.act(committee.SetCommitteeMember, "judge")
    assert venue.attempt(committee.SetCommitteeMember, "watch") == "not_an_operator"
    assert refusal(reverse(venue, trade)) == "forbidden"
    assert venue.attempt(ReverseTrade, trade.trade_id, trade=trade, actor="judge") is None


def test_a_declared_conflict_bars_a_ruling(venue, trade):
    venue.host("ACME-RPS")
    venue.do(committee.DeclareConflict, "ACME-RPS", "My sister founded it", actor="op")
    assert refusal(reverse(venue, trade)) == "conflict_of_interest"
    assert venue.attempt(committee.ClearConflict, 1) == "own_account"
    venue.act(committee.ClearConflict, 1)
    assert not refusal(reverse(venue, trade))


def test_a_complaint_is_due_in_seven_business_days():
    venue = Venue(at="2025-08-27 10:00")  # 1 and 5 September are holidays.
    venue.investor("jo")
    filed = venue.do(complaints.FileComplaint, "Slow", "The page is slow.", actor="jo")
    assert record(filed, Complaint).due == date(2025, 9, 9)
    events = venue.act(complaints.AnswerComplaint, 1, "It is mended.")
    assert notices(events, "jo") == ["Answer to complaint 1: Slow\nIt is mended."]
    assert record(events, Complaint).status == "answered"


def test_a_concern_about_a_trade_comes_within_30_days(venue, trade):
    concern = (complaints.FileComplaint, "Odd", "Please look.", trade.trade_id, trade)
    venue.go("2025-08-15 10:30")
    assert record(venue.do(*concern, actor="jo"), Complaint).counter == "ACME"
    venue.go("2025-08-15 10:31")
    assert refusal(venue.do(*concern, actor="jo")) == "complaint_too_late"


def test_a_request_for_information_is_answered_by_whoever_was_asked(venue):
    venue.investor("jo")
    question = ("kopi", "Who are the directors?", date(2025, 7, 18))
    events = venue.do(complaints.RequestInformation, "Case 7", *question, actor="watch")
    assert notices(events, "kopi") == [
        "Please answer query 1 by 2025-07-18\nWho are the directors?"
    ]
    assert refusal(venue.do(complaints.AnswerQuery, 1, "Me", actor="jo")) == "unknown_query"
    assert (
        record(venue.do(complaints.AnswerQuery, 1, "Farah", actor="kopi"), Query).outcome == "Farah"
    )
