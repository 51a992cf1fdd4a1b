"""The ticket offers what each venue allows in each phase, and the page explains the phase."""

import re

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, click, fact, fill, market, open_as, rows, send
from tests.static.pages import assert_accessible
from tests.terminal.people import ok


@pytest.fixture
def people(request, tmp_path):
    venue, at = request.param
    yield from market(tmp_path, venue, at=at)


def on(venue, at):
    return pytest.mark.parametrize("people", [(venue, at)], indirect=True, ids=[venue])


def choices(desk, label):
    return desk.ticket.get_by_label(label, exact=True).get_by_role("option")


@on("bursa", "2025-07-16 08:40")
def test_a_bursa_day(people, visit):
    people.list_counter("ACME", "10.00")
    other, trader = (people.trader(shares={"ACME": 5000}) for _ in range(2))
    other.sell(300, "10.00")
    page = open_as(visit, trader, "/trade/ACME")
    desk = Desk(page)

    desk.place("buy", 500, "10.10")
    expect(desk.summary).to_contain_text("300 shares would trade at RM10.10, leaving 200 to buy")
    expect(fact(desk.summary, "Expected price")).to_have_text("10.10")
    expect(fact(desk.summary, "Price limits")).to_contain_text("7.00")
    expect(desk.summary.get_by_role("timer")).to_contain_text("Main trading in 19m")
    expect(choices(desk, "Valid")).to_contain_text(["Opening auction only"])
    expect(choices(desk, "Valid").filter(has_text="Now")).to_have_count(0)

    people.server.go("2025-07-16 09:01")
    expect(page.get_by_text("Bought 300 shares of ACME at RM10.10.")).to_be_visible()
    expect(fact(desk.summary, "Dynamic limits")).to_contain_text("10.90")
    click(rows(page, "Open orders"), "Amend")
    fill(page.get_by_role("dialog"), {"Price": "10.04", "Open quantity": "100"})
    click(page, "Review change")
    desk.review.get_by_role("checkbox").check()
    click(desk.review, "Confirm buy")
    expect(desk.levels("bids")).to_have_text(["Bid 10.04You 100100100"])

    desk.price.fill("10.00")
    for button, price in [("higher", "10.02"), ("lower", "10.00"), ("lower", "9.99")]:
        click(desk.ticket, f"One tick {button}")
        expect(desk.price).to_have_value(price)
    desk.write("sell", 150, "10.50")
    expect(desk.shares).to_have_accessible_description(re.compile("^Shares must be a multiple"))
    desk.write("sell", 50, "10.50")
    confirm = desk.check()
    expect(fact(desk.review, "Board")).to_have_text("Odd lot")
    confirm.click()

    desk.write("sell", 100, "9.40")
    fill(desk.ticket, {"Type": "stop_limit", "Valid": "gtd"})
    fill(desk.ticket, {"Stop price (RM)": "9.50", "Last day": "2025-07-25"})
    desk.confirm()
    stop = rows(page, "Open orders").first
    expect(stop).to_contain_text("Stop limit at 9.50 · Until 25 Jul 2025")
    expect(stop).to_contain_text("Waiting")
    click(stop, "Amend")
    fill(page.get_by_role("dialog"), {"Stop price": "9.45"})
    click(page, "Review change")
    desk.review.get_by_role("checkbox").check()
    click(desk.review, "Confirm sell")
    expect(stop).to_contain_text("Stop limit at 9.45")
    assert_accessible(page)

    click(desk.summary, "Odd lots")
    expect(desk.levels("asks")).to_have_text(["Ask 10.50You 505050"])
    send(page, "Cancel all", {}, "Cancel all orders")
    assert ok(trader.get("orders"))["items"] == []
    click(desk.summary, "Board lots")
    people.server.go("2025-07-16 16:46")
    expect(choices(desk, "Type")).to_have_text(["Limit", "Stop limit"])


@on("bursa", "2025-07-16 10:00")
def test_a_failed_delivery_is_bought_in_from_a_holder(people, visit):
    people.list_counter("ACME", "10.00")
    short, buyer = people.trader(), people.trader(shares={"ACME": 100})
    people.operator.act("allow_uncovered_sales", account=short.account)
    people.operator.act("authorise_buying_in", account=buyer.account)
    short.sell(100, "10.00")
    buyer.buy(100, "10.00")
    page = open_as(visit, buyer, "/account/settlement")
    expect(rows(page, "Unsettled trades")).to_contain_text(["18 Jul 2025"])

    people.server.go("2025-07-18 14:35")
    page.reload()
    expect(rows(page, "Failed deliveries")).to_contain_text(["Owed to you"])
    request = {"Counter": "ACME", "Account that owes the shares": short.account}
    send(
        page, "Request buying-in", request | {"Shares": "200", "Details": "A deal"}, "Send request"
    )
    assert_accessible(page)
    send(page, "Withdraw", {"Reason": "Delivered"}, "Withdraw request")
    expect(page.get_by_text("You have no open requests.")).to_be_visible()

    holder = people.trader(shares={"ACME": 100})
    desk = Desk(open_as(visit, holder, "/trade/ACME"))
    click(desk.summary, "Buying-in")
    expect(desk.price).to_have_value("11.00")
    desk.shares.fill("100")
    desk.confirm()
    expect(desk.tape()).to_contain_text(["11.00100"])


