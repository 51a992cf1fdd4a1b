"""The back office from the investor's and the issuer's side, on PSTX."""

import pytest
from playwright.sync_api import expect

from tests.static.desk import Desk, click, fact, fill, market, open_as, rows, send
from tests.static.pages import assert_accessible, navigate
from tests.terminal.people import ok
from tests.terminal.services.surveillance.scenes import alert_on, try_self_trade

MARKUP = "<img src=x onerror=alert(1)> stays text"


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    yield from market(tmp_path_factory.mktemp("paperwork"), "pstx", simulated=True)


def host(people, counter):
    """Returns the issuer."""
    act, account = people.operator.act, counter.lower()
    act("register_issuer", issuer=counter, name=f"{counter} Bhd", account=account)
    terms = {"indicative_price": "10.00", "issued_shares": 100_000, "allotted": "2024-01-01"}
    act("host_counter", issuer=counter, counter=counter, name=f"{counter} shares", **terms)
    return people.admit(account)


def investor(people, account, counter=None, held="nominee"):
    act = people.operator.act
    act("register_investor", account=account, name=account.title(), activated=True)
    if counter:
        act("register_holding", account=account, counter=counter, quantity=1000, held=held)
    return people.admit(account)


def go(page, name):
    page.get_by_role("main").get_by_role("link", name=name, exact=True).click()


def test_cash_goes_in_and_out_and_onto_the_statement(people, visit):
    act = people.operator.act
    act("set_contact_details", deposit_instructions="Pay to trust account 123")
    page = open_as(visit, investor(people, "aisha"), "/account/cash", phone=True)
    expect(page.get_by_role("banner")).to_contain_text("Simulated")
    send(page, "Deposit", {"Amount": "RM 1,200.50", "Bank reference": "FT 1"}, "Send")
    expect(rows(page, "Deposits")).to_contain_text(["Waiting"])
    act("confirm_deposit", account="aisha", amount="1200.50", bank_reference="FT 1")
    expect(rows(page, "Deposits")).to_contain_text(["Credited"])
    expect(fact(page, "Cash available")).to_have_text("RM1,200.50")

    for amount in ("1000", "200"):
        send(page, "Withdraw", {"Amount": amount, "Bank account": "B 1"}, "Ask for the withdrawal")
    expect(fact(page, "Cash available")).to_have_text("RM0.50")
    act("approve_withdrawal", withdrawal_id=2, bank_reference="OUT 1")
    expect(rows(page, "Withdrawals")).to_contain_text(["Paid", "Waiting"])
    send(page, "Cancel", {}, "Cancel withdrawal")
    expect(fact(page, "Cash available")).to_have_text("RM1,000.50")
    assert_accessible(page)

    go(page, "Statement")
    expect(rows(page, "Entries")).to_contain_text(["+RM1,200.50", "RM200.00RM1,000.50"])
    with page.expect_download() as download:
        go(page, "Download CSV")
    assert "1000.50" in download.value.path().read_text()


def test_a_direct_holder_declares_and_gets_a_certificate_that_anyone_verifies(people, visit):
    host(people, "KOPI")
    holder = investor(people, "ben", "KOPI", held="direct")
    page = open_as(visit, holder, "/account/register")
    send(page, "Declare ownership", {"Shares": "400", "Proof": "Certificate 7"}, "Declare")
    expect(rows(page, "Registered shares")).to_contain_text(["400 until 23 Jul 2025"])
    assert holder.sell(400, "10.00", "KOPI")["status"] == "open"
    click(page, "Get certificate")
    with page.expect_popup() as printable:
        rows(page, "Share certificates").get_by_role("link").click()
    code = printable.value.locator("code").inner_text()

    anyone = visit(f"{people.server.url}/verify")
    for typed, verdict in [
        ("ABCD", "no certificate with that code"),
        (code, "Genuine and current"),
    ]:
        fill(anyone, {"Code on the certificate": typed})
        click(anyone, "Verify")
        expect(anyone.get_by_role("main")).to_contain_text(verdict)
    expect(fact(anyone, "Holder")).to_have_text("Ben")
    people.operator.act("register_holding", account="ben", counter="KOPI", quantity=1)
    anyone.reload()
    expect(anyone.get_by_role("main")).to_contain_text("Genuine, but superseded")


