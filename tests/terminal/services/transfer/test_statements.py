"""Bank statements: what is a credit, whose it is, and that it goes in once."""

from itertools import count

import pytest

from engine.values.refusal import Refusal
from tests.terminal.people import ok
from tests.terminal.services.transfer.test_import import state, upload

NUMBERS = count(70_001)


@pytest.fixture
def investor(people):
    return people.trader(cash=None)


def cash(trader):
    return ok(trader.get("balances"))["cash"]["total"]


def filled(text, investor):
    """`@` is the investor's account, and `#` a number that no other test uses."""
    lines = "\n".join(map(str.strip, text.strip().splitlines()))
    return lines.replace("@", investor.account).replace("#", str(next(NUMBERS)))


@pytest.mark.parametrize(
    "text",
    [
        'Account,Reference,Amount,DR/CR\n@,A#,"1,000.00",CR\n@,B#,400.00,DR',
        "Account,Reference,Amount,Kind\n@,A#,1000,C\n@,B#,400,D",
        "Account,Reference,Amount,Transaction Type\n@,A#,1000,Deposit\n@,B#,400,Withdrawal",
        "Account,Reference,Amount,Type\n@,A#,1000,Credit\n@,B#,-400,Card",
        "Account,Reference,Debit,Credit\n@,A#,-,1000\n@,B#,400,0.00",
        "Account,Chq./Ref.No.,Withdrawal Amt.,Deposit Amt.\n@,A#,,1000\n@,B#,-400,",
        "Account,Ref,Amount (DR),Amount (CR)\n@,A#,,1000\n@,B#,400,",
        "Account,Ref,Money In (RM),Money Out (RM)\n@,A#,1000,\n@,B#,,400",
        "Account,Ref,Amount: Cash-in (RM),Amount: Cash-out (RM)\n@,A#,RM 1000,\n@,B#,,RM 400",
        "Account,Ref,Debit/Credit\n@,A#,+1000\n@,B#,-400",
        "Account;Ref;Amount\n@;A#;1.000,00+\n@;B#;400,00-",
        'account,ref,amount\n@,A#,"1,000.00 CR"\n@,B#,400.00DR',
        "account,ref,amount\n@,A#,RM1000\n@,B#,(RM400.00)",
        "account,ref,amount\n@,A#,MYR 1000\n@,B#,MYR -400.00",
        "account,ref,amount\n@,A#,1000 MYR\n@,B#,\u2212400 MYR",
        "account,ref,Amount (RM'000)\n@,A#,1\n@,B#,-0.4",
        "account,ref,amount,Status\n@,A#,1000,Posted\n@,B#,-400,\n@,C#,7,Pending\n@,D#,7,Failed",
        "account,ref,amount,Reversed\n@,A#,1000,N\n@,B#,-400,N\n@,C#,7,Y",
        "account,ref,amount,Af Bij\n@,A#,1000,Bij\n@,B#,400,Af",
        "account;ref;Débit;Crédit;Solde\n@;A#;;1000;1000\n@;B#;400;;600",
        "account,ref,amount,Category\n@,A#,1000,Income\n@,B#,400,Expenses",
        "account,ref,Income,Expenses\n@,A#,1000,\n@,B#,,400",
        "account,ref,amount,is_debit\n@,A#,1000,false\n@,B#,400,true",
        "account,ref,amount,+/-\n@,A#,1000,+\n@,B#,400,-",
        "account,ref,Amount,Dr/Cr,Balance,Dr/Cr\n@,A#,1000,CR,9,DR\n@,B#,400,DR,409,DR",
        "account,ref,Withdrawals,Deposits,Balance,Dr/Cr\n@,A#,,1000,9,Dr\n@,B#,400,,409,Dr",
        "account,ref,Money In,Ccy,Money Out,Ccy\n@,A#,1000,MYR,,\n@,B#,,,400,MYR",
        "Account,Ref,Amount,\n,,Debit,Credit\n@,A#,,1000\n@,B#,400,",
        "account,ref,amount,Result\n@,A#,1000,Successful\n@,B#,-400,\n@,C#,7,Unsuccessful",
        "account,ref,amount,Cleared?\n@,A#,1000,Y\n@,B#,-400,Y\n@,C#,7,N",
        "account,ref,amount,Void,Refunded\n@,A#,1000,N,N\n@,B#,-400,N,N\n@,C#,7,N,Y",
        "account,ref,amount,Amount Refunded\n@,A#,1000,0.00\n@,B#,-400,\n@,C#,7,7.00",
        "Date,Account,Reference,Debit,Credit\n15072025,@,ICT,,1000\n16072025,@,ICT,400,",
        """Date,Account,Ref,Debit,Credit,Balance
        15/07/25,@,A#,,1000,11000
        16/07/25,,B#,400,,10600
        Opening Balance,Dr Count,Cr Count,Debits,Credits,Closing Bal
        10000,1,1,400,1000,10600""",
        """Date,Description,Account,Ref,Amount,Balance
        01/08/2025,BEGINNING BALANCE,,,50.00,50.00
        01/08/2025,Transfer,@,A#,"1,000.00+","1,050.00"
        ,and its second line,,,,
        02/08/2025,Cheque,,B#,400.00-,650.00
        ,Balance c/f,,,650.00,
        Total credits,,,,"1,000.00",
        This statement needs no signature.""",
    ],
)
def test_credits_go_in_and_debits_are_counted(people, investor, text):
    content = filled(text, investor)
    result = ok(upload(people, "deposits", content))
    assert (result["added"], result["passed_over"]["debits"], result["unassigned"]) == (1, 1, [])
    assert result["totals"] == {"deposits": "MYR 1,000.00", "debits": "MYR 400.00"}
    assert ok(upload(people, "deposits", content))["unchanged"] == 1
    assert cash(investor) == "1000.00"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("account,ref,Amount (USD)\n@,A#,1", "is in USD, not this venue's currency"),
        ("account,ref,amount,Currency\n@,A#,1,USD", "'USD' is not this venue's currency"),
        ("account,ref,amount,Unit\n@,A#,1,SGD", "'SGD' is not this venue's currency"),
        ("Currency,USD\naccount,ref,amount\n@,A#,1", "A title says"),
        ("All amounts in RM'000\naccount,ref,amount\n@,A#,1", "A title says"),
        ("Deposits (RM'000)\naccount,ref,amount\n@,A#,1", "A title says"),
        ("USD Current Account\naccount,ref,amount\n@,A#,1", "A title says"),
        ("account,ref,amount\n,,USD\n@,A#,1", "is in USD"),
        ("date,account,debit,credit\nCurrency:,USD,,\n2025-07-15,@,,1", "A title says"),
        ("account,ref,amount,Txn Type\n@,A#,1,ATM Withdrawal", "suggests a debit"),
        ("account,ref,amount,Category\n@,A#,1,Sales\n@,B#,1,Expenses", "suggests a debit"),
        ("date,details,amount\n2025-07-15,Expenses: rent,1", "suggests a debit"),
        ("account,ref,amount,Amount Refunded\n@,A#,5,1", "part was paid back"),
        ("account,ref,Gross,Net\n@,A#,5,4", "could each be amount"),
        ("account,ref,amount,status\n@,A#,1,Queried", "may change what the row means"),
        ("account,ref,amount,Dr/Cr\n@,A#,1,CR\n@,B#,1,", "does not say if this is a debit"),
        ("account,ref,debit,credit\n@,A#,1,1", "both a credit and a debit"),
        ("account,ref,amount,balance\n@,A#,10,110\n@,B#,4,106", "line 3: the balance falls"),
        ("account,ref,Amount,Amount (RM)\n@,A#,1,4", "could each be amount"),
    ],
)
def test_what_could_be_misread_is_refused(people, investor, text, message):
    response = upload(people, "deposits", filled(text, investor))
    assert response.status_code >= 400 and message in response.json()["message"]
    assert cash(investor) == "0.00"


