"""The rest of an analyst's day, in Chromium: tips, triage, tuning and reports."""

import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from engine.investigations.alerts import RecordAlert
from terminal.cli.surveillance import check_evidence
from tests.engine.investigations.scenes import finding
from tests.harness import wait_until
from tests.static.desk import click, fact, fill, market, open_as, rows, send
from tests.static.pages import assert_accessible
from tests.terminal.people import ok
from tests.terminal.services.surveillance.scenes import (
    alert_on,
    alerts,
    record,
    trade,
    traders,
    try_self_trade,
)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("analyst") / "data", "pstx")


def test_from_a_tip_to_a_printed_case_report(people, visit, capsys):
    counter = people.list_counter(name="Orchid Foods")
    ali, ben = traders(people, counter, "ali", "ben")
    trade(ali, ben, 300, "10.00", counter)
    ok(ali.delete(f"orders/{ali.buy(350, '9.50', counter)['order_id']}"))
    trade(ben, ali, 100, "10.40", counter)

    page = open_as(visit, people.analyst, "/surveillance")
    page.keyboard.press("/")
    page.get_by_label("Search", exact=True).fill("orchid")
    page.keyboard.press("Enter")
    expect(rows(page, "Who bought most").first).to_contain_text(f"{ben.account}300")
    rows(page, "Trades").last.get_by_role("button", name="Show the book").click()
    replay = page.get_by_role("region", name="Price and book replay")
    expect(replay.get_by_role("listitem").first).to_contain_text("bought 300 at 10.00")
    replay.get_by_label("Time to go to").fill("2025-07-15T10:00")
    click(replay, "Go")
    expect(replay).to_contain_text("Nothing had happened in this book yet.")
    assert_accessible(page)

    rows(page, "Who sold most").first.get_by_role("link", name=ali.account).click()
    expect(rows(page, "Positions")).to_contain_text("−RM40.00 realised")  # noqa: RUF001
    expect(rows(page, "Norms").nth(2)).to_contain_text("Order-to-trade ratio1.5")
    assert_accessible(page)
    tip = {"Title": "A caller's tip", "Source": "tip", "Details": "Brothers. <img src=x>"}
    send(page, "New case", tip | {"Counter": counter}, "Open the case")

    finder = page.get_by_role("region", name="Find orders and trades")
    expect(rows(page, "Trades")).to_have_count(2)
    click(finder, "Select those shown")
    click(finder, "Attach to this case")
    expect(rows(page, "Attached trades")).to_have_count(2)
    finder.get_by_role("tab", name="Orders").click()
    fill(finder, {"Status": "cancelled"})
    expect(rows(page, "Orders")).to_have_count(1)
    finder.get_by_role("checkbox").check()
    click(finder, "Attach to this case")
    expect(rows(page, "Attached orders")).to_contain_text("350")
    send(page, "Add accounts", {"Accounts": ben.account}, "Add accounts")
    send(page, "Hold all", {"Reason": "Until they answer."}, "Hold all")
    expect(page.get_by_role("region", name="Accounts named").get_by_text("On hold")).to_have_count(
        2
    )
    assert_accessible(page)
    closing = {"Disposition": "referred", "Reason": "One family on both sides."}
    send(page, "Close the case", closing, "Close the case")

    page.get_by_role("link", name="Report", exact=True).click()
    paper = page.get_by_role("article", name="Case report")
    expect(paper).to_contain_text("Draft.")
    page.evaluate("() => { window.print = () => { window.printed = document.body.innerText; }; }")
    with page.expect_download() as download:
        click(page, "Seal and print")
    wait_until(lambda: page.evaluate("window.printed"))
    check_evidence(download.value.path(), data=people.server.data)
    seal = re.search(r"Seal: batch \d+, hash (\w+)", capsys.readouterr().out)[1]
    printed = page.evaluate("printed")
    for words in (seal, "after a tip", "<img src=x>", "2 trades of 400 shares", "One family"):
        assert words in printed
    assert "Draft" not in printed
    assert_accessible(page)

    page.emulate_media(media="print")
    expect(page.get_by_role("button")).to_have_count(0)
    expect(paper.locator(".evidence-chart > svg .mark-trade")).to_have_count(2)
    expect(rows(page, "Cited orders")).to_have_count(1)
    expect(rows(page, "Audit trail").last).to_contain_text("Evidence exported")
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_the_queue_is_worked_by_keyboard_and_in_bulk(people, visit):
    counter, now = people.list_counter(), people.server.exchange.now()
    old = record(people, counter, "old", accounts=("zed",))
    herd = [finding(f"{counter} {n}", 10**9, counter=counter, time=now) for n in range(120)]
    people.server.must(*(RecordAlert(0, "", each) for each in herd))
    second, first = (record(people, counter, n, accounts=(n,), time=now) for n in "xy")

    page = open_as(visit, people.analyst, "/surveillance")
    fill(page, {"Counter": counter, "From": "2025-07-16", "To": "2025-07-16"})
    expect(page.locator("tr[data-alert]")).to_have_count(6)
    assert_accessible(page)
    page.get_by_role("heading", name="Surveillance").click()
    dialog = page.get_by_role("dialog")
    page.keyboard.press("j")
    expect(page.locator("tr.current")).to_contain_text(f"#{first}")
    page.keyboard.press("d")
    dialog.get_by_label("Reason").press_sequentially("A known dealer.")
    page.keyboard.press("Control+Enter")
    expect(page.locator("tr.current")).to_contain_text(f"#{second}")
    page.keyboard.press("a")
    expect(dialog.get_by_label("Assign to")).to_be_focused()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("New, for analyst")).to_be_visible()

    click(page, "Select the group")
    expect(page.get_by_text("120 selected")).to_be_visible()
    send(page, "Dismiss", {"Reason": "A test feed.", "Disposition": "false_positive"}, "Dismiss")
    expect(page.locator("tr[data-alert]")).to_have_count(1)
    left = alerts(people.analyst, counter=counter, status="new")
    assert [alert["alert_id"] for alert in left] == [second, old]

    page.get_by_role("link", name="Audit trail").click()
    expect(rows(page, "Audit trail").first).to_contain_text("and 100 more, false positive: A test")
    page.get_by_role("link", name="Summaries").click()
    expect(fact(page, "Alerts dismissed")).to_have_text("121")
    assert_accessible(page)

    again = record(people, counter, "again", accounts=("zed",), time=now)
    case_id = people.analyst.act("open_case", title="Zed", alerts=[again])[0]["case_id"]
    page.goto(f"/surveillance/cases/{case_id}")
    expect(rows(page, "Other alerts")).to_contain_text([f"Wash-trading ring in {counter} #{old}"])
    assert_accessible(page)
    click(page, f"Add alert {old}")
    expect(rows(page, "Alerts")).to_have_count(2)
    expect(rows(page, "Other alerts")).to_have_count(0)


