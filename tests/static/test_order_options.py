"""Post-only and iceberg orders from the ticket."""

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, fact, fill, market, open_as, rows
from tests.terminal.people import ok


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("options"), "plain")


def test_the_ticket_places_a_post_only_iceberg(people, visit):
    counter = people.list_counter()
    people.trader(shares={counter: 10}).sell(10, "10.00", counter)
    trader = people.trader()
    desk = Desk(open_as(visit, trader, f"/trade/{counter}"))
    desk.write("buy", 500, "10.00")
    desk.ticket.get_by_text("More options").click()
    desk.ticket.get_by_label("Post only").check()
    expect(desk.ticket).to_contain_text("must be below the best ask")
    desk.price.fill("9.90")
    fill(desk.ticket, {"Show at a time": "600"})
    expect(desk.ticket).to_contain_text("must be from 1 to the quantity")
    fill(desk.ticket, {"Show at a time": "50"})
    confirm = desk.check()
    expect(fact(desk.review, "Shows at a time")).to_have_text("50 shares")
    confirm.click()
    expect(desk.levels("bids")).to_contain_text(["50"])
    expect(rows(desk.page, "Open orders")).to_contain_text("Post only · Shows 50")
    (order,) = ok(trader.get("orders"))["items"]
    assert (order["quantity"], order["display_quantity"], order["post_only"]) == (500, 50, True)

    fill(desk.ticket, {"Valid": "ioc"})
    expect(desk.ticket.get_by_text("More options")).to_be_hidden()
