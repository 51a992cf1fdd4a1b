"""An order's fee after one of its fills is reversed: as if that fill had never been.

A minimum or a tier applies to an order's total, so a fill's own fee is not always what it cost.
"""

from msgspec import Struct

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
    """The value that was reversed and the fees that were refunded, which history still counts."""


desk = Desk("order_fees", TakenBack)


def correct(market: Market, trade: PastTrade) -> None:
    """Charge or refund the difference, once the trade's own fees have gone back."""
    sides: tuple[tuple[Side, str, PastOrder | None, int], ...] = (
        ("buy", trade.buyer, trade.bid, trade.buyer_fee),
        ("sell", trade.seller, trade.ask, trade.seller_fee),
    )
    taken_back = desk.state(market).by_order
    for side, account, past, fill_fee in sides:
        if past is None:
            continue
        gone_value, gone_fee = taken_back.get(past.order_id, (0, 0))
        if order := market.orders.get(past.order_id):
            tariff, value, fee = order.tariff, order.value, order.fee
        else:
            tariff = _tariff_at(market, side, past.entered)
            value, fee = past.value - gone_value, past.fee - gone_fee
        # Fees by the trade, or a tariff that has been replaced since, do not give the order's fee.
        known = tariff.fee(value) == fee or value == trade.value
        refund = fee - tariff.fee(value - trade.value) if known else fill_fee
        taken_back[past.order_id] = (gone_value + trade.value, gone_fee + refund)
        market.ledger.charge(account, FEES, fill_fee - refund, "fee", str(trade.trade_id))
        if order:
            order.value, order.fee = value - trade.value, fee - refund
            _reserve_again(market, order)


def _tariff_at(market: Market, side: Side, entered: int) -> Tariff:
    charges = market.profile.fees if market.venue.fees is None else market.venue.fees
    day = market.calendar.day_of(entered)
    return Tariff(c for c in charges if c.payer in (side, "both") and c.in_force(day))


def _reserve_again(market: Market, order: Order) -> None:
    if order.side == "sell" or not order.price:
        return
    needed = order.cash_needed(order.price)
    if needed > order.reserved + market.ledger.cash(order.account).available:
        entry.remove(market, order, "insufficient_cash")
    else:
        queues.set_reserved(market, market.counters[order.counter], order, needed)