def test_an_error_trade_a_complaint_and_a_question(people, visit):
    act = people.operator.act
    host(people, "NUSA")
    seller, buyer = investor(people, "chen", "NUSA"), investor(people, "devi")
    act("credit_cash", account="devi", amount="5000")
    seller.sell(100, "17.00", "NUSA")
    buyer.buy(100, "17.00", "NUSA")
    page = open_as(visit, buyer, "/trade/NUSA")
    desk = Desk(page)
    desk.tab("Fills")
    click(page, "Report error")
    expect(page.get_by_role("dialog")).to_contain_text("A report costs RM200.00")
    fill(page, {"Details": "I meant 7.00"})
    click(page, "Send report")
    expect(page.get_by_role("dialog")).to_be_hidden()
    (report,) = ok(buyer.get("error-reports"))["items"]
    act("set_committee_member", account="operator")
    act("reverse_trade", trade_id=report["trade_id"])
    expect(desk.tape()).to_contain_text(["Reversed"])
    expect(rows(page, "Fills")).to_contain_text(["Reversed"])
    expect(page.get_by_text("The chart starts with the first trade.")).to_be_visible()

    page.goto("/account/support")
    expect(rows(page, "Error-trade reports")).to_contain_text(["Reversed"])
    send(page, "Make a complaint", {"Subject": MARKUP, "Details": "Slow"}, "Send complaint")
    (complaint,) = ok(buyer.get("complaints"))["items"]
    act("answer_complaint", complaint_id=complaint["id"], answer="We are sorry")
    expect(rows(page, "Complaints")).to_contain_text([MARKUP])
    expect(rows(page, "Complaints")).to_contain_text(["We are sorry"])
    act("request_information", account="devi", question="Whose cash?", due="2025-07-31")
    send(page, "Answer", {"Your answer": "Mine"}, "Send answer")
    expect(rows(page, "Questions from the venue")).to_contain_text(["Answered"])

    unread = page.get_by_role("img", name="unread")
    unread.click()
    expect(page.get_by_role("article").filter(has_text="Whose cash?")).to_contain_text("To you")
    expect(unread).to_be_hidden()


def test_an_issuer_posts_reads_its_register_and_asks_for_a_halt(people, visit):
    issuer = host(people, "RIMBA")
    holder = investor(people, "farid", "RIMBA")
    holder.act("request_direct_holding", counter="RIMBA", quantity=10)
    people.operator.act("request_report", issuer="RIMBA", title="Cash position", due="2025-07-16")
    people.server.go("2025-07-17 10:30")
    public = visit(f"{people.server.url}/markets/RIMBA")
    overdue = public.get_by_text("Cash position was due on 16 Jul 2025")
    expect(overdue).to_be_visible()

    page = open_as(visit, issuer, "")
    click(rows(page, "Reports due").filter(has_text="Overdue"), "Post")
    fill(page, {"Text": "We have enough."})
    click(page, "Publish")
    expect(page.get_by_role("dialog")).to_be_hidden()
    send(page, "Post news", {"Title": "A contract", "Text": MARKUP}, "Publish")
    expect(public.get_by_role("article")).to_contain_text([MARKUP, "Late"])
    expect(overdue).to_be_hidden()

    go(page, "Register")
    expect(rows(page, "Shareholders")).to_contain_text(["Farid farid 1,0001%"])
    send(page, "Agree", {"Reason": "Fine"}, "Agree to it")
    expect(rows(page, "Requests to hold directly")).to_contain_text(["Agreed"])
    go(page, "Halts")
    send(page, "Request a halt", {"Why": "A merger"}, "Send request")
    people.operator.act("decide_halt_request", request_id=1, approve=True)
    expect(rows(page, "Halt requests")).to_contain_text(["Approved"])
    expect(public.get_by_role("main")).to_contain_text("Halted")


