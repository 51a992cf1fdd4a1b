"""Statements of an account, and the ledger's side of the trust account."""

import sqlite3
from datetime import date
from typing import Annotated, Final

from msgspec import Meta, Struct

from engine.office.custody import money
from engine.office.vocabulary import COSTS
from engine.rules.schedule import ONE_DAY
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import FEES, OUTSIDE, AccountName
from engine.values.units import Money, Time
from terminal.storage.history.gaps import Gap, gaps_between
from terminal.web.access.rules import OPERATOR, STAFF, TRADER
from terminal.web.endpoint import Call, Routes

_SIGNED: Final = "CASE target WHEN :account THEN amount ELSE -amount END"
_OWN: Final = "FROM ledger WHERE (source = :account OR target = :account)"

routes = Routes("Money")


class Period(Struct):
    """Days at the venue, both included. By default, this month so far."""

    first_day: date | None = None
    last_day: date | None = None
    after: Annotated[int, Meta(ge=0, description="The `next` of the page before.")] = 0
    limit: Annotated[int, Meta(ge=1, le=5_000)] = 1_000


class Position(Struct):
    cash: Money
    shares: dict[str, int]


class StatementLine(Struct):
    """Either a signed `amount` of cash or a signed `quantity` of shares, with what it left."""

    entry_id: int
    time: Time
    kind: str
    reference: str
    amount: Money | None = None
    cash: Money | None = None
    counter: str | None = None
    quantity: int | None = None
    shares: int | None = None


class Statement(Struct):
    """`lines` run oldest first. Pass `next` as `after` for the rest of a long statement.

    With `gaps`, entries are missing, and a balance inside a gap is the one from before it.
    """

    account: str
    name: str
    first_day: date
    last_day: date
    opening: Position
    closing: Position
    lines: list[StatementLine]
    next: int | None
    gaps: list[Gap] = []


class TrustAccount(Struct):
    """`balance` is what the bank should show: `investors` + `fees` + `costs` + `clearing`.

    `reserved` and `pending` are parts of `investors`. `flows` is the money that came in or went
    out, by kind, and adds up to the same balance. `debts` are owed to the venue, outside it.
    """

    balance: Money
    investors: Money
    reserved: Money
    pending: Money
    fees: Money
    costs: Money
    clearing: Money
    debts: Money
    flows: dict[str, Money]


async def statement_of(call: Call, account: str, period: Period) -> Statement:
    name, calendar = await call.exchange.read(
        lambda engine: (engine.market.trader(account).name, engine.market.calendar)
    )
    last = period.last_day or calendar.day_of(call.exchange.now())
    first = period.first_day or last.replace(day=1)
    if first > last:
        raise Refusal("invalid_field", f"first_day: must not be after last_day, {last}")
    start, end = calendar.at(first), calendar.at(last + ONE_DAY)
    values = {"account": account, "start": start, "end": end, "after": period.after}

    def read(db: sqlite3.Connection) -> Statement:
        def totals(condition: str) -> dict[str, int]:
            sums = f"SELECT security, sum({_SIGNED}) {_OWN} AND ({condition}) GROUP BY security"
            return {security: total for security, total in db.execute(sums, values) if total}

        rows = db.execute(
            f"SELECT event, time, kind, reference, security, {_SIGNED} {_OWN} "
            "AND time >= :start AND time < :end AND event > :after "
            f"ORDER BY event LIMIT {period.limit + 1}",
            values,
        ).fetchall()
        lines = _lines(rows[: period.limit], totals("time < :start OR event <= :after"))
        opening, closing = _position(totals("time < :start")), _position(totals("time < :end"))
        more = lines[-1].entry_id if len(rows) > len(lines) else None
        gaps = gaps_between(db, start, end)
        return Statement(account, name, first, last, opening, closing, lines, more, gaps)

    await call.history.caught_up()
    return await call.history.run(read)


def _position(totals: dict[str, int]) -> Position:
    return Position(totals.pop("", 0), totals)


def _lines(rows: list[sqlite3.Row], running: dict[str, int]) -> list[StatementLine]:
    lines = []
    for *entry, security, change in rows:
        line = StatementLine(*entry)
        running[security] = running.get(security, 0) + change
        if security:
            line.counter, line.quantity, line.shares = security, change, running[security]
        else:
            line.amount, line.cash = change, running[security]
        lines.append(line)
    return lines


@routes.get("/api/v1/statement", TRADER)
async def own_statement(call: Call, query: Period) -> Statement:
    """Your cash and shares at the start and end of a period, and every entry between."""
    return await statement_of(call, call.account, query)


@routes.get("/api/v1/investors/{account}/statement", STAFF)
async def investor_statement(call: Call, account: AccountName, query: Period) -> Statement:
    """An investor's statement."""
    return await statement_of(call, account, query)


def _trust_account(market: Market) -> TrustAccount:
    ledger = market.ledger
    users = [cash for name, cash in ledger.cash_balances.items() if name in market.accounts]
    venue = {name: b.total for name, b in ledger.cash_balances.items() if name.startswith("@")}
    venue.pop(OUTSIDE, 0)
    return TrustAccount(
        money.trust_balance(market),
        sum(cash.total for cash in users),
        sum(cash.reserved for cash in users),
        sum(cash.pending for cash in users),
        venue.pop(FEES, 0),
        venue.pop(COSTS, 0),
        sum(venue.values()),
        sum(ledger.debt(account) for account in ledger.debts),
        {},
    )


@routes.get("/api/v1/trust-account", OPERATOR)
async def trust_account(call: Call) -> TrustAccount:
    """What the trust account should hold, whose it is, and how it came about."""
    exchange, history = call.exchange, call.history
    view, end = await exchange.read_apart(lambda e: (_trust_account(e.market), exchange.next_event))
    await history.caught_up()
    rows = await history.query(
        f"SELECT kind, -sum({_SIGNED}) {_OWN} AND security = '' AND event < :end GROUP BY kind",
        {"account": OUTSIDE, "end": end},
    )
    view.flows = {row[0]: row[1] for row in rows}
    return view
