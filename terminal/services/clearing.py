"""What is still to settle. The commands that change it are ordinary actions."""

from collections.abc import Reversible
from datetime import date
from itertools import islice

from msgspec import Struct

from engine.clearing import corporate_actions, failures, obligations, requests
from engine.clearing.corporate_actions import CorporateAction
from engine.clearing.failures import Failure
from engine.clearing.obligations import Obligation
from engine.clearing.requests import Request
from engine.core import Engine
from engine.values.terms import Side
from engine.values.units import Money, Price
from terminal.web.access.rules import MARKET_DATA, STAFF, TRADER
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, page_of

routes = Routes("Clearing")


class UnsettledTrade(Struct):
    trade_id: int
    due: date
    counter: str
    side: Side
    quantity: int
    value: Money
    fee: Money


class FailedDelivery(Struct):
    """Shares that you still owe (`side` is sell) or are still owed.

    Those that you have `sold_on` go straight to your buyer, at the defaulter's cost.
    """

    failure_id: int
    counter: str
    side: Side
    quantity: int
    opened: date
    bid: Price | None
    sold_on: bool


class Rights(Struct):
    counter: str
    quantity: int
    issue_price: Price
    last_day: date


class OwnClearing(Struct):
    sells_uncovered: bool
    may_request_buying_in: bool
    failures: list[FailedDelivery]
    requests: list[Request]
    rights: list[Rights]


class Overview(Struct):
    unsettled_trades: int
    failures: list[Failure]
    requests: list[Request]
    authorised_for_buying_in: list[str]
    uncovered_sellers: list[str]


@routes.get("/api/v1/clearing", STAFF)
async def clearing_overview(call: Call) -> Overview:
    """Failed deliveries, manual buying-in requests, and who may do what."""

    def view(engine: Engine) -> Overview:
        market = engine.market
        return Overview(
            len(obligations.desk.state(market).unsettled),
            list(failures.desk.state(market).open.values()),
            requests.open_requests(market),
            list(requests.desk.state(market).authorised),
            [name for name, account in market.accounts.items() if account.sells_uncovered],
        )

    return await call.exchange.read(view)


@routes.get("/api/v1/clearing/obligations", STAFF)
async def list_obligations(call: Call, query: Paging) -> Page[Obligation]:
    """Every trade that has not settled yet."""

    def view(engine: Engine) -> list[Obligation]:
        unsettled = obligations.desk.state(engine.market).unsettled
        return [unsettled[trade_id] for trade_id in _newest_ids(unsettled, query)]

    return page_of(await call.exchange.read(view), query, lambda o: o.trade_id)


@routes.get("/api/v1/clearing/mine", TRADER)
async def own_clearing(call: Call) -> OwnClearing:
    """Your failed deliveries, buying-in requests and rights to take up."""
    account = call.account

    def view(engine: Engine) -> OwnClearing:
        market = engine.market
        return OwnClearing(
            market.trader(account).sells_uncovered,
            account in requests.desk.state(market).authorised,
            [
                FailedDelivery(
                    f.failure_id,
                    f.security,
                    "sell" if f.defaulter == account else "buy",
                    f.quantity,
                    f.opened,
                    f.bid or None,
                    account not in (f.buyer, f.defaulter),
                )
                for f in failures.desk.state(market).open.values()
                if account in (f.buyer, f.defaulter, *(link.account for link in f.resellers))
            ],
            [request for request in requests.open_requests(market) if request.buyer == account],
            [
                Rights(code, offer.entitlements[account], offer.issue_price, offer.last_day)
                for code, offer in corporate_actions.desk.state(market).offers.items()
                if offer.entitlements.get(account)
            ],
        )

    return await call.exchange.read(view)


@routes.get("/api/v1/clearing/mine/trades", TRADER)
async def own_unsettled_trades(call: Call, query: Paging) -> Page[UnsettledTrade]:
    """Your trades that have not settled yet."""

    def view(engine: Engine) -> list[UnsettledTrade]:
        state = obligations.desk.state(engine.market)
        own = state.of_account.get(call.account, {})
        return [_own_side(state.unsettled[n], call.account) for n in _newest_ids(own, query)]

    return page_of(await call.exchange.read(view), query, lambda trade: trade.trade_id)


@routes.get("/api/v1/corporate-actions", MARKET_DATA)
async def list_corporate_actions(call: Call) -> list[CorporateAction]:
    """Dividends, splits and rights issues whose ex-date is still to come."""
    return await call.exchange.read(
        lambda engine: list(corporate_actions.desk.state(engine.market).planned.values())
    )


def _own_side(o: Obligation, account: str) -> UnsettledTrade:
    side: Side = "buy" if o.buyer == account else "sell"
    fee = o.buyer_fee if side == "buy" else o.seller_fee
    return UnsettledTrade(o.trade_id, o.due, o.security, side, o.quantity, o.value, fee)


def _newest_ids(trade_ids: Reversible[int], query: Paging) -> list[int]:
    older = (n for n in reversed(trade_ids) if query.before is None or n < query.before)
    return list(islice(older, query.limit + 1))
