"""The ticket and the live figures when people slip and connections fail."""

import json

import pytest
from playwright.sync_api import expect

from tests.harness import LocalServer
from tests.static.desk import Desk, click, fact, market, open_as, rows
from tests.terminal.people import People, ok


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("ticket"), "plain")


@pytest.fixture
def counter(people):
    return people.list_counter()


@pytest.fixture
def trader(people, counter):
    return people.trader(cash="5000", shares={counter: 1000})


@pytest.fixture
def desk(visit, trader, counter):
    return Desk(open_as(visit, trader, f"/trade/{counter}"))


def placed(trader):
    return [(o["price"], o["quantity"]) for o in ok(trader.get("orders", status="all"))["items"]]


def test_a_double_click_or_a_lost_answer_places_one_order(desk, trader):
    page = desk.page
    desk.write("buy", 1, "9.01")
    desk.check().evaluate("button => { button.click(); button.click(); }")
    expect(rows(page, "Open orders")).to_have_count(1)

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/api/v1/orders", lose_the_answer, times=2)
    desk.write("buy", 2, "9.02")
    desk.check().click()
    expect(desk.review).to_contain_text("may or may not have been placed")
    click(desk.review, "Back")
    desk.check().click()
    expect(desk.review).to_contain_text("may or may not have been placed")
    page.reload()
    click(desk.ticket, "Send again")
    desk.review.get_by_role("checkbox").check()
    click(desk.review, "Confirm buy")
    expect(desk.review).to_be_hidden()
    expect(desk.ticket).not_to_contain_text("No answer came")
    assert placed(trader) == [("9.02", 2), ("9.01", 1)]

    desk.place("buy", 2, "9.02")
    assert placed(trader) == [("9.02", 2), ("9.02", 2), ("9.01", 1)]


def test_what_is_typed_is_read_exactly_or_refused(desk, trader):
    slips = {"10,5": "Use a point for decimals", "10.005": "Use at most 2 decimals."}
    for price in [*slips, "-1", "1e2", "0"]:
        desk.write("buy", 3, price)
        expect(desk.ticket).to_contain_text(slips.get(price, "Enter a price such as"))
    desk.write("buy", "1.5", "10")
    expect(desk.ticket).to_contain_text("Enter a whole number of shares")
    desk.write("buy", 3, "$1,000.10")
    expect(fact(desk.ticket, "You pay")).to_have_text("$3,000.30")
    desk.write("buy", "1,000", "5.01")
    expect(desk.ticket.get_by_role("status")).to_contain_text("This order needs")
    click(desk.ticket, "Max")
    expect(desk.shares).to_have_value("998")
    desk.confirm()
    desk.write("sell", 1, "1.00")
    desk.check()
    expect(desk.review).to_contain_text("90.00% below the current price of $10.00")
    assert placed(trader) == [("5.01", 998)]


def test_a_price_beyond_the_limits_is_listed_for_review_and_not_sent(desk, people, trader, counter):
    people.operator.act("set_static_limits", counter=counter, upper="11.00")
    desk.write("buy", 3, "12.00")
    expect(desk.ticket).to_contain_text("outside the price limits")
    with desk.page.expect_response("**/actions/note_blocked_order"):
        click(desk.ticket, "Review buy order")
    blocked = ok(people.operator.get("blocked-orders", counter=counter))["items"]
    assert [(o["price"], o["quantity"]) for o in blocked] == [("12.00", 3)]
    assert placed(trader) == []


def test_an_order_can_be_placed_with_the_keyboard_alone(desk, people, trader, counter):
    seller = people.trader(shares={counter: 100})
    for price in ("10.10", "10.20"):
        seller.sell(10, price, counter)
    keys = desk.page.keyboard
    expect(desk.levels("asks")).to_have_count(2)
    desk.levels("asks").first.focus()
    for key in ("ArrowUp", "Enter"):
        keys.press(key)
    expect(desk.price).to_have_value("10.20")
    desk.price.focus()
    for key in ("ArrowDown", "Tab", "4", "Enter"):
        keys.press(key)
    expect(desk.review.get_by_role("checkbox")).to_be_focused()
    keys.press("Space")
    expect(desk.review.get_by_role("button", name="Confirm buy")).to_be_enabled()
    for key in ("Tab", "Tab", "Enter"):
        keys.press(key)
    expect(desk.page.get_by_text(f"Bought 4 shares of {counter} at $10.10.")).to_be_visible()
    assert placed(trader) == [("10.19", 4)]