PAGES = {
    "visitor": ["/markets", "/markets/{counter}", "/notices", "/sign-in"],
    "trader": ["/trade/{counter}", "/account", "/account/orders", "/account/register", "/settings"],
    "issuer": ["/issuer", "/issuer/register"],
}
OTHER_PAGES = {
    "visitor": ["/verify", "/terms"],
    "trader": [f"/account/{name}" for name in ("fills", "cash", "statement", "support")],
    "issuer": ["/issuer/halts", "/issuer/support"],
}


@pytest.mark.parametrize("phone", [False, True], ids=["dark-desktop", "light-phone"])
@pytest.mark.parametrize(
    "pages", [PAGES, pytest.param(OTHER_PAGES, marks=pytest.mark.long)], ids=["main", "other"]
)
def test_the_pages_are_accessible(people, visit, phone, pages):
    counter = f"AXE{int(phone)}{int(pages is PAGES)}"
    users = {"issuer": host(people, counter), "trader": investor(people, f"gita{counter}", counter)}
    users["issuer"].act("post_news", counter=counter, title="News", text="W" * 300)
    users["trader"].sell(10, "11.00", counter)
    screen = {"phone": phone, "theme": "light" if phone else "dark"}
    for role, paths in pages.items():
        person = users.get(role)
        page = (
            open_as(visit, person, "", **screen) if person else visit(people.server.url, **screen)
        )
        for path in paths:
            navigate(page, path.format(counter=counter))
            expect(page.get_by_role("banner")).to_contain_text("Live")
            expect(page.get_by_role("heading", level=1)).to_be_visible()
            expect(page.get_by_text("Loading")).to_have_count(0)
            expect(page.get_by_role("alert")).to_have_count(0)
            assert_accessible(page)


def marked(what):
    return f'"><i class=injected>{what}</i>&amp;'


def test_markup_stays_text_for_traders_analysts_and_operators(people, visit):
    act = people.operator.act
    act("register_issuer", issuer="TAG", name=marked("issuer"))
    terms = {"indicative_price": "10.00", "issued_shares": 100_000, "allotted": "2024-01-01"}
    act("host_counter", issuer="TAG", counter="TAG", name=marked("counter"), **terms)
    act("register_investor", account="mallory", name=marked("investor"), activated=True)
    act("register_holding", account="mallory", counter="TAG", quantity=100)
    act("credit_cash", account="mallory", amount="1000")
    trader = people.admit("mallory")
    try_self_trade(trader, "TAG")
    trader.act("file_complaint", subject=marked("complaint"), details=marked("details"))
    act("post_news", counter="TAG", title=marked("headline"), text=marked("news"))
    act("publish_notice", subject=marked("subject"), text=marked("notice"))
    act("halt_counter", counter="TAG", reason=marked("halt"))
    alerts = [alert_on(people.analyst, "TAG")["alert_id"]]
    case = people.analyst.act("open_case", title=marked("case"), alerts=alerts)[0]["case_id"]
    people.analyst.act("add_case_note", case_id=case, text=marked("note"))
    people.analyst.act("hold_account", account="mallory", reason=marked("hold"))

    shown = {
        trader: {
            "/trade/TAG": "counter halt",
            "/markets/TAG": "issuer headline news",
            "/notices": "subject notice",
            "/account/support": "complaint",
        },
        people.analyst: {
            f"/surveillance/cases/{case}": "case note",
            "/surveillance/holds": "hold",
            "/surveillance/accounts/mallory": "investor",
        },
        people.operator: {
            "/console/counters/TAG": "counter issuer investor halt",
            "/console/complaints": "complaint details",
            "/console/audit": "halt hold",
        },
    }
    for person, pages in shown.items():
        page = open_as(visit, person, "/verify")
        for path, texts in pages.items():
            navigate(page, path)
            for what in texts.split():
                expect(page.get_by_role("main")).to_contain_text(marked(what))
            assert page.locator(".injected").count() == 0
