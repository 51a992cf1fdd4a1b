"""PSTX D9.2 and D9.5: trading is watched as it happens, and staff work on what is seen."""

from itertools import islice

import pytest
from websockets.sync.client import connect

from engine.values.units import parse_time
from tests.terminal.people import ok, refusal
from tests.terminal.services.surveillance.scenes import (
    alert_on,
    alerts,
    record,
    subscribed,
    traders,
    try_self_trade,
    wash_until_held,
)

LATER = parse_time("2030-01-01")


def test_a_ring_is_named_then_held_and_an_analyst_decides_on_its_orders(people):
    analyst, counter = people.analyst, people.list_counter()
    ring = traders(people, counter, "ali", "ben", "cai")
    names = [member.account for member in ring]
    wash_until_held(people, ring, counter)
    alert = ok(analyst.get(f"alerts/{alert_on(analyst, counter, min_score=90)['alert_id']}"))
    assert (alert["detector"], alert["accounts"]) == ("wash_trading", names)
    assert {(edge["seller"], edge["buyer"]) for edge in alert["evidence"]["edges"]} == set(
        zip(names, names[1:] + names[:1], strict=True)
    )
    flows = ok(analyst.get(f"alerts/{alert['alert_id']}/flows"))
    assert {(flow["seller"], flow["buyer"]) for flow in flows} == {
        (edge["seller"], edge["buyer"]) for edge in alert["evidence"]["edges"]
    }
    held = ring[0].buy(7, "9.00", counter)
    assert held["status"] == "held"
    assert ok(people.visitor.get(f"counters/{counter}/book"))["bids"] == []

    file = ok(analyst.get(f"surveillance/accounts/{names[0]}"))
    assert file["hold"]["alert_id"] == alert["alert_id"]
    assert held["order_id"] in [order["order_id"] for order in file["held_orders"]]
    assert {other["account"] for other in file["counterparties"]} == set(names[1:])
    analyst.act("clear_order", order_id=held["order_id"], reason="Harmless.")
    analyst.act("lift_hold", account=names[0], reason="Explained.")
    assert ring[0].buy(3, "9.00", counter)["status"] == "open"
    assert ok(people.visitor.get(f"counters/{counter}/book"))["bids"] == [["9.00", 10]]
    activity = ok(analyst.get(f"surveillance/accounts/{names[0]}"))["activity"]
    assert [(step["actor"], step["action"]) for step in activity] == [
        ("analyst", "lift_hold"),
        ("analyst", "clear_order"),
        ("", "hold_account"),
    ]


def test_the_channel_is_for_staff_and_resumes_across_a_restart(people):
    server, counter = people.server, people.list_counter()
    ali, ben = traders(people, counter, "ali", "ben")
    for outsider in (ali, people.visitor):
        with connect(server.ws_url, additional_headers=outsider.headers) as socket:
            assert next(subscribed(socket))["code"] in ("forbidden", "unauthenticated")
    with connect(server.ws_url, additional_headers=people.analyst.headers) as socket:
        messages = subscribed(socket)
        assert next(messages)["type"] == "snapshot"
        try_self_trade(ali, counter)
        first = next(m for m in messages if m["alert"]["counter"] == counter)
    assert (first["alert"]["accounts"], first["alert"]["revision"]) == ([ali.account], 1)

    people.analyst.act("hold_account", account=ali.account, reason="A tip.")
    server.restart()
    try_self_trade(ben, counter)
    with connect(server.ws_url, additional_headers=people.operator.headers) as socket:
        resumed, hold, second = islice(subscribed(socket, since=first["seq"]), 3)
        assert next(subscribed(socket))["alerts"][:2] == [second["alert"], first["alert"]]
    assert (resumed["type"], hold["prev_seq"]) == ("resumed", first["seq"])
    assert (hold["activity"]["text"], second["alert"]["accounts"]) == ("A tip.", [ben.account])


def test_the_queue_is_filtered_sorted_and_paged(people):
    analyst, counter = people.analyst, people.list_counter()
    ids = [
        record(people, counter, "a", score=40),
        record(people, counter, "b", score=80, detector="pump_and_dump", time=10**15),
        record(people, counter, "c", score=40, accounts=("zed",)),
        record(people, counter, "d", score=60),
    ]
    analyst.act("open_case", title="Mine", alerts=[ids[3]])

    def listed(**filters):
        found, more = [], {}
        while True:
            page = ok(analyst.get("alerts", counter=counter, limit=1, **filters, **more))
            found += ["abcd"[ids.index(alert["alert_id"])] for alert in page["items"]]
            if page["next"] is None:
                return "".join(found)
            more = {"before": page["next"]}

    assert listed() == listed(status="unresolved") == "dcba"
    assert listed(sort="score") == "bdca"
    assert listed(min_score=60) == "db"
    assert listed(detector="pump_and_dump") == listed(since="2000-01-01T00:00Z") == "b"
    assert listed(until="2000-01-01T00:00Z") == "dca"
    assert listed(account="zed") == "c"
    assert listed(status="new") == "cba"
    assert listed(status="in_case") == listed(owner="analyst") == "d"