def test_the_watchlist_and_charts_follow_the_market(people, visit):
    _, counter = people.list_counter("A"), people.list_counter()
    trader, other = people.trader(shares={counter: 100}), people.trader()
    page = visit(people.server.url)
    desk, watchlist = Desk(page), page.get_by_role("navigation", name="Watchlist")
    click(watchlist, f"Keep {counter} at the top")
    expect(watchlist.get_by_role("link").first).to_contain_text(f"{counter} Ltd")
    watchlist.get_by_role("searchbox").fill(f"{counter.lower()} ltd")
    expect(watchlist.get_by_role("link")).to_have_count(1)
    page.keyboard.press("Enter")
    expect(desk.summary).to_contain_text(f"{counter} Ltd")
    expect(desk.summary).to_contain_text("No one is buying or selling yet")
    for price in ("10.00", "10.50"):
        trader.sell(30, price, counter)
    other.buy(40, "10.50", counter)
    expect(watchlist.get_by_role("link")).to_contain_text("+5.00%")
    expect(page.get_by_role("figure")).to_contain_text("Low 10.00Close 10.50Volume 40")
    desk.tab("Depth")
    expect(page.get_by_role("figure")).to_contain_text("Sellers: 20 shares at 10.50 or less")


@pytest.mark.long
def test_the_book_heals_after_a_wrong_or_lost_update_and_silence_shows(
    people, visit, trader, counter
):
    page = visit(f"{people.server.url}/trade/{counter}")
    harmed = []
    silent = False

    def harm(message):
        if (message.get("channel"), message["type"]) == ("depth", "update"):
            price = message["asks"][0][0]
            harmed.append(price)
            if price == "10.01":
                message["asks"][0][1] = 999
            return price != "10.02"
        return True

    def relay(browser_side):
        def pass_on(frame):
            if not silent:
                browser_side.send(json.dumps(list(filter(harm, json.loads(frame)))))

        browser_side.connect_to_server().on_message(pass_on)

    page.route_web_socket("**/ws/v1", relay)
    page.reload()
    asks = Desk(page).levels("asks")
    expect(page.get_by_text("No sellers yet")).to_be_visible()
    trader.sell(5, "10.01", counter)
    expect(asks).to_have_text(["Ask 10.0155"])
    trader.sell(7, "10.02", counter)  # Nothing follows it, so only a heartbeat shows the gap.
    expect(asks).to_have_text(["Ask 10.0155", "Ask 10.02712"])
    assert harmed == ["10.01", "10.02"]

    silent = True
    expect(page.get_by_role("banner")).to_contain_text("Stale")
    trader.sell(1, "10.03", counter)
    silent = False
    expect(asks).to_have_count(3)
    expect(page.get_by_role("banner")).to_contain_text("Live")


@pytest.mark.long
def test_the_ticket_waits_while_the_journal_is_away(visit, tmp_path, redis_process):
    with LocalServer(tmp_path / "data", redis=redis_process.url) as server:
        people = People(server)
        people.list_counter("ACME")
        trader = people.trader()
        desk = Desk(open_as(visit, trader, "/trade/ACME"))
        desk.write("buy", 1, "9.00")
        confirm = desk.check()
        redis_process.kill()
        expect(desk.page.get_by_text("The venue cannot take orders at the moment.")).to_be_visible()
        confirm.click()
        expect(desk.review.get_by_role("alert")).to_be_visible()
        redis_process.start()
        expect(desk.page.get_by_role("banner")).to_contain_text("Live")
        confirm.click()
        expect(desk.review).to_be_hidden()
        assert placed(trader) == [("9.00", 1)]
