"""One account across all counters over a period, beside the rest of the market."""

import sqlite3
from fractions import Fraction
from typing import Any, Final

from msgspec import Struct

from engine.values.terms import CounterCode
from engine.values.units import Money, Price
from terminal.services.surveillance.lookups import conditions
from terminal.services.surveillance.trading import directory
from terminal.services.surveillance.trading.flows import Counterparty
from terminal.services.surveillance.trading.norms import Measure, measures, narrowed
from terminal.services.surveillance.trading.periods import (
    BOARDS,
    ORDERS,
    STANDING,
    VALUE,
    Period,
    bounds,
    exact_sum,
    last_trade_by,
    summed,
)

COUNTERPARTIES: Final = 20
_SIDES: Final = (("buyer", "seller"), ("seller", "buyer"))

_Rescales = list[tuple[int, Fraction]]


class AccountPeriod(Period):
    counter: CounterCode | None = None


class Position(Struct):
    """An account's dealings in one security, on all its boards. Reversed trades are left out.

    `held_before` and `held_after` are settled shares. `gain` is what the period's trades made:
    sales less purchases and fees, with the shares that they added or took away valued at
    `last_price`. `realised` is the part, before fees, from shares both bought and sold.
    """

    counter: str
    held_before: int = 0
    held_after: int = 0
    bought: int = 0
    bought_value: Money = 0
    sold: int = 0
    sold_value: Money = 0
    fees: Money = 0
    last_price: Price | None = None
    realised: Money = 0
    gain: Money = 0
    orders: int = 0
    cancelled: int = 0
    trades: int = 0
    orders_per_trade: float | None = None
    market_orders_per_trade: float | None = None
    share_of_volume: float = 0.0


class AccountTrading(Struct):
    """`positions` has the most traded first, and `counterparties` the twenty largest.

    If the period has over 200,000 orders, `measures` are of the part of it that is `measured`.
    """

    account: str
    gain: Money
    positions: list[Position]
    counterparties: list[Counterparty]
    measures: list[Measure]
    measured: Period | None


class _Positions(dict[str, Position]):
    def __missing__(self, security: str) -> Position:
        position = self[security] = Position(security)
        return position


def account_trading(db: sqlite3.Connection, account: str, period: AccountPeriod) -> AccountTrading:
    if period.counter is not None:
        period = AccountPeriod(
            period.start, period.end, directory.listing(db, period.counter).security
        )
    given = bounds(db, period) | {"account": account}
    where = conditions(period, counter=BOARDS)
    positions = _Positions()
    _add_trades(db, positions, where, given)
    _add_orders(db, positions, where, given)
    _add_holdings(db, positions, given)
    _add_market(db, positions, where, given)
    ranked = sorted(positions.values(), key=lambda p: (-p.bought_value - p.sold_value, p.counter))
    part = narrowed(db, where, given)
    return AccountTrading(
        account,
        sum(position.gain for position in ranked),
        ranked,
        _counterparties(db, where, given),
        measures(db, where, given | (bounds(db, part) if part else {})),
        part,
    )


def dealings(db: sqlite3.Connection, account: str, given: dict[str, Any]) -> Position | None:
    """Only the trades and gain, in the counter and within the `bounds` that are given."""
    positions = _Positions()
    _add_trades(db, positions, BOARDS, given | {"account": account})
    return next(iter(positions.values()), None)


def _add_trades(
    db: sqlite3.Connection, positions: _Positions, where: str, given: dict[str, Any]
) -> None:
    rescales = directory.rescales(db, given["start"], given["end"])
    shares: dict[tuple[str, str], Fraction] = {}
    for own, _ in _SIDES:
        # Trades on either side of a split are summed apart.
        for security, time, count, quantity, value, fees in db.execute(
            f"SELECT security, min(time), count(*), sum(quantity), {VALUE}, "
            f"{exact_sum(f'{own}_fee')} "
            f"FROM trades CROSS JOIN known_counters k USING (counter) WHERE {own} = :account "
            f"AND {STANDING} AND {where} GROUP BY security, (SELECT count(*) FROM rescales r "
            "WHERE r.security = k.security AND r.time <= trades.time)",
            given,
        ):
            position = positions[security]
            position.trades += count
            position.fees += summed(fees)
            if own == "buyer":
                position.bought += quantity
                position.bought_value += summed(value)
            else:
                position.sold += quantity
                position.sold_value += summed(value)
            now = quantity * _growth(rescales.get(security, []), time)
            shares[security, own] = shares.get((security, own), Fraction()) + now
    for security, position in positions.items():
        bought, sold = (shares.get((security, own), Fraction()) for own, _ in _SIDES)
        price = _last_price(db, security, given["end"], rescales.get(security, []))
        cash = position.sold_value - position.bought_value - position.fees
        position.last_price, position.gain = round(price), round(cash + (bought - sold) * price)
        if bought and sold:
            margin = position.sold_value / sold - position.bought_value / bought
            position.realised = round(min(bought, sold) * margin)


