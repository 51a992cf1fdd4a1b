"""PSTX D9.4: flagged orders are reviewed before they are visible."""

import pytest
from msgspec.structs import replace

from engine.events import Held, Rested
from engine.investigations.holds import ExemptFromHolds, HoldAccount, HoldPlaced, LiftHold
from engine.rules.surveillance import SurveillanceRules
from tests.engine.floor import every, only, profile_named, refusal
from tests.engine.investigations.scenes import WatchedFloor


@pytest.fixture
def floor():
    return WatchedFloor(replace(profile_named("plain"), surveillance=SurveillanceRules(90)))


def held(events):
    return [event.account for event in every(events, HoldPlaced)]


def test_an_alert_at_the_hold_score_holds_new_orders_only(floor):
    floor.buy("ali", 10, "9.00")
    assert held(floor.record(as_of=1, score=89)) == []
    assert held(floor.record(as_of=2, score=90)) == ["ali"]
    floor.restart()
    placed = floor.buy("ali", 20, "9.50")
    assert "alert" not in only(placed, Held).reason.lower()
    assert floor.queue("buy") == [("ali", "9.00", 10)]
    assert floor.reserved("ali") == "280.00"
    assert only(floor.buy("ben", 5, "9.00"), Rested)
    floor.cancel(placed)
    assert floor.reserved("ali") == "90.00"


def test_a_held_account_cannot_reprice_its_way_past_the_hold(floor):
    placed = floor.buy("ali", 10, "9.00")
    floor.record(score=95)
    assert only(floor.amend(placed, price="9.90"), Held)
    assert floor.queue("buy") == []


def test_a_revision_does_not_undo_a_lifted_hold_but_a_new_alert_does(floor):
    floor.record(as_of=1, score=95)
    floor.do(LiftHold, "Explained.", "ali", actor="ana")
    assert held(floor.record(as_of=2, score=99, accounts=("ali", "ben"))) == ["ben"]
    assert only(floor.buy("ali", 10, "9.00"), Rested)
    assert held(floor.record("another", 3, score=95)) == ["ali"]


def test_alerts_pass_over_unrestricted_exempt_and_unknown_accounts(floor):
    floor.act(ExemptFromHolds, "ben")
    assert held(floor.record(score=100, accounts=("bot", "ben", "@clearing"))) == []
    floor.act(ExemptFromHolds, "ben", exempt=False)
    assert held(floor.record("another", score=100, accounts=("ben",))) == ["ben"]


def test_on_plain_alerts_hold_nobody_but_staff_can():
    floor = WatchedFloor("plain")
    assert held(floor.record(score=100)) == []
    assert held(floor.do(HoldAccount, "A tip.", "bot", actor="ana")) == ["bot"]
    assert only(floor.buy("bot", 10, "9.00"), Held)


@pytest.mark.parametrize(
    ("kind", "account", "actor", "code"),
    [
        (HoldAccount, "ali", "ana", "already_held"),
        (HoldAccount, "olga", "ana", "not_a_trader"),
        (HoldAccount, "ben", "ali", "forbidden"),
        (LiftHold, "ben", "olga", "not_held"),
        (LiftHold, "ali", "ali", "forbidden"),
        (ExemptFromHolds, "ben", "ana", "forbidden"),
    ],
)
def test_refusals(floor, kind, account, actor, code):
    floor.act(HoldAccount, "ali")
    assert refusal(floor.do(kind, "Because.", account, actor=actor)) == code
