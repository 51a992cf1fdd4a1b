"""An investor's file: status, what is left of the limits, and how each holding is registered."""

from datetime import date
from itertools import islice
from typing import Annotated

from msgspec import Meta, Struct

from engine.office import notices
from engine.office.custody import register
from engine.office.parties import holders, investors, issuers, limits
from engine.state.market import Market
from engine.values.terms import AccountName, CounterCode
from engine.values.units import Money
from terminal.web.access.rules import SIGNED_IN, STAFF, TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging

routes = Routes("Investors")


class Limits(Struct):
    """Null is no limit. `left` counts open bids, and for a counter its issuer's limit too."""

    category: str
    months: int | None
    total: Money | None
    per_issuer: Money | None
    bought: Money
    bidding: Money
    left: Money | None
    bought_by_issuer: dict[str, Money]


class Holding(Struct):
    """`total` is `nominee` + `direct` + `pending`. `declared` of the direct shares may be sold."""

    counter: str
    total: int
    nominee: int
    direct: int
    pending: int
    declared: int
    declared_until: date | None
    promoter: bool


class InvestorSummary(Struct):
    account: str
    name: str
    email: str
    status: str
    category: str


class InvestorFile(InvestorSummary):
    limits: Limits
    holdings: list[Holding]
    deposit_instructions: str


class Contact(Struct):
    email: str


class LimitQuery(Struct):
    counter: CounterCode | None = None


class InvestorFilter(Paging):
    search: Annotated[str, Meta(max_length=100)] = ""
    status: Annotated[str, Meta(max_length=20)] | None = None


def holding_of(market: Market, security: str, account: str) -> Holding:
    balance, issuer = market.ledger.shares(account, security), issuers.issuer_of(market, security)
    direct = register.direct_of(market, security, account)
    declared = register.declared_shares(market, security, account)
    return Holding(
        security,
        balance.total,
        register.nominee_shares(market, security, account),
        direct.shares,
        balance.pending,
        declared,
        direct.declared_until if declared else None,
        issuer is not None and holders.is_promoter(market, issuer, account),
    )


def _limits(market: Market, account: str, counter: str | None = None) -> Limits:
    rules, caps = market.profile.office.investor_limits, limits.category_limits(market, account)
    bought = dict(limits.bought(market, account))
    return Limits(
        investors.category_of(market, account),
        rules.months if rules else None,
        caps.total,
        caps.per_issuer,
        bought.pop(limits.ALL, 0),
        limits.bidding(market, account) if rules else 0,
        limits.limit_left(market, account, counter),
        bought,
    )


def _summary(market: Market, name: str) -> tuple[str, str, str, str, str]:
    account, email = market.trader(name), investors.desk.state(market).emails.get(name, "")
    return name, account.name, email, account.status, investors.category_of(market, name)


def _file(market: Market, account: str) -> InvestorFile:
    held = sorted(code for code, b in market.ledger.holdings.get(account, {}).items() if b.total)
    return InvestorFile(
        *_summary(market, account),
        _limits(market, account),
        [holding_of(market, security, account) for security in held],
        notices.desk.state(market).deposit_instructions,
    )


@routes.get("/api/v1/investor", TRADER)
async def own_file(call: Call) -> InvestorFile:
    """Your file: status, limits, registered holdings, and how to deposit."""
    return await call.exchange.read(lambda engine: _file(engine.market, call.account))


@routes.get("/api/v1/investor/limits", TRADER)
async def own_limits(call: Call, query: LimitQuery) -> Limits:
    """What you may still bid, in all or for one counter."""
    read = call.exchange.read
    return await read(lambda engine: _limits(engine.market, call.account, query.counter))


@routes.get("/api/v1/contact", SIGNED_IN)
async def own_contact(call: Call) -> Contact:
    """Where your notices are mailed."""
    return await call.exchange.read(
        lambda engine: Contact(investors.desk.state(engine.market).emails.get(call.account, ""))
    )


@routes.get("/api/v1/investors", STAFF)
async def list_investors(call: Call, query: InvestorFilter) -> Page[InvestorSummary]:
    """List investors, newest first. `search` looks in the account, the name and the address."""

    def view(market: Market) -> Page[InvestorSummary]:
        words, emails = query.search.casefold(), investors.desk.state(market).emails
        places = range(len(market.accounts) - 1, -1, -1)
        matches = (
            (place, a.account)
            for place, a in zip(places, reversed(market.accounts.values()), strict=True)
            if (query.before is None or place < query.before)
            and a.role == "trader"
            and query.status in (None, a.status)
            and words in f"{a.account} {a.name} {emails.get(a.account, '')}".casefold()
        )
        shown = list(islice(matches, query.limit))
        items = [InvestorSummary(*_summary(market, name)) for _, name in shown]
        return Page(items, shown[-1][0] if next(matches, None) else None)

    read = call.exchange.read_apart if query.search or query.status else call.exchange.read
    return await read(lambda engine: view(engine.market))


@routes.get("/api/v1/investors/{account}", STAFF)
async def investor_file(call: Call, account: AccountName) -> InvestorFile:
    """An investor's file."""
    return await call.exchange.read(lambda engine: _file(engine.market, account))
