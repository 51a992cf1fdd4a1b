"""Investigations of alerts. Only open cases are kept here; their events are the audit trail."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from engine.events import Event
from engine.investigations import alerts
from engine.investigations.staff import STAFF, StaffAction, StaffCommand
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Line, Text

MOST_ALERTS: Final = 100

Disposition = Literal["false_positive", "no_action", "warned", "sanctioned", "referred"]
Number = Annotated[int, Meta(ge=1)]


class OpenFile(Struct):
    owner: str
    alerts: list[int]


class Cases(Struct):
    open: dict[int, OpenFile] = {}
    case_of: dict[int, int] = {}
    """The open case of each alert that has one."""
    last_case_id: int = 0


desk = Desk("cases", Cases)


class OpenCase(StaffCommand):
    """Open a case on alerts that are in no open case. It is yours unless `owner` is given."""

    title: Line
    alerts: Annotated[list[Number], Meta(min_length=1, max_length=MOST_ALERTS)]
    owner: AccountName | None = None


class AddCaseAlert(StaffCommand):
    """Add an alert to an open case."""

    case_id: Number
    alert_id: Number


class AssignCase(StaffCommand):
    """Hand an open case to an analyst or an operator."""

    case_id: Number
    owner: AccountName


class AddCaseNote(StaffCommand):
    """Add a note to a case, open or closed. A note cannot be changed or removed."""

    case_id: Number
    text: Text


class CloseCase(StaffAction):
    """Close a case for good. To look at its alerts again, open a new one."""

    case_id: Number
    disposition: Disposition


class CaseEvent(Event):
    case_id: int
    actor: str


class CaseOpened(CaseEvent):
    title: str
    owner: str
    alerts: tuple[int, ...]


class CaseAlertAdded(CaseEvent):
    alert_id: int


class CaseAssigned(CaseEvent):
    owner: str


class CaseNoteAdded(CaseEvent):
    text: str


class CaseClosed(CaseEvent):
    disposition: Disposition
    reason: str


@desk.command
def open_case(market: Market, command: OpenCase) -> None:
    state = desk.state(market)
    owner = _staff_member(market, command.owner or command.actor)
    alert_ids = tuple(dict.fromkeys(command.alerts))
    for alert_id in alert_ids:
        _check_free(market, alert_id)
    case_id = state.last_case_id = state.last_case_id + 1
    state.open[case_id] = OpenFile(owner, list(alert_ids))
    state.case_of |= dict.fromkeys(alert_ids, case_id)
    market.emit(CaseOpened(market.now, case_id, command.actor, command.title, owner, alert_ids))


@desk.command
def add_case_alert(market: Market, command: AddCaseAlert) -> None:
    file = _open_file(market, command.case_id)
    _check_free(market, command.alert_id)
    if len(file.alerts) >= MOST_ALERTS:
        raise Refusal("case_full", f"A case has at most {MOST_ALERTS} alerts.")
    file.alerts.append(command.alert_id)
    desk.state(market).case_of[command.alert_id] = command.case_id
    market.emit(CaseAlertAdded(market.now, command.case_id, command.actor, command.alert_id))


@desk.command
def assign_case(market: Market, command: AssignCase) -> None:
    file = _open_file(market, command.case_id)
    file.owner = _staff_member(market, command.owner)
    market.emit(CaseAssigned(market.now, command.case_id, command.actor, command.owner))


@desk.command
def add_case_note(market: Market, command: AddCaseNote) -> None:
    _check_case(market, command.case_id)
    market.emit(CaseNoteAdded(market.now, command.case_id, command.actor, command.text))


@desk.command
def close_case(market: Market, command: CloseCase) -> None:
    state, case_id = desk.state(market), command.case_id
    for alert_id in _open_file(market, case_id).alerts:
        del state.case_of[alert_id]
    del state.open[case_id]
    market.emit(CaseClosed(market.now, case_id, command.actor, command.disposition, command.reason))


def _staff_member(market: Market, name: str) -> str:
    if market.account(name).role not in STAFF:
        raise Refusal("not_staff", f"owner: {name} is neither an analyst nor an operator.")
    return name


def _check_free(market: Market, alert_id: int) -> None:
    if not 1 <= alert_id <= alerts.desk.state(market).last_alert_id:
        raise Refusal("unknown_alert", f"There is no alert {alert_id}.")
    state = desk.state(market)
    if case_id := state.case_of.get(alert_id):
        owner = state.open[case_id].owner
        raise Refusal("alert_in_case", f"Alert {alert_id} is in case {case_id}, with {owner}.")


def _check_case(market: Market, case_id: int) -> None:
    if not 1 <= case_id <= desk.state(market).last_case_id:
        raise Refusal("unknown_case", f"There is no case {case_id}.")


def _open_file(market: Market, case_id: int) -> OpenFile:
    _check_case(market, case_id)
    file = desk.state(market).open.get(case_id)
    if file is None:
        raise Refusal("case_closed", f"Case {case_id} is closed. Open a new one on its alerts.")
    return file
