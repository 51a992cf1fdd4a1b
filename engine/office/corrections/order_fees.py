"""An order's fee after some of what it traded is undone: as if that had never been.

A minimum or a tier applies to an order's total, so a fill's own fee is not always what it cost.
"""

from typing import NamedTuple

from msgspec import Struct

from engine.clearing import obligations
from engine.events import OrderCorrected
from engine.office.vocabulary import PastOrder, PastTrade
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.state.tariff import Tariff
from engine.trading import entry, queues
from engine.values.terms import FEES, Side
from engine.values.units import Money


class TakenBack(Struct):
    by_order: dict[int, tuple[Money, Money]] = {}
    """How far history overstates an order's value and fee: it counts reversed fills, and misses
    trades by hand."""


class Fill(NamedTuple):
    """One side of a trade or a deal."""

    account: str
    side: Side
    order: PastOrder | None
    value: int
    fee: int


desk = Desk("order_fees", TakenBack)


def fills_of(trade: PastTrade) -> tuple[Fill, Fill]:
    """The seller's, then the buyer's."""
    return (
        Fill(trade.seller, "sell", trade.ask, trade.value, trade.seller_fee),
        Fill(trade.buyer, "buy", trade.bid, trade.value, trade.buyer_fee),
    )


def refund_of(market: Market, fill: Fill, undone: int) -> int:
    """How much less its order pays without `undone` of a fill's value. A tier can make it more."""
    past, own_share = fill.order, fill.fee * undone // fill.value
    if past is None:
        return own_share
    if order := market.orders.get(past.order_id):
        return order.tariff.refund(order.value, fill.value, undone)
    gone_value, gone_fee = desk.state(market).by_order.get(past.order_id, (0, 0))
    value, fee = past.value - gone_value, past.fee - gone_fee
    if value == undone:
        return fee
    recorded = market.tariff_of(past.order_id, fill.side)
    tariff = recorded or _likely_tariff(market, fill.side, past.entered)
    is_sure = value > undone and (recorded or tariff.fee(value) == fee)
    return tariff.refund(value, fill.value, undone) if is_sure else own_share


def _likely_tariff(market: Market, side: Side, entered: int) -> Tariff:
    charges = market.profile.fees if market.venue.fees is None else market.venue.fees
    day = market.calendar.day_of(entered)
    return Tariff(c for c in charges if c.payer in (side, "both") and c.in_force(day))


def count(market: Market, order_id: int, value: int, fee: int) -> None:
    """Note a change in an order's value and fee that history will not show."""
    by_order = desk.state(market).by_order
    gone_value, gone_fee = by_order.get(order_id, (0, 0))
    by_order[order_id] = (gone_value - value, gone_fee - fee)


def take_back(market: Market, fill: Fill, undone: int, refund: int) -> None:
    """Take what was undone off the order, once the money has moved."""
    if fill.order is None:
        return
    count(market, fill.order.order_id, -undone, -refund)
    if order := market.orders.get(fill.order.order_id):
        order.value -= undone
        order.fee -= refund
        _reserve_again(market, order)


def take_back_fill(market: Market, fill: Fill, quantity: int, value: int, refund: int) -> None:
    """As `take_back`, for a trade in the book, which the order's owner has seen as a fill."""
    if fill.order is not None:
        number, live = fill.order.order_id, market.orders.get(fill.order.order_id)
        if live is not None:
            live.filled -= quantity
        terms = (quantity, value, refund, live is not None)
        market.emit(OrderCorrected(market.now, number, fill.account, *terms))
    take_back(market, fill, value, refund)


def charge_rest(market: Market, fill: Fill, security: str, amount: int, reference: str) -> None:
    """Have an order's other fills cost `amount` more: when they settle, if they have not yet."""
    ledger, number = market.ledger, fill.order.order_id if fill.order else None
    cash = ledger.cash(fill.account)
    for o in obligations.unsettled_of(market, fill.account, security) if amount else ():
        is_funded = fill.side == "sell" or -o.buyer_fee <= amount <= cash.available
        if o.order_of(fill.side) == number and is_funded:
            o.add_fee(fill.side, amount)
            ledger.reserve(cash, amount if fill.side == "buy" else 0)
            return
    ledger.charge(fill.account, FEES, amount, "fee", reference)


def _reserve_again(market: Market, order: Order) -> None:
    if order.side == "sell" or not order.price:
        return
    needed = order.cash_needed(order.price)
    if needed > order.reserved + market.ledger.cash(order.account).available:
        entry.remove(market, order, "insufficient_cash")
    else:
        queues.set_reserved(market, market.counters[order.counter], order, needed)
