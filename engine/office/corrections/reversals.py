"""Undoing a trade by compensating entries, so that it leaves no trace but its record."""

from msgspec import Struct

from engine.clearing import failures, obligations, resales
from engine.commands import Action
from engine.events import TradeReversed
from engine.office.corrections import order_fees, returns
from engine.office.corrections.prices import Correction
from engine.office.custody import register
from engine.office.parties import holders, issuers, limits
from engine.office.records import Transfer
from engine.office.vocabulary import PastTrade
from engine.state.desk import Desk
from engine.state.market import Market, security_of
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, FEES
from engine.values.units import Time


class Reversals(Struct):
    reversed: dict[int, Time] = {}
    rescaled_after: dict[str, int] = {}
    """The last trade id before a security's latest split or stock dividend."""


desk = Desk("reversals", Reversals)


def check_standing(market: Market, trade: PastTrade) -> None:
    when = desk.state(market).reversed.get(trade.trade_id)
    if when is not None:
        raise Refusal(
            "already_reversed",
            f"Trade {trade.trade_id} was reversed on {market.calendar.local_text(when)}.",
        )


def _sale(trade: PastTrade, quantity: int) -> returns.Sale:
    parties = (security_of(trade.counter), trade.buyer, trade.seller)
    return returns.Sale(*parties, quantity, trade.time, trade.trade_id, trade.rights)


def check_possible(market: Market, trade: PastTrade, credit: int) -> None:
    """Raise `Refusal` unless the trade can be undone whole, once its seller has got `credit`."""
    sale = _sale(trade, trade.quantity)
    if trade.trade_id <= desk.state(market).rescaled_after.get(sale.security, 0):
        raise _cannot(trade, "a corporate action has since changed the shares")
    if trade.buyer == CLEARING:
        raise _cannot(trade, "it was a buying-in, and the shares have been passed on")
    failing = (failure.trade_id for failure in failures.desk.state(market).open.values())
    if trade.failed or trade.trade_id in failing:
        raise _cannot(trade, "its delivery failed")
    if returns.rights_are_spent(market, sale):
        raise _cannot(trade, f"the buyer, {trade.buyer}, has taken up the shares' rights")
    unsettled = obligations.desk.state(market).unsettled.get(trade.trade_id)
    if unsettled is None:
        _check_still_there(market, trade, sale.security, credit)
    elif resales.is_resold(market, unsettled):
        raise _cannot(trade, f"the buyer, {trade.buyer}, has offered or sold the shares on")


def _cannot(trade: PastTrade, why: str) -> Refusal:
    return Refusal(
        "cannot_reverse",
        f"Trade {trade.trade_id} cannot be reversed: {why}. Record a resolution instead.",
    )


def _check_still_there(market: Market, trade: PastTrade, security: str, credit: int) -> None:
    ledger, transfer = market.ledger, register.transfer_of(market, trade.trade_id)
    holding = ledger.shares(trade.buyer, security)
    shares = max(register.nominee_shares(market, security, trade.buyer) - holding.reserved, 0)
    shares += transfer.quantity if transfer else 0
    if shares < trade.quantity:
        raise _cannot(
            trade,
            f"the buyer, {trade.buyer}, has {shares:,} of the {trade.quantity:,} shares free, "
            f"and {holding.reserved:,} in open asks or unsettled sales",
        )
    cash, sold = ledger.cash(trade.seller), order_fees.fills_of(trade)[0]
    refund = max(sold.fee, order_fees.refund_of(market, sold, trade.value))
    funds = cash.available + credit + ledger.refundable(trade.seller, FEES, refund)
    funds += transfer.proceeds if transfer else 0
    if funds < trade.value:
        raise _cannot(
            trade,
            f"the seller, {trade.seller}, has {market.money(funds)} of the "
            f"{market.money(trade.value)} free, and {market.money(cash.reserved)} in open bids "
            "or unsettled purchases",
        )


