"""From a first visit to a trade and across a restart, on each venue at each size."""

from typing import NamedTuple

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, click, fact, market, rows
from tests.static.pages import assert_accessible, sign_in
from tests.terminal.people import ok


class Figures(NamedTuple):
    """What buying 200 shares at `ask` comes to, with 1,000,000 in cash."""

    ask: str
    bid: str
    fees: dict
    total: str
    cash_left: str


FIGURES = {
    "pstx": Figures("10.50", "10.20", {"Trading fee": "RM52.50"}, "RM2,152.50", "RM997,847.50"),
    "bursa": Figures(
        "10.50",
        "10.20",
        {"Clearing fee": "RM0.63", "Stamp duty": "RM3.00"},
        "RM2,103.63",
        "RM997,896.37",
    ),
    "csx": Figures("990", "970", {"Transaction fee": "KHR 297"}, "KHR 198,297", "KHR 801,703"),
}
# One venue is enough to show that the journey works. The others differ in their figures.
VENUES = [v if v == "pstx" else pytest.param(v, marks=pytest.mark.long) for v in FIGURES]


@pytest.fixture(scope="module", params=VENUES)
def people(request, tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("journey"), request.param)


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
def test_a_visitor_signs_in_trades_and_carries_on_after_a_restart(people, visit, phone):
    server = people.server
    ask, bid, fees, total, cash_left = FIGURES[server.venue]
    counter = people.list_counter(price=ask)
    seller, buyer = people.trader(shares={counter: 1000}), people.trader()
    seller.sell(500, ask, counter)

    page = visit(f"{server.url}/trade/{counter}", phone, theme="light" if phone else "dark")
    desk = Desk(page)
    expect(desk.levels("asks")).to_have_text([f"Ask {ask}500500"])
    expect(desk.summary).to_contain_text("No trades yet")
    if phone:
        click(page, "Buy")
    page.get_by_role("link", name="Sign in to trade").click()
    sign_in(page, buyer.account, buyer.password)

    desk.levels("asks").click()
    expect(desk.price).to_have_value(ask)
    desk.write("buy", 200)
    expect(fact(desk.ticket, "You pay")).to_have_text(total)
    confirm = desk.check()
    for name, amount in {**fees, "You pay": total, "Cash left": cash_left}.items():
        expect(fact(desk.review, name)).to_have_text(amount)
    confirm.click()
    expect(desk.levels("asks")).to_have_text([f"Ask {ask}300300"])
    # The venue's 10:30, not the browser's time of day.
    expect(desk.tape()).to_contain_text([f"▲{ask}20010:3"])
    expect(fact(desk.summary, "Volume")).to_have_text("200")
    desk.write("buy", 100, bid)
    expect(desk.ticket).to_contain_text(f"Available: {cash_left}")
    desk.confirm()
    expect(desk.levels("bids")).to_have_text([f"Bid {bid}You 100100100"])
    desk.tab("Holdings" if server.venue == "pstx" else "Unsettled")
    expect(page.locator(".activity tbody tr")).to_contain_text([counter])
    assert_accessible(page)

    server.stop()
    expect(page.get_by_text("Connection lost.")).to_be_visible()
    server.start()
    seller.sell(100, ask, counter)
    expect(desk.levels("asks")).to_have_text([f"Ask {ask}400400"])
    expect(page.get_by_text("Connection lost.")).to_be_hidden()
    desk.tab("Open orders")
    click(rows(page, "Open orders"), "Cancel")
    expect(desk.levels("bids")).to_have_count(0)
    desk.tab("Past orders")
    expect(rows(page, "Past orders")).to_contain_text(["Cancelled", "Filled"])
    assert len(ok(buyer.get("orders", status="all"))["items"]) == 2
