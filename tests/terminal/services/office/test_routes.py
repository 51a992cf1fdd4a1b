"""The back office over HTTP: who sees what, and what history adds to the engine."""

import json
from decimal import Decimal
from itertools import count

import pytest
from websockets.sync.client import connect

from engine.office.parties.investors import RegisterInvestor
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok, refusal

_numbers = count(1)
MARKUP = '<script>alert("x")</script> & Sons'


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("office"), venue="pstx") as server:
        people = People(server)
        for name in ("seller", "buyer", "stranger"):
            fields = {"name": MARKUP, "category": "angel", "activated": True}
            people.operator.act("register_investor", account=name, **fields)
            deposit = {"amount": "100000.00", "bank_reference": name}
            people.operator.act("confirm_deposit", account=name, **deposit)
            setattr(people, name, people.admit(name))
        yield people


@pytest.fixture
def counter(people):
    """A new issuer's counter, of which the seller has 1,000 nominee and 1,000 direct shares."""
    code, act = f"K{next(_numbers)}", people.operator.act
    act("register_issuer", issuer=code, name=MARKUP, account=people.issuer.account)
    terms = {"indicative_price": "10.00", "issued_shares": 100_000, "allotted": "2024-01-15"}
    act("host_counter", issuer=code, counter=code, name=code, **terms)
    for held in ("nominee", "direct"):
        act("register_holding", account="seller", counter=code, quantity=1_000, held=held)
    return code


def items(person, path, **query):
    return ok(person.get(path, **query))["items"]


def trade(people, counter, price, quantity=100):
    people.seller.sell(quantity, price, counter)
    people.buyer.buy(quantity, price, counter)
    return items(people.buyer, "fills")[0]["trade_id"]


def recorded(events):
    return next(event["record"] for event in events if "record" in event)


def test_a_reversal_goes_out_on_the_feed_and_corrects_price_and_candles(people, counter):
    trade(people, counter, "10.00")
    mistake = trade(people, counter, "17.00")
    with connect(people.server.ws_url, proxy=None) as feed:
        feed.send(json.dumps({"op": "subscribe", "channel": "trades", "counter": counter}))
        feed.recv(60)
        people.operator.act("reverse_trade", trade_id=mistake)
        messages = (message for frame in feed for message in json.loads(frame))
        assert next(m for m in messages if m["type"] == "reversal")["trade_id"] == mistake
    assert ok(people.visitor.get(f"counters/{counter}"))["last_price"] == "10.00"
    (candle,) = ok(people.visitor.get(f"counters/{counter}/candles", interval="1d"))["candles"]
    assert (candle["high"], candle["close"], candle["volume"]) == ("10.00", "10.00", 100)
    assert ok(people.analyst.get(f"office/trades/{mistake}"))["reversed_at"]
    assert items(people.analyst, "rulings", counter=counter)[0]["account"] == "operator"


def test_a_trade_is_looked_up_and_cannot_be_made_up(people, counter):
    report = {"trade_id": trade(people, counter, "10.00"), "mistake": "price", "details": "x"}
    path = "actions/report_error_trade"
    assert refusal(people.stranger.post(path, **report)) == (404, "unknown_trade")
    assert refusal(people.stranger.post(path, **report, trade={})) == (400, "invalid_field")
    unknown = people.operator.post("actions/reverse_trade", trade_id=10**9, reason="x")
    assert refusal(unknown) == (404, "unknown_trade")
    assert "seller" not in people.buyer.post(path, **report).text
    assert len(items(people.buyer, "error-reports", counter=counter)) == 1
    assert not items(people.seller, "error-reports", counter=counter, account="buyer")


def test_neither_party_to_a_transfer_learns_the_others_name(people, counter):
    people.seller.act("declare_ownership", counter=counter, quantity=100, details="No. 7")
    trade(people, counter, "10.00", 1_100)
    seen = {
        who: [
            (t["seller"], t["account"], t["proceeds"])
            for t in items(person, "transfers", counter=counter)
        ]
        for who, person in vars(people).items()
        if who in ("seller", "buyer", "stranger", "operator")
    }
    assert seen == {
        "operator": [("seller", "buyer", "965.00")],
        "seller": [("seller", "", "965.00")],
        "buyer": [("", "buyer", "0.00")],
        "stranger": [],
    }


