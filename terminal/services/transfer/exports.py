"""Trades, orders, the register and statements as CSV, streamed from history a page at a time."""

import sqlite3
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Final

from msgspec import Struct
from starlette.responses import Response

from engine.core import Engine
from engine.office.custody import register
from engine.office.parties import issuers
from engine.rules.schedule import ONE_DAY
from engine.state.market import Market, buying_in_code, odd_lot_code
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode
from engine.values.units import LAST_TIME, to_datetime
from terminal.services.transfer import order_flow
from terminal.services.transfer.sheets import Row, download, lines
from terminal.storage.chain import entries_in_turn
from terminal.storage.history import database
from terminal.web.access.rules import STAFF, roles
from terminal.web.endpoint import Call, Routes

_PAGE_ROWS: Final = 2000
_CHUNK_BYTES: Final = 256 << 10
_CSV: Final = "text/csv"

routes = Routes("Import and export")


class Holders(Struct):
    counter: CounterCode | None = None
    account: AccountName | None = None


class Selection(Holders):
    """The days are the venue's, and both are included."""

    first_day: date | None = None
    last_day: date | None = None


class _Export:
    def __init__(self, call: Call, selection: Selection) -> None:
        market = call.exchange.engine.market
        _check_names(market, selection)
        first, last = selection.first_day, selection.last_day
        if first and last and last < first:
            raise Refusal("invalid_field", f"last_day: must not be before first_day, {first}")
        self.start = market.calendar.at(first) if first else 0
        self.end = market.calendar.at(last + ONE_DAY) if last else LAST_TIME
        self._history = call.history
        self._zone = market.calendar.zone
        self._scale = market.profile.money
        code = selection.counter or ""
        self._parameters = {
            "start": self.start,
            "end": self.end,
            "account": selection.account,
            "counter": selection.counter,
            "odd": odd_lot_code(code),
            "bi": buying_in_code(code),
        }

    def time(self, time: int | None) -> str | None:
        return None if time is None else to_datetime(time, self._zone).isoformat()

    def money(self, amount: int | None) -> Decimal | None:
        return None if amount is None else Decimal(self._scale.text(amount))

    async def chunks(
        self, table: str, cursor: str, where: str, write: Callable[[sqlite3.Row], Iterator[Row]]
    ) -> AsyncIterator[bytes]:
        """The table as it stands now, oldest first, without holding a connection in between."""
        await self._history.caught_up()
        ((last,),) = await self._history.query(f"SELECT max({cursor}) FROM {table}", ())
        sql = (
            f"SELECT * FROM {table} NOT INDEXED WHERE {cursor} > :after AND {cursor} <= :last "
            f"AND {where} ORDER BY {cursor} LIMIT {_PAGE_ROWS}"
        )
        after = -1

        def page(db: sqlite3.Connection) -> bytes | None:
            nonlocal after
            rows = db.execute(sql, {**self._parameters, "after": after, "last": last}).fetchall()
            if not rows:
                return None
            after = rows[-1][cursor]
            return lines(line for row in rows for line in write(row))

        while (chunk := await self._history.run(page)) is not None:
            yield chunk


def _check_names(market: Market, query: Holders) -> None:
    if query.account is not None:
        market.account(query.account)
    # A counter that has been removed still has a history.
    known = query.counter in issuers.desk.state(market).classes
    if query.counter is not None and not known:
        market.counter(query.counter)


_OF_COUNTER: Final = "(:counter IS NULL OR counter IN (:counter, :odd, :bi))"


@routes.get("/api/v1/exports/trades", STAFF, media_type=_CSV)
async def export_trades(call: Call, query: Selection) -> Response:
    """Trades as CSV, with their accounts and fees."""
    export = _Export(call, query)

    def write(t: sqlite3.Row) -> Iterator[Row]:
        yield (
            t["trade_id"],
            export.time(t["time"]),
            t["counter"],
            export.money(t["price"]),
            t["quantity"],
            export.money(t["price"] * t["quantity"]),
            *(t[name] for name in ("aggressor", "buy_order", "sell_order", "buyer", "seller")),
            export.money(t["buyer_fee"]),
            export.money(t["seller_fee"]),
            export.time(t["reversed_at"]),
        )

    where = (
        f"time >= :start AND time < :end AND {_OF_COUNTER} "
        "AND (:account IS NULL OR :account IN (buyer, seller))"
    )
    header = (
        "trade_id time counter price quantity value aggressor buy_order sell_order buyer seller "
        "buyer_fee seller_fee reversed_at"
    )
    return download("trades", header, export.chunks("trades", "trade_id", where, write))


