"""Dealing with many alerts at once, without a case. History keeps where each one stands."""

from typing import Annotated, Final, Literal

from msgspec import Meta

from engine.events import Event
from engine.investigations.cases import Number, check_free, staff_member
from engine.investigations.staff import StaffAction, StaffCommand, stated_reason
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.values.terms import AccountName

MOST_AT_ONCE: Final = 10_000

Dismissal = Literal["false_positive", "no_action"]
"""Finding fault with anyone takes a case."""
Selection = Annotated[list[Number], Meta(min_length=1, max_length=MOST_AT_ONCE)]

desk = Desk("triage", NoState)


class DismissAlerts(StaffAction):
    """Resolve new alerts without a case. One that grows afterwards is new again."""

    alerts: Selection
    disposition: Dismissal = "no_action"


class ReopenAlerts(StaffAction):
    """Put dismissed alerts back in the queue."""

    alerts: Selection


class AssignAlerts(StaffCommand):
    """Give new alerts to an analyst or an operator, or without `assignee` to nobody."""

    alerts: Selection
    assignee: AccountName | None = None


class TriageEvent(Event):
    alerts: tuple[int, ...]
    actor: str


class AlertsDismissed(TriageEvent):
    disposition: Dismissal
    reason: str


class AlertsReopened(TriageEvent):
    reason: str


class AlertsAssigned(TriageEvent):
    assignee: str | None


@desk.command
def dismiss_alerts(market: Market, command: DismissAlerts) -> None:
    alerts, reason = _free(market, command.alerts), stated_reason(command)
    market.emit(AlertsDismissed(market.now, alerts, command.actor, command.disposition, reason))


@desk.command
def reopen_alerts(market: Market, command: ReopenAlerts) -> None:
    alerts = _free(market, command.alerts)
    market.emit(AlertsReopened(market.now, alerts, command.actor, stated_reason(command)))


@desk.command
def assign_alerts(market: Market, command: AssignAlerts) -> None:
    if command.assignee is not None:
        staff_member(market, command.assignee)
    alerts = _free(market, command.alerts)
    market.emit(AlertsAssigned(market.now, alerts, command.actor, command.assignee))


def _free(market: Market, alert_ids: list[int]) -> tuple[int, ...]:
    for alert_id in alert_ids:
        check_free(market, alert_id)
    return tuple(sorted(set(alert_ids)))
