"""Deposits, withdrawals, costs, fee changes and reconciliation (PSTX D7, D13.2)."""

from datetime import date

import pytest

from engine.events import Traded
from engine.office.custody import money
from engine.office.fee_changes import ChangeFee
from engine.office.records import MOST_OPEN, Deposit, Reconciliation, Withdrawal
from tests.engine.floor import Floor, only, refusal
from tests.engine.office.venue import Venue, notices, record


@pytest.mark.parametrize("name", ["pstx", "plain", "bursa", "csx"])
def test_a_deposit_is_credited_when_confirmed_and_once_for_its_reference(name):
    venue = Venue(name)
    venue.investor("aisha", cash="0")
    venue.investor("ben", cash="0")
    venue.do(money.AnnounceDeposit, venue.units("600"), "FPX 77", actor="aisha")
    assert venue.market.ledger.cash("aisha").total == 0
    deposit = record(venue.act(money.ConfirmDeposit, "aisha", venue.units("500"), "fpx77"), Deposit)
    assert (deposit.id, deposit.status, deposit.amount) == (1, "credited", venue.units("500"))
    venue.restart()
    assert venue.attempt(money.ConfirmDeposit, "ben", 100, "Fpx 77") == "duplicate_reference"
    assert venue.attempt(money.ConfirmDeposit, "ben", 0, "other") == "invalid_amount"
    assert venue.market.ledger.cash("aisha").total == venue.units("500")


def test_a_mistaken_deposit_is_reversed_while_its_cash_is_free(venue):
    venue.investor("aisha", cash="1000")
    venue.investor("ben", cash="0")
    bid = venue.buy("aisha", 10, "10.00")
    assert venue.attempt(money.ReverseDeposit, "first-aisha") == "insufficient_cash"
    venue.cancel(bid)
    assert record(venue.act(money.ReverseDeposit, "first-aisha"), Deposit).status == "reversed"
    venue.act(money.ConfirmDeposit, "ben", 100_000, "first-aisha")
    assert (venue.cash("aisha"), venue.cash("ben")) == ("0.00", "1000.00")


def test_a_withdrawal_is_set_aside_and_paid_once(venue):
    venue.investor("aisha", cash="1000")
    venue.do(money.RequestWithdrawal, 90_000, "Bank 1", actor="aisha")
    assert refusal(venue.buy("aisha", 10, "10.00")) == "insufficient_cash"
    again = venue.do(money.RequestWithdrawal, 10_001, "Bank 1", actor="aisha")
    assert refusal(again) == "insufficient_cash"
    assert "RM900.00 is paid" in notices(venue.act(money.ApproveWithdrawal, 1, "IBG"), "aisha")[0]
    assert venue.attempt(money.ApproveWithdrawal, 1, "IBG") == "unknown_withdrawal"
    assert (venue.cash("aisha"), venue.available("aisha")) == ("100.00", "100.00")


def test_a_rejected_or_cancelled_withdrawal_frees_its_cash(venue):
    venue.investor("aisha", cash="1000")
    venue.investor("ben")
    for _ in range(2):
        venue.do(money.RequestWithdrawal, 50_000, "Bank 1", actor="aisha")
    assert refusal(venue.do(money.CancelWithdrawal, 1, actor="ben")) == "unknown_withdrawal"
    venue.do(money.CancelWithdrawal, 1, actor="aisha")
    venue.act(money.RejectWithdrawal, 2)
    assert venue.available("aisha") == "1000.00"


@pytest.mark.parametrize(
    ("asked", "due"),
    [
        ("2025-07-16 17:59", "Wed 16 Jul 2025 18:00"),
        ("2025-07-18 18:00", "Mon 21 Jul 2025 18:00"),
        ("2025-08-30 10:00", "Tue 02 Sep 2025 18:00"),  # Monday stands in for National Day.
    ],
)
def test_a_withdrawal_is_due_within_business_hours(asked, due):
    venue = Venue(at=asked)
    venue.investor("aisha")
    withdrawal = record(venue.do(money.RequestWithdrawal, 1, "Bank", actor="aisha"), Withdrawal)
    assert venue.market.calendar.local_text(withdrawal.due) == due


def test_open_requests_are_bounded(venue):
    venue.investor("aisha")
    asked = [venue.do(money.RequestWithdrawal, 1, "B", actor="aisha") for _ in range(MOST_OPEN + 1)]
    assert [refusal(events) for events in asked] == [None] * MOST_OPEN + ["too_many_open"]


def test_reconciliation_follows_every_way_that_money_leaves(venue):
    venue.investor("aisha", cash="1000")
    venue.act(money.ChargeCost, "aisha", 3_000, "Stamp duty")
    assert venue.attempt(money.PayOutTakings, "costs", 3_001, "LHDN") == "insufficient_cash"
    venue.act(money.PayOutTakings, "costs", 3_000, "LHDN")
    venue.act(money.ReturnFunds, "aisha", 7_000, "Bank 1", "IBG")
    assert (
        record(venue.act(money.ReconcileTrustAccount, 90_000), Reconciliation).status == "balanced"
    )
    short = record(venue.act(money.ReconcileTrustAccount, 89_999), Reconciliation)
    assert (short.status, short.difference) == ("unbalanced", -1)


def fees(floor):
    trade = only(floor.trade("10.00", 1_000), Traded)
    return floor.text(trade.buyer_fee), floor.text(trade.seller_fee)


def test_a_promotion_runs_between_its_days_and_is_announced(venue):
    thursday = date(2025, 7, 17)
    events = venue.act(ChangeFee, thursday, 10_000, payer="buy", last_day=thursday)
    assert "from 2025-07-17 to 2025-07-17\nFor buyers it is 1%." in notices(events)[0]
    assert fees(venue) == ("250.00", "350.00")
    venue.restart()
    venue.go("2025-07-17 10:00")
    assert fees(venue) == ("100.00", "350.00")
    venue.go("2025-07-23 10:00")
    assert fees(venue) == ("250.00", "350.00")


def test_an_open_order_keeps_its_fee(venue):
    venue.buy("early", 1_000, "10.00")
    venue.act(ChangeFee, date(2025, 7, 16), 100_000)
    trade = only(venue.sell("late", 1_000, "10.00"), Traded)
    assert (trade.buyer_fee, trade.seller_fee) == (25_000, 100_000)


def test_changing_one_side_of_one_fee_leaves_the_rest():
    floor = Floor("bursa")
    assert fees(floor) == ("13.00", "13.00")
    floor.act(ChangeFee, date(2025, 7, 16), 1_550, "stamp duty", "sell")
    assert fees(floor) == ("13.00", "19.00")  # Still rounded up to the ringgit.


@pytest.mark.parametrize(
    "terms",
    [
        {"first_day": date(2025, 7, 15)},
        {"last_day": date(2025, 7, 15)},
        {"rate": 1_000_001},
        {"threshold": 100},
        {"minimum": 2, "maximum": 1},
    ],
)
def test_a_senseless_fee_is_refused(venue, terms):
    usual = {"first_day": date(2025, 7, 16), "rate": 1}
    assert venue.attempt(ChangeFee, **(usual | terms)) == "invalid_field"