@on("csx", "2025-07-16 11:05")
def test_a_csx_closing_call_and_a_rights_issue(people, visit):
    people.list_counter("ACME", "5000")
    people.trader(shares={"ACME": 100}).sell(100, "4960")
    trader = people.trader(shares={"ACME": 100})
    page = open_as(visit, trader, "/trade/ACME")
    desk = Desk(page)
    desk.write("buy", 100, "5,300")
    expect(desk.price).to_have_accessible_description(re.compile("outside the price limits"))
    expect(desk.ticket.get_by_role("combobox")).to_have_count(0)
    desk.ticket.get_by_label("For a member's own account").check()
    with page.expect_request("**/api/v1/orders") as sent:
        desk.place("buy", 100, "5,040")
    assert sent.value.post_data_json["capacity"] == "own"
    expect(fact(desk.summary, "Expected price")).to_have_text("5,000")

    people.server.go("2025-07-16 11:31")
    expect(desk.tape()).to_contain_text(["◆5,000100"])
    expect(desk.summary).to_contain_text("It opens on Thu 17 Jul, 08:00.")
    expect(desk.ticket).to_contain_text("No orders are taken until Thu 17 Jul, 08:00.")
    expect(desk.ticket).to_contain_text("first match on Thu 17 Jul, 09:00.")

    terms = {"new_shares": 1, "held": 2, "issue_price": "3000", "last_day": "2025-07-31"}
    people.operator.act("declare_rights", counter="ACME", ex_date="2025-07-21", **terms)
    desk.summary.get_by_role("link").click()
    expect(page.get_by_text("a holding of 2 becomes 3")).to_be_visible()
    people.server.go("2025-07-21 09:30")
    page.goto("/account")
    send(page, "Take up", {"Shares": "10"}, "Buy the new shares")
    expect(rows(page, "Holdings")).to_contain_text(["ACME210"])


@on("pstx", "2025-07-15 11:00")
def test_a_first_time_pstx_investor_before_the_opening(people, visit):
    operator = people.operator
    people.list_counter("ACME", "10.00")
    seller = people.trader(shares={"ACME": 1000})
    seller.sell(100, "9.00")
    seller.sell(100, "9.50")
    operator.act("register_investor", account="aisha", name="Aisha")
    operator.act("credit_cash", account="aisha", amount="20000")
    page = open_as(visit, people.admit("aisha"), "/trade/ACME")
    desk = Desk(page)

    click(page, "Activate")
    page.get_by_role("checkbox").check()
    click(page, "Activate account")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(choices(desk, "Type")).to_have_text(["Limit"])
    desk.write("buy", 501, "10.00")
    expect(desk.ticket.get_by_role("status")).to_contain_text("D1.5")
    click(desk.ticket, "Max")
    expect(desk.shares).to_have_value("500")
    desk.write("buy", 150)
    expect(fact(desk.ticket, "Investor limit left")).to_have_text("RM3,500.00")
    desk.confirm()
    expect(desk.summary).to_contain_text("150 shares would trade at RM9.00 to RM9.50")
    expect(desk.summary).to_contain_text("They match on Wed 16 Jul, 10:00.")
    expect(page.get_by_text("Crossed")).to_be_visible()
    expect(page.get_by_role("button", name="Amend")).to_have_count(0)

    people.server.go("2025-07-16 10:01")
    expect(desk.tape()).to_contain_text(["9.5050", "9.00100"])
    desk.tab("Holdings")
    # Worth 1,425.00. It cost 1,375.00 and the least fee of 50.00, and selling costs 50.00 again.
    expect(rows(page, "Holdings")).to_contain_text(["RM50.00 \N{MINUS SIGN}3.51%"])

    desk.place("buy", 10, "8.00")
    operator.act("hold_order", order_id=4, reason="Under review")
    desk.tab("Open orders")
    expect(rows(page, "Open orders")).to_contain_text(["Held"])
    expect(desk.levels("bids")).to_have_count(0)
    operator.act("halt_counter", counter="ACME", reason="News is pending")
    expect(desk.summary).to_contain_text("Trading is halted: News is pending.")
