"""From an empty venue to its first trade, with the operator and the investors at the pages."""

import csv
import re

import pytest
from playwright.sync_api import expect

from terminal.web.access.credentials import SETUP
from tests.harness import LocalServer
from tests.static.desk import Desk, click, fill, send
from tests.static.pages import BOTH_SIZES, assert_accessible, navigate
from tests.terminal.people import PASSWORD

TWICE = {"New password": PASSWORD, "Repeat the new password": PASSWORD}
BANK, TERMS = "Maybank 5140 1234 5678, Kaunter Trust", "1. Be honest.\n2. <b>Pay</b> your fees."


def join(visit, link, account, phone):
    """Follow an invitation as far as an active account."""
    page = visit(link, phone)
    expect(page.get_by_label("Account")).to_have_value(account)
    assert_accessible(page)
    fill(page, TWICE)
    click(page, "Save and sign in")
    expect(page.get_by_role("region", name="Summary")).to_contain_text(
        "It opens on Tue 15 Jul, 10:00. Orders are taken from then, "
        "and first match on Wed 16 Jul, 10:00."
    )
    navigate(page, "/notices")
    click(page, "To you")
    expect(page.get_by_role("article").last).to_contain_text("Welcome")
    navigate(page, "/account/cash")
    click(page, "Activate")
    expect(page.get_by_role("region", name="The venue's terms")).to_have_text(TERMS)
    assert_accessible(page)
    page.get_by_role("checkbox").check()
    click(page, "Activate account")
    expect(page.get_by_role("dialog")).to_be_hidden()
    return page


@BOTH_SIZES
def test_five_forms_and_no_typed_reason_lead_to_a_first_trade(visit, tmp_path, phone):
    with LocalServer(tmp_path, "pstx", at="2025-07-14 09:00", rate_limit=False) as server:
        token = server.call(server.services.gate.credentials.create_link(SETUP, 600))
        page = visit(f"{server.url}/setup#{token}", phone)
        fill(page, {"Account": "boss", **TWICE})
        click(page, "Create operator")
        steps, dialog = page.get_by_role("region", name="First steps"), page.get_by_role("dialog")
        expect(steps).to_contain_text("first match on Wed 16 Jul, 10:00.")
        assert_accessible(page)

        details = "Bank details and contact"
        send(page, details, {"Trust account's bank details": BANK}, "Save")
        send(page, "Publish terms", {"Terms": TERMS}, "Publish terms")

        click(page, "List a company")
        company = {"Company's name": "Kopi Bhd", "Counter's code": "kopi"}
        terms = {"Indicative price": "4.50", "Issued shares (optional)": "100,000"}
        fill(dialog, company | terms | {"Day the shares were allotted": "2024-01-15"})
        click(dialog, "Add a holder")
        siti, raj = (dialog.get_by_role("group", name=f"Holder {n}") for n in (1, 2))
        fill(siti, {"Name": "Siti Aminah", "Shares": "3,000"})
        fill(raj, {"Name": "Raj", "Shares": "98,000", "Account": "r a j"})
        click(dialog, "List the company")
        expect(raj.get_by_label("Account")).to_have_accessible_description(re.compile("^Account m"))
        fill(raj, {"Account": "raj"})
        click(dialog, "List the company")
        expect(raj.get_by_label("Shares")).to_have_accessible_description(
            "The register would have 101,000 shares of KOPI, but only 100,000 are issued."
        )
        assert_accessible(page)
        assert server.read(lambda engine: list(engine.market.accounts)) == ["boss"]
        fill(raj, {"Shares": "2,000"})
        click(dialog, "List the company")
        expect(dialog).to_be_hidden()

        click(page, "Invite an investor")
        deposit = {"First deposit (optional)": "RM2,000", "Its bank reference": "FT 1"}
        fill(dialog, {"Name": "Mei Ling", **deposit, "Account": "raj"})
        click(dialog, "Invite")
        expect(dialog.get_by_role("alert")).to_have_text("This account is taken, by Raj.")
        assert_accessible(page)
        fill(dialog, {"Account": "mei"})
        click(dialog, "Invite")
        meis_link = page.get_by_label("Hand this").input_value()
        click(dialog, "Close")

        click(page, "Invite everyone new")
        click(dialog, "Invite 2 accounts")
        with page.expect_download() as download:
            click(dialog, "Download all as CSV")
        assert_accessible(page)
        lines = download.value.path().read_text("utf-8-sig").splitlines()
        links = {row["account"]: row["link"] for row in csv.DictReader(lines)}
        assert list(links) == ["siti.aminah", "raj"]
        click(dialog, "Close")
        expect(steps.get_by_text("Done", exact=True)).to_have_count(5)

        seller = join(visit, links["siti.aminah"], "siti.aminah", phone)
        buyer = join(visit, meis_link, "mei", phone)
        click(buyer, "Deposit")
        expect(buyer.get_by_role("dialog")).to_contain_text(BANK)
        assert_accessible(buyer)
        server.go("2025-07-16 10:01")
        for person, side in ((seller, "sell"), (buyer, "buy")):
            navigate(person, "/trade/KOPI")
            Desk(person).place(side, 400, "4.50")
        expect(buyer.get_by_text("Bought 400 shares of KOPI at RM4.50.")).to_be_visible()
        expect(steps).to_be_hidden()
        buyer.get_by_role("link", name="Terms").click()
        expect(buyer.get_by_role("main")).to_contain_text(TERMS)
        assert_accessible(buyer)


@pytest.mark.long
def test_a_real_venue_says_how_to_rehearse_before_anything_is_set_up(visit, tmp_path, capsys):
    with LocalServer(tmp_path, "pstx", at=None) as server:
        token = server.call(server.services.gate.credentials.create_link(SETUP, 600))
        page = visit(f"{server.url}/setup#{token}", phone=True)
        command = r"^kaunter serve --venue pstx --data .* --market-time [\d-]{10}T10:00\+08:00$"
        expect(page.locator("code")).to_have_text(re.compile(command))
        assert_accessible(page)
        assert "--market-time" in capsys.readouterr().out