def reverse(market: Market, trade: PastTrade, command: Action) -> None:
    """Undo a trade that has passed `check_possible`."""
    ledger, reference = market.ledger, str(trade.trade_id)
    fills, security = order_fees.fills_of(trade), security_of(trade.counter)
    refunds = [order_fees.refund_of(market, fill, trade.value) for fill in fills]
    returned = [fill.fee for fill in fills]
    if obligations.unwind(market, trade.trade_id):
        # Of an unsettled trade's fees, only a tier's refund to the buyer has been paid.
        ledger.charge(trade.buyer, FEES, max(-trade.buyer_fee, 0), "fee_refund", reference)
    else:
        # The seller's refund comes first, as it may be needed to return the price.
        returned[0] = max(trade.seller_fee, refunds[0], 0)
        transfer = register.transfer_of(market, trade.trade_id)
        if transfer is not None:
            register.end_transfer(market, transfer, "cancelled", command)
        ledger.charge(trade.seller, FEES, -returned[0], "fee_refund", reference)
        ledger.move_cash(trade.seller, trade.buyer, trade.value, "reversal", reference)
        _return_shares(market, trade, trade.quantity, transfer.from_direct if transfer else 0)
        ledger.charge(trade.buyer, FEES, -trade.buyer_fee, "fee_refund", reference)
    for fill, refund, given in zip(fills, refunds, returned, strict=True):
        order_fees.charge_rest(market, fill, security, given - refund, reference)
        order_fees.take_back(market, fill, trade.value, refund)
    _discount(market, trade, trade.quantity)


def return_pending(market: Market, trade: PastTrade, transfer: Transfer, command: Action) -> None:
    """Undo the part of a trade that awaits registration. Cash that the seller lacks is a debt."""
    ledger, reference, value = market.ledger, str(trade.trade_id), transfer.quantity * trade.price
    fills = order_fees.fills_of(trade)
    refunds = [order_fees.refund_of(market, fill, value) for fill in fills]
    register.end_transfer(market, transfer, "cancelled", command)
    ledger.charge(trade.seller, FEES, -refunds[0], "fee_refund", reference)
    ledger.charge(trade.seller, trade.buyer, value, "reversal", reference)
    ledger.charge(trade.buyer, FEES, -refunds[1], "fee_refund", reference)
    _return_shares(market, trade, transfer.quantity, transfer.quantity)
    for fill, refund in zip(fills, refunds, strict=True):
        order_fees.take_back(market, fill, value, refund)
    _discount(market, trade, transfer.quantity)


def _return_shares(market: Market, trade: PastTrade, quantity: int, direct: int) -> None:
    buyer, seller, security = trade.buyer, trade.seller, security_of(trade.counter)
    value, reference = quantity * trade.price, str(trade.trade_id)
    market.ledger.return_shares(buyer, seller, security, quantity, value, reference)
    if direct:
        register.add_direct(market, security, seller, direct)
    register.note_change(market, security, buyer, seller)


def _discount(market: Market, trade: PastTrade, quantity: int) -> None:
    """Take some of a trade's shares out of all that was counted or priced from it."""
    sale, day = _sale(trade, quantity), market.calendar.day_of(trade.time)
    issuer = issuers.issuer_code(market, sale.security)
    limits.count_purchase(market, trade.buyer, issuer, -quantity * trade.price, day)
    returns.finish(market, sale)
    if quantity < trade.quantity:
        holders.count_sold(market, sale.security, trade.seller, -quantity)
    else:
        holders.count_sale(market, sale.security, trade.seller, -quantity, day)
        _take_off_tape(market, trade)


def _take_off_tape(market: Market, trade: PastTrade) -> None:
    state, counter = desk.state(market), market.counters.get(trade.counter)
    state.reversed[trade.trade_id] = market.now
    since = state.rescaled_after.get(security_of(trade.counter), 0)
    tape = [p for p in trade.tape if p.trade_id > since and p.trade_id not in state.reversed]
    last_price = tape[-1].price if tape else 0
    correction = None
    if counter is not None:
        correction = Correction(market, counter, trade, tape, rescaled=bool(since))
        correction.run()
        last_price = counter.listing.last_price
    terms = (trade.trade_id, trade.counter, trade.price, trade.quantity, trade.time)
    market.emit(TradeReversed(market.now, *terms, trade.buyer, trade.seller, last_price or None))
    if correction is not None:
        correction.announce()


@desk.on_rescale
def _note_rescale(market: Market, security: str, before: int, after: int) -> None:
    desk.state(market).rescaled_after[security] = market.venue.last_trade_id