def test_a_case_keeps_a_trail_of_every_step_about_it(people):
    analyst, counter = people.analyst, people.list_counter()
    ali, bystander = traders(people, counter, "ali", "ben")
    first, second = (record(people, counter, name, accounts=(ali.account,)) for name in "ab")
    case_id = analyst.act("open_case", title="A ring", alerts=[first])[0]["case_id"]
    analyst.act("add_case_alert", case_id=case_id, alert_id=second)
    analyst.act("add_case_note", case_id=case_id, text="Same <b>address</b>.")
    analyst.act("hold_account", account=bystander.account)
    analyst.act("suspend_account", account=ali.account, reason="Pending an answer.")
    analyst.act("publish_notice", counter=counter, subject="An inquiry", text="We are looking.")
    analyst.act("assign_case", case_id=case_id, owner="operator")
    people.operator.act("close_case", case_id=case_id, disposition="referred", reason="To the SC.")
    analyst.act("reinstate_account", account=ali.account)

    case = ok(analyst.get(f"cases/{case_id}"))
    assert [(step["actor"], step["action"], step["text"]) for step in case["trail"]] == [
        ("analyst", "open_case", f"A ring (alert {first}; owner analyst)"),
        ("analyst", "add_case_alert", f"Alert {second}"),
        ("analyst", "add_case_note", "Same <b>address</b>."),
        ("analyst", "suspend_account", "Pending an answer."),
        ("analyst", "publish_notice", "An inquiry / test"),
        ("analyst", "assign_case", "To operator"),
        ("operator", "close_case", "Referred: To the SC."),
    ]
    assert [(a["status"], a["disposition"]) for a in case["alerts"]] == [
        ("resolved", "referred")
    ] * 2
    for status, owner, listed in (("closed", "operator", True), ("open", "operator", False)):
        cases = ok(analyst.get("cases", status=status, owner=owner))["items"]
        assert (case_id in [each["case_id"] for each in cases]) == listed


@pytest.mark.parametrize(
    ("disposition", "change", "status"),
    [
        ("no_action", {"score": 59, "updated": LATER}, "resolved"),
        ("no_action", {"score": 60}, "new"),
        ("false_positive", {"accounts": ("ali", "ben")}, "new"),
        ("warned", {"closed": True}, "resolved"),
        ("warned", {"updated": LATER}, "new"),
    ],
)
def test_a_resolved_alert_returns_if_it_grows_or_goes_on(people, disposition, change, status):
    analyst, counter = people.analyst, people.list_counter()
    opened = analyst.act("open_case", title="Small", alerts=[record(people, counter, score=50)])
    analyst.act("close_case", case_id=opened[0]["case_id"], disposition=disposition)
    record(people, counter, as_of=10**9 + 1, **change)
    assert [(a["revision"], a["status"]) for a in alerts(analyst, counter=counter)] == [(2, status)]


def test_the_book_and_the_prices_are_replayed_by_time(people):
    analyst, counter = people.analyst, people.list_counter()
    ali, ben = traders(people, counter, "ali", "ben")
    for price in ("10.00", "10.20", "10.10"):
        ali.sell(30, price, counter)
        ben.buy(30, price, counter)
    steps = ok(analyst.get(f"surveillance/books/{counter}"))["steps"][::-1]
    book = ok(analyst.get(f"surveillance/books/{counter}", at=steps[2]["time"]))
    assert book["asks"] == [{"price": "10.20", "quantity": 30, "accounts": {ali.account: 30}}]
    span = {"start": steps[2]["time"], "end": steps[5]["time"], "points": 1}
    last = {"time": steps[5]["time"], "price": "10.10", "low": "10.10", "high": "10.20"}
    assert ok(analyst.get(f"surveillance/prices/{counter}", **span)) == {
        "before": "10.00",
        "points": [last | {"quantity": 60}],
    }


@pytest.mark.parametrize(
    ("path", "status", "named"),
    [
        ("alerts/999999", 404, "no alert"),
        ("alerts/x", 400, "alert_id"),
        ("alerts?detector=wash", 400, "wash_trading"),
        ("cases/999999", 404, "no case"),
        ("surveillance/accounts/nobody", 404, "nobody"),
        ("surveillance/books/NONE", 404, "NONE"),
        ("surveillance/books/NONE?step=1&at=2025-07-16", 400, "step"),
        ("surveillance/prices/NONE?start=2025-07-17&end=2025-07-16", 400, "end"),
        ("journal/hashes?batches=1;2", 400, "batches"),
    ],
)
def test_a_bad_request_is_told_why(people, path, status, named):
    response = people.analyst.request("GET", path)
    assert refusal(response)[0] == status
    assert named in response.json()["message"]