def test_an_issuer_reads_only_its_own_register_and_requests(people, counter):
    other = people.list_counter()
    people.seller.act("request_direct_holding", counter=counter, quantity=5)
    rival = people.person("issuer")
    assert refusal(people.issuer.get(f"counters/{other}/register")) == (403, "forbidden")
    assert refusal(rival.get(f"counters/{counter}/register")) == (403, "forbidden")
    assert not items(rival, "direct-requests")
    assert ok(rival.get("issuers")) == []
    assert items(people.issuer, "direct-requests", counter=counter)[0]["quantity"] == 5
    (holder,) = ok(people.issuer.get(f"counters/{counter}/register"))["holders"]
    assert (holder["total"], holder["direct"], holder["equity"]) == (2_000, 1_000, "2%")
    assert ok(people.visitor.get(f"counters/{other}/issuer")) is None


def test_a_counters_page_has_disclosures_and_deals_without_names(people, counter):
    people.issuer.act("post_news", counter=counter, title="A contract", text="Signed.")
    people.operator.act("request_report", issuer=counter, title="Accounts", due="2025-07-31")
    deal = {"counter": counter, "seller": "seller", "buyer": "buyer", "quantity": 7, "price": "12"}
    act = people.operator.act
    wrong = recorded(act("record_outside_trade", **deal | {"price": "120"}, reference=counter))
    act("void_deal", deal_id=wrong["id"])
    right = recorded(act("record_outside_trade", **deal, reference=counter))
    assert items(people.visitor, f"counters/{counter}/deals") == [
        {
            "deal_id": right["id"],
            "day": "2025-07-16",
            "kind": "outside",
            "price": "12.00",
            "quantity": 7,
        }
    ]
    (news,) = items(people.visitor, f"counters/{counter}/disclosures")
    assert (news["title"], news["account"]) == ("A contract", "")
    page = ok(people.visitor.get(f"counters/{counter}/issuer"))
    assert [(r["title"], r["overdue"]) for r in page["reports_due"]] == [("Accounts", False)]
    assert page["classes"][0]["price_basis"] == "ecf_price"
    act("dehost_counter", counter=counter)
    assert ok(people.issuer.get(f"counters/{counter}/register"))["holder_count"] == 2


def test_notices_reach_only_their_audience_a_page_at_a_time(people, counter):
    trade(people, counter, "10.00")
    people.analyst.act("publish_notice", subject="To all", text="x", counter=counter)
    assert [n["subject"] for n in items(people.visitor, "notices", counter=counter)] == ["To all"]
    assert not items(people.stranger, "notices", counter=counter, to="me")
    first = ok(people.buyer.get("notices", counter=counter, limit=1))
    second = ok(people.buyer.get("notices", counter=counter, before=first["next"]))
    assert [(n["kind"], n["personal"]) for n in first["items"] + second["items"]] == [
        ("general", False),
        ("confirmation", True),
    ]


def test_anyone_with_its_code_verifies_a_certificate(people, counter):
    code = recorded(people.seller.act("issue_certificate", counter=counter))["code"]
    typed = f"{code[:4]}-{code[4:]}".lower().replace("0", "o")
    found = ok(people.visitor.get(f"certificates/{typed}"))
    assert (found["quantity"], found["holder_name"], found["current"]) == (2_000, MARKUP, True)
    page = people.visitor.get(f"/certificates/{code}").text
    assert "2,000 Ordinary shares" in page
    assert "Current:" in page
    assert "<script>" not in page
    trade(people, counter, "10.00")
    assert "Superseded:" in people.visitor.get(f"/certificates/{code}").text
    assert refusal(people.visitor.get(f"certificates/{code[::-1]}"))[0] == 404
    assert people.visitor.get(f"/certificates/{code[::-1]}").status_code == 404


