"""What analysts and their programs can ask for. Changes are the engine's actions."""

import sqlite3
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from starlette.responses import Response

from engine.investigations.cases import Number
from engine.values.terms import AccountName
from terminal.services.surveillance import overview
from terminal.services.surveillance.casework import groups, outcomes, queries
from terminal.services.surveillance.casework.groups import GroupedFilter
from terminal.services.surveillance.casework.queries import CaseFilter
from terminal.services.surveillance.detection import Detection
from terminal.services.surveillance.evidence.document import EvidenceFile
from terminal.services.surveillance.evidence.export import export
from terminal.services.surveillance.lookups import as_json, look_up
from terminal.services.surveillance.messages import evidence_of
from terminal.services.surveillance.trading import flows
from terminal.services.surveillance.trading.periods import Period, bounds
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page

routes = Routes("Surveillance")


class BatchNumbers(Struct):
    batches: Annotated[
        str,
        Meta(
            pattern=r"^[0-9]{1,15}(,[0-9]{1,15}){0,199}$",
            description="up to 200 batch numbers with commas between them",
        ),
    ]


@routes.get("/api/v1/alerts", STAFF)
async def list_alerts(call: Call, query: GroupedFilter) -> Page[queries.QueuedAlert]:
    """The queue of alerts, newest or highest first."""
    return await look_up(call, lambda db: queries.list_alerts(db, query, groups.members(db, query)))


@routes.get("/api/v1/surveillance/selection", STAFF)
async def select_alerts(call: Call, query: GroupedFilter) -> groups.Selection:
    """The numbers of all the alerts that match, for dismissing or assigning them in one step."""
    return await look_up(call, lambda db: groups.selection(db, query))


@routes.get("/api/v1/surveillance/outcomes", STAFF)
async def list_outcomes(call: Call, query: outcomes.Raised) -> list[outcomes.PatternOutcomes]:
    """For each pattern, how many alerts were raised and how they were closed."""
    return await look_up(call, lambda db: outcomes.outcomes(db, query))


@routes.get("/api/v1/surveillance/trail", STAFF)
async def list_trail(call: Call, query: queries.TrailFilter) -> Page[queries.TrailEntry]:
    """Surveillance's audit trail, newest first."""
    return await look_up(call, lambda db: queries.list_trail(db, query))


@routes.get("/api/v1/alerts/{alert_id}", STAFF)
async def get_alert(call: Call, alert_id: Number) -> queries.AlertFile:
    """An alert with its evidence."""
    return await look_up(call, lambda db: queries.alert_file(db, alert_id))


@routes.get("/api/v1/alerts/{alert_id}/flows", STAFF)
async def get_alert_flows(call: Call, alert_id: Number) -> list[flows.Flow]:
    """All that its accounts sold to each other in its episode. Its evidence has only forty rows."""

    def read(db: sqlite3.Connection) -> list[flows.Flow]:
        finding = queries.recorded(db, alert_id).finding
        evidence = evidence_of(finding)
        given = bounds(db, Period(evidence.start, evidence.end)) | {"counter": finding.counter}
        return flows.flows_among(db, finding.accounts, given)

    return await look_up(call, read)


@routes.post("/api/v1/alerts/{alert_id}/evidence", STAFF, response=EvidenceFile)
async def export_alert(call: Call, alert_id: Number) -> Response:
    """Export an alert's evidence, and seal the export in the journal."""
    file = await export(call.exchange, call.history, call.account, [alert_id], None)
    return _download(file, f"alert-{alert_id}")


@routes.get("/api/v1/cases", STAFF)
async def list_cases(call: Call, query: CaseFilter) -> Page[queries.Case]:
    """Cases, newest first."""
    return await look_up(call, lambda db: queries.list_cases(db, query))


@routes.get("/api/v1/cases/{case_id}", STAFF)
async def get_case(call: Call, case_id: Number) -> queries.CaseFile:
    """A case with its alerts and its audit trail."""
    return await look_up(call, lambda db: queries.case_file(db, case_id))


@routes.post("/api/v1/cases/{case_id}/evidence", STAFF, response=EvidenceFile)
async def export_case(call: Call, case_id: Number) -> Response:
    """Export a case's evidence and audit trail, and seal the export in the journal."""
    alert_ids = [alert.alert_id for alert in (await get_case(call, case_id)).alerts]
    file = await export(call.exchange, call.history, call.account, alert_ids, case_id)
    return _download(file, f"case-{case_id}")


@routes.get("/api/v1/surveillance/accounts/{account}", STAFF)
async def get_account_file(call: Call, account: AccountName) -> overview.AccountFile:
    """A trader's hold, links and counterparties, and the steps taken against it."""
    file = await call.exchange.read(lambda e: overview.account_file(e.market, account))
    return await look_up(call, lambda db: overview.add_past(db, file))


@routes.get("/api/v1/journal/hashes", STAFF)
async def journal_hashes(call: Call, query: BatchNumbers) -> dict[str, str]:
    """The chain hash of each of these batches that exists, by its number."""
    sql = "SELECT number, digest FROM journal WHERE number IN (SELECT value FROM json_each(?))"
    numbers = str([int(number) for number in query.batches.split(",")])
    rows = await look_up(call, lambda db: db.execute(sql, (numbers,)).fetchall())
    return {str(number): digest.hex() for number, digest in rows}


def _download(file: EvidenceFile, subject: str) -> Response:
    return Response(
        msgspec.json.format(msgspec.json.encode(file)),
        media_type="application/json",
        headers={"Content-Disposition": f'attachment; filename="evidence-{subject}.json"'},
    )


def overview_routes(detection: Detection) -> Routes:
    routes, queue = Routes("Surveillance"), groups.GroupedQueue()

    @routes.get("/api/v1/surveillance", STAFF)
    async def surveillance_overview(call: Call) -> overview.Overview:
        """The detectors' health, the work waiting, and the holds and links in force."""
        health = await detection.health()
        found = await call.exchange.read(lambda e: overview.overview(e.market, health))
        return await look_up(call, lambda db: overview.count_new_alerts(db, found))

    @routes.get("/api/v1/surveillance/groups", STAFF, response=groups.GroupPage)
    async def list_alert_groups(call: Call, query: GroupedFilter) -> Response:
        """The queue, with the alerts about the same accounts together."""
        return await look_up(call, as_json(call, lambda db: queue.page(db, query)))

    return routes
