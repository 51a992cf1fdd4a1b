"""The console's import page, with a bank statement."""

import pytest
from playwright.sync_api import expect

from tests.harness import LocalServer
from tests.static.pages import assert_accessible
from tests.static.test_console import console
from tests.terminal.people import People, ok


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("import"), "pstx") as server:
        yield People(server)


def test_a_statements_columns_are_chosen_and_its_other_credits_assigned(visit, people):
    first, second = people.trader(cash=None), people.trader(cash=None)
    content = (
        "Date,Narrative,Client Tag,Paid In (RM),Paid Out (RM),Inward Sum\n"
        f"14 Jul 2025,FPX,{first.account},100.00,,100.00\n"
        "15 Jul 2025,Service charge,,,2.00,\n"
        f"15 Jul 2025,IBG from {second.account},,30.50,,30.50\n"
    )
    page = console(visit, people, "files")
    page.get_by_label("The file lists").select_option("deposits")
    file = {"name": "bank.csv", "mimeType": "text/csv", "buffer": content.encode()}
    page.get_by_label("File", exact=True).set_input_files(file)
    check = page.get_by_role("button", name="Check the file")
    check.click()
    expect(page.get_by_text("No investor was found for 2 credits")).to_be_visible()
    page.get_by_role("combobox", name="Account").select_option("Client Tag")
    check.click()
    expect(page.get_by_text("No investor was found for 1 credit.")).to_be_visible()
    expect(page.get_by_text("debits: 1")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Fill in 1 suggestion").click()
    expect(page.get_by_label("Investor for line 4")).to_have_value(second.account)
    check.click()
    page.get_by_role("button", name="Import 2 rows").click()
    expect(page.get_by_text("2 rows imported")).to_be_visible()
    totals = [ok(trader.get("balances"))["cash"]["total"] for trader in (first, second)]
    assert totals == ["100.00", "30.50"]


def test_the_operator_can_say_that_no_column_marks_debits(visit, people):
    trader = people.trader(cash=None)
    content = f"account,amount,reference,Note\n{trader.account},5.00,EPF1,From my EPF withdrawal"
    page = console(visit, people, "files")
    page.get_by_label("The file lists").select_option("deposits")
    file = {"name": "list.csv", "mimeType": "text/csv", "buffer": content.encode()}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_text("suggests a debit")).to_be_visible()
    mark = page.get_by_role("combobox", name="Mark", exact=True)
    expect(mark.locator("option:checked")).to_have_text("Not found")
    mark.select_option(label="None")
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_role("button", name="Import 1 row")).to_be_visible()