def test_a_buyer_gets_a_certificate_without_asking(people, counter):
    trade(people, counter, "10.00")
    (made,) = wait_until(lambda: items(people.buyer, "certificates", counter=counter))
    found = ok(people.visitor.get(f"certificates/{made['code']}"))
    assert (found["quantity"], found["current"]) == (100, True)


def test_reversing_one_fill_leaves_the_orders_minimum_fee(people, counter):
    before = Decimal(ok(people.buyer.get("balances"))["cash"]["total"])
    people.buyer.buy(20, "10.00", counter)
    for _ in range(2):
        people.seller.sell(10, "10.00", counter)
    people.operator.act("reverse_trade", trade_id=items(people.buyer, "fills")[1]["trade_id"])
    assert before - Decimal(ok(people.buyer.get("balances"))["cash"]["total"]) == 150


def test_held_orders_and_halts_are_listed(people, counter):
    people.analyst.act("hold_account", account="stranger")
    order_id = people.stranger.buy(1, "10.00", counter)["order_id"]
    people.operator.act("process_manually", order_id=order_id, trading_days=1)
    (held,) = items(people.analyst, "held-orders")
    assert (held["order_id"], held["large"], held["manual"]) == (order_id, False, True)
    (halt,) = ok(people.visitor.get("halts"))
    assert (halt["counter"], halt["matching_from"]) == (counter, "2025-07-23T02:00:00.000000Z")
    assert ok(people.analyst.get("office/workload"))["open"]["held-orders"] == 1


def test_an_investor_can_be_born_before_1970(people):
    people.operator.act("register_investor", account="elder", name="Elder", born="1948-02-29")
    text = "account,name,date of birth\nelder2,Elder,25/12/1955\n"
    upload = people.operator.request(
        "POST", "imports/investors", params={"reason": "test"}, content=text
    )
    assert ok(upload)["added"] == 1


def test_investors_are_searched_and_paged(people):
    people.server.must(*(RegisterInvestor(0, "", "x", f"tan{n}", f"Tan {n}") for n in range(3)))
    first = ok(people.analyst.get("investors", search="TAN ", limit=2))
    rest = ok(people.analyst.get("investors", search="TAN ", before=first["next"]))
    assert [i["account"] for i in first["items"] + rest["items"]] == ["tan2", "tan1", "tan0"]
    assert rest["next"] is None
    assert ok(people.analyst.get("investors/tan0"))["limits"]["left"] == "50000.00"
    assert refusal(people.analyst.get("investors/nobody")) == (404, "unknown_account")


def test_a_statement_has_its_period_and_a_failed_delivery_is_not_reversed(tmp_path):
    with LocalServer(tmp_path, venue="bursa") as server:
        people = People(server)
        people.list_counter("ACME", "10.00")
        short, buyer = people.trader("short", cash="500"), people.trader("buyer", cash="5000")
        people.operator.act("allow_uncovered_sales", account="short")
        short.sell(100, "10.00")
        buyer.buy(100, "10.00")
        server.go("2025-08-05 10:00")  # By now it has been settled in cash.
        reverse = {"trade_id": 1, "ground": "system_failure", "reason": "x"}
        assert "delivery failed" in people.operator.post("actions/reverse_trade", **reverse).text
        for amount in ("1", "2"):
            deposit = {"account": "buyer", "amount": amount, "bank_reference": amount}
            people.operator.act("confirm_deposit", **deposit)
        august = ok(buyer.get("statement", limit=1))
        july = ok(buyer.get("statement", last_day="2025-07-31"))
        assert (july["opening"]["cash"], july["closing"]) == ("0.00", august["opening"])
        rest = ok(people.operator.get("investors/buyer/statement", after=august["next"]))
        assert [line["amount"] for line in august["lines"] + rest["lines"]] == ["1.00", "2.00"]
        assert rest["lines"][-1]["cash"] == ok(buyer.get("balances"))["cash"]["total"]
        assert refusal(buyer.get("statement", first_day="2026-01-01")) == (400, "invalid_field")
