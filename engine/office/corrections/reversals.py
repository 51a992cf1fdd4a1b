"""Undoing a trade by compensating entries, so that it leaves no trace but its record."""

from msgspec import Struct

from engine.clearing import failures, obligations, positions, resales
from engine.clearing.obligations import Obligation
from engine.commands import Action
from engine.events import FillCorrected, TradeReduced, TradeReversed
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
    """The last trade id before a security's last split or stock dividend under revision 1."""


desk = Desk("reversals", Reversals)


def check_standing(market: Market, trade: PastTrade) -> None:
    when = desk.state(market).reversed.get(trade.trade_id)
    if when is not None:
        raise Refusal(
            "already_reversed",
            f"Trade {trade.trade_id} was reversed on {market.calendar.local_text(when)}.",
        )


def _sale(market: Market, trade: PastTrade, quantity: int) -> returns.Sale:
    security, number = security_of(trade.counter), trade.trade_id
    since = [step for step in returns.rescalings(market, security) if number <= step.last_trade_id]
    terms = (security, trade.buyer, trade.seller, quantity, quantity * trade.price, trade.time)
    return returns.Sale(*terms, number, str(number), trade.rights, since)


def check_possible(market: Market, trade: PastTrade, credit: int) -> None:
    """Raise `Refusal` unless the trade can be undone whole, once its seller has got `credit`."""
    sale = _sale(market, trade, trade.quantity)
    if trade.trade_id <= desk.state(market).rescaled_after.get(sale.security, 0):
        raise _cannot(trade, "a corporate action has since changed the shares")
    if trade.buyer == CLEARING:
        raise _cannot(trade, "it was a buying-in, and the shares have been passed on")
    failing = (failure.trade_id for failure in failures.desk.state(market).open.values())
    if trade.failed or trade.trade_id in failing:
        raise _cannot(trade, "its delivery failed")
    if returns.rights_are_spent(market, sale):
        raise _cannot(trade, f"the buyer, {trade.buyer}, has taken up the shares' rights")
    lost, new_shares = sale.shares()[0], returns.taken_up(market, sale)
    unsettled = obligations.of_trade(market, trade.trade_id, trade.buyer, sale.security)
    if unsettled is None:
        _check_shares(market, trade, lost + new_shares)
        _check_cash(market, trade, credit)
    elif resales.is_resold(market, unsettled, _unsettled_shares(unsettled, sale)):
        raise _cannot(trade, f"the buyer, {trade.buyer}, has offered or sold the shares on")
    else:
        _check_shares(market, trade, new_shares and new_shares + max(lost - unsettled.quantity, 0))


def _unsettled_shares(o: Obligation, sale: returns.Sale) -> int:
    """The sale's part of an obligation, in which a split may have merged it with others."""
    return o.quantity if o.value == sale.value else min(sale.shares()[0], o.quantity)


def _cannot(trade: PastTrade, why: str) -> Refusal:
    return Refusal(
        "cannot_reverse",
        f"Trade {trade.trade_id} cannot be reversed: {why}. Record a resolution instead.",
    )


def _check_shares(market: Market, trade: PastTrade, needed: int) -> None:
    security, transfer = security_of(trade.counter), register.transfer_of(market, trade.trade_id)
    holding = market.ledger.shares(trade.buyer, security)
    shares = max(register.nominee_shares(market, security, trade.buyer) - holding.reserved, 0)
    shares += transfer.quantity if transfer else 0
    if shares < needed:
        raise _cannot(
            trade,
            f"the buyer, {trade.buyer}, has {shares:,} of the {needed:,} shares free, "
            f"and {holding.reserved:,} in open asks or unsettled sales",
        )


def _check_cash(market: Market, trade: PastTrade, credit: int) -> None:
    ledger, transfer = market.ledger, register.transfer_of(market, trade.trade_id)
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
    fills, sale = order_fees.fills_of(trade), _sale(market, trade, trade.quantity)
    refunds = [order_fees.refund_of(market, fill, trade.value) for fill in fills]
    returned, before = [fill.fee for fill in fills], _positions(market, sale)
    if unsettled := obligations.of_trade(market, trade.trade_id, trade.buyer, sale.security):
        returned = _call_off(market, trade, sale, unsettled)
    else:
        # The seller's refund comes first, as it may be needed to return the price.
        returned[0] = max(trade.seller_fee, refunds[0], 0)
        transfer = register.transfer_of(market, trade.trade_id)
        if transfer is not None:
            register.end_transfer(market, transfer, "cancelled", command)
        ledger.charge(trade.seller, FEES, -returned[0], "fee_refund", reference)
        ledger.move_cash(trade.seller, trade.buyer, trade.value, "reversal", reference)
        _return_shares(market, sale, transfer.from_direct if transfer else 0)
        ledger.charge(trade.buyer, FEES, -trade.buyer_fee, "fee_refund", reference)
    for fill, refund, given in zip(fills, refunds, returned, strict=True):
        order_fees.charge_rest(market, fill, sale.security, given - refund, reference)
        order_fees.take_back_fill(market, fill, trade.quantity, trade.value, refund)
    _discount(market, trade, sale)
    _tell_parties(market, trade, sale, before, refunds)


