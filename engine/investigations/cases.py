"""Investigations. Only open cases are kept here; their events are the audit trail."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct, field

from engine.events import Event
from engine.investigations import alerts
from engine.investigations.staff import STAFF, StaffAction, StaffCommand, stated_reason
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode, Line, Text
from engine.values.units import Time

MOST_ALERTS: Final = 100
MOST_ACCOUNTS: Final = 100
MOST_RECORDS: Final = 1_000
"""Of orders, and of trades, that are attached to one case."""

Disposition = Literal["false_positive", "no_action", "warned", "sanctioned", "referred"]
FAULT_FOUND: Final[tuple[Disposition, ...]] = ("warned", "sanctioned", "referred")
Source = Literal["alert", "tip", "complaint", "account", "trading"]
Number = Annotated[int, Meta(ge=1)]
Accounts = Annotated[tuple[AccountName, ...], Meta(max_length=MOST_ACCOUNTS)]
Records = Annotated[tuple[Number, ...], Meta(max_length=MOST_RECORDS)]


class Grounds(Struct, frozen=True):
    """Why a case was opened, and the trading that it concerns."""

    source: Source = "alert"
    details: str = ""
    complaint_id: int | None = None
    counter: str | None = None
    start: Time | None = None
    end: Time | None = None


class Attachments(Struct, frozen=True):
    """What staff have put in a case themselves, beside what its alerts name and cite."""

    accounts: tuple[str, ...] = ()
    orders: tuple[int, ...] = ()
    trades: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.accounts or self.orders or self.trades)

    def plus(self, other: "Attachments") -> "Attachments":
        return Attachments(
            tuple(dict.fromkeys(self.accounts + other.accounts)),
            tuple(dict.fromkeys(self.orders + other.orders)),
            tuple(dict.fromkeys(self.trades + other.trades)),
        )

    def minus(self, other: "Attachments") -> "Attachments":
        accounts, orders, trades = set(other.accounts), set(other.orders), set(other.trades)
        return Attachments(
            tuple(name for name in self.accounts if name not in accounts),
            tuple(order_id for order_id in self.orders if order_id not in orders),
            tuple(trade_id for trade_id in self.trades if trade_id not in trades),
        )


class OpenFile(Struct):
    owner: str
    alerts: list[int]
    attached: Attachments = Attachments()


class Cases(Struct):
    open: dict[int, OpenFile] = {}
    case_of: dict[int, int] = {}
    """The open case of each alert that has one."""
    last_case_id: int = 0


desk = Desk("cases", Cases)


class OpenCase(StaffCommand):
    """Open a case on alerts, a tip, a complaint, accounts or a span of trading.

    It is yours unless `owner` is given. Without `source`, that follows from the other fields.
    """

    title: Line
    alerts: Annotated[list[Number], Meta(max_length=MOST_ALERTS)] = field(default_factory=list)
    owner: AccountName | None = None
    source: Source | None = None
    details: Text | None = None
    complaint_id: Number | None = None
    counter: CounterCode | None = None
    start: Time | None = None
    end: Time | None = None
    accounts: Accounts = ()
    orders: Records = ()
    trades: Records = ()


class AttachToCase(StaffCommand):
    """Attach accounts, orders and trades to an open case. They go into its evidence."""

    case_id: Number
    accounts: Accounts = ()
    orders: Records = ()
    trades: Records = ()


class DetachFromCase(StaffAction):
    """Take attached accounts, orders and trades out of an open case. Its trail still has them."""

    case_id: Number
    accounts: Accounts = ()
    orders: Records = ()
    trades: Records = ()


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
    grounds: Grounds = Grounds()


class CaseAttached(CaseEvent):
    attachments: Attachments


class CaseDetached(CaseEvent):
    attachments: Attachments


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
    owner = staff_member(market, command.owner or command.actor)
    alert_ids = tuple(dict.fromkeys(command.alerts))
    for alert_id in alert_ids:
        check_free(market, alert_id)
    grounds, attached = _grounds(command), _with_attachments(market, Attachments(), command)
    case_id = state.last_case_id = state.last_case_id + 1
    state.open[case_id] = OpenFile(owner, list(alert_ids), attached)
    state.case_of |= dict.fromkeys(alert_ids, case_id)
    actor = command.actor
    market.emit(CaseOpened(market.now, case_id, actor, command.title, owner, alert_ids, grounds))
    if attached:
        market.emit(CaseAttached(market.now, case_id, actor, attached))


@desk.command
def attach_to_case(market: Market, command: AttachToCase) -> None:
    file = _open_file(market, command.case_id)
    attached = _with_attachments(market, file.attached, command)
    added = attached.minus(file.attached)
    if not added:
        raise Refusal(
            "nothing_to_attach",
            f"Give accounts, orders or trades that case {command.case_id} lacks.",
        )
    file.attached = attached
    market.emit(CaseAttached(market.now, command.case_id, command.actor, added))


@desk.command
def detach_from_case(market: Market, command: DetachFromCase) -> None:
    stated_reason(command)
    file = _open_file(market, command.case_id)
    kept = file.attached.minus(Attachments(command.accounts, command.orders, command.trades))
    removed = file.attached.minus(kept)
    if not removed:
        raise Refusal("not_attached", f"None of these is attached to case {command.case_id}.")
    file.attached = kept
    market.emit(CaseDetached(market.now, command.case_id, command.actor, removed))


@desk.command
def add_case_alert(market: Market, command: AddCaseAlert) -> None:
    file = _open_file(market, command.case_id)
    check_free(market, command.alert_id)
    if len(file.alerts) >= MOST_ALERTS:
        raise Refusal("case_full", f"A case has at most {MOST_ALERTS} alerts.")
    file.alerts.append(command.alert_id)
    desk.state(market).case_of[command.alert_id] = command.case_id
    market.emit(CaseAlertAdded(market.now, command.case_id, command.actor, command.alert_id))


@desk.command
def assign_case(market: Market, command: AssignCase) -> None:
    file = _open_file(market, command.case_id)
    file.owner = staff_member(market, command.owner)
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


def _grounds(command: OpenCase) -> Grounds:
    given: dict[Source, tuple[str, object]] = {
        "alert": ("alerts", command.alerts),
        "complaint": ("complaint_id", command.complaint_id),
        "tip": ("details", (command.details or "").strip()),
        "account": ("accounts", command.accounts),
        "trading": ("counter", command.counter or command.orders or command.trades),
    }
    source = command.source or next((name for name, (_, value) in given.items() if value), None)
    if source is None:
        raise Refusal(
            "invalid_field",
            "alerts: must not be empty, unless details, complaint_id, accounts or counter is given",
        )
    needed, value = given[source]
    if not value:
        raise Refusal("invalid_field", f"{needed}: is required when the source is {source}")
    start, end = command.start, command.end
    if start is not None and end is not None and end < start:
        raise Refusal("invalid_field", "end: must not be before start")
    return Grounds(source, command.details or "", command.complaint_id, command.counter, start, end)


def _with_attachments(
    market: Market, before: Attachments, command: OpenCase | AttachToCase
) -> Attachments:
    for name in command.accounts:
        market.trader(name)
    if (order_id := max(command.orders, default=0)) > market.last_order_id:
        raise Refusal("unknown_order", f"There is no order {order_id}.")
    if (trade_id := max(command.trades, default=0)) > market.venue.last_trade_id:
        raise Refusal("unknown_trade", f"There is no trade {trade_id}.")
    after = before.plus(Attachments(command.accounts, command.orders, command.trades))
    if (
        len(after.accounts) > MOST_ACCOUNTS
        or max(len(after.orders), len(after.trades)) > MOST_RECORDS
    ):
        raise Refusal(
            "case_full",
            f"At most {MOST_ACCOUNTS} accounts, {MOST_RECORDS:,} orders and {MOST_RECORDS:,} "
            "trades can be attached to a case.",
        )
    return after


def staff_member(market: Market, name: str) -> str:
    if market.account(name).role not in STAFF:
        raise Refusal("not_staff", f"owner: {name} is neither an analyst nor an operator.")
    return name


def check_free(market: Market, alert_id: int) -> None:
    """Raises Refusal unless the alert exists and is in no open case."""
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
