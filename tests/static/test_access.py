"""Setting up a venue, signing in, and looking after one's credentials."""

import re
import time

import pyotp
import pytest
from playwright.sync_api import expect

from terminal.web.access.credentials import SETUP
from tests.harness import LocalServer
from tests.static.desk import click, fill, market, open_as, rows, send
from tests.static.pages import assert_accessible, sign_in
from tests.terminal.people import PASSWORD, Person, ok, refusal

NEW = "a quite different one"


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("access"), "plain")


def twice(password):
    return {"New password": password, "Repeat the new password": password}


def test_the_first_operator_of_a_strict_venue(visit, tmp_path):
    strict = {"access": {"private_market_data": True, "require_staff_totp": True}}
    with LocalServer(tmp_path, sections=strict) as server:
        page = visit(server.url)
        expect(page.get_by_text("This venue has no operator yet.")).to_be_visible()
        token = server.call(server.services.gate.credentials.create_link(SETUP, 600))
        page.goto(f"/setup#{token}")
        fill(page, {"Account": "boss", **twice(PASSWORD), "New password": NEW})
        click(page, "Create operator")
        expect(page.get_by_role("alert")).to_have_text("The two passwords differ.")
        fill(page, twice(PASSWORD))
        click(page, "Create operator")

        fill(page, {"Your password": PASSWORD})
        click(page, "Set up")
        codes = pyotp.TOTP(page.locator("code").inner_text())
        assert_accessible(page)
        fill(page, {"Authenticator code": codes.now()})
        click(page, "Turn on")
        expect(page.get_by_role("banner")).to_contain_text("Live")

        click(page, "Sign out")
        fill(page, {"Account": "boss", "Password": PASSWORD})
        click(page, "Sign in")
        # A code works once, so take the next.
        fill(page, {"Authenticator code": codes.at(int(time.time()) + 30)})
        click(page, "Sign in")
        expect(page.get_by_role("link", name="Console")).to_have_attribute("aria-current", "page")


def test_an_invited_trader_sets_a_password_changes_it_and_makes_a_key(people, visit):
    invited = ok(people.operator.post("accounts", account="aisha", role="trader", reason="test"))
    page = visit(f"{people.server.url}/set-password#{invited['link'].partition('#')[2]}")
    fill(page, twice(PASSWORD))
    click(page, "Save and sign in")
    page.get_by_role("link", name="aisha").click()
    fill(page, {"Current password": PASSWORD, **twice(NEW)})
    click(page, "Change password")
    expect(page.get_by_text("Your password is changed")).to_be_visible()

    click(page, "Create a key")
    fill(page, {"Label": "<b>my bot</b>"})
    click(page, "Create key")
    program = Person(people.server, "aisha", page.locator("code").inner_text())
    click(page, "I have saved it")
    expect(rows(page, "API keys")).to_contain_text(["<b>my bot</b>"])
    ok(program.get("balances"))
    assert refusal(program.order("buy", 1, "1.00")) == (403, "missing_scope")
    send(page, "Revoke", {}, "Revoke key")
    assert refusal(program.get("balances")) == (401, "invalid_key")

    click(page, "Sign out")
    expect(page.get_by_role("button", name="Sign out")).to_be_hidden()
    page.goto("/account/cash")
    fill(page, {"Account": "aisha", "Password": PASSWORD})
    click(page, "Sign in")
    expect(page.get_by_role("alert")).to_be_visible()
    sign_in(page, "aisha", NEW)
    expect(page.get_by_role("heading", name="Deposits")).to_be_visible()


def test_a_trader_sees_no_staff_page_and_is_signed_out_when_revoked(people, visit):
    trader = people.trader()
    page = open_as(visit, trader, "/console")
    expect(page.get_by_role("heading", name="Not for this account")).to_be_visible()
    sections = page.get_by_role("navigation", name="Sections").get_by_role("link")
    expect(sections).to_have_text(["Trade", "Markets", "Account", "Notices"])
    expect(page.get_by_role("banner")).to_contain_text("Live")
    expect(page.get_by_role("banner")).not_to_contain_text("Simulated")
    ok(people.operator.post(f"accounts/{trader.account}/revoke", reason="test"))
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_the_theme_is_remembered(people, visit):
    page = visit(people.server.url, theme="dark")
    click(page, "Use the light theme")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", re.compile(r"rgb\(2\d\d"))