def _call_off(market: Market, trade: PastTrade, sale: returns.Sale, o: Obligation) -> list[int]:
    """Returns the fees that the seller and the buyer are spared.

    They need not be the trade's own: an earlier reversal can have moved its order's minimum here.
    """
    quantity, (lost, gained) = _unsettled_shares(o, sale), sale.shares()
    seller_fee, buyer_fee = o.seller_fee, o.buyer_fee
    if o.value == sale.value:
        obligations.close(market, o)
    else:
        seller_fee, buyer_fee = trade.seller_fee, min(max(trade.buyer_fee, 0), buyer_fee)
        obligations.reduce(market, o, quantity, sale.value, buyer_fee, seller_fee)
    returns.resize(market, sale, sale.seller, gained - quantity)
    returns.resize(market, sale, sale.buyer, quantity - lost)
    # Of an unsettled trade's fees, only a tier's refund to the buyer has been paid.
    paid = max(-trade.buyer_fee, 0)
    market.ledger.charge(trade.buyer, FEES, paid, "fee_refund", sale.reference)
    return [seller_fee, buyer_fee - paid]


def return_pending(market: Market, trade: PastTrade, transfer: Transfer, command: Action) -> None:
    """Undo the part of a trade that awaits registration. Cash that the seller lacks is a debt."""
    fills, sale = order_fees.fills_of(trade), _sale(market, trade, transfer.quantity)
    ledger, reference, value = market.ledger, sale.reference, sale.value
    refunds = [order_fees.refund_of(market, fill, value) for fill in fills]
    before = _positions(market, sale)
    register.end_transfer(market, transfer, "cancelled", command)
    ledger.charge(trade.seller, FEES, -refunds[0], "fee_refund", reference)
    ledger.charge(trade.seller, trade.buyer, value, "reversal", reference)
    ledger.charge(trade.buyer, FEES, -refunds[1], "fee_refund", reference)
    _return_shares(market, sale, transfer.quantity)
    for fill, refund in zip(fills, refunds, strict=True):
        order_fees.take_back_fill(market, fill, sale.quantity, value, refund)
    if sale.quantity < trade.quantity:
        terms = (trade.trade_id, trade.counter, trade.price, sale.quantity, trade.time)
        market.emit(TradeReduced(market.now, *terms, refunds[1], refunds[0]))
    _discount(market, trade, sale)
    _tell_parties(market, trade, sale, before, refunds)


def _positions(market: Market, sale: returns.Sale) -> list[tuple[int, int]]:
    """The seller's cash and shares, then the buyer's."""
    both = (positions.position(market, account) for account in (sale.seller, sale.buyer))
    return [(cash, shares[sale.security]) for cash, shares in both]


def _tell_parties(
    market: Market,
    trade: PastTrade,
    sale: returns.Sale,
    before: list[tuple[int, int]],
    refunds: list[int],
) -> None:
    """The change is measured, so that it includes whatever corporate actions made of the sale."""
    part = sale.quantity if sale.quantity < trade.quantity else None
    sides = zip(order_fees.fills_of(trade), before, _positions(market, sale), refunds, strict=True)
    for fill, (had_cash, had_shares), (cash, shares), refund in sides:
        sign = 1 if fill.side == "buy" else -1
        whose = (trade.trade_id, trade.counter, fill.account, fill.side)
        quantity, value = sign * (had_shares - shares), sign * (cash - had_cash - refund)
        market.emit(FillCorrected(market.now, *whose, part, quantity, value, refund))


def _return_shares(market: Market, sale: returns.Sale, direct: int) -> None:
    returns.return_shares(market, sale)
    if direct:
        register.add_direct(market, sale.security, sale.seller, direct)
    register.note_change(market, sale.security, sale.buyer, sale.seller)


def _discount(market: Market, trade: PastTrade, sale: returns.Sale) -> None:
    """Take some of a trade's shares out of all that was counted or priced from it."""
    day, sold = market.calendar.day_of(trade.time), max(sale.shares()[1], 1)
    issuer = issuers.issuer_code(market, sale.security)
    limits.count_purchase(market, trade.buyer, issuer, -sale.value, day)
    returns.finish(market, sale)
    if sale.quantity < trade.quantity:
        holders.count_sold(market, sale.security, trade.seller, -sold)
    else:
        holders.count_sale(market, sale.security, trade.seller, -sold, day)
        _take_off_tape(market, trade)


def _take_off_tape(market: Market, trade: PastTrade) -> None:
    state, counter = desk.state(market), market.counters.get(trade.counter)
    state.reversed[trade.trade_id] = market.now
    since = _last_split_beyond_periods(market, trade.counter)
    tape = [p for p in trade.tape if p.trade_id > since and p.trade_id not in state.reversed]
    last_price = tape[-1].price if tape else 0
    correction = None
    if counter is not None:
        correction = Correction(market, counter, trade, tape, since)
        correction.run()
        last_price = counter.listing.last_price
    terms = (trade.trade_id, trade.counter, trade.price, trade.quantity, trade.time)
    market.emit(TradeReversed(market.now, *terms, trade.buyer, trade.seller, last_price or None))
    if correction is not None:
        correction.announce()


def _last_split_beyond_periods(market: Market, code: str) -> int:
    """The last trade before it, or 0. Earlier prices cannot be carried across it again."""
    counter, security = market.counters.get(code), security_of(code)
    actions = (p.ending.rebasing for p in (counter.listing.periods if counter else ()) if p.ending)
    within = sum(not action.issue_price for action in actions if action)
    beyond = returns.rescalings(market, security)[: -within or None]
    return (
        beyond[-1].last_trade_id if beyond else desk.state(market).rescaled_after.get(security, 0)
    )
