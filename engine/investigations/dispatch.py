"""What surveillance has sent out, so that a restart or a takeover goes on from there."""

from datetime import date
from typing import Literal

from msgspec import Struct

from engine.commands import Command
from engine.events import Event
from engine.investigations.staff import STAFF
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal

Period = Literal["day", "week"]


class Progress(Struct, frozen=True):
    """A webhook has had the alerts up to the journal's event `through`, but those `set_aside`."""

    through: int
    set_aside: tuple[int, ...] = ()


class Dispatch(Struct):
    webhooks: dict[str, Progress] = {}
    summarised: dict[str, date] = {}
    """For each period, the first day of the last one that was sent."""


desk = Desk("dispatch", Dispatch)


class RecordWebhook(Command):
    webhook: str
    progress: Progress


class WebhookRecorded(Event):
    webhook: str
    progress: Progress


class SendSummary(Command):
    """Send staff the summary of the period that starts on `first_day`, as a notice."""

    period: Period
    first_day: date
    recipients: tuple[str, ...]
    subject: str
    text: str


@desk.command
def record_webhook(market: Market, command: RecordWebhook) -> None:
    desk.state(market).webhooks[command.webhook] = command.progress
    market.emit(WebhookRecorded(market.now, command.webhook, command.progress))


@desk.command
def send_summary(market: Market, command: SendSummary) -> None:
    summarised = desk.state(market).summarised
    if command.first_day <= summarised.get(command.period, date.min):
        raise Refusal("duplicate_summary", f"The {command.period} has been summarised.")
    summarised[command.period] = command.first_day
    for name in command.recipients:
        account = market.accounts.get(name)
        if account is not None and account.role in STAFF and account.status == "active":
            market.notify(name, None, "surveillance", command.subject, command.text)
