"""Users' complaints, and the venue's requests for information, each with a due date."""

from datetime import date
from typing import ClassVar

from msgspec import Struct, field
from msgspec.structs import replace

from engine.commands import Action
from engine.investigations.staff import StaffAction
from engine.office.dates import business_days_ahead, redate
from engine.office.records import Complaint, Docket, Query
from engine.office.vocabulary import Details, Number, PastTrade, UserCommand, known_trade
from engine.rules.schedule import Calendar
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Line, Role
from engine.values.units import DAY


class Correspondence(Struct):
    complaints: Docket[Complaint] = field(default_factory=Docket)
    queries: Docket[Query] = field(default_factory=Docket)


class FileComplaint(UserCommand):
    """Complain about anything on the venue, or raise a concern about a recent trade."""

    roles: ClassVar[tuple[Role, ...]] = ("trader", "issuer")
    supplied: ClassVar[tuple[str, ...]] = ("trade",)

    subject: Line
    details: Details
    trade_id: Number | None = None
    trade: PastTrade | None = None


class AnswerComplaint(Action):
    """Send the venue's answer to a complaint, which closes it."""

    complaint_id: Number
    answer: Details


class RequestInformation(StaffAction):
    """Ask an investor or an issuer a question, to be answered by a due date."""

    account: AccountName
    question: Details
    due: date


class AnswerQuery(UserCommand):
    """Answer a question that the venue asked you."""

    query_id: Number
    answer: Details


class WithdrawQuery(StaffAction):
    """Close a question that needs no answer any more."""

    query_id: Number


desk = Desk("complaints", Correspondence)


@desk.command
def file_complaint(market: Market, command: FileComplaint) -> None:
    rules, docket = market.profile.office.complaints, desk.state(market).complaints
    account, counter = market.account(command.actor).account, None
    if command.trade_id is not None:
        trade = known_trade(command.trade_id, command.trade)
        counter = trade.counter
        if market.now > trade.time + rules.trade_days * DAY:
            raise Refusal(
                "complaint_too_late",
                f"trade_id: a trade is investigated if raised within {rules.trade_days} days. "
                "Leave it out to file a general complaint.",
            )
    docket.check_room("complaints", account)
    complaint = Complaint(
        id=docket.next_id,
        opened=market.now,
        account=account,
        counter=counter,
        subject=command.subject,
        details=command.details,
        due=business_days_ahead(market, rules.answer_business_days),
        trade_id=command.trade_id,
    )
    docket.file(market, complaint)
    text = f"{command.subject}\nAn answer is due by {complaint.due}."
    market.notify(account, counter, "complaint", f"Complaint {complaint.id} is received", text)


@desk.on_calendar
def _redate(market: Market, before: Calendar) -> None:
    docket = desk.state(market).complaints
    for complaint in list(docket.open.values()):
        if (due := redate(market, complaint.due, before)) != complaint.due:
            docket.file(market, replace(complaint, due=due))


@desk.command
def answer_complaint(market: Market, command: AnswerComplaint) -> None:
    docket = desk.state(market).complaints
    complaint = docket.find("complaint", command.complaint_id)
    docket.close(market, complaint, "answered", command.actor, command.answer)
    subject = f"Answer to complaint {complaint.id}: {complaint.subject}"
    market.notify(complaint.account, complaint.counter, "complaint", subject, command.answer)


@desk.command
def request_information(market: Market, command: RequestInformation) -> None:
    account, docket = market.account(command.account).account, desk.state(market).queries
    if command.due < market.today:
        raise Refusal("invalid_field", f"due: must not be before today, {market.today}")
    docket.check_room("queries", account)
    query = Query(
        id=docket.next_id,
        opened=market.now,
        account=account,
        question=command.question,
        due=command.due,
    )
    docket.file(market, query)
    subject = f"Please answer query {query.id} by {query.due}"
    market.notify(account, None, "query", subject, command.question)


@desk.command
def answer_query(market: Market, command: AnswerQuery) -> None:
    docket = desk.state(market).queries
    query = docket.find("query", command.query_id, command.actor)
    docket.close(market, query, "answered", command.actor, command.answer)


@desk.command
def withdraw_query(market: Market, command: WithdrawQuery) -> None:
    docket = desk.state(market).queries
    docket.close(market, docket.find("query", command.query_id), "withdrawn", command.actor)
