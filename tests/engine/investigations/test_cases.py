import pytest

from engine.investigations import cases
from engine.investigations.cases import (
    AddCaseAlert,
    AddCaseNote,
    AssignCase,
    CaseAlertAdded,
    CaseAssigned,
    CaseClosed,
    CaseNoteAdded,
    CaseOpened,
    CloseCase,
    OpenCase,
)
from engine.investigations.owners import LinkAccounts, OwnerChanged, UnlinkAccount
from tests.engine.floor import only, refusal
from tests.engine.investigations.scenes import WatchedFloor


@pytest.fixture
def floor():
    floor = WatchedFloor("plain")
    for episode in "abc":
        floor.record(episode)
    floor.events.clear()
    floor.do(OpenCase, "A ring", [1, 1], actor="ana")
    return floor


def test_each_step_of_a_case_is_an_event_with_who_took_it(floor):
    floor.do(AddCaseAlert, 1, 2, actor="ana")
    floor.do(AssignCase, 1, "olga", actor="ana")
    floor.restart()
    floor.do(CloseCase, "Siblings.", 1, "referred", actor="olga")
    floor.do(AddCaseNote, 1, "The regulator replied.", actor="ana")
    assert floor.events == [
        CaseOpened(floor.now, 1, "ana", "A ring", "ana", (1,)),
        CaseAlertAdded(floor.now, 1, "ana", 2),
        CaseAssigned(floor.now, 1, "ana", "olga"),
        CaseClosed(floor.now, 1, "olga", "referred", "Siblings."),
        CaseNoteAdded(floor.now, 1, "ana", "The regulator replied."),
    ]
    assert cases.desk.state(floor.market) == cases.Cases(last_case_id=1)


def test_attachments_outlast_a_restart_and_are_bounded(floor, monkeypatch):
    monkeypatch.setattr(cases, "MOST_ACCOUNTS", 2)
    floor.do(cases.AttachToCase, 1, ("ali",), actor="ana")
    floor.restart()
    added = only(floor.do(cases.AttachToCase, 1, ("ali", "ben"), actor="ana"), cases.CaseAttached)
    assert added.attachments == cases.Attachments(("ben",))
    assert refusal(floor.do(cases.AttachToCase, 1, ("ben",), actor="ana")) == "nothing_to_attach"
    assert refusal(floor.do(cases.AttachToCase, 1, ("bot",), actor="ana")) == "case_full"
    assert (
        refusal(floor.do(cases.DetachFromCase, "Why", 1, ("bot",), actor="ana")) == "not_attached"
    )
    floor.do(cases.DetachFromCase, "A namesake.", 1, ("ali", "bot"), actor="ana")
    assert cases.desk.state(floor.market).open[1].attached == cases.Attachments(("ben",))


def test_a_closed_case_is_final_and_frees_its_alerts(floor):
    floor.do(CloseCase, "Nothing in it.", 1, "no_action", actor="ana")
    assert refusal(floor.do(AssignCase, 1, "olga", actor="ana")) == "case_closed"
    assert only(floor.do(OpenCase, "Again", [1], actor="olga"), CaseOpened).case_id == 2


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        (OpenCase, ("Mine", [2, 1]), "alert_in_case"),
        (OpenCase, ("Mine", [2, 4]), "unknown_alert"),
        (OpenCase, ("Mine", [2], "ali"), "not_staff"),
        (AddCaseAlert, (1, 1), "alert_in_case"),
        (AssignCase, (1, "nobody"), "unknown_account"),
        (AddCaseNote, (2, "Hello"), "unknown_case"),
        (LinkAccounts, ("Same address.", "Tan", ["ali", "ana"]), "not_a_trader"),
        (UnlinkAccount, ("Sold.", "ali"), "not_linked"),
    ],
)
def test_a_refusal_changes_nothing(floor, kind, fields, code):
    before = floor.engine.snapshot()
    assert refusal(floor.do(kind, *fields, actor="olga")) == code
    assert floor.engine.snapshot() == before


def test_an_account_has_one_owner_at_a_time(floor):
    assert floor.act(LinkAccounts, "Tan", ["ali", "ben", "ali"]) == [
        OwnerChanged(floor.now, "ali", "Tan"),
        OwnerChanged(floor.now, "ben", "Tan"),
    ]
    assert refusal(floor.do(LinkAccounts, "Why", "Lim", ["bot", "ben"])) == "already_linked"
    assert floor.act(UnlinkAccount, "ben") == [OwnerChanged(floor.now, "ben", None)]
