"""What Kaunter exports, it reads back; and what a list of holders or investors means."""

import csv
import io
import random

import pytest

from tests.harness import LocalServer
from tests.terminal.people import People, ok
from tests.terminal.services.transfer.test_import import state, upload

COUNTERS = "counter,name,price,issued_shares,allotted\nNUSA,Nusa,1.00,1000000,2024-01-02"
INVESTORS = "account,name,category,status\nh1,One,sophisticated,Active\nh2,Two,sophisticated,Active"


def open_market(people):
    ok(upload(people, "counters", COUNTERS))
    ok(upload(people, "investors", INVESTORS))


@pytest.fixture(scope="module")
def market(people):
    open_market(people)


def preview(people, kind, content, **query):
    result = ok(upload(people, kind, content, dry_run="true", **query))
    return result["preview"], [fault["message"] for fault in result["faults"]]


def test_a_percentage_is_never_the_holding(people, market):
    content = "Holder,Counter,No. of Shares Held,Holding (%)\nh1,NUSA,50000,25"
    assert preview(people, "holdings", content)[0][0]["quantity"] == 50_000
    response = upload(people, "holdings", "Holder,Counter,Holding (%)\nh1,NUSA,25")
    assert "'Holding (%)' is a percentage" in response.json()["message"]
    assert preview(people, "holdings", "Holder,Shares ('000)\nh1,5", counter="nusa")[0][0] == {
        **preview(people, "holdings", "account,counter,qty\nh1,NUSA,5000")[0][0]
    }


def test_a_sale_is_no_holding_and_a_cost_may_be_blank(people, market):
    rows, faults = preview(people, "holdings", "account,counter,qty,side\nh1,NUSA,5,Sell")
    assert not rows and "an import only adds" in faults[0]
    rows, faults = preview(
        people, "holdings", "account,counter,qty,paid,paid_on\nh1,NUSA,5,,2024-03-04"
    )
    assert (rows[0]["paid"], faults) == (None, [])


@pytest.mark.parametrize(
    ("heading", "first", "second", "fault"),
    [
        ("Date Ceased", "", "2023-03-01", None),
        ("Active", "Y", "N", None),
        ("Buy/Sell", "B", "S", "an import only adds"),
        ("Position", "Long", "Short", "an import only adds"),
        ("Share Class", "Ordinary", "Preference", "cannot both be NUSA"),
    ],
)
def test_only_what_is_held_of_the_counter_goes_in(people, market, heading, first, second, fault):
    content = f"CDS Account No.,Counter,Shares,{heading}\nh1,NUSA,5,{first}\nh2,NUSA,7,{second}"
    rows, faults = preview(people, "holdings", content)
    assert [row["quantity"] for row in rows] == [5]
    assert [fault in each for each in faults] == [True] if fault else faults == []


def test_a_holders_certificates_are_added_together(people, market):
    content = "Holder,Cert No.,Shares,Cost\nh1,C-1,60,6.10\nh2,C-2,80,8\nh1,C-3,60,7.20"
    rows, faults = preview(people, "holdings", content, counter="NUSA")
    read = [(row["account"], row["quantity"], row["paid"]) for row in rows]
    assert (read, faults) == ([("h1", 120, "13.30"), ("h2", 80, "8.00")], [])
    _, faults = preview(people, "holdings", content.replace("C-3", "C-2"), counter="NUSA")
    assert faults == ["certificate: line 3 has 'C-2' too"]


def test_investors_were_born_in_the_past_and_have_their_status(people):
    content = "account,name,born,status\na,A,05-Aug-65,active\nb,B,05-Aug-01,pending\nc,C,,closed"
    rows, _ = preview(people, "investors", content)
    assert [(r["born"], r["activated"]) for r in rows] == [
        ("1965-08-05", True),
        ("2001-08-05", False),
    ]


def test_the_register_changes_nothing_here_and_comes_whole_to_a_new_market(
    people, market, tmp_path
):
    ok(
        upload(
            people, "holdings", "account,counter,qty,held\nh1,NUSA,700,nominee\nh1,NUSA,300,direct"
        )
    )
    people.operator.act("register_holding", account="h2", counter="NUSA", quantity=50)
    register, before = people.operator.get("exports/register").content, state(people)
    assert ok(upload(people, "holdings", register))["added"] == 0
    assert ok(upload(people, "holdings", "account,counter,qty\nh2,NUSA,50"))["added"] == 0
    assert state(people) == before
    people.operator.act("register_holding", account="h2", counter="NUSA", quantity=1)
    assert "h2 has 51 nominee shares" in preview(people, "holdings", register)[1][0]
    with LocalServer(tmp_path, "pstx") as server:
        open_market(new := People(server))
        assert ok(upload(new, "holdings", register))["added"] == 3
        assert new.operator.get("exports/register").content == register


def deals(text):
    rows = csv.DictReader(io.StringIO(text.removeprefix("\ufeff")))
    return [(r["price"], r["quantity"], r["buy_order"], r["sell_order"]) for r in rows]


@pytest.mark.parametrize("kind", ["order-flow", "orders"])
def test_an_export_of_orders_replays_to_the_same_trades(kind, kaunter, tmp_path):
    chance, path = random.Random(5), tmp_path / "orders.csv"
    with LocalServer(tmp_path / "data", "plain") as server:
        people = People(server)
        people.list_counter("ACME")
        traders = [people.trader(shares={"ACME": 100_000}) for _ in range(3)]
        for n in range(90):
            if n == 45:
                server.go("2025-07-17 11:00")
            trader, roll = chance.choice(traders), chance.random()
            price, quantity = f"10.0{chance.randint(0, 5)}", chance.randint(1, 40)
            waiting = ok(trader.get("orders", status="open"))
            waiting = waiting["items"] if isinstance(waiting, dict) else waiting
            route = waiting and f"orders/{chance.choice(waiting)['order_id']}"
            if route and roll < 0.2:
                ok(trader.request("DELETE", route))
            elif route and roll < 0.4 and kind == "order-flow":
                ok(trader.request("PATCH", route, json={"price": price, "quantity": quantity}))
            else:
                chance.choice((trader.buy, trader.sell))(quantity, price)
        for days in ({}, {"first_day": "2025-07-17"}) if kind == "order-flow" else ({},):
            path.write_bytes(people.operator.get(f"exports/{kind}", **days).content)
            expected = deals(people.operator.get("exports/trades", **days).text)
            said = kaunter("replay", path, "--venue", "plain")
            assert len(expected) > 8 and deals(said.out) == expected
            assert "rejected" not in said.err
