"""Cases that no alert began, their reports, and the summaries."""

import json

import pytest

from engine.values.refusal import Refusal
from terminal.cli.surveillance import check_evidence
from terminal.services.surveillance.evidence.check import check_file
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok, refusal
from tests.terminal.services.office.test_mail import Postbox
from tests.terminal.services.surveillance.scenes import record, trade, traders


def test_from_a_tip_to_a_sealed_report(people, tmp_path, capsys):
    analyst, counter = people.analyst, people.list_counter()
    ali, ben = traders(people, counter, "ali", "ben")
    trade(ali, ben, 30, "10.00", counter)
    trade(ben, ali, 20, "10.10", counter)
    bait = ali.buy(500, "9.50", counter)["order_id"]
    ok(ali.delete(f"orders/{bait}"))
    second, first = (
        t["trade_id"] for t in ok(analyst.get("surveillance/trades", counter=counter))["items"]
    )

    opened = analyst.act(
        "open_case", title="A call", details="Brothers.", counter=counter, accounts=[ali.account]
    )
    case = {"case_id": opened[0]["case_id"]}
    analyst.act(
        "attach_to_case", **case, accounts=[ben.account], orders=[bait], trades=[first, second]
    )
    analyst.act("detach_from_case", **case, trades=[second], reason="Another day.")
    analyst.act("hold_account", account=ben.account)
    analyst.act("close_case", **case, disposition="referred", reason="To the regulator.")
    path = f"cases/{case['case_id']}"
    assert ok(analyst.get(f"{path}/report"))["seal"] is None

    file = ok(analyst.post(f"{path}/evidence"))
    report = ok(analyst.get(f"{path}/report"))
    assert (report["seal"]["hash"], report["seal"]["current"]) == (file["seal"]["hash"], True)
    assert [t["trade_id"] for t in report["trades"]] == [first]
    assert [(o["order_id"], o["status"]) for o in report["orders"]] == [(bait, "cancelled")]
    assert [step["action"] for step in report["case"]["trail"]] == [
        *("open_case", "attach_to_case", "attach_to_case", "detach_from_case"),
        *("hold_account", "close_case", "seal_evidence"),
    ]
    story = " ".join(report["story"])
    for words in ("after a tip", "1 trade of 30 shares, worth RM300.00", "with a referral"):
        assert words in story
    assert f"held the orders of {ben.account}" in story
    (chart,) = report["charts"]
    assert {(d["account"], d["bought"], d["sold"]) for d in chart["dealings"]} == {
        (ali.account, 20, 30),
        (ben.account, 30, 20),
    }
    assert ok(analyst.get("cases", account=ben.account))["items"][0]["source"] == "tip"

    facts = file["statement"]["facts"]
    assert [t["trade_id"] for t in facts["trades"]] == [first]
    assert [o["event"] for o in facts["orders"] if o["order_id"] == bait] == [
        "accepted",
        "cancelled",
    ]
    assert len({o["order_id"] for o in facts["orders"]}) == 3
    (saved := tmp_path / "evidence.json").write_text(json.dumps(file))
    check_evidence(saved, data=people.server.data)
    assert f"Genuine: case {case['case_id']}." in capsys.readouterr().out
    facts["trades"][0]["quantity"] = 3
    with pytest.raises(Refusal, match="altered"):
        check_file(json.dumps(file).encode())

    analyst.act("add_case_note", **case, text="An afterthought.")
    assert not ok(analyst.get(f"{path}/report"))["seal"]["current"]


def test_a_case_that_cites_nothing_charts_the_trading_in_question(people):
    analyst, (quiet, busy, idle) = people.analyst, (people.list_counter() for _ in range(3))
    ali, ben = (people.trader(shares={quiet: 100, busy: 100}) for _ in range(2))
    for counter in (quiet, busy, busy):
        trade(ali, ben, 30, "10.00", counter)
    people.server.go("2025-07-23 10:30")

    def charts(**grounds):
        case_id = analyst.act("open_case", title="T", **grounds)[0]["case_id"]
        return [
            (c["counter"], c["start"][:10], c["end"][:10], [d["sold"] for d in c["dealings"]])
            for c in ok(analyst.get(f"cases/{case_id}/report"))["charts"]
        ]

    day = ("2025-07-16", "2025-07-16")
    assert charts(accounts=[ali.account]) == [(busy, *day, [60]), (quiet, *day, [30])]
    assert charts(accounts=[ali.account], counter=quiet) == [(quiet, *day, [30])]
    assert charts(accounts=[ali.account], start="2025-07-18") == []
    assert charts(counter=busy) == [(busy, *day, [])]
    assert charts(counter=idle) == [(idle, "2025-07-21", "2025-07-23", [])]


