"""Undoing a trade: compensating entries, and the counter's prices as they would be without it."""

from msgspec import Struct

from engine.clearing import failures, obligations, resales
from engine.commands import Action
from engine.events import TradeReversed
from engine.office.corrections import order_fees
from engine.office.custody import register
from engine.office.parties import holders, issuers, limits
from engine.office.records import Transfer
from engine.office.vocabulary import PastTrade
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.trading import auction, pricing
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


def reverse(market: Market, trade: PastTrade, command: Action) -> None:
    """Raises `Refusal`, having changed nothing, if the trade cannot be undone whole."""
    counter = market.counters.get(trade.counter)
    if counter is None:
        raise _cannot(trade, f"{trade.counter} is no longer listed")
    security, state = counter.security, desk.state(market)
    if trade.trade_id <= state.rescaled_after.get(security, 0):
        raise _cannot(trade, "a corporate action has since changed the shares")
    if trade.buyer == CLEARING:
        raise _cannot(trade, "it was a buying-in, and the shares have been passed on")
    failing = (failure.trade_id for failure in failures.desk.state(market).open.values())
    if trade.failed or trade.trade_id in failing:
        raise _cannot(trade, "its delivery failed")
    unsettled = obligations.desk.state(market).unsettled.get(trade.trade_id)
    if unsettled and resales.is_resold(market, unsettled):
        raise _cannot(trade, f"the buyer, {trade.buyer}, has offered or sold the shares on")
    if obligations.unwind(market, trade.trade_id):
        # Of an unsettled trade's fees, only a tier's refund to the buyer has been paid.
        refund = max(-trade.buyer_fee, 0)
        market.ledger.charge(trade.buyer, FEES, refund, "fee_refund", str(trade.trade_id))
    else:
        transfer = register.transfer_of(market, trade.trade_id)
        _check_still_there(market, trade, security, transfer)
        _compensate(market, trade, security, transfer, command)
    order_fees.correct(market, trade)
    state.reversed[trade.trade_id] = market.now
    day = market.calendar.day_of(trade.time)
    issuer = issuers.issuer_code(market, security)
    limits.count_purchase(market, trade.buyer, issuer, -trade.value, day)
    holders.count_sale(market, security, trade.seller, -trade.quantity, day)
    _correct_prices(market, counter, trade)


def _cannot(trade: PastTrade, why: str) -> Refusal:
    return Refusal(
        "cannot_reverse",
        f"Trade {trade.trade_id} cannot be reversed: {why}. Record a resolution instead.",
    )


def _check_still_there(
    market: Market, trade: PastTrade, security: str, transfer: Transfer | None
) -> None:
    ledger = market.ledger
    holding = ledger.shares(trade.buyer, security)
    shares = max(register.nominee_shares(market, security, trade.buyer) - holding.reserved, 0)
    shares += transfer.quantity if transfer else 0
    if shares < trade.quantity:
        raise _cannot(
            trade,
            f"the buyer, {trade.buyer}, has {shares:,} of the {trade.quantity:,} shares free, "
            f"and {holding.reserved:,} in open asks or unsettled sales",
        )
    cash = ledger.cash(trade.seller)
    # A fee that is still owed is forgiven, and so brings no cash back.
    refund = max(trade.seller_fee - ledger.debts.get(trade.seller, {}).get(FEES, 0), 0)
    funds = cash.available + refund + (transfer.proceeds if transfer else 0)
    if funds < trade.value:
        raise _cannot(
            trade,
            f"the seller, {trade.seller}, has {market.money(funds)} of the "
            f"{market.money(trade.value)} free, and {market.money(cash.reserved)} in open bids "
            "or unsettled purchases",
        )


def _compensate(
    market: Market, trade: PastTrade, security: str, transfer: Transfer | None, command: Action
) -> None:
    ledger, reference = market.ledger, str(trade.trade_id)
    if transfer is not None:
        register.end_transfer(market, transfer, "cancelled", command)
    ledger.charge(trade.seller, FEES, -max(trade.seller_fee, 0), "fee_refund", reference)
    ledger.move_cash(trade.seller, trade.buyer, trade.value, "reversal", reference)
    ledger.move_shares(
        trade.buyer, trade.seller, security, trade.quantity, "reversal", reference, trade.value
    )
    ledger.charge(trade.buyer, FEES, -trade.buyer_fee, "fee_refund", reference)
    ledger.charge(trade.seller, FEES, max(-trade.seller_fee, 0), "fee_refund", reference)
    if transfer is not None:
        register.add_direct(market, security, trade.seller, transfer.from_direct)
    register.note_change(market, security, trade.buyer, trade.seller)


def return_pending(market: Market, trade: PastTrade, transfer: Transfer, command: Action) -> None:
    """Undo the part of a trade that awaits registration. Cash that the seller lacks is a debt."""
    ledger, reference, security = market.ledger, str(trade.trade_id), transfer.counter or ""
    quantity, day = transfer.quantity, market.calendar.day_of(trade.time)
    value = quantity * trade.price
    register.end_transfer(market, transfer, "cancelled", command)
    for account, fee in ((trade.seller, trade.seller_fee), (trade.buyer, trade.buyer_fee)):
        refund = max(fee, 0) * quantity // trade.quantity
        ledger.charge(account, FEES, -refund, "fee_refund", reference)
    ledger.charge(trade.seller, trade.buyer, value, "reversal", reference)
    ledger.move_shares(trade.buyer, trade.seller, security, quantity, "reversal", reference, value)
    register.add_direct(market, security, trade.seller, quantity)
    limits.count_purchase(market, trade.buyer, issuers.issuer_code(market, security), -value, day)
    holders.count_sold(market, security, trade.seller, -quantity)


def _correct_prices(market: Market, counter: Counter, trade: PastTrade) -> None:
    listing, state = counter.listing, desk.state(market)
    since = state.rescaled_after.get(counter.security, 0)
    tape = [p for p in trade.tape if p.trade_id > since and p.trade_id not in state.reversed]
    # A rights issue replaces the last price without a trade.
    if (listing.last_trade_id, listing.last_price) == (trade.trade_id, trade.price):
        listing.last_trade_id = tape[-1].trade_id if tape else 0
        listing.last_price = tape[-1].price if tape else listing.reference_price if since else 0
    midnight = market.calendar.at(market.today)
    if trade.time >= midnight:
        first = next((p.price for p in tape if p.time >= midnight), 0)
        # A trade too new for the tape that the server read is the day's first, if no other is.
        unseen = listing.last_trade_id > max((p.trade_id for p in tape), default=0)
        listing.opening_price = first or (listing.last_price if unseen else 0)
        if market.venue.day_closed:
            listing.closing_price = listing.current_price
    market.emit(
        TradeReversed(
            market.now,
            trade.trade_id,
            trade.counter,
            trade.price,
            trade.quantity,
            trade.time,
            trade.buyer,
            trade.seller,
            listing.last_price or None,
        )
    )
    pricing.refresh_limits(market, counter.security)
    auction.indicate(market, counter)


@desk.on_rescale
def _note_rescale(market: Market, security: str, before: int, after: int) -> None:
    desk.state(market).rescaled_after[security] = market.venue.last_trade_id