def test_a_description_may_run_on_in_rows_of_its_own(people, investor):
    text = """
        Entry Date,Value Date,Description,Amount
        15/07/25,,TRANSFER TO A/C,100.00+
        ,,@,
        16/07/25,,FEE,1.00-
        ,,MONTHLY,"""
    (credit,) = ok(upload(people, "deposits", filled(text, investor)))["unassigned"]
    assert credit["description"] == f"TRANSFER TO A/C {investor.account}"
    assert (credit["day"], credit["suggested"]) == ("2025-07-15", investor.account)


def test_a_credit_that_the_bank_takes_back_is_left_out(people, investor):
    content = filled("account,ref,amount\n@,A#,5\n@,A#,-5\n@,B#,7", investor)
    assert ok(upload(people, "deposits", content))["passed_over"]["credits taken back"] == 1
    assert cash(investor) == "7.00"


def test_a_debit_in_another_currency_is_not_totalled_and_takes_nothing_back(people, investor):
    text = "account,ref,amount,Currency\n@,A#,10,MYR\n@,A#,-10,USD\n@,B#,-4,MYR"
    result = ok(upload(people, "deposits", filled(text, investor)))
    assert result["totals"] == {"deposits": "MYR 10.00", "debits": "MYR 4.00"}
    assert result["passed_over"] == {"debits": 1, "debits in another currency": 1}


