"""Finding an account's orders, fills and corrections."""

import sqlite3
from typing import Annotated, Final

from msgspec import Meta, Struct

from engine.core import Engine
from engine.events import Accepted
from engine.values.terms import Side
from terminal.services.marketdata.ranges import TradeQuery, ids_around
from terminal.services.orders import views
from terminal.services.orders.messages import ClientOrderId, CounterName, OrderId
from terminal.services.orders.views import Correction, Fill, OrderView
from terminal.web.endpoint import Call
from terminal.web.paging import Page, Paging, newest_rows, page_of

_SIDES: tuple[Side, ...] = ("buy", "sell")
_CORRECTIONS: Final = """
SELECT c.*, t.counter, t.price, aggressor, buy_order, sell_order, buyer_fee, seller_fee,
    client_order_id
FROM fill_corrections c JOIN trades t USING (trade_id)
LEFT JOIN orders ON order_id = CASE c.side WHEN 'buy' THEN buy_order ELSE sell_order END
WHERE c.account = ? AND event > ? ORDER BY event LIMIT ?
"""


class FillQuery(TradeQuery):
    counter: CounterName | None = None
    order_id: OrderId | None = None
    client_order_id: ClientOrderId | None = None
    reversed: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order_id and self.client_order_id:
            raise ValueError("order_id: give either it or client_order_id")


class FillPage(Page[Fill]):
    """Pass `next` as `before`, or as `after` if the page is oldest first. It is null on the last.

    It includes all that the `fills` channel sent up to `seq`.
    """

    seq: int


class CorrectionQuery(Struct):
    after: Annotated[int, Meta(ge=0, description="A `seq`: go forward from it.")] = 0
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


class CorrectionPage(Page[Correction]):
    """Pass `next` as `after`. It includes all that the `fills` channel sent up to `seq`."""

    seq: int


async def find_order(call: Call, account: str, order_id: int) -> OrderView | None:
    """One of the account's orders, live or past."""

    def view(engine: Engine) -> OrderView | None:
        order = engine.market.orders.get(order_id)
        return views.live_order(order) if order and order.account == account else None

    if live := await call.exchange.read(view):
        return live
    equal = {"order_id": order_id, "account": account}
    rows = await newest_rows(call.history, views.STORED_ORDERS, "order_id", Paging(), equal)
    return views.stored_order(rows[0]) if rows else None


async def order_id_of(call: Call, account: str, client_order_id: str) -> int | None:
    """None if the account never used the id, or that order was refused."""
    history = call.history
    await history.caught_up()
    firsts = await history.run(lambda _: history.placements(account, [client_order_id]))
    for _, events in firsts.values():
        for event in events:
            if isinstance(event, Accepted) and event.account == account:
                return event.order_id
    return None


async def find_fills(call: Call, account: str, query: FillQuery) -> FillPage:
    order_id = query.order_id
    if query.client_order_id:
        order_id = await order_id_of(call, account, query.client_order_id) or 0
    seq = call.exchange.next_event - 1
    await call.history.caught_up(call.exchange.position)
    page = await call.history.run(lambda db: _read_fills(db, account, query, order_id))
    return FillPage(page.items, page.next, seq)


async def find_corrections(call: Call, query: CorrectionQuery) -> CorrectionPage:
    seq = call.exchange.next_event - 1
    await call.history.caught_up(call.exchange.position)
    rows = await call.history.query(_CORRECTIONS, (call.account, query.after, query.limit + 1))
    found = [views.correction(row) for row in rows]
    page = page_of(found, Paging(limit=query.limit), lambda correction: correction.seq)
    return CorrectionPage(page.items, page.next, seq)


def _read_fills(
    db: sqlite3.Connection, account: str, query: FillQuery, order_id: int | None
) -> Page[Fill]:
    # Both sides stop at the same trade while history grows, so no fill overtakes another.
    low, high = query.bounds(db)
    sql = "SELECT entered, updated FROM orders WHERE order_id = ?"
    if life := db.execute(sql, (order_id,)).fetchone():
        first, last = ids_around(db, life["entered"], life["updated"] + 1)
        low, high = max(low, first), min(high, last)
    fills: list[Fill] = []
    for side in _SIDES:
        wanted = {
            f"{side}er = ?": account,
            "trade_id > ?": low,
            "trade_id < ?": high,
            "trades.counter = ?": query.counter,
            f"{side}_order = ?": order_id,
            "(reversed_at IS NOT NULL) = ?": query.reversed,
        }
        tests = {test: value for test, value in wanted.items() if value is not None}
        parts = (
            "FROM fill_corrections c INDEXED BY fill_corrections_by_trade "
            f"WHERE c.trade_id = trades.trade_id AND c.side = '{side}' AND part IS NOT NULL"
        )
        rows = db.execute(
            f"SELECT trades.*, client_order_id, (SELECT sum(part) {parts}) AS returned, "
            f"(SELECT sum(c.fee) {parts}) AS refunded FROM trades LEFT JOIN orders "
            f"ON order_id = {side}_order WHERE {' AND '.join(tests)} "
            f"ORDER BY trade_id {'ASC' if query.forwards else 'DESC'} LIMIT ?",
            (*tests.values(), query.limit + 1),
        )
        fills += [views.fill(row, side) for row in rows]
    fills.sort(key=lambda fill: fill.trade_id, reverse=not query.forwards)
    return page_of(fills, query, lambda fill: fill.trade_id)
