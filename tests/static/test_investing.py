"""The portfolio, the chart, the book, the market list and price alerts, at either size."""

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, click, fact, fill, market, open_as, rows
from tests.static.pages import BOTH_SIZES, assert_accessible, navigate


@pytest.fixture
def people(tmp_path):
    yield from market(tmp_path, "bursa")


@BOTH_SIZES
def test_an_investor_follows_a_purchase_and_the_market(people, visit, phone):
    for code in ("ACME", "BUMI", "CEMPAKA"):
        people.list_counter(code, "5.00")
    maker = people.trader(shares={"ACME": 50_000, "BUMI": 1000})
    taker, trader = people.trader(), people.trader(cash="20000")

    def trade(buyer, price, quantity=100, counter="ACME"):
        maker.sell(quantity, price, counter)
        buyer.buy(quantity, price, counter)

    trade(trader, "5.00", 1000)
    trade(taker, "4.80", counter="BUMI")
    page = open_as(visit, trader, "/account", phone=phone)
    holding = rows(page, "Holdings")
    expect(holding).to_contain_text("1,000 bought, settling 18 Jul 2025")
    expect(holding.locator("[data-head='Break-even']")).to_have_text("5.02")
    expect(fact(page, "Account value")).to_have_text("RM19,993.50")
    expect(fact(page, "Unrealised, after fees")).to_have_text("\N{MINUS SIGN}RM13.00")
    for minute in range(1, 9):
        people.server.go(f"2025-07-16 10:{30 + 2 * minute}")
        trade(taker, f"5.0{minute}")
    expect(fact(page, "Account value")).to_have_text("RM20,073.50")
    assert_accessible(page)

    expect(holding.locator("[data-head='Free to sell']")).to_have_text("1,000")

    trader.buy(200, "5.03")
    for step in range(25):
        maker.sell(100, f"5.{11 + step}")
    navigate(page, "/trade/ACME")
    desk, chart = Desk(page), page.get_by_role("figure")
    expect(chart).to_contain_text("Your order: Buy 200 at 5.03. Bought 1,000 on 16 Jul 2025")
    expect(chart).to_contain_text("MA 7: 5.05")
    assert_accessible(page)
    desk.write("sell", 100)
    click(desk.ticket, "50%")
    expect(desk.shares).to_have_value("500")
    expect(fact(desk.ticket, "Shares left")).to_have_text("500")
    page.keyboard.press("Escape")
    click(page, "MA, moving averages")
    expect(chart).not_to_contain_text("MA 7")

    asks = desk.levels("asks")
    expect(asks).to_have_count(20)
    fill(page, {"Depth of the book": "50"})
    expect(asks).to_have_count(25)
    fill(page, {"Group prices": "10"})
    expect(asks).to_have_text(["Ask 5.201,0001,000", "Ask 5.301,0002,000", "Ask 5.405002,500"])
    expect(desk.levels("bids")).to_have_text(["Bid 5.00You 200200200"])
    expect(page.get_by_text("Spread 0.08")).to_be_visible()
    assert_accessible(page)

    for price in ("5.11", "6.00"):
        click(page, "Price alert")
        fill(page.get_by_role("dialog"), {"Price": price})
        assert_accessible(page)
        click(page, "Set alert")
        expect(page.get_by_role("dialog")).to_be_hidden()
    navigate(page, "/account/price-alerts")
    expect(rows(page, "Price alerts")).to_contain_text(["RM6.00 or above", "RM5.11 or above"])
    taker.buy(100, "5.11")
    expect(page.get_by_text("Price alert: ACME traded at RM5.11.")).to_be_visible()
    expect(rows(page, "Price alerts")).to_have_count(1)
    assert_accessible(page)
    click(page, "Remove")
    expect(page.get_by_text("No alert is waiting.")).to_be_visible()

    navigate(page, "/markets")
    expect(page.get_by_role("region", name="Risers")).to_contain_text("ACME+2.20%")
    expect(page.get_by_role("region", name="Fallers")).to_contain_text("BUMI\N{MINUS SIGN}4.00%")
    for order in (["ACME", "CEMPAKA", "BUMI"], ["BUMI", "CEMPAKA", "ACME"]):
        click(page, "Price")
        expect(rows(page, "Counters").locator("strong")).to_have_text(order)
    assert_accessible(page)

    chromium = page.context.new_cdp_session(page)
    manifest = chromium.send("Page.getAppManifest")
    assert (manifest["errors"], manifest["manifest"]["display"]) == ([], "kStandalone")
    icons = [icon["url"] for icon in manifest["manifest"]["icons"]]
    measure = """all => Promise.all(all.map(async (url) =>
        (await createImageBitmap(await (await fetch(url)).blob())).width))"""
    assert set(page.evaluate(measure, icons)) == {192, 512}
