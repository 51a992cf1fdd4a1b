from engine.investigations import alerts
from engine.investigations.alerts import AlertRecorded, RecordAlert
from tests.engine.floor import only, refusal
from tests.engine.investigations.scenes import WatchedFloor


def numbers(events):
    recorded = only(events, AlertRecorded)
    return recorded.alert_id, recorded.revision


def test_an_episode_is_one_alert_that_is_revised():
    floor = WatchedFloor()
    assert numbers(floor.record("ring", 3)) == (1, 1)
    assert numbers(floor.record("pump", 3)) == (2, 1)
    assert numbers(floor.record("ring", 7)) == (1, 2)


def test_a_finding_given_again_or_late_is_refused_even_after_a_restart():
    floor = WatchedFloor()
    floor.record("ring", 7)
    floor.restart()
    assert refusal(floor.record("ring", 7)) == "duplicate_alert"
    assert refusal(floor.record("ring", 3)) == "duplicate_alert"
    assert numbers(floor.record("pump", 3)) == (2, 1)


def test_episodes_are_bounded_and_a_forgotten_one_is_still_not_doubled(monkeypatch):
    monkeypatch.setattr(alerts, "MOST_EPISODES", 2)
    floor = WatchedFloor()
    for as_of, episode in enumerate(("a", "b", "a", "c"), 1):
        floor.record(episode, as_of)
    assert list(alerts.desk.state(floor.market).episodes) == ["a", "c"]
    assert refusal(floor.record("b", 2)) == "duplicate_alert"
    assert numbers(floor.record("a", 5)) == (1, 3)


def test_nobody_but_the_server_records_an_alert():
    floor = WatchedFloor()
    finding = only(floor.record(), AlertRecorded).finding
    for actor in ("ana", "olga", "ali"):
        assert refusal(floor.do(RecordAlert, finding, actor=actor)) == "forbidden"