def test_a_statement_of_expenses_has_no_credits(people):
    result = ok(upload(people, "deposits", "Date,Details,Amount,Type\n2025-07-15,Rent,4,Expenses"))
    assert (result["unassigned"], result["totals"]) == ([], {"debits": "MYR 4.00"})


@pytest.mark.parametrize(
    ("text", "column", "added"),
    [
        ("Account Number,Date,Details,Debit,Credit\n@,2025-07-15,#,,10", None, 0),
        ("Account Number,Date,Details,Amount\n@,2025-07-15,#,10", None, 0),
        ("Account,Ref,Memo,Amount\n@,A#,x,10\n@,B#,x,-4\n7-1,C#,x,5\n7-1,D#,x,-4", None, 0),
        ("Account Number,Date,Details,Debit,Credit\n@,2025-07-15,#,,10", "account=1", 1),
        ("Investor No,Date,Details,Debit,Credit\n@,2025-07-15,#,,10", None, 1),
        ("Account Number,Ref,Debit,Credit\n@,A#,,10\n7-1,B#,,5", None, 1),
        ("Account Number,Ref,Details,Amount\n@,A#,Top up,10", None, 1),
    ],
)
def test_a_statements_own_number_is_no_investors(people, text, column, added):
    number = f"5140{next(NUMBERS)}"
    people.operator.act("open_account", account=number)
    content = text.replace("@", number).replace("#", str(next(NUMBERS)))
    result = ok(upload(people, "deposits", content, **({"column": column} if column else {})))
    assert result["added"] == added
    assert not any(credit["suggested"] for credit in result["unassigned"])
    assert any("a bank account" in note["message"] for note in result["notes"]) == (not added)


MT940 = """
    {1:F01BANKMYKLAXXX0000000000}{2:O940}{4:
    :20:S1
    :25:514000000001
    :28C:1/1
    :60F:C250714MYR100,00
    :61:2507150715C1000,00NTRFNONREF//BK#
    :86:FPX PAYMENT PAY-# TEST
    ONE
    :61:2507150715D400,NCHKNONREF
    :61:2507150715RD25,NCHGNONREF
    :61:250716C30,50NTRFTOP UP
    :86:FROM @
    :62F:C250716MYR755,50
    -}
"""


def entry(amount, mark, more="", status="BOOK"):
    return (
        f'<Ntry><Amt Ccy="MYR">{amount}</Amt><CdtDbtInd>{mark}</CdtDbtInd><Sts><Cd>{status}</Cd>'
        f"</Sts><BookgDt><Dt>2025-07-15</Dt></BookgDt>{more}</Ntry>"
    )


def payment(amount, text):
    return f'<TxDtls><Amt Ccy="MYR">{amount}</Amt><RmtInf><Ustrd>{text}</Ustrd></RmtInf></TxDtls>'


BATCH = f"<NtryDtls>{payment('1000.00', 'PAY-#')}{payment('30.50', 'from @')}</NtryDtls>"
CAMT = (
    '<?xml version="1.0"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08">'
    "<BkToCstmrStmt><Stmt>"
    + entry("1030.50", "CRDT", f"<AcctSvcrRef>BK#</AcctSvcrRef>{BATCH}")
    + entry("400", "DBIT")
    + entry("25", "CRDT", "<RvslInd>true</RvslInd>")
    + entry("9", "CRDT", status="PDNG")
    + "</Stmt></BkToCstmrStmt></Document>"
)
CSV = """
    Transaction Date,Description 1,Description 2,Account No,Money In,Money Out
    15 Jul 2025,FPX,pay-#,514000000001,"1,000.00",
    15 Jul 2025,Cheque,,514000000001,,400.00
    16 Jul 2025,IBG,@,514000000001,30.50,
"""


@pytest.mark.parametrize("text", [MT940, CAMT, CSV], ids=["mt940", "camt", "csv"])
def test_an_announced_credit_is_matched_and_the_operator_assigns_the_rest(people, investor, text):
    reference, _, content = filled(f"PAY-#\n{text.strip()}", investor).partition("\n")
    investor.act("announce_deposit", amount="1000.00", bank_reference=reference)
    before = state(people)
    checked = ok(upload(people, "deposits", content, dry_run="true"))
    assert state(people) == before
    assert (checked["faults"], checked["added"], checked["passed_over"]["debits"]) == ([], 1, 1)
    (left,) = checked["unassigned"]
    assert (left["amount"], left["suggested"]) == ("30.50", investor.account)
    ok(upload(people, "deposits", content))
    (deposit,) = ok(people.operator.get("deposits", account=investor.account))["items"]
    assert (deposit["status"], deposit["bank_reference"]) == ("credited", reference)
    assigned = ok(upload(people, "deposits", content, assign=f"{left['line']}={investor.account}"))
    assert (assigned["added"], assigned["unchanged"]) == (1, 1)
    again = ok(upload(people, "deposits", content))
    assert (again["added"], again["unchanged"], again["unassigned"]) == (0, 2, [])
    assert cash(investor) == "1030.50"


