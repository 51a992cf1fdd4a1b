"""What analysts and their programs can ask for. Changes are the engine's actions."""

import sqlite3
from collections.abc import Callable
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.responses import Response

from engine.investigations.cases import Number
from engine.values.refusal import Refusal
from engine.values.terms import AccountName
from terminal.services.surveillance import overview
from terminal.services.surveillance.casework import queries
from terminal.services.surveillance.casework.queries import AlertFilter, CaseFilter
from terminal.services.surveillance.detection import Detection
from terminal.services.surveillance.evidence.document import EvidenceFile
from terminal.services.surveillance.evidence.export import export
from terminal.services.surveillance.trading import books, replay
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page

T = TypeVar("T")
routes = Routes("Surveillance")


class BatchNumbers(Struct):
    batches: Annotated[
        str,
        Meta(
            pattern=r"^[0-9]{1,15}(,[0-9]{1,15}){0,199}$",
            description="up to 200 batch numbers with commas between them",
        ),
    ]


async def _look_up(call: Call, work: Callable[[sqlite3.Connection], T]) -> T:
    """Whatever the `alerts` channel has announced is in the answer."""
    await call.history.caught_up()
    return await call.history.run(work)


@routes.get("/api/v1/alerts", STAFF)
async def list_alerts(call: Call, query: AlertFilter) -> Page[queries.QueuedAlert]:
    """The queue of alerts, newest or highest first."""
    return await _look_up(call, lambda db: queries.list_alerts(db, query))


@routes.get("/api/v1/alerts/{alert_id}", STAFF)
async def get_alert(call: Call, alert_id: Number) -> queries.AlertFile:
    """An alert with its evidence."""
    return await _look_up(call, lambda db: queries.alert_file(db, alert_id))


@routes.post("/api/v1/alerts/{alert_id}/evidence", STAFF, response=EvidenceFile)
async def export_alert(call: Call, alert_id: Number) -> Response:
    """Export an alert's evidence, and seal the export in the journal."""
    file = await export(call.exchange, call.history, call.account, [alert_id], None)
    return _download(file, f"alert-{alert_id}")


@routes.get("/api/v1/cases", STAFF)
async def list_cases(call: Call, query: CaseFilter) -> Page[queries.Case]:
    """Cases, newest first."""
    return await _look_up(call, lambda db: queries.list_cases(db, query))


@routes.get("/api/v1/cases/{case_id}", STAFF)
async def get_case(call: Call, case_id: Number) -> queries.CaseFile:
    """A case with its alerts and its audit trail."""
    return await _look_up(call, lambda db: queries.case_file(db, case_id))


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
    return await _look_up(call, lambda db: overview.add_past(db, file))


@routes.get("/api/v1/surveillance/books/{counter}", STAFF)
async def replay_book(call: Call, counter: str, query: replay.Moment) -> replay.PastBook:
    """A counter's book at a past time or step, with the accounts in it."""
    await _check_known(call, counter)
    return await _look_up(call, lambda db: replay.past_book(db, counter, query))


@routes.get("/api/v1/surveillance/prices/{counter}", STAFF)
async def replay_prices(call: Call, counter: str, query: replay.Span) -> replay.Prices:
    """A counter's traded prices between two times."""
    await _check_known(call, counter)
    return await _look_up(call, lambda db: replay.prices(db, counter, query))


@routes.get("/api/v1/journal/hashes", STAFF)
async def journal_hashes(call: Call, query: BatchNumbers) -> dict[str, str]:
    """The chain hash of each of these batches that exists, by its number."""
    sql = "SELECT number, digest FROM journal WHERE number IN (SELECT value FROM json_each(?))"
    numbers = str([int(number) for number in query.batches.split(",")])
    rows = await _look_up(call, lambda db: db.execute(sql, (numbers,)).fetchall())
    return {str(number): digest.hex() for number, digest in rows}


async def _check_known(call: Call, counter: str) -> None:
    """A counter that has been delisted still has its past."""
    if await call.exchange.read(lambda engine: counter in engine.market.counters):
        return
    if not await _look_up(call, lambda db: books.last_step(db, counter)):
        raise Refusal("unknown_counter", f"There is no counter {counter[:24]!r}, now or before.")


def _download(file: EvidenceFile, subject: str) -> Response:
    return Response(
        msgspec.json.format(msgspec.json.encode(file)),
        media_type="application/json",
        headers={"Content-Disposition": f'attachment; filename="evidence-{subject}.json"'},
    )


def overview_routes(detection: Detection) -> Routes:
    routes = Routes("Surveillance")

    @routes.get("/api/v1/surveillance", STAFF)
    async def surveillance_overview(call: Call) -> overview.Overview:
        """The detectors' health, the work waiting, and the holds and links in force."""
        health = await detection.health()
        found = await call.exchange.read(lambda e: overview.overview(e.market, health))
        return await _look_up(call, lambda db: overview.count_new_alerts(db, found))

    return routes
