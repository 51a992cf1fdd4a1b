"""A counter's page, and the issuer's view of its register."""

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from engine.office.custody import register
from engine.office.hosting import disclosures
from engine.office.parties import holders, investors, issuers
from engine.office.parties.issuers import Issuer, ShareClass, security_of
from engine.office.records import Deal, Disclosure
from engine.state.market import Market
from engine.values.terms import CounterCode
from engine.values.units import WHOLE, Price, Rate
from terminal.services.office.investors import holding_of
from terminal.services.office.record_lists import find_records
from terminal.web.access.rules import MARKET_DATA, roles
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging

routes = Routes("Issuers")


class OwedReport(Struct):
    report_id: int
    title: str
    due: date
    overdue: bool


class IssuerPage(Struct):
    """`lock_up_ends` is when promoters may first sell, and null until the first trade."""

    issuer: str
    name: str
    equity: int
    year_end_month: int
    lock_up_ends: date | None
    classes: list[ShareClass]
    reports_due: list[OwedReport]


class IssuerFile(IssuerPage):
    account: str | None = None
    email: str = ""
    other_shares: int = 0


class PublicDeal(Struct):
    deal_id: int
    day: date
    kind: str
    price: Price
    quantity: int


class Shareholder(Struct):
    """`equity` is the holding's part of all the issuer's shares, of every class."""

    account: str
    name: str
    total: int
    nominee: int
    direct: int
    pending: int
    promoter: bool
    equity: Rate | None


class ShareRegister(Struct):
    """The sums are for the whole register. Pass `next` as `offset` for more holders."""

    counter: str
    issued_shares: int | None
    holder_count: int
    total: int
    nominee: int
    direct: int
    pending: int
    holders: list[Shareholder]
    next: int | None


class Slice(Struct):
    offset: Annotated[int, Meta(ge=0)] = 0
    limit: Annotated[int, Meta(ge=1, le=5_000)] = 1_000


def _page(market: Market, issuer: Issuer, kind: type[IssuerPage] = IssuerPage) -> IssuerPage:
    classes = issuers.desk.state(market).classes
    return kind(
        issuer.code,
        issuer.name,
        issuers.equity(market, issuer),
        issuer.year_end_month,
        holders.lock_up_ends(market, issuer),
        [replace(classes[code]) for code in issuer.counters],
        [
            OwedReport(report.report_id, report.title, report.due, report.due < market.today)
            for report in disclosures.owed_by(market, issuer.code)
        ],
    )


def _file(market: Market, issuer: Issuer) -> IssuerFile:
    file = _page(market, issuer, IssuerFile)
    assert isinstance(file, IssuerFile)
    file.account, file.other_shares = issuer.account, issuer.other_shares
    file.email = investors.desk.state(market).emails.get(issuer.account or "", "")
    return file


@routes.get("/api/v1/issuers", roles("issuer", "operator", "analyst"))
async def list_issuers(call: Call) -> list[IssuerFile]:
    """Every issuer for staff, and for an issuer's account those that it acts for."""
    return await call.exchange.read_apart(
        lambda engine: [
            _file(engine.market, issuer)
            for issuer in issuers.desk.state(engine.market).issuers.values()
            if call.caller.is_staff or issuer.account == call.account
        ]
    )


@routes.get("/api/v1/counters/{counter}/issuer", MARKET_DATA)
async def counter_issuer(call: Call, counter: CounterCode) -> IssuerPage | None:
    """A counter's issuer, its share classes and the reports that it owes. Null if it has none."""

    def view(market: Market) -> IssuerPage | None:
        issuer = issuers.issuer_of(market, security_of(market, counter))
        return _page(market, issuer) if issuer else None

    return await call.exchange.read(lambda engine: view(engine.market))


@routes.get("/api/v1/counters/{counter}/disclosures", MARKET_DATA)
async def list_disclosures(call: Call, counter: CounterCode, query: Paging) -> Page[Disclosure]:
    """The reports and news that a counter's issuer has posted."""

    def view(market: Market) -> list[str]:
        security = security_of(market, counter)
        issuer = issuers.issuer_of(market, security)
        return list(issuer.counters) if issuer else [security]

    counters = await call.exchange.read(lambda engine: view(engine.market))
    page = await find_records(call.history, Disclosure, query, counters=counters)
    return Page([replace(item, account="", closed_by="") for item in page.items], page.next)


@routes.get("/api/v1/counters/{counter}/deals", MARKET_DATA)
async def list_public_deals(call: Call, counter: CounterCode, query: Paging) -> Page[PublicDeal]:
    """A counter's trades outside the venue or by manual processing. They move no price."""
    security = await call.exchange.read(lambda engine: security_of(engine.market, counter))
    page = await find_records(call.history, Deal, query, counters=[security], status="recorded")
    return Page(
        [PublicDeal(d.id, d.day, d.kind, d.price, d.quantity) for d in page.items], page.next
    )


def share_register(market: Market, code: str, offset: int, limit: int) -> ShareRegister:
    """Holders run from the largest."""
    security = security_of(market, code)
    issuer = issuers.issuer_of(market, security)
    equity = issuers.equity(market, issuer) if issuer else 0
    balances = sorted(market.ledger.holders(security), key=lambda balance: -balance.total)
    rows = []
    for balance in balances[offset : offset + limit]:
        name, h = balance.account, holding_of(market, security, balance.account)
        part = h.total * WHOLE // equity if equity else None
        amounts = (h.total, h.nominee, h.direct, h.pending)
        rows.append(Shareholder(name, market.accounts[name].name, *amounts, h.promoter, part))
    total, pending = sum(b.total for b in balances), sum(b.pending for b in balances)
    direct = sum(d.shares for d in register.desk.state(market).direct.get(security, {}).values())
    return ShareRegister(
        security,
        issuers.desk.state(market).classes[security].issued_shares if issuer else None,
        len(balances),
        total,
        total - direct - pending,
        direct,
        pending,
        rows,
        offset + limit if offset + limit < len(balances) else None,
    )


@routes.get("/api/v1/counters/{counter}/register", roles("issuer", "operator", "analyst"))
async def read_register(call: Call, counter: CounterCode, query: Slice) -> ShareRegister:
    """Who holds a counter's shares, and how. An issuer can read only its own."""

    def view(market: Market) -> ShareRegister:
        if not call.caller.is_staff:
            issuers.check_speaks_for(market, call.account, security_of(market, counter))
        return share_register(market, counter, query.offset, query.limit)

    return await call.exchange.read_apart(lambda engine: view(engine.market))
