"""The portfolio: settled holdings and unsettled trades together, valued at today's prices."""

import asyncio
from collections import OrderedDict, defaultdict
from copy import copy
from datetime import date
from typing import Final

from msgspec import Struct

from engine.clearing import resales
from engine.clearing.positions import cash_once_settled, unsettled
from engine.state.market import Market
from engine.values.units import Money, Price
from terminal.services.gains.basis import Basis, break_even
from terminal.services.gains.settled import NEWEST_ENTRY, settled_bases
from terminal.storage.history.history import History
from terminal.web.access.rules import TRADER
from terminal.web.endpoint import Call, Routes

_REMEMBERED_ACCOUNTS: Final = 1000


class Delivery(Struct):
    """Shares to come, or if negative to go. `due` is null once a delivery has failed."""

    due: date | None
    quantity: int


class Position(Struct):
    """`quantity` counts unsettled trades, and `cost` the fees of buying.

    `sellable` is how many more shares may be offered now.

    `unrealised` is what one sale of it all at `price` would gain after its `selling_fee`, and
    `break_even` the lowest price at which that is no loss. `realised` is from past sales.
    """

    counter: str
    quantity: int
    sellable: int
    unsettled: list[Delivery]
    cost: Money
    price: Price | None
    value: Money | None
    selling_fee: Money | None
    unrealised: Money | None
    break_even: Price | None
    realised: Money


class Portfolio(Struct):
    """`total` is `cash`, as it will be once trades settle and debts are paid, and `shares`."""

    total: Money
    cash: Money
    shares: Money
    unrealised: Money
    realised: Money
    positions: list[Position]


def portfolio(market: Market, account: str, settled: dict[str, Basis]) -> Portfolio:
    bases = defaultdict(Basis, {security: copy(basis) for security, basis in settled.items()})
    for security, held in market.ledger.holdings.get(account, {}).items():
        # History may be a moment behind, or have lost its start. The engine's count stands.
        basis = bases[security]
        if basis.shares > 0:
            basis.resize(held.total)
        elif basis.shares != held.total:
            basis.shares, basis.cost = held.total, held.cost
    coming: dict[str, dict[date | None, int]] = defaultdict(lambda: defaultdict(int))
    for trade in unsettled(market, account):
        bases[trade.security].deal(trade.shares, trade.cash)
        coming[trade.security][trade.due] += trade.shares
    positions = [
        _position(market, account, security, basis, coming[security])
        for security, basis in sorted(bases.items())
        if basis.shares or basis.realised or coming[security]
    ]
    cash = cash_once_settled(market, account)
    shares = sum(position.value or 0 for position in positions)
    unrealised = sum(position.unrealised or 0 for position in positions)
    realised = sum(position.realised for position in positions)
    return Portfolio(cash + shares, cash, shares, unrealised, realised, positions)


def _position(
    market: Market, account: str, security: str, basis: Basis, coming: dict[date | None, int]
) -> Position:
    counter = market.counters.get(security)
    price = (counter.listing.last_price or counter.listing.reference_price) if counter else 0
    value = price * basis.shares
    fee = market.tariffs["sell" if value >= 0 else "buy"].fee(abs(value))
    held = market.ledger.holdings.get(account, {}).get(security)
    sellable = held.available if held else 0
    if counter and market.profile.settlement.resale:
        sellable = max(sellable, resales.sellable(market, account, security))
    return Position(
        security,
        basis.shares,
        sellable,
        [Delivery(due, quantity) for due, quantity in coming.items() if quantity],
        basis.cost,
        price or None,
        value if price else None,
        fee if price else None,
        value - fee - basis.cost if price else None,
        break_even(basis, market.tariffs["sell"], market.profile.orders) if counter else None,
        basis.realised,
    )


class _Settled:
    """Reads an account's whole ledger only when it has a new entry, and one account at a time."""

    def __init__(self) -> None:
        self._known: OrderedDict[str, tuple[object, dict[str, Basis]]] = OrderedDict()
        self._reading = asyncio.Lock()

    async def of(self, history: History, account: str) -> dict[str, Basis]:
        await history.caught_up()
        newest = tuple((await history.query(NEWEST_ENTRY, {"account": account}))[0])
        known = self._known.get(account)
        if known is None or known[0] != newest:
            async with self._reading:
                known = newest, await history.run(lambda db: settled_bases(db, account))
        self._known[account] = known
        self._known.move_to_end(account)
        if len(self._known) > _REMEMBERED_ACCOUNTS:
            self._known.popitem(last=False)
        return known[1]


def gain_routes() -> Routes:
    routes, settled = Routes("Orders"), _Settled()

    @routes.get("/api/v1/portfolio", TRADER)
    async def read_portfolio(call: Call) -> Portfolio:
        """The account's value, and each position with its gains after fees."""
        bases = await settled.of(call.history, call.account)
        return await call.exchange.read(
            lambda engine: portfolio(engine.market, call.account, bases)
        )

    return routes