def test_a_case_from_a_complaint_has_its_words_and_its_trade(people):
    analyst, counter = people.analyst, people.list_counter()
    ali, ben = traders(people, counter, "ali", "ben")
    trade(ali, ben, 30, "10.00", counter)
    trade_id = ok(ben.get("fills"))["items"][0]["trade_id"]
    ben.act("file_complaint", subject="Odd price", details="It jumped.", trade_id=trade_id)
    complaint = ok(analyst.get("complaints"))["items"][0]
    opened = analyst.act("open_case", title="Odd", complaint_id=complaint["id"])
    case = ok(analyst.get(f"cases/{opened[0]['case_id']}"))
    assert (case["source"], case["grounds"]["counter"]) == ("complaint", counter)
    assert case["grounds"]["details"] == f"Odd price (from {ben.account})\nIt jumped."
    assert case["attached"]["trades"] == [trade_id]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({}, "invalid_field"),
        ({"alerts": []}, "invalid_field"),
        ({"source": "tip", "details": " "}, "invalid_field"),
        ({"source": "tip", "trades": [1]}, "invalid_field"),
        ({"details": "x", "start": "2025-07-02", "end": "2025-07-01"}, "invalid_field"),
        ({"complaint_id": 999}, "unknown_complaint"),
        ({"counter": "NONE"}, "unknown_counter"),
        ({"accounts": ["nobody"]}, "unknown_account"),
        ({"orders": [10**9]}, "unknown_order"),
        ({"trades": [10**9]}, "unknown_trade"),
    ],
)
def test_a_case_needs_grounds_that_exist(people, fields, code):
    assert refusal(people.analyst.post("actions/open_case", title="T", **fields))[1] == code


@pytest.mark.parametrize("next_seen", ["2025-07-17 00:01", "2025-07-19 09:00"])
def test_staff_get_each_summary_once_by_mail(tmp_path, next_seen):
    postbox = Postbox()
    postbox.start()
    try:
        with LocalServer(tmp_path, "pstx", sections=postbox.settings()) as server:
            people = People(server)
            analyst, counter = people.analyst, people.list_counter()
            ali, ben = traders(people, counter, "ali", "ben")
            for person in (analyst, ali):
                person.act("set_email", email=f"{person.account}@example.com")
            trade(ali, ben, 30, "10.00", counter)
            now = server.exchange.now()
            ids = [record(people, counter, str(n), time=now, score=n) for n in (40, 80)]
            analyst.act("dismiss_alerts", alerts=ids[:1])

            def summaries():
                return [m for m in postbox.messages if "Surveillance summary" in m["Subject"]]

            server.go(next_seen)
            (daily,) = wait_until(summaries)
            server.restart("2025-07-21 09:00")
            wait_until(lambda: len(summaries()) > 1)
            week = ok(analyst.get("surveillance/summary", period="week", day="2025-07-20"))
    finally:
        postbox.stop()
    assert [
        (m["To"], m["Subject"].removeprefix("Surveillance summary for ")) for m in summaries()
    ] == [
        ("analyst@example.com", "Wednesday 16 July 2025: 2 alerts"),
        ("analyst@example.com", "the week from Monday 14 July 2025: 2 alerts"),
    ]
    for line in ("1 trade, worth RM300.00", "2 alerts raised, 1 with a high", "1 alert dismissed"):
        assert line in daily.get_content()
    assert "Wash-trading ring: 2" in daily.get_content()
    assert [week[k] for k in ("first_day", "raised", "waiting")] == ["2025-07-14", 2, 1]
    assert [alert["score"] for alert in week["highest"]] == [80, 40]