def test_an_announcement_wins_only_its_own_credit(people, investor):
    other = people.trader(cash=None)
    for trader, reference in (
        (investor, "BOTH-11"),
        (other, "BOTH-11"),
        (other, "TRANSFER"),
        (other, "LESS-11"),
    ):
        trader.act("announce_deposit", amount="5.00", bank_reference=reference)
    content = (
        "date,details,credit\n2025-07-15,BOTH-11,5\n2025-07-15,A TRANSFER,5\n2025-07-15,LESS-11,6"
    )
    result = ok(upload(people, "deposits", content))
    assert [credit["suggested"] for credit in result["unassigned"]] == [None, None, other.account]
    assert (cash(investor), cash(other)) == ("0.00", "0.00")


def test_a_deposit_credited_by_hand_is_not_credited_again(people, investor):
    people.operator.act(
        "confirm_deposit", account=investor.account, amount="5", bank_reference="HAND-1"
    )
    content = filled("date,account,ref,details,credit\n2025-07-15,@,B#,IBG HAND-1,5", investor)
    assert ok(upload(people, "deposits", content))["unchanged"] == 1
    assert (
        ok(upload(people, "deposits", content + f"\n2025-07-15,{investor.account},C9,HAND-1,5"))[
            "added"
        ]
        == 1
    )


def test_overlapping_statements_without_references_add_nothing_twice(people, investor):
    first = "Date,Account,Details,Credit\n14/07/2025,@,#,1\n15/07/2025,@,#,10\n15/07/2025,@,#,10"
    header, _, *shared = filled(first, investor).splitlines()
    assert ok(upload(people, "deposits", "\n".join([header, _, *shared])))["added"] == 3
    later = [row.replace("15/07/2025", "15-Jul-25") for row in [*shared, shared[0]]]
    result = ok(upload(people, "deposits", "\n".join([header, *later])))
    assert (result["added"], result["unchanged"], cash(investor)) == (1, 2, "31.00")


def test_the_command_shows_what_it_read_and_takes_columns(
    people, investor, kaunter, tmp_path, capfd
):
    text = (
        "Date,Description 1,Description 2,Cash-in,Cash-out\n1 Aug 2025,@,R#,100,\n2 Aug 2025,x,y,,4"
    )
    (path := tmp_path / "bank.csv").write_text(filled(text, investor))
    with pytest.raises(Refusal, match="No credit matches an investor"):
        kaunter("import", "deposits", path)
    assert "--column account=HEADING" in capfd.readouterr().err
    columns = ("--column", "account=Description 1", "--column", "bank_reference=3")
    said = kaunter("import", "deposits", path, "--dry-run", *columns).err.splitlines()
    assert said[0] == "Read as deposits, from CSV."
    assert said[2:5] == [
        "Rows: 1 used, 1 passed over (debits: 1).",
        "Span: 2025-08-01 to 2025-08-02.",
        "Totals: deposits MYR 100.00; debits MYR 4.00.",
    ]
    assert said[-1].split()[:3] == ["2", investor.account, "100.00"]
    kaunter("import", "deposits", path, "--assign", f"2={investor.account}")
    assert "0 added, 1 already" in kaunter("import", "deposits", path, *columns).out
    assert cash(investor) == "100.00"


def test_a_reference_that_comes_again_on_another_day_is_not_taken_for_the_same(people, investor):
    july = filled("Date,Account,Reference,Debit,Credit\n2025-07-01,@,PLAN #,,10", investor)
    both = july + "\n" + july.splitlines()[1].replace("07-01", "07-15")
    ok(upload(people, "deposits", july))
    assert "from an entry of 2025-07-01" in upload(people, "deposits", both).json()["message"]
    result = ok(upload(people, "deposits", both, column="bank_reference="))
    assert (result["added"], result["unchanged"], cash(investor)) == (1, 1, "20.00")


def test_a_banks_code_for_a_kind_of_payment_is_no_reference(people, investor):
    header = "Date,Account,Reference,Details,Debit,Credit\n"
    for rows in (
        "2025-07-15,@,GIRO,rent #,,10\n2025-07-15,,GIRO,a bill,10,",
        "2025-07-15,@,GIRO,more #,,10",
        "2025-07-16,@,GIRO,again #,,7",
    ):
        content = filled(header + rows, investor)
        assert [ok(upload(people, "deposits", content))["added"] for _ in range(2)] == [1, 0]
    assert cash(investor) == "27.00"
