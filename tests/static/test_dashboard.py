"""An analyst's journeys through the surveillance dashboard, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from surveillance.episodes import Episodes
from terminal.cli.surveillance import check_evidence
from tests.harness import LocalServer
from tests.static.desk import open_as
from tests.static.pages import assert_accessible
from tests.terminal.people import People, ok
from tests.terminal.services.surveillance.scenes import (
    alert_on,
    traders,
    try_self_trade,
    wash_until_held,
)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("dashboard") / "data", "pstx") as server:
        yield People(server)


@pytest.fixture
def dashboard(people, visit):
    def open_at(path="", **look):
        return open_as(visit, people.analyst, f"/surveillance{path}", **look)

    return open_at


def confirm(page, button, within=None, **fields):
    """Open an action's dialog, fill it in with a reason, and submit it."""
    (within or page).get_by_role("button", name=button, exact=True).first.click()
    dialog = page.get_by_role("dialog")
    for label, text in {"Reason": "Looked into it.", **fields}.items():
        dialog.get_by_label(label, exact=True).fill(text)
    dialog.get_by_role("button", name=button, exact=True).click()
    expect(dialog).to_be_hidden()


def test_from_a_live_alert_to_a_closed_case_and_checked_evidence(people, dashboard, capsys):
    counter = people.list_counter()
    ring = traders(people, counter, "ali", "ben", "cai")
    page = dashboard()
    page.get_by_label("Counter").select_option(counter)
    expect(page.get_by_text("No alert matches.")).to_be_visible()
    wash_until_held(people, ring, counter)
    link = page.get_by_role("link", name=f"Wash-trading ring in {counter}")
    expect(link).to_be_visible()
    assert_accessible(page)
    link.click()

    expect(page.get_by_role("img", name=re.compile("Shares passing among"))).to_contain_text(
        ring[2].account
    )
    cited = page.get_by_role("table", name="Cited trades").get_by_role("button")
    expect(page.locator(".evidence-chart > svg .mark-trade")).to_have_count(cited.count())

    # The replay, by keyboard: before anything, then the first ask, then its trade.
    replay = page.get_by_role("region", name="Price and book replay")
    replay.get_by_label("Replay time").press("Home")
    expect(replay).to_contain_text("Nothing had happened in this book yet.")
    replay.get_by_role("button", name="Step on").press("Enter")
    expect(replay.locator(".level")).to_have_text([re.compile("Ask 10.00named 20")])
    cited.first.click()
    expect(replay.get_by_role("listitem").first).to_contain_text(
        f"{ring[1].account} bought 20 at 10.00 from {ring[0].account}"
    )
    expect(replay.locator(".level")).to_have_count(0)

    page.get_by_role("button", name="Open a case").click()
    page.get_by_label("Note", exact=True).fill("One address. <img src=x>")
    page.get_by_role("button", name="Add the note").click()
    suspects = page.get_by_role("region", name="Accounts named")
    expect(suspects.get_by_text("On hold")).to_have_count(3)
    confirm(page, "Suspend", suspects)
    confirm(page, "Publish a notice", Text="We are looking into recent trades.")
    confirm(page, "Suspend trading")
    expect(page.get_by_role("button", name="Resume trading")).to_be_visible()
    assert ok(people.visitor.get(f"counters/{counter}"))["phase"] == "halted"
    assert ring[0].order("buy", 1, "10.00", counter).status_code != 200
    page.get_by_role("button", name="Hand over").click()
    page.get_by_label("New owner").select_option("operator")
    page.get_by_role("dialog").get_by_role("button", name="Hand over").click()
    expect(page.get_by_text("With operator")).to_be_visible()
    confirm(page, "Close the case")
    steps = ["Case opened", "<img src=x>", "Suspended", "Notice", "suspended in", "No action"]
    expect(page.get_by_role("list", name="Audit trail").get_by_role("listitem")).to_contain_text(
        steps
    )
    assert_accessible(page)

    with page.expect_download() as download:
        page.get_by_role("button", name="Export evidence").click()
    check_evidence(download.value.path(), data=people.server.data)
    assert "Genuine: case" in capsys.readouterr().out


def test_on_a_phone_an_account_is_held_and_its_order_cleared(people, dashboard):
    counter = people.list_counter()
    ali, ben = traders(people, counter, "ali", "ben")
    try_self_trade(ali, counter)
    alert_id = alert_on(people.analyst, counter)["alert_id"]
    page = dashboard(f"/alerts/{alert_id}", phone=True, theme="light")
    expect(page.locator(".evidence-chart > svg .mark-own")).to_have_count(2)
    confirm(page, "Hold orders")
    assert ali.buy(5, "9.00", counter)["status"] == "held"
    assert_accessible(page)

    page.get_by_role("region", name="Accounts named").get_by_role("link").click()
    confirm(page, "Clear")
    assert ok(people.visitor.get(f"counters/{counter}/book"))["bids"] == [["9.00", 5]]
    confirm(page, "Link accounts", Owner="Tan", Accounts=f"{ali.account}, {ben.account}")
    expect(page.get_by_role("link", name=ben.account)).to_be_visible()
    confirm(page, "Ask a question", Question="Who is Tan?", **{"Answer due": "2025-07-30"})
    (query,) = ok(ali.get("queries"))["items"]
    ali.act("answer_query", query_id=query["id"], answer="My father.")
    expect(page.get_by_role("table", name="Questions")).to_contain_text("My father.")
    page.get_by_role("tab", name="Orders").click()
    expect(page.get_by_role("table", name="Orders", exact=True).locator("tbody tr")).to_have_count(
        3
    )
    assert_accessible(page)

    page.get_by_role("main").get_by_role("link", name="Surveillance").click()
    assert_accessible(page)
    page.get_by_role("link", name="Holds and links").click()
    row = page.get_by_role("table", name="Accounts on hold").locator("tr", has_text=ali.account)
    expect(row).to_be_visible()
    assert_accessible(page)
    confirm(page, "Lift the hold", row)
    expect(row).to_have_count(0)


@pytest.mark.long
def test_a_note_being_typed_outlasts_a_restart(people, dashboard):
    counter = people.list_counter()
    ali = traders(people, counter, "ali")
    try_self_trade(ali, counter)
    alerts = [alert_on(people.analyst, counter)["alert_id"]]
    case_id = people.analyst.act("open_case", title="Self-trades", alerts=alerts)[0]["case_id"]
    page = dashboard(f"/cases/{case_id}")
    page.get_by_label("Note", exact=True).fill("Half a thought")
    with page.expect_event("requestfailed", lambda request: "/api/v1/cases/" in request.url):
        people.server.stop()
    people.server.start()
    people.analyst.act("hold_account", account=ali.account)
    expect(page.get_by_role("list", name="Audit trail")).to_contain_text("Hold placed on")
    expect(page.get_by_role("region", name="Accounts named")).to_contain_text("On hold")
    expect(page.get_by_label("Note", exact=True)).to_have_value("Half a thought")
    assert_accessible(page)


def test_a_failing_detector_shows(people, dashboard, monkeypatch):
    counter = people.list_counter()
    monkeypatch.setattr(Episodes, "report", lambda self, finding, now: 1 / 0)
    try_self_trade(traders(people, counter, "ali"), counter)
    page = dashboard()
    page.get_by_text("A detector has failed").click()
    expect(page.get_by_text("ZeroDivisionError")).to_be_visible()
