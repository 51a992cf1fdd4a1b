"""Thresholds: what is in force, a back-test on the market's history, and adopting it."""

import pytest

from surveillance.settings import Settings
from terminal.services.surveillance.tuning.comparison import Conduct, compare
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok, refusal
from tests.terminal.services.surveillance.scenes import alert_on, alerts, traders, try_self_trade

SETTINGS = {"surveillance": {"detectors": {"self_trade": {"quiet_days": 3}}}}
OFF = {"self_trade.enabled": False}


@pytest.fixture
def own(tmp_path):
    with LocalServer(tmp_path, "pstx", sections=SETTINGS) as server:
        yield People(server)


def backtest(person, thresholds, **period):
    started = ok(person.post("surveillance/backtests", thresholds=thresholds, **period))

    def ended():
        test = ok(person.get(f"surveillance/backtests/{started['backtest_id']}"))
        return test["status"] not in ("waiting", "running") and test

    test = wait_until(ended, timeout=180)
    assert (test["status"], test["progress"]) == ("done", 1), test
    return test


def in_force(person):
    return {t["key"]: (t["value"], t["origin"]) for t in ok(person.get("surveillance/thresholds"))}


def self_trade(people):
    counter = people.list_counter()
    try_self_trade(traders(people, counter, "ali"), counter)
    return counter


def test_a_backtest_shows_what_would_be_lost_and_adoption_needs_no_restart(own):
    analyst, operator = own.analyst, own.operator
    punished, other = (alert_on(analyst, self_trade(own))["alert_id"] for _ in range(2))
    case_id = analyst.act("open_case", title="Twice", alerts=[punished])[0]["case_id"]
    analyst.act("close_case", case_id=case_id, disposition="sanctioned")

    test = backtest(analyst, {"self_trade": {"enabled": False}})
    result = test["result"]
    assert test["changes"] == [{"key": "self_trade.enabled", "before": True, "after": False}]
    assert (result["before"], result["after"], result["coming"]) == (2, 0, [])
    assert {(a["alert_id"], a["disposition"]) for a in result["going"]} == {
        (punished, "sanctioned"),
        (other, None),
    }
    assert [(a["alert_id"], a["case_id"]) for a in result["sanctions_lost"]] == [
        (punished, case_id)
    ]
    assert (result["sanctions_missed_now"], result["warnings"]) == ([], [])

    adoption = {"backtest_id": test["backtest_id"], "reason": "Too noisy."}
    assert refusal(analyst.post("actions/adopt_thresholds", **adoption))[1] == "forbidden"
    untested = operator.post(
        "actions/adopt_thresholds", **adoption, thresholds={"self_trade.quiet_days": 9}
    )
    assert refusal(untested)[1] == "other_thresholds"
    operator.act("adopt_thresholds", **adoption)
    (step,) = ok(analyst.get("surveillance/trail", action="adopt_thresholds"))["items"]
    for words in ("self_trade.enabled: true to false", f"alert {punished}", "Too noisy."):
        assert words in step["text"]
    missed = [self_trade(own)]
    own.server.restart()
    missed.append(self_trade(own))
    assert in_force(analyst)["self_trade.enabled"] == (False, "adopted")

    own.server.go("2025-09-03 10:30")
    missed.append(self_trade(own))
    result = backtest(analyst, {"self_trade.enabled": None}, start="2025-09-03")["result"]
    assert [(a["counter"], a["alert_id"]) for a in result["coming"]] == [(missed[-1], None)]
    assert (result["before"], result["sanctions"]) == (0, 0)

    operator.act("adopt_thresholds", thresholds={"self_trade.enabled": None})
    alert_on(analyst, self_trade(own))
    assert not [alert for alert in alerts(analyst) if alert["counter"] in missed]


def test_every_setting_is_shown_with_its_origin_and_a_mistake_names_its_key(own):
    shown = in_force(own.analyst)
    assert {key.partition(".")[0] for key in shown} == set(Settings.__struct_fields__)
    assert shown["self_trade.quiet_days"] == (3, "settings_file")
    assert shown["self_trade.enabled"] == (True, "default")
    listed = ok(own.analyst.get("surveillance/thresholds"))
    assert {each["key"].rpartition(".")[2] for each in listed if not each["about"]} == {"enabled"}
    for thresholds, named in (
        ({"self_trade.quiet_day": 2}, "did you mean self_trade.quiet_days"),
        ({"self_trade": 2}, "self_trade"),
        ({"self_trade.quiet_days": "soon"}, "self_trade.quiet_days: must be a whole number"),
        ({"self_trade.quiet_days": 3}, "differs"),
        ({}, "differs"),
    ):
        for path, more in (
            ("surveillance/backtests", {}),
            ("actions/adopt_thresholds", {"reason": "x"}),
        ):
            response = own.operator.post(path, thresholds=thresholds, **more)
            assert refusal(response)[0] in (400, 422)
            assert named in response.json()["message"]
    assert in_force(own.analyst) == shown

    ok(own.analyst.post("surveillance/backtests", thresholds=OFF))
    assert ok(own.analyst.delete("surveillance/backtests/1"))["status"] == "cancelled"
    early = own.operator.post("actions/adopt_thresholds", backtest_id=1, reason="x")
    assert refusal(early)[1] == "backtest_unfinished"
    own.operator.act("adopt_thresholds", thresholds={"self_trade.quiet_days": 5})
    assert in_force(own.analyst)["self_trade.quiet_days"] == (5, "adopted")


def conduct(start, end, accounts="a", pattern="ring", score=50, **more):
    times = (start, start, end)
    return Conduct("wash", pattern, "ACME", tuple(accounts), *times, score, "", (pattern,), **more)


def test_alerts_are_matched_by_their_conduct():
    before = [conduct(0, 10), conduct(20, 30), conduct(0, 10, "b"), conduct(0, 10, "c")]
    after = [
        conduct(5, 30, "az", score=60),
        conduct(0, 10, "b", "self_trade"),
        conduct(11, 12, "c"),
    ]
    sanctioned = [
        conduct(20, 30, alert_id=1),
        conduct(0, 9, "b", alert_id=2),
        conduct(0, 9, "d", alert_id=3),
    ]
    result = compare(before, after, sanctioned, sanctioned)
    assert (result.going_total, result.coming_total, result.rescored) == (3, 2, 1)
    # The second episode of "a" has merged into the first, so its sanction is not lost.
    assert [alert.alert_id for alert in result.sanctions_lost] == [2, 3]
    assert result.sanctions_missed_now == [3]
