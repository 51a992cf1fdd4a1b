"""The server does what a page asked, and its answer never arrives."""

import pytest
from playwright.sync_api import expect

from tests.static.desk import click, fact, fill, market, open_as, rows, send
from tests.static.pages import assert_accessible
from tests.static.test_console import console
from tests.terminal.people import ok

ASK = "Ask for the withdrawal"
FIELDS = {"Amount": "100", "Bank account": "B 1"}


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("lost"), "plain")


def lose_next_answer(page, path):
    def carry_out_and_drop(route):
        assert route.fetch().ok
        route.abort("connectionreset")

    page.route(f"**/api/v1/{path}", carry_out_and_drop, times=1)


def ask_in_vain(page):
    lose_next_answer(page, "actions/request_withdrawal")
    click(page, "Withdraw")
    dialog = page.get_by_role("dialog")
    fill(dialog, FIELDS)
    click(dialog, ASK)
    expect(dialog.get_by_role("alert")).to_contain_text("may or may not have been done")
    return dialog


def test_a_withdrawal_is_sent_again_and_made_once(people, visit):
    trader = people.trader(cash="1000")
    page = open_as(visit, trader, "/account/cash", phone=True)
    dialog = ask_in_vain(page)
    assert len(ok(trader.get("withdrawals"))["items"]) == 1
    assert_accessible(page)
    click(dialog, "Send again")
    expect(dialog).to_be_hidden()
    expect(page.get_by_text("was not done twice")).to_be_visible()
    assert len(ok(trader.get("withdrawals"))["items"]) == 1

    # The same again is now a second withdrawal, whose key outlives a reload.
    dialog = ask_in_vain(page)
    fill(dialog, {"Amount": "101"})
    expect(dialog.get_by_role("alert")).to_contain_text("this is a second request")
    expect(dialog.get_by_role("button", name=ASK)).to_be_visible()
    page.reload()
    send(page, "Withdraw", FIELDS, ASK)
    expect(rows(page, "Withdrawals")).to_have_count(2)
    expect(fact(page, "Cash available")).to_contain_text("800.00")


def test_a_button_without_a_form_offers_to_send_again(people, visit):
    trader, counter = people.trader(), people.list_counter()
    order_id = trader.buy(10, "9.00", counter)["order_id"]
    page = open_as(visit, trader, f"/trade/{counter}")
    lose_next_answer(page, f"orders/{order_id}")
    click(page, "Cancel")
    expect(page.get_by_role("button", name="Send again")).to_be_visible()
    assert_accessible(page)
    click(page, "Send again")
    expect(page.get_by_text("was not done twice")).to_be_visible()


def test_an_import_is_sent_again_and_reports_what_it_added(people, visit):
    trader, page = people.trader(cash=None), console(visit, people, "files")
    page.get_by_label("The file lists").select_option("deposits")
    content = f"account,amount,bank_reference\n{trader.account},5.00,IN-1\n".encode()
    file = {"name": "paid.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("File", exact=True).set_input_files(file)
    click(page, "Check the file")
    expect(page.get_by_role("button", name="Import 1 row")).to_be_visible()
    lose_next_answer(page, "imports/deposits?*")
    click(page, "Import 1 row")
    click(page, "Send again")
    expect(page.get_by_text("1 row imported")).to_be_visible()
    assert ok(trader.get("balances"))["cash"]["total"] == "5.00"
