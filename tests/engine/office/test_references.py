"""One bank reference moves money once."""

from itertools import product

import pytest

from engine.catalogue import COMMANDS
from engine.office.custody import money
from engine.office.imports import DepositRow, ImportRecords


def approve(venue, reference):
    venue.do(money.RequestWithdrawal, 100, "Bank 1", actor="aisha")
    number = money.desk.state(venue.market).withdrawals.last_id
    return venue.attempt(money.ApproveWithdrawal, number, reference)


def import_row(venue, reference):
    row = DepositRow(
        line=2,
        account="aisha",
        amount=money.trust_balance(venue.market) % 997 + 1,
        bank_reference=reference,
    )
    return venue.attempt(ImportRecords, (), (), (), (row,))


MOVES = {
    "confirm_deposit": lambda v, ref: v.attempt(money.ConfirmDeposit, "aisha", 100, ref),
    "approve_withdrawal": approve,
    "return_funds": lambda v, ref: v.attempt(money.ReturnFunds, "aisha", 100, "Bank 1", ref),
    "pay_out_takings": lambda v, ref: v.attempt(money.PayOutTakings, "costs", 100, ref),
    "pay_in_takings": lambda v, ref: v.attempt(money.PayInTakings, "fees", 100, ref),
    "import_records": import_row,
}


@pytest.fixture
def funded(venue):
    venue.investor("aisha", cash="1000")
    venue.act(money.ChargeCost, "aisha", 1_000, "Stamp duty")
    return venue


def test_every_command_with_a_bank_reference_is_tried_here():
    taking = {name for name, kind in COMMANDS.items() if "bank_reference" in kind.__struct_fields__}
    assert taking - MOVES.keys() == {"announce_deposit", "reverse_deposit"}


@pytest.mark.parametrize(("first", "second"), list(product(MOVES, repeat=2)))
def test_a_reference_that_has_moved_money_moves_no_more(funded, first, second):
    assert not MOVES[first](funded, "IBG 7")
    balance = money.trust_balance(funded.market)
    funded.restart()
    code = "invalid_rows" if second == "import_records" else "duplicate_reference"
    assert MOVES[second](funded, "ibg7") == code
    assert money.trust_balance(funded.market) == balance
    assert not MOVES[second](funded, "IBG 8")
    assert money.trust_balance(funded.market) != balance


def test_a_refused_approval_leaves_the_withdrawal_open_and_its_cash_set_aside(funded):
    assert approve(funded, "first-aisha") == "duplicate_reference"
    assert (funded.cash("aisha"), funded.available("aisha")) == ("990.00", "989.00")
    funded.act(money.ApproveWithdrawal, 1, "IBG 1")
    assert (funded.cash("aisha"), funded.available("aisha")) == ("989.00", "989.00")


def test_a_refused_payment_leaves_its_reference_free_and_a_payment_is_no_deposit(funded):
    assert funded.attempt(money.PayOutTakings, "costs", 1_001, "LHDN") == "insufficient_cash"
    funded.act(money.PayOutTakings, "costs", 1_000, "LHDN")
    assert funded.attempt(money.ReverseDeposit, "LHDN") == "unknown_deposit"


@pytest.mark.parametrize("move", MOVES)
def test_a_statements_own_reference_is_used_up_with_the_payers(funded, move):
    row = DepositRow(line=2, account="aisha", amount=5_000, bank_reference="PAY", aliases=("B 1",))
    funded.act(ImportRecords, (), (), (), (row,))
    assert MOVES[move](funded, "b1") in ("duplicate_reference", "invalid_rows")
    funded.act(money.ReverseDeposit, "PAY")
    assert not MOVES[move](funded, "b1")
