from datetime import date

import pytest

from engine.values.refusal import Refusal
from tests.harness import free_port
from tests.terminal.files.test_reader import workbook
from tests.terminal.people import ok, refusal

COUNTERS = """\
Listed companies, July 2025

Stock Code;Company Name;Price (RM);Issued Shares;Allotment Date;Year End;Sector
acme;Acme Café Sdn Bhd;1.200,50;1.000.000;13/01/2024;Dec;Food
BETA;Beta Sdn Bhd;2,5;500.000;02/03/2024;6;Tech
GAMMA;Gamma Sdn Bhd;1;;45250;;
""".encode("cp1252")
INVESTORS = "Account\tFull Name\tCategory\tActive\naisha\tAisha\tRETAIL\tYes\nmei\t陈美\tangel\t\n"
BOOK = workbook(
    Holdings=[["Investor", "Stock", "Shares", "Held As"], ["AISHA", "acme", 1500, "Direct"]],
    Deposits=[["Account", "Amount", "Reference"], ["mei", 1200.5, 20250716001]],
    Investments=[["Account", "Issuer", "Amount", "Date"], ["aisha", "ELSE", 400, date(2025, 1, 2)]],
)


def upload(people, kind, content, **query):
    return people.operator.request("POST", f"imports/{kind}", content=content, params=query)


def state(people):
    return people.server.read(lambda engine: engine.snapshot())


def test_a_market_is_loaded_from_files_as_people_save_them_and_only_once(people, kaunter, tmp_path):
    files = {"counters": COUNTERS, "investors": INVESTORS.encode("utf-16")}
    files |= dict.fromkeys(("holdings", "deposits", "investments"), BOOK)
    for kind, content in files.items():
        (path := tmp_path / kind).write_bytes(content)
        rows, before = {"counters": 3, "investors": 2}.get(kind, 1), state(people)
        said = kaunter("import", kind, path, "--dry-run").out
        assert f"{kind}: {rows} would be added, 0 already on record." in said
        assert state(people) == before
        assert f"{kind}: {rows} added" in kaunter("import", kind, path).out
    before = state(people)
    for kind in files:
        assert f"{kind}: 0 added" in kaunter("import", kind, tmp_path / kind).out
    assert state(people) == before

    acme, beta, gamma = ok(people.operator.get("issuers"))
    assert gamma["classes"][0]["allotted"] == "2023-11-20"
    assert (acme["name"], acme["year_end_month"]) == ("Acme Café Sdn Bhd", 12)
    assert acme["classes"][0]["indicative_price"] == "1200.50"
    assert (beta["equity"], beta["classes"][0]["allotted"]) == (500_000, "2024-03-02")
    aisha, mei = (ok(people.operator.get(f"investors/{name}")) for name in ("aisha", "mei"))
    assert (aisha["holdings"][0]["direct"], aisha["limits"]["bought"]) == (1500, "400.00")
    assert (mei["name"], mei["category"], mei["status"]) == ("陈美", "angel", "inactive")
    (deposit,) = ok(people.operator.get("deposits", account="mei"))["items"]
    assert (deposit["amount"], deposit["bank_reference"]) == ("1200.50", "20250716001")
    entry = ok(people.operator.get("audit", action="import_records"))["items"][-1]
    assert (entry["actor"], entry["reason"]) == ("operator", "Import of counters")

    notes = kaunter("import", "counters", tmp_path / "counters").err
    assert "line 3: these columns are not imported: 'Sector'" in notes
    assert "line 4: not UTF-8, so read as Windows-1252" in notes


def test_one_bad_row_stops_the_whole_file_and_every_fault_is_listed(people):
    name = people.trader().account
    content = (
        f"account,amount,reference\n{name},10.00,A1\n{name},ten,A2\nnobody,1,A3\n"
        f"{name},5,a1\n{name},5,2.02507E+10\n"
    )
    before = state(people)
    checked = ok(upload(people, "deposits", content, dry_run="true"))
    assert [(fault["line"], fault["message"]) for fault in checked["faults"]] == [
        (3, "amount: 'ten' is not a number"),
        (4, "There is no account named 'nobody'."),
        (5, "Line 2 has the same bank_reference."),
        (
            6,
            "bank_reference: '2.02507E+10' has lost digits, as when a spreadsheet saves a "
            "long number",
        ),
    ]
    response = upload(people, "deposits", content)
    assert refusal(response) == (422, "invalid_rows")
    assert "line 4: There is no account" in response.json()["message"]
    assert state(people) == before


def test_an_ambiguous_amount_needs_the_option(people, kaunter, tmp_path):
    trader = people.trader(cash=None)
    (path := tmp_path / "bank.csv").write_text(f"account;amount;ref\n{trader.account};1.500;B1\n")
    with pytest.raises(Refusal, match=r"line 2: amount: '1\.500' could be 1\.5 or 1500.*--decimal"):
        kaunter("import", "deposits", path)
    kaunter("import", "deposits", path, "--decimal", "comma")
    assert ok(trader.get("balances"))["cash"]["total"] == "1500.00"


def test_the_command_says_what_it_lacks(people, kaunter, tmp_path):
    (path := tmp_path / "empty.csv").write_text("account,name\n")
    for words, message in (
        ((tmp_path / "none.csv",), "Cannot read .*none.csv"),
        ((path,), "there are no rows below the header"),
        ((path, "--key", people.analyst.key), "for the operator role"),
        ((path, "--key", ""), "Give an API key"),
        ((path, "--url", f"http://127.0.0.1:{free_port()}"), "Is the server running"),
    ):
        with pytest.raises(Refusal, match=message):
            kaunter("import", "investors", *words)