@routes.get("/api/v1/exports/orders", STAFF, media_type=_CSV)
async def export_orders(call: Call, query: Selection) -> Response:
    """Orders as CSV, by the day of their entry, each as it stands now."""
    export = _Export(call, query)

    def write(o: sqlite3.Row) -> Iterator[Row]:
        yield (
            o["order_id"],
            export.time(o["entered"]),
            *(o[name] for name in ("account", "client_order_id", "counter", "side", "order_type")),
            export.money(o["price"]),
            *(o[name] for name in ("quantity", "validity", "expires")),
            export.money(o["stop_price"]),
            *(o[name] for name in ("status", "filled", "remaining")),
            export.money(o["value"]),
            export.money(o["fee"]),
            o["cause"],
            export.time(o["updated"]),
        )

    where = (
        f"entered >= :start AND entered < :end AND {_OF_COUNTER} "
        "AND (:account IS NULL OR account = :account)"
    )
    header = (
        "order_id time account client_order_id counter side type price quantity validity expires "
        "stop_price status filled remaining value fee cause updated"
    )
    return download("orders", header, export.chunks("orders", "order_id", where, write))


@routes.get("/api/v1/exports/order-flow", STAFF, media_type=_CSV)
async def export_order_flow(call: Call, query: Selection) -> Response:
    """Each order, amendment and cancellation as CSV, in turn, for `kaunter replay`."""
    export, history = _Export(call, query), call.history
    flow = order_flow.Flow(export.start, export.end)
    boards = query.counter and (query.counter, odd_lot_code(query.counter))
    number = 0

    def write(s: order_flow.Step) -> Row:
        return (
            export.time(s.time),
            *(s.counter, s.action, s.order_id, s.account, s.side, s.order_type),
            *(export.money(s.price), s.quantity, s.validity, export.money(s.stop_price)),
            *(s.expires.isoformat() if s.expires else None, s.capacity, s.cause),
            *("true" if s.post_only else None, s.display_quantity),
        )

    def page(db: sqlite3.Connection, last: int) -> bytes:
        nonlocal number
        records = [each for each in database.records_from(db, number + 1) if each.number <= last]
        number = records[-1].number if records else last
        return lines(
            write(step)
            for record in records
            for entry in entries_in_turn(record.payload)
            for step in flow.steps(*entry)
            if query.account in (None, step.account) and (not boards or step.counter in boards)
        )

    async def chunks() -> AsyncIterator[bytes]:
        await history.caught_up()
        last, _ = await history.run(database.last_link)
        while number < last and not flow.is_over:
            yield await history.run(lambda db: page(db, last))

    return download("order-flow", order_flow.HEADER, chunks())


@routes.get("/api/v1/exports/statements", roles("operator", "analyst", "trader"), media_type=_CSV)
async def export_statements(call: Call, query: Selection) -> Response:
    """Each entry of cash or shares as CSV, with the balance after it. A trader gets their own."""
    if not call.caller.is_staff:
        if query.account not in (None, call.account):
            raise Refusal("forbidden", "A trader may only export their own statement.")
        query.account = call.account
    export, currency = _Export(call, query), call.exchange.profile.currency
    balances: Counter[tuple[str, str]] = Counter()

    def write(entry: sqlite3.Row) -> Iterator[Row]:
        security, amount = entry["security"], entry["amount"]
        written: Callable[[int], Decimal | int | None] = int if security else export.money
        for account, sign in ((entry["source"], -1), (entry["target"], 1)):
            if account[0] == "@" or query.account not in (None, account):
                continue
            balances[account, security] += sign * amount
            if entry["time"] >= export.start:
                yield (
                    account,
                    export.time(entry["time"]),
                    entry["kind"],
                    entry["reference"],
                    security or currency,
                    written(amount) if sign > 0 else None,
                    written(amount) if sign < 0 else None,
                    written(balances[account, security]),
                )

    where = (
        "time < :end AND (:counter IS NULL OR security = :counter) "
        "AND (:account IS NULL OR :account IN (source, target))"
    )
    header = "account time kind reference asset in out balance"
    return download("statements", header, export.chunks("ledger", "event", where, write))


@routes.get("/api/v1/exports/register", roles("operator", "analyst", "issuer"), media_type=_CSV)
async def export_register(call: Call, query: Holders) -> Response:
    """Who holds each counter now, as CSV. An issuer gets its own counters."""

    def view(engine: Engine) -> bytes:
        market = engine.market
        _check_names(market, query)
        return lines(
            sorted(
                (
                    holding.security,
                    account,
                    market.accounts[account].name,
                    holding.total,
                    register.nominee_shares(market, holding.security, account),
                    register.direct_of(market, holding.security, account).shares,
                    holding.pending,
                )
                for account, holdings in market.ledger.holdings.items()
                if account[0] != "@" and query.account in (None, account)
                for holding in holdings.values()
                if holding.total and query.counter in (None, holding.security)
                if call.caller.is_staff or _acts_for(market, call.account, holding.security)
            )
        )

    content = await call.exchange.read_apart(view)

    async def chunks() -> AsyncIterator[bytes]:
        for start in range(0, len(content), _CHUNK_BYTES):
            yield content[start : start + _CHUNK_BYTES]

    return download("register", "counter account name quantity nominee direct pending", chunks())


def _acts_for(market: Market, account: str, security: str) -> bool:
    issuer = issuers.issuer_of(market, security)
    return issuer is not None and issuer.account == account
