"""What issuers must publish: periodic reports and material news (PSTX E1)."""

from datetime import date, timedelta
from typing import Annotated

from msgspec import Meta, Struct, field

from engine.commands import Action
from engine.office.dates import add_months, day_in_month
from engine.office.parties import issuers
from engine.office.parties.issuers import Issuer
from engine.office.records import Disclosure, Docket
from engine.office.vocabulary import IssuerCommand, Number
from engine.rules.office import PeriodicReport
from engine.rules.schedule import ONE_DAY
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import CounterCode, Line, Text

Link = Annotated[
    str,
    Meta(
        max_length=500,
        pattern=r"^(https://[!-~]+)?$",
        description="an address that starts with https://, or empty",
    ),
]


class DueReport(Struct, frozen=True):
    report_id: int
    issuer: str
    title: str
    due: date


class Reporting(Struct):
    docket: Docket[Disclosure] = field(default_factory=Docket)
    owed: dict[int, DueReport] = {}
    last_report_id: int = 0


class PostReport(IssuerCommand):
    """Publish a report on your counter's page. `report_id` names the due report that it is."""

    counter: CounterCode
    title: Line
    text: Text
    report_id: Number | None = None
    link: Link = ""


class PostNews(IssuerCommand):
    """Publish material news on your counter's page. `known_on` is when you learnt of it."""

    counter: CounterCode
    title: Line
    text: Text
    known_on: date | None = None
    link: Link = ""


class RequestReport(Action):
    """Require a report from an issuer by a due date, besides the periodic ones."""

    issuer: CounterCode
    title: Line
    due: date


class WaiveReport(Action):
    """Release an issuer from a report that it owes."""

    report_id: Number


desk = Desk("disclosures", Reporting)


def owed_by(market: Market, issuer: str) -> list[DueReport]:
    return [report for report in desk.state(market).owed.values() if report.issuer == issuer]


def _find_owed(market: Market, report_id: int, issuer: str | None = None) -> DueReport:
    report = desk.state(market).owed.get(report_id)
    if report is None or issuer not in (None, report.issuer):
        raise Refusal("unknown_report", f"report_id: no report {report_id} is owed.")
    return report


@desk.command
def post_report(market: Market, command: PostReport) -> None:
    security = market.counter(command.counter).security
    issuers.check_speaks_for(market, command.actor, security)
    late = False
    if command.report_id is not None:
        report = _find_owed(market, command.report_id, issuers.issuer_code(market, security))
        del desk.state(market).owed[report.report_id]
        late = market.today > report.due
    _publish(market, security, command, late)


@desk.command
def post_news(market: Market, command: PostNews) -> None:
    security = market.counter(command.counter).security
    issuers.check_speaks_for(market, command.actor, security)
    waited = (market.today - (command.known_on or market.today)).days
    if waited < 0:
        raise Refusal("invalid_field", f"known_on: must not be after today, {market.today}")
    _publish(market, security, command, waited > market.profile.office.disclosures.news_days)


def _publish(market: Market, security: str, command: PostReport | PostNews, late: bool) -> None:
    docket = desk.state(market).docket
    disclosure = Disclosure(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        counter=security,
        issuer=issuers.issuer_code(market, security),
        kind="report" if isinstance(command, PostReport) else "news",
        title=command.title,
        text=command.text,
        link=command.link,
        late=late,
    )
    docket.close(market, disclosure, "published", command.actor)
    text = f"{command.text}\n{command.link}".rstrip()
    for code in issuers.sister_counters(market, security):
        market.notify(None, code, "disclosure", f"{code}: {command.title}", text)


@desk.command
def request_report(market: Market, command: RequestReport) -> None:
    issuer = issuers.find_issuer(market, command.issuer)
    if command.due < market.today:
        raise Refusal("invalid_field", f"due: must not be before today, {market.today}")
    _require(market, issuer, command.title, command.due)


@desk.command
def waive_report(market: Market, command: WaiveReport) -> None:
    del desk.state(market).owed[_find_owed(market, command.report_id).report_id]


def _require(market: Market, issuer: Issuer, title: str, due: date) -> None:
    state = desk.state(market)
    state.last_report_id += 1
    state.owed[state.last_report_id] = DueReport(state.last_report_id, issuer.code, title, due)
    if issuer.account:
        text = f"Please post report {state.last_report_id} by {due}."
        market.notify(issuer.account, None, "report_due", f"Due: {title}", text)


def _due(rule: PeriodicReport, end: date) -> date:
    # From the end of a month, months run to the end of a month.
    at_month_end = (end + ONE_DAY).day == 1
    later = add_months(end, rule.due_months)
    later = day_in_month(later.year, later.month, 31) if at_month_end else later
    return later + timedelta(days=rule.due_days)


@desk.on_day
def _follow_periods(market: Market, today: date) -> None:
    yesterday, known = today - ONE_DAY, issuers.desk.state(market).issuers
    for report in desk.state(market).owed.values():
        if report.due == yesterday:
            issuer = known[report.issuer]
            text = f"{issuer.name} has not posted it. It was due on {report.due}."
            for code in filter(market.counters.__contains__, issuer.counters):
                market.notify(None, code, "overdue", f"{code}: overdue: {report.title}", text)
    for rule in market.profile.office.disclosures.reports:
        for issuer in known.values():
            end = day_in_month(yesterday.year, rule.month or issuer.year_end_month, rule.day)
            if end == yesterday and any(code in market.counters for code in issuer.counters):
                _require(market, issuer, f"{rule.title}, to {end}", _due(rule, end))
