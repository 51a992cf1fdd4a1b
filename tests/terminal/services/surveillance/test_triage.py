"""Working through the queue without opening cases."""

import pytest

from tests.terminal.people import ok, refusal
from tests.terminal.services.surveillance.scenes import alerts, record, traders


def standing(analyst, counter):
    found = alerts(analyst, counter=counter)[::-1]
    return [(a["status"], a["disposition"], a["assignee"]) for a in found]


def test_many_are_assigned_dismissed_and_reopened_and_each_step_is_in_the_trail(people):
    analyst, counter = people.analyst, people.list_counter()
    a, b, c = (record(people, counter, name) for name in "abc")
    analyst.act("assign_alerts", alerts=[a, b, c], assignee="operator")
    assert len(alerts(analyst, counter=counter, assignee="operator", assigned=True)) == 3
    analyst.act("dismiss_alerts", alerts=[b, a, a], disposition="false_positive", reason="A fund.")
    people.operator.act("reopen_alerts", alerts=[b], reason="Not this one.")
    people.server.restart()
    assert standing(analyst, counter) == [
        ("resolved", "false_positive", None),
        ("new", None, None),
        ("new", None, "operator"),
    ]
    steps = [
        ("analyst", "assign_alerts", f"Alerts {a}, {b}, {c}, to operator"),
        ("analyst", "dismiss_alerts", f"Alerts {a}, {b}, false positive: A fund."),
        ("operator", "reopen_alerts", f"Alert {b}: Not this one."),
    ]
    own = ok(analyst.get(f"alerts/{b}"))["trail"]
    whole = ok(analyst.get("surveillance/trail", limit=3))["items"][::-1]
    for trail in (own, whole):
        assert [(step["actor"], step["action"], step["text"]) for step in trail] == steps
    assert ok(people.operator.get("audit", action="dismiss_alerts"))["items"]
    assert ok(analyst.get("cases", counter=counter))["items"] == []


@pytest.mark.parametrize(
    ("change", "status"),
    [({"score": 59}, "resolved"), ({"score": 60}, "new"), ({"accounts": ("ali", "bo")}, "new")],
)
def test_a_dismissed_alert_returns_if_it_grows(people, change, status):
    analyst, counter = people.analyst, people.list_counter()
    analyst.act("dismiss_alerts", alerts=[record(people, counter, score=50)])
    record(people, counter, as_of=10**9 + 1, **change)
    assert standing(analyst, counter)[0][0] == status


def test_a_step_that_does_not_fit_one_alert_changes_none(people):
    analyst, counter = people.analyst, people.list_counter()
    free, busy, judged = (record(people, counter, name) for name in "abc")
    analyst.act("open_case", title="Open", alerts=[busy])
    case_id = analyst.act("open_case", title="Closed", alerts=[judged])[0]["case_id"]
    analyst.act("close_case", case_id=case_id, disposition="sanctioned")
    before = standing(analyst, counter)
    for action, other, fields, code in (
        ("dismiss_alerts", busy, {"reason": "x"}, "alert_in_case"),
        ("dismiss_alerts", judged, {"reason": "x"}, "alert_resolved"),
        ("dismiss_alerts", 10**9, {"reason": "x"}, "unknown_alert"),
        ("dismiss_alerts", free, {"reason": "x", "disposition": "warned"}, "invalid_field"),
        ("dismiss_alerts", free, {}, "invalid_field"),
        ("dismiss_alerts", free, {"reason": " \n"}, "invalid_field"),
        ("reopen_alerts", judged, {"reason": "x"}, "not_dismissed"),
        ("assign_alerts", free, {"assignee": people.issuer.account}, "not_staff"),
    ):
        assert refusal(analyst.post(f"actions/{action}", alerts=[free, other], **fields))[1] == code
    assert standing(analyst, counter) == before
    assert before == [
        ("new", None, None),
        ("in_case", None, "analyst"),
        ("resolved", "sanctioned", None),
    ]


def test_alerts_that_share_accounts_stand_together(people):
    analyst, counter = people.analyst, people.list_counter()
    named = {"a": "p", "b": "x", "c": "qr", "d": "", "e": "pq", "f": "", "g": "y"}
    ids = {
        name: record(
            people, counter, name, accounts=tuple(accounts), score=80 if name == "b" else 50
        )
        for name, accounts in named.items()
    }
    names = {number: name for name, number in ids.items()}

    def groups(**query):
        found, more = [], {}
        while True:
            page = ok(analyst.get("surveillance/groups", counter=counter, limit=3, **query, **more))
            for group in page["items"]:
                members = "".join(names[alert["alert_id"]] for alert in group["alerts"])
                found.append(f"{members}:{''.join(sorted(group['accounts']))}")
            if page["next"] is None:
                return found
            more = {"before": page["next"]}

    assert groups() == ["g:y", "fd:", "eca:pqr", "b:x"]
    assert groups(sort="score") == ["b:x", "g:y", "fd:", "eca:pqr"]
    with_a = {"counter": counter, "status": "new", "with_alert": ids["a"]}
    assert [names[a["alert_id"]] for a in alerts(analyst, **with_a)] == ["e", "c", "a"]
    analyst.act("dismiss_alerts", alerts=[ids["a"]])
    assert ok(analyst.get("surveillance/selection", **with_a)) == {
        "alerts": [ids["e"], ids["c"]],
        "total": 2,
    }


def test_each_pattern_shows_what_became_of_its_alerts(people):
    analyst, counter = people.analyst, people.list_counter()
    ids = [record(people, counter, str(n), time=7 * 10**14, score=20 * n) for n in range(5)]
    analyst.act("dismiss_alerts", alerts=ids[:2], disposition="false_positive")
    analyst.act("open_case", title="Open", alerts=[ids[2]])
    case_id = analyst.act("open_case", title="Closed", alerts=[ids[3]])[0]["case_id"]
    analyst.act("close_case", case_id=case_id, disposition="warned")
    ring, *others = ok(analyst.get("surveillance/outcomes", since="1990-01-01", until="1995-01-01"))
    closed = {"false_positive": 2, "no_action": 0, "warned": 1, "sanctioned": 0, "referred": 0}
    counts = {"raised": 5, "high": 1, "new": 1, "in_case": 1, "dismissed": 2}
    assert ring == {"pattern": "ring", "resolved": closed} | counts
    assert others and not any(other["raised"] for other in others)
    overview = ok(analyst.get("surveillance"))
    assert set(overview["pattern_titles"]) == set(overview["patterns"])


def test_a_case_finds_the_alerts_about_its_accounts(people):
    analyst, counter = people.analyst, people.list_counter()
    ali = traders(people, counter, "ali").account
    named = {"own": ("cy",), "cy": ("cy", "di"), "ali": (ali,), "di": ("di",), "nobody": ()}
    ids = {name: record(people, counter, name, accounts=who) for name, who in named.items()}
    case_id = analyst.act("open_case", title="T", alerts=[ids["own"]], accounts=[ali])[0]["case_id"]
    assert [a["alert_id"] for a in alerts(analyst, near_case=case_id)] == [ids["ali"], ids["cy"]]
