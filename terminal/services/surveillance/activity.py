"""Turns the journal's commands into lines of the audit trail."""

from collections.abc import Iterator, Sequence
from typing import Final

from engine.batch import Batch
from engine.catalogue import COMMANDS, tag
from engine.commands import Command
from engine.events import AccountStatusChanged, Cancelled, Event, Refused, Released
from engine.investigations import DESKS, cases, holds, triage
from engine.investigations.alerts import AlertRecorded, RecordAlert
from engine.investigations.owners import OwnerChanged
from engine.investigations.seals import EvidenceSealed
from engine.investigations.staff import StaffAction
from engine.investigations.thresholds import ThresholdsAdopted
from engine.values.units import time_text
from terminal.services.surveillance.messages import Activity

_OWN: Final = frozenset(kind for desk in DESKS for kind in desk.handlers)
_WATCHED: Final = _OWN | {kind for kind in COMMANDS.values() if "operator" in kind.roles}
_WORDING: Final = ("subject", "question", "reason")
_LISTED: Final = 20


def happenings(batch: Batch) -> Iterator[AlertRecorded | Activity]:
    """What surveillance staff follow in a batch, in order."""
    return (happening for happening, _ in with_events(batch))


def with_events(batch: Batch) -> Iterator[tuple[AlertRecorded | Activity, Event | None]]:
    """Each happening, with its event if that is surveillance's own."""
    for command, events in batch.entries_of(_WATCHED):
        if events and isinstance(events[-1], Refused):
            continue
        if type(command) in _OWN:
            for event in events:
                if isinstance(event, AlertRecorded):
                    yield event, event
                elif activity := _own_activity(command, event):
                    yield activity, event
        elif activity := _other_activity(command, events):
            yield activity, None


def _own_activity(command: Command, event: Event) -> Activity | None:
    action = tag(holds.HoldAccount if isinstance(command, RecordAlert) else type(command))
    actor, reason = command.actor, getattr(command, "reason", "")
    match event:
        case cases.CaseOpened():
            text = f"{event.title} ({_grounds(event)}; owner {event.owner})"
        case cases.CaseAttached():
            action, text = tag(cases.AttachToCase), _attachments(event.attachments)
        case cases.CaseDetached():
            text = f"{_attachments(event.attachments)}: {reason}"
        case triage.AlertsDismissed():
            disposition = event.disposition.replace("_", " ")
            text = f"{_listed('Alert', event.alerts)}, {disposition}: {reason}"
        case triage.AlertsReopened():
            text = f"{_listed('Alert', event.alerts)}: {reason}"
        case triage.AlertsAssigned():
            text = f"{_listed('Alert', event.alerts)}, to {event.assignee or 'nobody'}"
        case ThresholdsAdopted():
            text = f"{event.change}\nReason: {reason}"
        case cases.CaseAlertAdded():
            text = f"Alert {event.alert_id}"
        case cases.CaseAssigned():
            text = f"To {event.owner}"
        case cases.CaseNoteAdded():
            text = event.text
        case cases.CaseClosed():
            text = f"{event.disposition.replace('_', ' ').capitalize()}: {reason}"
        case holds.HoldPlaced() | holds.HoldLifted():
            text = event.reason
        case holds.HoldExemptionChanged():
            text = f"{'Exempt' if event.exempt else 'No longer exempt'}: {reason}"
        case OwnerChanged():
            text = f"To {event.owner}: {reason}" if event.owner else reason
        case EvidenceSealed():
            actor, text = event.recipient, f"Fingerprint {event.fingerprint}"
        case _:
            return None
    case_id, account = getattr(event, "case_id", None), getattr(event, "account", None)
    return Activity(time_text(event.time), actor, action, text, case_id, account)


def _grounds(event: cases.CaseOpened) -> str:
    grounds = event.grounds
    sources = {
        "alert": "",
        "tip": "a tip",
        "complaint": f"complaint {grounds.complaint_id}",
        "account": "a review of accounts",
        "trading": "a review of trading",
    }
    alerts = f"alert {', '.join(map(str, event.alerts))}" if event.alerts else ""
    return "; ".join(filter(None, (sources[grounds.source], alerts)))


def _attachments(items: cases.Attachments) -> str:
    kinds = (("Account", items.accounts), ("Order", items.orders), ("Trade", items.trades))
    return ". ".join(_listed(noun, names) for noun, names in kinds if names)


def _listed(noun: str, names: Sequence[object]) -> str:
    """The journal has the whole of a long list."""
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(map(str, names[:_LISTED]))}{more}"


def _other_activity(command: Command, events: list[Event]) -> Activity | None:
    """Whatever else an analyst may do, and anything that changes an account's standing."""
    account, counter = getattr(command, "account", None), getattr(command, "counter", None)
    order_id = getattr(command, "order_id", None)
    text = " / ".join(filter(None, (getattr(command, name, "") for name in _WORDING)))
    if not isinstance(command, StaffAction) and not any(
        isinstance(event, AccountStatusChanged) and event.account == account for event in events
    ):
        return None
    for event in events:
        if isinstance(event, Released | Cancelled) and event.order_id == order_id:
            account, counter, text = event.account, event.counter, f"Order {order_id}: {text}"
            break
    if account is None and counter is None:
        return None
    time = time_text(events[-1].time if events else command.time)
    return Activity(time, command.actor, tag(type(command)), text, None, account, counter)
