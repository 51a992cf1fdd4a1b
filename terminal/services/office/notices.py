"""Reading notices, price alerts, the noticeboard and the fee schedule."""

from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from engine.office import fee_changes, notices, price_alerts
from engine.office.notices import Downtime
from engine.office.price_alerts import PriceAlert
from engine.rules.fees import Charge
from engine.state.market import Market
from engine.values.terms import CounterCode
from engine.values.units import LARGEST, Time
from terminal.services.office.wording import plain
from terminal.web.access.rules import MARKET_DATA, PUBLIC, TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, page_of

routes = Routes("Notices")


class PostedNotice(Struct):
    """A `personal` notice went to the caller alone."""

    notice_id: int
    time: Time
    counter: str | None
    kind: str
    subject: str
    text: str
    personal: bool


class NoticeFilter(Paging):
    counter: CounterCode | None = None
    kind: Annotated[str, Meta(max_length=40)] | None = None
    to: Literal["all", "everyone", "me"] = "all"
    wording: Annotated[
        Literal["recorded", "plain"],
        Meta(description="Plain is as the pages and mail word them, and may change."),
    ] = "recorded"


class Board(Struct):
    support_contact: str
    downtimes: list[Downtime]


@routes.get("/api/v1/notices", MARKET_DATA)
async def list_notices(call: Call, query: NoticeFilter) -> Page[PostedNotice]:
    """Notices to everyone and, when signed in, your own, trade confirmations among them."""
    audiences: list[str | None] = [] if query.to == "me" else [None]
    if query.to != "everyone":
        audiences.append(call.account)
    await call.history.caught_up()
    found: list[PostedNotice] = []
    # One query for each audience, so that each walks its index and stops at the limit.
    for account in audiences:
        rows = await call.history.query(
            "SELECT notice_id, time, counter, kind, subject, text FROM notices "
            "WHERE account IS :account AND notice_id < :before "
            "AND (:counter IS NULL OR counter = :counter) AND (:kind IS NULL OR kind = :kind) "
            "ORDER BY notice_id DESC LIMIT :limit",
            {
                "account": account,
                "before": LARGEST if query.before is None else query.before,
                "counter": query.counter,
                "kind": query.kind,
                "limit": query.limit + 1,
            },
        )
        found += (PostedNotice(**dict(row), personal=account is not None) for row in rows)
    if query.wording == "plain":
        for notice in found:
            notice.subject, notice.text = plain(notice.kind, notice.subject, notice.text)
    found.sort(key=lambda notice: -notice.notice_id)
    return page_of(found, query, lambda notice: notice.notice_id)


@routes.get("/api/v1/price-alerts", TRADER)
async def list_price_alerts(call: Call) -> list[PriceAlert]:
    """Your price alerts that have not gone off, newest first."""

    def view(market: Market) -> list[PriceAlert]:
        own = price_alerts.desk.state(market).of_account.get(call.account, {})
        return [replace(alert) for alert in reversed(own.values())]

    return await call.exchange.read(lambda engine: view(engine.market))


@routes.get("/api/v1/noticeboard", PUBLIC)
async def noticeboard(call: Call) -> Board:
    """How to reach support, and any downtime that is planned or under way."""
    now = call.exchange.now()

    def view(market: Market) -> Board:
        board = notices.desk.state(market)
        return Board(board.support_contact, [d for d in board.downtimes if d.end > now])

    return await call.exchange.read(lambda engine: view(engine.market))


@routes.get("/api/v1/fees", MARKET_DATA)
async def fee_schedule(call: Call) -> list[Charge]:
    """The fees in force and those announced, each with its first and last day if it has them."""
    return await call.exchange.read(lambda engine: fee_changes.schedule(engine.market))
