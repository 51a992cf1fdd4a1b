"""Alerts through kill -9, a takeover, a failing detector, and surveillance in its own process."""

import pytest
from websockets.sync.client import connect

from engine.values.refusal import Refusal
from surveillance.episodes import Episodes
from tests.harness import LocalServer, ServerProcess, wait_until
from tests.terminal.people import People, ok
from tests.terminal.services.surveillance.scenes import alerts, subscribed, traders, try_self_trade

EXTERNAL = {"surveillance": {"external": True}}


def market_on(server, count):
    """Each suspect has a counter: where many meet themselves, one attempt raises no alert."""
    people = People(server)
    suspects = [traders(people, people.list_counter(code), code) for code in "ABCD"[:count]]
    return people, suspects


def offend(suspect):
    try_self_trade(suspect, suspect.account[0])


def assert_one_alert_each(analyst, suspects):
    wait_until(lambda: alerts(analyst, account=suspects[-1].account), what="the last alert")
    named = [alert["accounts"] for alert in reversed(alerts(analyst))]
    assert named == [[suspect.account] for suspect in suspects]


def health(people):
    return ok(people.operator.get("surveillance"))["detectors"]


@pytest.mark.long
def test_a_standby_takes_over_with_each_alert_once(tmp_path, redis_process):
    args = ["--redis", redis_process.url]
    standby = LocalServer(tmp_path / "standby", at=None, redis=redis_process.url)
    with ServerProcess(tmp_path / "leader", args=args) as leader:
        people, suspects = market_on(leader, 4)
        standby.start(ready=False)
        # The third finding comes too soon after the second to have been journalled.
        for suspect in suspects[:3]:
            offend(suspect)
        leader.kill()
    try:
        wait_until(standby.answers)
        people.operator.server = suspects[3].server = standby
        offend(suspects[3])
        assert_one_alert_each(people.operator, suspects)
    finally:
        standby.stop()


@pytest.mark.long
def test_surveillance_in_its_own_process_catches_up_after_kill_9(tmp_path, redis_process):
    url = redis_process.url
    apart = ServerProcess(tmp_path / "apart", command="surveillance", args=["--redis", url])
    with LocalServer(tmp_path / "data", redis=url, sections=EXTERNAL) as server:
        people, suspects = market_on(server, 3)
        offend(suspects[0])
        assert not health(people)["running"]
        assert alerts(people.operator) == []
        with apart:
            assert_one_alert_each(people.operator, suspects[:1])
            wait_until(lambda: health(people)["running"])
            offend(suspects[1])
            apart.kill()
            offend(suspects[2])
            apart.restart()
            assert_one_alert_each(people.operator, suspects)
        with (
            LocalServer(tmp_path / "gateway", None, role="gateway", redis=url) as gateway,
            connect(gateway.ws_url, additional_headers=people.operator.headers) as socket,
        ):
            assert len(next(subscribed(socket))["alerts"]) == 3


@pytest.mark.long
def test_the_detectors_move_out_of_a_running_server_with_what_they_know(tmp_path, redis_process):
    url = redis_process.url
    apart = LocalServer(tmp_path / "apart", None, None, role="surveillance", redis=url)
    with LocalServer(tmp_path / "data", redis=url) as server:
        people, suspects = market_on(server, 3)
        offend(suspects[0])
        server.restart()
        with apart:
            offend(suspects[1])
            assert_one_alert_each(people.operator, suspects[:2])
            server.settings["sections"] = EXTERNAL
            server.restart()
            for suspect in suspects:
                offend(suspect)
            assert_one_alert_each(people.operator, suspects)


def test_a_failing_detector_is_reported_and_trading_goes_on(local_server, monkeypatch):
    people, (ali, ben) = market_on(local_server, 2)
    monkeypatch.setattr(Episodes, "report", lambda self, finding, now: 1 / 0)
    offend(ali)
    ali.sell(5, "10.00", "A")
    assert ben.buy(5, "10.00", "A")["status"] == "filled"
    (failure,) = health(people)["failures"]
    assert (failure["detector"], failure["counter"]) == ("self_trade", "A")
    assert "ZeroDivisionError" in failure["error"]
    metrics = people.operator.get("/metrics").text
    assert 'kaunter_detector_failures_total{detector="self_trade"} 1.0' in metrics


def test_a_mistake_in_the_settings_file_stops_the_start(tmp_path):
    (tmp_path / "kaunter.toml").write_text("[surveillance.detectors.self_trade]\nenable = false\n")
    with pytest.raises(Refusal, match=r"surveillance\.detectors\.self_trade\.enable: unknown key"):
        LocalServer(tmp_path).start()
