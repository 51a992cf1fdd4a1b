"""The operator's console in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.harness import LocalServer
from tests.static.desk import click, fill, open_as
from tests.static.pages import assert_accessible
from tests.terminal.people import People, ok


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("console"), "pstx") as server:
        people = People(server)
        people.operator.act("register_issuer", issuer="ACME", name="Acme <b>Sdn Bhd</b>")
        people.operator.act(
            "host_counter",
            issuer="ACME",
            counter="ACME",
            name="Acme <b>Sdn Bhd</b>",
            indicative_price="10.00",
            issued_shares=10_000,
            allotted="2024-01-01",
        )
        yield people


def console(visit, people, path="", **look):
    return open_as(visit, people.operator, f"/console/{path}", **look)


def decide(page, button, fields, scope=None):
    """Open an action's dialog, fill it in by its labels, and submit it."""
    (scope or page).get_by_role("button", name=button, exact=True).click()
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        field = dialog.get_by_label(label)
        is_list = field.evaluate("field => field.tagName") == "SELECT"
        (field.select_option if is_list else field.fill)(value)
    dialog.locator("[type=submit]").click()
    return dialog


def test_a_held_order_is_cleared(visit, people):
    people.operator.act(
        "register_investor", account="whale", name="W", category="sophisticated", activated=True
    )
    people.operator.act("credit_cash", account="whale", amount="100000")
    whale = people.admit("whale")
    assert whale.buy(2500, "5.00")["status"] == "held"
    page = console(visit, people)
    page.get_by_role("navigation", name="Console").get_by_role("link", name="Held orders 1").click()
    expect(page.get_by_role("row").last).to_contain_text("could bring you to 20%")

    page.get_by_role("button", name="Clear", exact=True).press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Buy 2,500 ACME at RM5.00")
    assert_accessible(page)
    page.keyboard.type("Checked with the issuer")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("No order is held.")).to_be_visible()
    assert ok(whale.get("counters/ACME/book"))["bids"] == [["5.00", 2500]]
    page.get_by_role("link", name="Audit trail").click()
    expect(page.get_by_role("row", name="Clear order")).to_contain_text("Checked with the issuer")


def test_a_blocked_order_is_listed_for_review(visit, people):
    trader = people.trader()
    trader.order("buy", 100, "99.00", people.list_counter())
    page = console(visit, people, "error-trades")
    row = page.get_by_role("table", name="Blocked orders").get_by_role("row").nth(1)
    expect(row).to_contain_text(trader.account)
    expect(row).to_contain_text("RM2.50 to RM17.50")


def test_an_error_trade_is_reversed(visit, people):
    code = people.list_counter()
    seller, buyer, third = people.trader(shares={code: 200}), people.trader(), people.trader()
    seller.sell(100, "12.00", code)
    buyer.buy(100, "12.00", code)
    trade_id = ok(buyer.get("fills"))["items"][0]["trade_id"]
    buyer.act("report_error_trade", trade_id=trade_id, mistake="price", details="Meant <1.20>")
    buyer.sell(100, "11.00", code)
    third.buy(100, "11.00", code)
    page = console(visit, people, "error-trades", phone=True)
    report = page.get_by_role("table", name="Reports")
    expect(report).to_contain_text(f"100 {code} at RM12.00")
    expect(report).to_contain_text("Meant <1.20>")

    dialog = decide(page, "Reverse", {"Reason": "Plainly a slip"}, report)
    expect(dialog.get_by_role("alert")).to_contain_text(buyer.account)  # The shares have moved on.
    seller.sell(100, "11.00", code)
    buyer.buy(100, "11.00", code)
    dialog.locator("[type=submit]").click()
    expect(page.get_by_text("No report waits for a decision.")).to_be_visible()
    expect(page.get_by_role("table", name="Rulings")).to_contain_text("Reversed")
    assert ok(buyer.get("fills"))["items"][-1]["reversed"]
    assert ok(seller.get("balances"))["holdings"][0]["total"] == 100


def test_a_file_is_checked_imported_and_exported_and_its_investor_let_in(visit, people):
    page = console(visit, people, "files")
    page.get_by_label("The file lists").select_option("investors")
    for category in ("rich", "angel"):
        content = f"Account;Name;Category\nmei;Mei;{category}\n".encode("utf-16")
        file = {"name": "people.csv", "mimeType": "text/csv", "buffer": content}
        page.get_by_label("File", exact=True).set_input_files(file)
        page.get_by_role("button", name="Check the file").click()
        expect(page.get_by_role("table")).to_contain_text(category)
        assert people.operator.get("investors/mei").status_code == 404
    assert_accessible(page)
    page.get_by_role("button", name="Import 1 row").click()
    expect(page.get_by_text("1 row imported")).to_be_visible()
    page.get_by_role("button", name="Invite everyone new").click()
    expect(page.get_by_role("dialog")).to_contain_text("a welcome and a link: Mei.")

    page.goto("/console/accounts/mei")
    deposit = {"Amount": "RM1,200.50", "Bank reference": "T1", "Reason": "On the statement"}
    expect(decide(page, "Credit a deposit", deposit)).to_be_hidden()
    expect(page.get_by_role("region", name="Cash")).to_contain_text("RM1,200.50")
    decide(page, "New sign-in link", {"Reason": "New investor"})
    assert "/set-password#" in page.get_by_label("Hand this").input_value()

    page.goto("/console/files")
    page.get_by_label("Records").select_option("statements")
    page.get_by_label("Account").fill("mei")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert ",MYR,1200.50,,1200.50" in download.value.path().read_text("utf-8-sig")


