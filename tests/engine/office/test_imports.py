"""An import is applied whole or not at all, and only once."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.office import imports
from engine.office.custody import money
from engine.office.hosting import dehosting
from engine.office.imports import (
    CounterRow,
    DepositRow,
    HoldingRow,
    ImportRecords,
    ImportReported,
    InvestmentRow,
    InvestorRow,
)
from engine.office.parties import limits
from tests.engine.floor import only, refusal

KOPI = CounterRow(
    line=2,
    counter="KOPI",
    name="Kopi",
    indicative_price=1_000,
    issued_shares=1_000,
    allotted=date(2024, 1, 1),
    issuer_account="kopi-cfo",
)
AISHA = InvestorRow(line=2, account="aisha", name="Aisha", email="a@example.com", activated=True)
HOLDING = HoldingRow(
    line=2, account="aisha", counter="KOPI", quantity=100, paid=100_000, paid_on=date(2025, 1, 5)
)
DEPOSIT = DepositRow(line=2, account="aisha", amount=50_000, bank_reference="FPX-1")
INVESTMENT = InvestmentRow(
    line=2, account="aisha", issuer="TEH", amount=5_000, day=date(2025, 2, 1)
)
TABLES = {
    "counters": (KOPI, replace(KOPI, line=3, counter="KOPI-RPS", issuer="KOPI")),
    "investors": (AISHA,),
    "holdings": (HOLDING,),
    "deposits": (DEPOSIT,),
    "investments": (INVESTMENT,),
}
COUNTS = {name: len(rows) for name, rows in TABLES.items()}


def test_importing_twice_changes_nothing_even_after_trading(venue):
    assert only(venue.act(ImportRecords, **TABLES), ImportReported).report.added == COUNTS
    assert limits.bought(venue.market, "aisha") == {"": 105_000, "KOPI": 100_000, "TEH": 5_000}
    venue.buy("taker", 100, "10.00", counter="KOPI")
    assert venue.trades(venue.sell("aisha", 100, "10.00", counter="KOPI"))
    venue.restart()
    before = venue.engine.snapshot()
    (reported,) = venue.act(ImportRecords, **TABLES)
    assert reported.report.unchanged == COUNTS
    assert venue.engine.snapshot() == before


def test_a_dry_run_changes_nothing(venue):
    before = venue.engine.snapshot()
    (reported,) = venue.act(ImportRecords, **TABLES, dry_run=True)
    assert (reported.report.added, reported.applied) == (COUNTS, False)
    assert venue.engine.snapshot() == before


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("counters", KOPI, "Line 2 has the same counter"),
        ("counters", replace(KOPI, counter="TEH", allotted=None), "allotted: is required"),
        ("counters", replace(KOPI, counter="TEH", indicative_price=0), "must be from RM0.01"),
        ("counters", replace(KOPI, counter="TEH", issuer_account="op"), "operator role"),
        ("counters", replace(KOPI, counter="ACME", issuer_account=None), "already on record"),
        ("counters", replace(KOPI, counter="K3", issuer="KOPI", other_shares=5), "other_shares"),
        ("investors", AISHA, "Line 2 has the same account"),
        ("investors", replace(AISHA, account="ben", category="whale"), "must be one of retail"),
        ("investors", replace(AISHA, account="ben", born=date(2020, 1, 1)), "at least 18"),
        ("investors", replace(AISHA, account="kopi-cfo"), "is an issuer's"),
        ("investors", replace(AISHA, account="op"), "is an operator"),
        ("holdings", HOLDING, "Line 2 has the same account, counter"),
        ("holdings", replace(HOLDING, account="ben"), "no account named 'ben'"),
        ("holdings", replace(HOLDING, counter="TEH"), "no counter 'TEH'"),
        ("holdings", replace(HOLDING, held="direct", quantity=901), "only 1,000 are issued"),
        ("holdings", replace(HOLDING, held="direct", paid=None), "paid: must be above 0"),
        ("deposits", replace(DEPOSIT, bank_reference="fpx-1"), "Line 2 has the same bank_ref"),
        ("deposits", replace(DEPOSIT, bank_reference="B", amount=0), "must be above 0"),
        ("investments", replace(INVESTMENT, day=date(2026, 1, 1)), "must not be after"),
    ],
)
def test_one_faulty_row_is_named_and_stops_the_whole_import(venue, table, row, words):
    tables = TABLES | {table: (*TABLES[table], replace(row, line=9))}
    before = venue.engine.snapshot()
    (fault,) = imports.review(venue.market, ImportRecords(0, "", "test", **tables)).faults
    assert (fault.table, fault.line) == (table, 9)
    assert words in fault.message
    events = venue.do(ImportRecords, "test", **tables)
    assert refusal(events) == "invalid_rows"
    assert f"{table}, line 9: " in events[-1].message
    assert venue.engine.snapshot() == before


def test_a_row_that_differs_from_the_record_is_a_fault_and_not_ignored(venue):
    venue.act(ImportRecords, **TABLES)
    edited = {
        "investors": (replace(AISHA, category="angel"),),
        "holdings": (replace(HOLDING, quantity=101),),
        "deposits": (replace(DEPOSIT, amount=1),),
    }
    faults = imports.review(venue.market, ImportRecords(0, "", "test", **edited)).faults
    assert [fault.table for fault in faults] == list(edited)


def test_a_reversed_deposit_is_not_credited_by_importing_it_again(venue):
    venue.act(ImportRecords, **TABLES)
    venue.act(money.ReverseDeposit, "fpx-1")
    venue.restart()
    assert only(venue.act(ImportRecords, **TABLES), ImportReported).report.unchanged == COUNTS
    assert venue.cash("aisha") == "0.00"
    venue.act(ImportRecords, deposits=(replace(DEPOSIT, amount=5_000),))
    assert venue.cash("aisha") == "50.00"


def test_a_holding_in_a_dehosted_counter_is_a_faulty_row(venue):
    venue.act(ImportRecords, counters=(KOPI,))
    venue.act(dehosting.DehostCounter, "KOPI")
    assert venue.attempt(ImportRecords, **TABLES) == "invalid_rows"
