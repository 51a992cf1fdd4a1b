"""Notices to users: the venue's own, those that the rules call for, and trade confirmations."""

from datetime import date, timedelta
from typing import Annotated, Literal

from msgspec import Meta, Struct

from engine.commands import Action, Command
from engine.events import Event, Traded
from engine.investigations.staff import StaffAction
from engine.office.dates import business_days_ahead
from engine.office.parties import issuers
from engine.office.vocabulary import Details
from engine.rules.profile import Profile
from engine.rules.schedule import ONE_DAY, WEEKDAYS
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode, Line, Text
from engine.values.units import HOUR, LARGEST, Time


class Downtime(Struct, frozen=True):
    """Maintenance that is planned, or an outage with the time by which it should be over."""

    planned: bool
    start: Time
    end: Time
    text: str


class Noticeboard(Struct):
    support_contact: str = ""
    deposit_instructions: str = ""
    downtimes: list[Downtime] = []
    holidays_told_to: date | None = None
    new_hours_from: date | None = None
    """The first day of announced trading hours that no profile has brought in yet."""


class PublishNotice(StaffAction):
    """Send a notice to everyone, or to one account. With a counter it shows on that one's page."""

    subject: Line
    text: Text
    kind: Literal["general", "investigation", "rule_change", "directive"] = "general"
    counter: CounterCode | None = None
    account: AccountName | None = None


class SetContactDetails(Action):
    """Say how users reach support, and how they pay into the trust account."""

    support_contact: Line | None = None
    deposit_instructions: Details | None = None


class AnnounceMaintenance(Action):
    """Give notice of planned downtime, as far ahead as the venue's rules demand."""

    start: Time
    end: Time


class AnnounceOutage(Action):
    """Tell everyone of unplanned downtime and when it should end. Give it again to update that."""

    recovery_by: Time


class AnnounceTradingHours(Action):
    """Give notice of new trading hours. On the day, start the server with the changed profile."""

    first_day: date
    hours: Details


class RetryMail(Action):
    """Queue mail that was given up again: all of it, or that of one notice or one account."""

    notice_id: Annotated[int, Meta(ge=1, le=LARGEST)] | None = None
    account: AccountName | None = None


class MailRetried(Event):
    notice_id: int | None
    account: str | None


class RecordMail(Command):
    """The outbox is done with a notice for these accounts: it was sent, unless `failure`."""

    notice_id: int
    accounts: tuple[str, ...]
    failure: str = ""


class MailRecorded(Event):
    notice_id: int
    accounts: tuple[str, ...]
    failure: str


desk = Desk("notices", Noticeboard)
confirmations = Desk("confirmations", NoState, lambda p: p.office.notices.confirm_trades)


@desk.command
def publish_notice(market: Market, command: PublishNotice) -> None:
    if command.account is not None:
        market.account(command.account)
    security = None if command.counter is None else market.counter(command.counter).security
    market.notify(command.account, security, command.kind, command.subject, command.text)


@desk.command
def set_contact_details(market: Market, command: SetContactDetails) -> None:
    board = desk.state(market)
    board.support_contact = command.support_contact or board.support_contact
    board.deposit_instructions = command.deposit_instructions or board.deposit_instructions


@desk.command
def announce_maintenance(market: Market, command: AnnounceMaintenance) -> None:
    hours, when = market.profile.office.notices.downtime_hours, market.calendar.local_text
    if command.start < market.now + hours * HOUR:
        raise Refusal(
            "notice_too_short",
            f"start: users need {hours} hours' notice, so the earliest is "
            f"{when(market.now + hours * HOUR)}.",
        )
    if command.end <= command.start:
        raise Refusal("invalid_field", "end: must be after start")
    subject = f"Maintenance from {when(command.start)} to {when(command.end)}"
    _post_downtime(market, subject, Downtime(True, command.start, command.end, command.reason))