def walk(page, paths):
    menu = page.get_by_role("navigation", name="Console")
    for path in paths:
        if page.viewport_size["width"] < 900:
            menu.get_by_label("Console page").select_option(path)
        else:
            menu.locator(f"a[href$='/{path}']").click()
        expect(page.get_by_role("main").locator(".panel").first).to_be_visible()
        expect(page.get_by_text("Loading…")).to_have_count(0)
        expect(page.get_by_role("alert")).to_have_count(0)
        assert_accessible(page)


def pages_of(page):
    expect(page.get_by_role("navigation", name="Console")).to_be_visible()
    return page.locator(".console-menu option").evaluate_all("all => all.map(o => o.value)")[1:]


def test_every_page_is_accessible_and_every_action_has_a_form(visit, people):
    page = console(visit, people, theme="light")
    paths = pages_of(page)
    assert "registrations" in paths and "settlement" not in paths
    walk(page, paths)
    offered = {offer["action"] for offer in ok(people.operator.get("actions"))} - {"import_records"}
    buttons = page.get_by_role("table").get_by_role("button").all_inner_texts()
    assert {text.lower().replace(" ", "_") for text in buttons} == offered
    expect(page.get_by_role("table")).not_to_contain_text(re.compile("[_`]"))

    holding = {"Account": "no_one", "Counter": "ACME", "Shares": "x"}
    dialog = decide(page, "Register holding", {})
    fill(dialog, holding)
    click(dialog, "Register holding")
    shares, account = (dialog.get_by_label(name, exact=True) for name in ("Shares", "Account"))
    expect(shares).to_have_accessible_description("Shares must be a whole number from 1 up.")
    fill(dialog, {"Shares": "5"})
    click(dialog, "Register holding")
    expect(account).to_have_accessible_description("There is no account named 'no_one'.")
    expect(account).to_be_focused()


def test_bursa_has_settlement_limits_and_a_clock_on_a_phone(visit, tmp_path):
    with LocalServer(tmp_path, "bursa") as server:
        people = People(server)
        page = console(visit, people, phone=True)
        first_steps = page.get_by_role("region", name="First steps")
        expect(first_steps.get_by_role("listitem")).to_have_count(5)
        people.list_counter("ACME")
        expect(page.get_by_role("table", name="Counters")).to_contain_text("ACME")
        expect(first_steps).to_be_visible()
        seller, buyer = people.trader(), people.trader()
        page.get_by_label("Console page").select_option("settlement")
        assert "registrations" not in pages_of(page)
        uncovered = page.get_by_role("region", name="May sell uncovered")
        decide(page, "Add", {"Account": seller.account, "Reason": "A broker"}, uncovered)
        expect(uncovered).to_contain_text(seller.account)
        seller.sell(100, "10.00")
        buyer.buy(100, "10.00")

        page.goto("/console/counters/ACME")
        decide(page, "Dynamic limits", {"Rate": "5", "Reason": "Volatile"})
        expect(page.get_by_role("region", name="Trading")).to_contain_text("9.50 to 10.50")
        assert_accessible(page)
        page.goto("/console")
        expect(page.get_by_role("table", name="Counters")).to_contain_text("ACME")
        expect(first_steps).to_be_hidden()
        expect(decide(page, "To a time", {"To": "2025-07-18T10:00"})).to_be_hidden()
        walk(page, ["settlement"])
        expect(page.get_by_role("table", name="Failed deliveries")).to_contain_text(seller.account)

        people.operator.act("authorise_buying_in", account=buyer.account)
        owed = {"counter": "ACME", "defaulter": seller.account, "quantity": 100}
        buyer.act("request_buying_in", **owed, ground="other", details="A direct deal")
        page.goto("/console")
        page.get_by_role("link", name="Buying-in requests 1").click()
        decide(page, "Confirm", {"Reason": "It is owed"})
        expect(page.get_by_role("table", name="Requests")).to_contain_text("Confirmed")
        assert ok(people.operator.get("office/workload"))["open"]["buying-in-requests"] == 0
        page.close()