def _growth(rescales: _Rescales, since: int) -> Fraction:
    """How many shares one of that time has become."""
    growth = Fraction(1)
    for time, factor in rescales:
        if time > since:
            growth *= factor
    return growth


def _last_price(db: sqlite3.Connection, security: str, end: int, rescales: _Rescales) -> Fraction:
    """The main board's, if it has ever traded. Some board of the security has."""
    sql = (
        "SELECT price, time FROM trades WHERE {} AND trade_id <= :last AND reversed_at IS NULL "
        "ORDER BY trade_id DESC LIMIT 1"
    )
    given = {"counter": security, "last": last_trade_by(db, end)}
    price, time = (
        db.execute(sql.format("counter = :counter"), given).fetchone()
        or db.execute(sql.format(BOARDS), given).fetchone()
    )
    return Fraction(price) / _growth(rescales, time)


def _add_orders(
    db: sqlite3.Connection, positions: _Positions, where: str, given: dict[str, Any]
) -> None:
    for security, orders, cancelled in db.execute(
        "SELECT security, count(*), count(*) FILTER (WHERE status = 'cancelled') FROM orders "
        f"CROSS JOIN known_counters USING (counter) WHERE account = :account AND {ORDERS} "
        f"AND {where} GROUP BY 1",
        given,
    ):
        position = positions[security]
        position.orders, position.cancelled = orders, cancelled
    for position in positions.values():
        position.orders_per_trade = _ratio(position.orders, position.trades)


def _add_holdings(db: sqlite3.Connection, positions: _Positions, given: dict[str, Any]) -> None:
    moved = (
        "SELECT security, time, {} AS change FROM ledger WHERE {} = :account AND security != '' "
        "AND time <= :end AND (:counter IS NULL OR security = :counter)"
    )
    for security, before, after in db.execute(
        "SELECT security, coalesce(sum(change) FILTER (WHERE time < :start), 0), sum(change) FROM "
        f"({moved.format('amount', 'target')} UNION ALL {moved.format('-amount', 'source')}) "
        "GROUP BY 1",
        given,
    ):
        if before or after:
            positions[security].held_before, positions[security].held_after = before, after


def _add_market(
    db: sqlite3.Connection, positions: _Positions, where: str, given: dict[str, Any]
) -> None:
    by_security = (
        "SELECT security, sum(n), sum(size) FROM (SELECT counter, count(*) AS n, total(quantity) "
        "AS size FROM {} WHERE {} AND {} GROUP BY 1) JOIN known_counters USING (counter) GROUP BY 1"
    )
    orders = {
        row[0]: row[1] for row in db.execute(by_security.format("orders", ORDERS, where), given)
    }
    for security, trades, volume in db.execute(
        by_security.format("trades", STANDING, where), given
    ):
        if position := positions.get(security):
            # A trade counts once for each of its two accounts.
            position.market_orders_per_trade = _ratio(orders.get(security, 0), 2 * trades)
            position.share_of_volume = round((position.bought + position.sold) / volume, 4)


def _counterparties(
    db: sqlite3.Connection, where: str, given: dict[str, Any]
) -> list[Counterparty]:
    sides = " UNION ALL ".join(
        f"SELECT {other} AS other, price * quantity * {int(own == 'buyer')} AS bought, "
        f"price * quantity * {int(own == 'seller')} AS sold FROM trades "
        f"WHERE {own} = :account AND {STANDING} AND {where}"
        for own, other in _SIDES
    )
    rows = db.execute(
        f"SELECT other, count(*), {exact_sum('bought')}, {exact_sum('sold')} FROM ({sides}) "
        f"GROUP BY 1 ORDER BY total(bought + sold) DESC, 1 LIMIT {COUNTERPARTIES}",
        given,
    )
    return [Counterparty(name, n, summed(bought), summed(sold)) for name, n, bought, sold in rows]


def _ratio(orders: int, trades: int) -> float | None:
    return round(orders / trades, 2) if trades else None
