"""A trader at the trading page, and the markets that the terminal's tests share."""

import re

from playwright.sync_api import expect

from tests.harness import LocalServer
from tests.static.pages import PHONE
from tests.terminal.people import People


def market(folder, venue, **settings):
    """For a fixture to yield from. Every page comes from one address, so rates are not limited."""
    with LocalServer(folder, venue, rate_limit=False, **settings) as server:
        yield People(server)


def open_as(visit, person, path, **screen):
    page = visit(person.server.url + path, person=person, **screen)
    expect(page.get_by_role("banner")).to_contain_text("Sign out")
    return page


def fact(within, name):
    """The value beside a name in a list of facts."""
    return within.locator(f"dt:text-is('{name}') + dd")


def rows(page, table):
    return page.get_by_role("table", name=table, exact=True).locator("tbody tr")


def click(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def fill(within, fields):
    for label, value in fields.items():
        field = within.get_by_label(label, exact=True)
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)


def send(page, opener, fields, submit):
    """Open a dialog, fill it in, and see it close."""
    click(page, opener)
    dialog = page.get_by_role("dialog")
    fill(dialog, fields)
    click(dialog, submit)
    expect(dialog).to_be_hidden()


class Desk:
    """The same steps at either size: on a phone the ticket is a dialog and the lists are tabs."""

    def __init__(self, page):
        self.page = page
        self.phone = page.viewport_size == PHONE
        self.ticket = page.locator(".ticket")
        self.summary = page.get_by_role("region", name="Summary")
        self.review = page.get_by_role("dialog", name="Confirm your order")
        self.price = self.ticket.get_by_label(re.compile(r"^Price \("))
        self.shares = self.ticket.get_by_label("Shares", exact=True)

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def levels(self, side):
        if self.phone:
            self.tab("Book")
        return self.page.locator(f".{side} .level")

    def tape(self):
        if self.phone:
            self.page.get_by_role("tab", name="Trades", exact=True).click()
        return rows(self.page, "Latest trades")

    def write(self, side, shares, price=None):
        in_view = not self.phone or self.ticket.is_visible()
        click(self.ticket if in_view else self.page, side.title())
        if price:
            self.price.fill(price)
        self.shares.fill(str(shares))

    def check(self):
        """Review the order and tick it as checked. Returns the button that places it."""
        self.ticket.get_by_role("button", name="Review").click()
        confirm = self.review.get_by_role("button", name=re.compile("^Confirm"))
        expect(confirm).to_be_disabled()
        self.review.get_by_role("checkbox").check()
        return confirm

    def confirm(self):
        self.check().click()
        expect(self.review).to_be_hidden()

    def place(self, side, shares, price=None):
        self.write(side, shares, price)
        self.confirm()
