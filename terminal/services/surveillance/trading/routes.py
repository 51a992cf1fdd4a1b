"""Looking into past trading, with or without an alert."""

import asyncio
import sqlite3
from collections.abc import Callable
from typing import Annotated, Final, TypeVar

from msgspec import Meta
from starlette.responses import Response

from engine.values.terms import AccountName
from terminal.services.surveillance.lookups import as_json, look_up
from terminal.services.surveillance.trading import directory, flows, records, replay
from terminal.services.surveillance.trading.account import (
    AccountPeriod,
    AccountTrading,
    Position,
    account_trading,
)
from terminal.services.surveillance.trading.export import Sheet
from terminal.services.surveillance.trading.periods import Period
from terminal.services.surveillance.trading.records import OrderFilter, TradeFilter
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Options, Routes
from terminal.web.paging import Page, Paging

T = TypeVar("T")

_BASE: Final = "/api/v1/surveillance"
_CSV: Final[Options] = {"media_type": "text/csv"}


class TradePage(TradeFilter):
    before: Annotated[int, Meta(ge=0, description="The `next` of the page before.")] | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


class OrderPage(OrderFilter):
    before: Annotated[int, Meta(ge=0, description="The `next` of the page before.")] | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


def trading_routes() -> Routes:
    routes = Routes("Surveillance")
    turn = asyncio.Lock()

    async def survey(call: Call, work: Callable[[sqlite3.Connection], T]) -> T:
        """What may read the whole of a long period takes one of history's threads at most."""
        async with turn:
            return await look_up(call, work)

    @routes.get(f"{_BASE}/search", STAFF)
    async def search(call: Call, query: directory.Search) -> directory.Found:
        """Traders and counters, delisted ones too, by any part of a code or a name."""
        return await look_up(call, lambda db: directory.search(db, query))

    @routes.get(f"{_BASE}/books/{{counter}}", STAFF)
    async def replay_book(call: Call, counter: str, query: replay.Moment) -> replay.PastBook:
        """A counter's book at a past time or step, with the accounts in it."""
        return await look_up(call, lambda db: replay.past_book(db, counter, query))

    @routes.get(f"{_BASE}/prices/{{counter}}", STAFF)
    async def replay_prices(call: Call, counter: str, query: replay.Span) -> replay.Prices:
        """A counter's traded prices between two times."""
        return await look_up(call, lambda db: replay.prices(db, counter, query))

    @routes.get(f"{_BASE}/accounts/{{account}}/trading", STAFF, response=AccountTrading)
    async def get_account_trading(
        call: Call, account: AccountName, query: AccountPeriod
    ) -> Response:
        """An account's positions, gains, habits and counterparties, beside the market's norm."""
        await call.exchange.read(lambda engine: engine.market.trader(account))
        return await survey(call, as_json(call, lambda db: account_trading(db, account, query)))

    @routes.get(f"{_BASE}/accounts/{{account}}/trading.csv", STAFF, **_CSV)
    async def export_account_trading(
        call: Call, account: AccountName, query: AccountPeriod
    ) -> Response:
        """An account's positions and gains, a row for each counter."""
        await call.exchange.read(lambda engine: engine.market.trader(account))
        sheet = Sheet(call, Position)
        lines = await survey(
            call, lambda db: sheet.lines(account_trading(db, account, query).positions)
        )
        return sheet.whole(f"trading-{account}", lines)

    @routes.get(f"{_BASE}/counters/{{counter}}/trading", STAFF, response=flows.CounterTrading)
    async def get_counter_trading(call: Call, counter: str, query: Period) -> Response:
        """Who bought and sold most of a counter, and from whom."""
        return await survey(
            call, as_json(call, lambda db: flows.counter_trading(db, counter, query))
        )

    @routes.get(f"{_BASE}/counters/{{counter}}/trading.csv", STAFF, **_CSV)
    async def export_counter_trading(call: Call, counter: str, query: Period) -> Response:
        """What each account sold to each other one, the largest first."""
        sheet = Sheet(call, flows.Flow)
        lines = await survey(call, lambda db: sheet.lines(flows.all_flows(db, counter, query)))
        return sheet.whole(f"trading-{counter}", lines)

    @routes.get(f"{_BASE}/trades", STAFF, response=Page[records.PastTrade])
    async def list_past_trades(call: Call, query: TradePage) -> Response:
        """Trades with their buyers and sellers, newest first."""
        paging = Paging(query.before, query.limit)
        return await look_up(
            call,
            as_json(
                call, lambda db: records.list_trades(db, query, paging), Page[records.PastTrade]
            ),
        )

    @routes.get(f"{_BASE}/trades.csv", STAFF, **_CSV)
    async def export_past_trades(call: Call, query: TradeFilter) -> Response:
        """All the trades that match, newest first."""
        return await Sheet(call, records.PastTrade).paged("trades", records.list_trades, query)

    @routes.get(f"{_BASE}/orders", STAFF, response=Page[records.PastOrder])
    async def list_past_orders(call: Call, query: OrderPage) -> Response:
        """Anyone's orders, newest first."""
        paging = Paging(query.before, query.limit)
        return await look_up(
            call,
            as_json(
                call, lambda db: records.list_orders(db, query, paging), Page[records.PastOrder]
            ),
        )

    @routes.get(f"{_BASE}/orders.csv", STAFF, **_CSV)
    async def export_past_orders(call: Call, query: OrderFilter) -> Response:
        """All the orders that match, newest first."""
        return await Sheet(call, records.PastOrder).paged("orders", records.list_orders, query)

    return routes
