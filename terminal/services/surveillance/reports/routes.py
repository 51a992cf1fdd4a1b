"""The reports, as data for the dashboard's printable pages and for programs."""

from datetime import date

from msgspec import Struct
from starlette.responses import Response

from engine.investigations.cases import Number
from engine.investigations.dispatch import Period
from terminal.services.surveillance.lookups import as_json, look_up
from terminal.services.surveillance.reports.case_report import CaseReport, case_report
from terminal.services.surveillance.reports.story import Wording
from terminal.services.surveillance.reports.summary import Summary, summary
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes

routes = Routes("Surveillance")


class Summarised(Struct):
    """`day` is any day of the period; without it, today."""

    period: Period = "day"
    day: date | None = None


@routes.get("/api/v1/cases/{case_id}/report", STAFF, response=CaseReport)
async def get_case_report(call: Call, case_id: Number) -> Response:
    """A case's story, charts, cited orders and trades, trail, and the seal of its latest export."""
    now, wording = call.exchange.now(), Wording(call.exchange.profile)
    return await look_up(call, as_json(call, lambda db: case_report(db, case_id, now, wording)))


@routes.get("/api/v1/surveillance/summary", STAFF)
async def get_summary(call: Call, query: Summarised) -> Summary:
    """A day or a week of alerts, cases and steps taken."""
    calendar = call.exchange.engine.market.calendar
    day = query.day or calendar.day_of(call.exchange.now())
    return await look_up(call, lambda db: summary(db, query.period, day, calendar))