@desk.command
def announce_outage(market: Market, command: AnnounceOutage) -> None:
    board = desk.state(market)
    if command.recovery_by < market.now:
        raise Refusal("invalid_field", "recovery_by: must not be in the past")
    if not board.support_contact:
        raise Refusal("no_support_contact", "This notice must name one: set the contact details.")
    board.downtimes = [downtime for downtime in board.downtimes if downtime.planned]
    subject = f"Service is disrupted until about {market.calendar.local_text(command.recovery_by)}"
    _post_downtime(
        market, subject, Downtime(False, market.now, command.recovery_by, command.reason)
    )


def _post_downtime(market: Market, subject: str, downtime: Downtime) -> None:
    board = desk.state(market)
    board.downtimes.append(downtime)
    support = f"\nSupport: {board.support_contact}" if board.support_contact else ""
    market.notify(None, None, "downtime", subject, downtime.text + support)


@desk.command
def announce_trading_hours(market: Market, command: AnnounceTradingHours) -> None:
    days = market.profile.office.notices.hours_business_days
    earliest = business_days_ahead(market, days)
    if command.first_day < earliest:
        raise Refusal(
            "notice_too_short",
            f"first_day: users need {days} business days' notice, so the earliest is {earliest}.",
        )
    desk.state(market).new_hours_from = command.first_day
    subject = f"New trading hours from {command.first_day}"
    market.notify(None, None, "schedule", subject, f"{command.hours}\n{command.reason}")


def admit_hours(market: Market, new: Profile) -> None:
    """Use up the notice that a profile's trading hours need, or raise `Refusal` (PSTX D4.6)."""
    board, days = desk.state(market), new.office.notices.hours_business_days
    if not market.counters or new.schedule.days == market.profile.schedule.days:
        return
    first_day = board.new_hours_from
    if days and (first_day is None or market.today < first_day):
        advice = f"until {first_day}" if first_day else "and give announce_trading_hours"
        raise Refusal(
            "notice_too_short",
            f"schedule.days: users need {days} business days' notice of new trading hours. "
            f"Keep the old ones {advice}, or set office.notices.hours_business_days to 0.",
        )
    board.new_hours_from = None


@desk.command
def record_mail(market: Market, command: RecordMail) -> None:
    market.emit(MailRecorded(market.now, command.notice_id, command.accounts, command.failure))


@desk.command
def retry_mail(market: Market, command: RetryMail) -> None:
    if command.account is not None:
        market.account(command.account)
    market.emit(MailRetried(market.now, command.notice_id, command.account))


@desk.on_day
def _look_ahead(market: Market, today: date) -> None:
    board, calendar = desk.state(market), market.calendar
    board.downtimes = [downtime for downtime in board.downtimes if downtime.end > market.now]
    day = max(board.holidays_told_to or today, today)
    board.holidays_told_to = today + timedelta(days=market.profile.office.notices.holiday_days)
    while day < board.holidays_told_to:
        day += ONE_DAY
        # A holiday that an operator sets has its own notice.
        by_calendar = calendar.is_holiday(day) and day not in market.venue.holiday_overrides
        if by_calendar and _usually_trades(market, day):
            subject = f"No trading on {day:%A} {day}"
            market.notify(None, None, "schedule", subject, "It is a public holiday.")


def _usually_trades(market: Market, day: date) -> bool:
    return any(
        market.calendar.phases[name].mode == "continuous"
        for days in market.profile.schedule.days
        if WEEKDAYS[day.weekday()] in days.on
        for name in days.phases.values()
    )


@confirmations.on_trade
def _confirm(market: Market, counter: Counter, trade: Traded) -> None:
    parties = [
        (name, verb, fee)
        for name, verb, fee in (
            (trade.buyer, "Bought", trade.buyer_fee),
            (trade.seller, "Sold", trade.seller_fee),
        )
        if (account := market.accounts.get(name)) is not None and not account.unrestricted
    ]
    if not parties:
        return
    deal = f"{trade.quantity:,} {trade.counter} at {market.money(trade.price)}"
    text = f"Trade {trade.trade_id}. Value: {market.money(trade.price * trade.quantity)}."
    for name, verb, fee in parties:
        own = f"{text} Fee: {market.money(fee)}."
        market.notify(name, counter.security, "confirmation", f"{verb} {deal}", own)
    issuers.notify_issuer(market, counter.security, "confirmation", f"Traded {deal}", text)