def test_a_group_of_forty_is_drawn_with_every_name_apart(people, visit):
    names = [f"nominee-holdings-{7 * n % 40:02}" for n in range(40)]
    edges = [
        {"seller": seller, "buyer": buyer, "trades": 1, "quantity": "100"}
        for seller, buyer in pairwise([*names, names[0]])
    ]
    evidence = json.dumps({"start": 0, "end": 5, "edges": edges})
    alert_id = record(people, people.list_counter(), accounts=tuple(names), evidence=evidence)

    page = open_as(visit, people.analyst, f"/surveillance/alerts/{alert_id}")
    picture = page.get_by_role("img", name=re.compile("Shares passing among"))
    expect(picture.locator("rect")).to_have_count(40)
    boxes = "all => all.map(each => each.getBoundingClientRect().toJSON())"
    labels = picture.locator("text[text-anchor]")
    assert len(set(labels.all_text_contents())) == 40
    for above, below in pairwise(labels.evaluate_all(boxes)):
        assert above["height"] >= 10 and above["bottom"] <= below["top"] + 1
    chain = picture.locator("rect").evaluate_all(boxes)[:-1]
    assert all(a["left"] < b["left"] and a["top"] < b["top"] for a, b in pairwise(chain))


def test_a_threshold_is_backtested_and_adopted(people, visit):
    """One account meets itself on two days. Is that one episode, or two?"""
    counter = people.list_counter()
    ali = traders(people, counter, "ali")
    try_self_trade(ali, counter)
    people.server.go("2025-07-17 11:00")
    try_self_trade(ali, counter)
    alert_id = alert_on(people.analyst, counter)["alert_id"]
    case_id = people.analyst.act("open_case", title="Self", alerts=[alert_id])[0]["case_id"]
    people.analyst.act("close_case", case_id=case_id, disposition="sanctioned")

    page = open_as(visit, people.operator, "/surveillance/thresholds")
    expect(rows(page, "Alerts by pattern").filter(has_text="self-trade")).to_be_visible()
    fill(page, {"Try another self_trade.enabled": "off"})
    click(page, "Run the back-test")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("progressbar")).to_be_hidden(timeout=120_000)
    expect(rows(page, "Led to a sanction, and would be lost")).to_contain_text([f"#{alert_id}"])
    assert_accessible(page)

    page.get_by_role("link", name="Thresholds").click()
    click(page, "Clear 1 change")
    fill(page, {"Try another self_trade.quiet_days": "soon"})
    click(page, "Run the back-test")
    expect(page.get_by_role("alert")).to_contain_text("quiet_days: must be a whole number")
    assert_accessible(page)
    fill(page, {"Try another self_trade.quiet_days": "1"})
    click(page, "Run the back-test")
    expect(fact(page, "Would come")).to_have_text("1", timeout=120_000)
    expect(page.get_by_text("0 of 1 would be lost")).to_be_visible()
    send(page, "Adopt these thresholds", {"Reason": "A day apart."}, "Adopt these thresholds")
    expect(page.locator(".badge", has_text="In force")).to_be_visible()

    page.get_by_role("link", name="Thresholds").click()
    expect(page.locator(".threshold", has_text="self_trade.quiet_days")).to_contain_text(
        "1 Adopted"
    )
    expect(page.get_by_role("region", name="Changes adopted")).to_contain_text("A day apart.")
    other = people.list_counter()
    ben = traders(people, other, "ben")
    try_self_trade(ben, other)
    people.server.go("2025-07-23 10:30")
    try_self_trade(ben, other)
    wait_until(lambda: len(alerts(people.analyst, counter=other)) == 2, what="a second episode")
