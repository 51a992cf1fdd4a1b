"""What the ticket, the review and the toasts tell an investor is true, at either size."""

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, click, fact, fill, market, open_as, rows
from tests.static.pages import BOTH_SIZES, assert_accessible, navigate
from tests.terminal.people import ok


@pytest.fixture(scope="module")
def pstx(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("review-pstx"), "pstx")


@pytest.fixture(scope="module")
def bursa(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("review-bursa"), "bursa")


def is_uncovered(element):
    """Whether a tap on its middle would reach it."""
    return element.evaluate(
        """element => {
            const { x, y, width, height } = element.getBoundingClientRect();
            return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        }"""
    )


@BOTH_SIZES
def test_prices_fees_and_fills_are_told_as_they_are(pstx, visit, phone):
    code = pstx.list_counter(f"C{int(phone)}", "4.50")  # A short code makes a short link.
    other, trader = pstx.trader(shares={code: 5000}), pstx.trader(shares={code: 5})
    page = open_as(visit, trader, f"/trade/{code}", phone=phone)
    desk = Desk(page)
    trader.buy(100, "4.56", code)
    trader.buy(200, "4.45", code)
    expect(rows(page, "Open orders")).to_have_count(2)
    desk.tab("Open orders")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert is_uncovered(rows(page, "Open orders").first.get_by_role("button", name="Cancel"))
    assert_accessible(page)

    other.sell(300, "4.45", code)
    expect(page.get_by_text(f"Bought 100 shares of {code} at RM4.56.")).to_be_visible()
    expect(page.get_by_text(f"Bought 200 shares of {code} at RM4.45.")).to_be_visible()

    other.sell(100, "4.76", code)
    other.sell(100, "4.80", code)
    other.buy(100, "4.40", code)
    desk.write("buy", 300, "4.30")
    for name, figure in {"Bid": "4.40", "Ask": "4.76", "Last": "4.45"}.items():
        expect(fact(desk.ticket, name)).to_have_text(figure)
    expect(desk.ticket).to_contain_text("would wait in the book for a seller")

    desk.write("sell", 5)
    expect(desk.price).to_have_value("4.45")
    desk.price.fill("4.40")
    expect(fact(desk.ticket, "You pay")).to_have_text("RM28.00")
    expect(desk.ticket).to_contain_text("You would give up the shares and pay RM28.00.")
    assert_accessible(page)

    desk.write("buy", 300, "4.80")
    confirm = desk.check()
    expect(fact(desk.review, "Ask")).to_have_text("4.76")
    expect(desk.review).to_contain_text(
        "200 shares would trade at once, at about RM4.78 a share, up to RM4.80. "
        "The other 100 would wait in the book."
    )
    assert_accessible(page)
    other.sell(100, "4.72", code)
    expect(desk.review).to_contain_text("This order would trade at once, at about RM4.76 a share")
    confirm.click()
    expect(page.get_by_text(f"300 shares of {code} at an average of RM4.76.")).to_be_visible()


@BOTH_SIZES
def test_an_amendment_is_reviewed_like_a_new_order(bursa, visit, phone):
    code = bursa.list_counter(price="10.00")
    bursa.trader(shares={code: 1000}).sell(1000, "10.20", code)
    trader = bursa.trader()
    trader.buy(500, "9.85", code)
    page = open_as(visit, trader, "/account/orders", phone=phone)
    click(page, "Amend")
    amend, review = page.get_by_role("dialog", name="Amend"), Desk(page).review
    fill(amend, {"Price": "12.91", "Open quantity": "50,000"})
    click(amend, "Review change")
    expect(amend.get_by_label("Price", exact=True)).to_have_accessible_description(
        "The tick at RM12.91 is RM0.02. Nearest permitted: RM12.90 or RM12.92."
    )
    assert_accessible(page)

    fill(amend, {"Price": "12.90"})
    click(amend, "Review change")
    expect(fact(review, "Replaces")).to_have_text("500 shares at RM9.85")
    expect(fact(review, "Value")).to_have_text("RM10,200.00")
    expect(review).to_contain_text("The other 49,000 would be cancelled. Its price is further")
    expect(review).to_contain_text("Your price is 29.00% above the current price of RM10.00.")
    expect(review).to_contain_text("1,000 shares would trade at once, at about RM10.20 a share.")
    assert_accessible(page)
    expect(review).to_contain_text("could cost up to RM645,000.00 and fees")
    assert ok(trader.get("fills"))["items"] == []
    review.get_by_role("checkbox").check()
    click(review, "Confirm buy")
    expect(page.get_by_text(f"Bought 1,000 shares of {code} at RM10.20.")).to_be_visible()
    cancelled = f"The rest of your order to buy {code} was cancelled. Its price is further"
    expect(page.get_by_text(cancelled)).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert not page.get_by_text("is amended").count()


@BOTH_SIZES
def test_a_debt_a_halt_and_a_refusal_are_explained(pstx, visit, phone):
    code = pstx.list_counter(price="4.40")
    trader = pstx.trader(cash="", shares={code: 5})
    page = open_as(visit, trader, f"/trade/{code}", phone=phone)
    desk = Desk(page)
    desk.write("sell", 5, "4.40")
    expect(fact(desk.ticket, "You would owe the venue")).to_have_text("RM28.00")

    pstx.operator.act("halt_counter", counter=code, trading_days=1, reason="News is due")
    times = "No orders are taken until Thu 17 Jul, 00:00. They first match on Thu 17 Jul, 10:00."
    expect(desk.ticket).to_contain_text(times)
    expect(page.locator(".headline")).to_contain_text(f"halted: News is due. {times}")
    assert_accessible(page)

    navigate(page, "/account/register")
    click(page, "Hold directly")
    dialog = page.get_by_role("dialog")
    fill(dialog, {"Shares": "6"})
    click(dialog, "Ask the issuer")
    expect(dialog.get_by_label("Shares", exact=True)).to_have_accessible_description(
        f"You have 5 nominee shares of {code} that are free, not 6."
    )
