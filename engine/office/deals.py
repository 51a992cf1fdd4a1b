"""Trades away from the book: those made outside the venue, and held orders traded by hand.

They show in a counter's history, but move no price.
"""

from datetime import date
from typing import ClassVar

from msgspec import Struct, field
from msgspec.structs import replace

from engine.clearing.rights import RightsTerms
from engine.commands import Action
from engine.events import Amended
from engine.office import reviews
from engine.office.corrections import order_fees, returns
from engine.office.corrections.order_fees import Fill
from engine.office.custody import holdings, money, register
from engine.office.hosting import dehosting, halts
from engine.office.parties import holders, issuers, limits
from engine.office.records import Deal, Docket
from engine.office.vocabulary import COSTS, HeldAs, Number, PastOrder, Reference, reference_key
from engine.state.book import reduce
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import entry, listings, queues
from engine.values.refusal import Refusal
from engine.values.terms import FEES, AccountName, CounterCode, Quantity, Side
from engine.values.units import LARGEST, WHOLE, Money, Price


class Deals(Struct):
    docket: Docket[Deal] = field(default_factory=Docket)
    references: dict[str, int] = {}
    void: dict[int, None] = {}
    rescaled_after: dict[str, int] = {}
    """The last deal id before a security's last split or stock dividend under revision 1."""
    rescalings: dict[str, list[int]] = {}
    """The same for each one since."""
    orders: dict[int, tuple[int, Side]] = {}
    """The order that each manual deal traded, and its side."""


class RecordOutsideTrade(Action):
    """Record a trade made outside the venue: move the shares, and charge fees and costs.

    `reference` names the transfer form, and is taken once. With `paid_here` the price also moves
    between the two accounts. The costs are third parties', such as stamp duty.
    """

    counter: CounterCode
    seller: AccountName
    buyer: AccountName
    quantity: Quantity
    price: Price
    reference: Reference
    seller_held: HeldAs = "nominee"
    buyer_holds: HeldAs = "nominee"
    day: date | None = None
    paid_here: bool = False
    buyer_costs: Money = 0
    seller_costs: Money = 0


class RecordManualTrade(Action):
    """Trade some or all of an order in manual processing with a counterparty, at the usual fees.

    The price is the order's own unless a better one is given. Everyone is told of the trade.
    """

    order_id: Number
    counterparty: AccountName
    quantity: Quantity
    price: Price | None = None


class VoidDeal(Action):
    """Undo a deal that was recorded by mistake or that the registry refused, with its charges."""

    supplied: ClassVar[tuple[str, ...]] = ("deal", "order", "rights")

    deal_id: Number
    deal: Deal | None = None
    order: PastOrder | None = None
    rights: RightsTerms | None = None


desk = Desk("deals", Deals)


def _check_terms(market: Market, seller: str, buyer: str, quantity: int, price: int) -> None:
    if market.trader(seller) is market.trader(buyer):
        raise Refusal("self_trade", "The buyer and the seller must differ.")
    listings.check_range(market, "price", price)
    if quantity * price > LARGEST:
        raise Refusal("value_too_large", f"A trade may be worth at most {market.money(LARGEST)}.")


def _share_of_fee(market: Market, side: Side, value: int, share: int) -> int:
    return (market.tariffs[side].fee(value) * share + WHOLE // 2) // WHOLE


@desk.command
def record_outside_trade(market: Market, command: RecordOutsideTrade) -> None:
    security, state = market.counter(command.counter).security, desk.state(market)
    seller, buyer, quantity = command.seller, command.buyer, command.quantity
    value, day = quantity * command.price, command.day or market.today
    _check_terms(market, seller, buyer, quantity, command.price)
    if earlier := state.references.get(reference_key(command.reference)):
        raise Refusal("duplicate_reference", f"reference: it is recorded as deal {earlier}.")
    if day > market.today:
        raise Refusal("invalid_field", f"day: must not be after today, {market.today}")
    holdings.check_held(market, command.seller_held)
    holdings.check_held(market, command.buyer_holds)
    register.check_free(market, security, seller, quantity, command.seller_held)
    if command.paid_here:
        money.check_cash(market, buyer, value, "This trade")
    cases = market.profile.office.outside_fees
    shares = cases.from_nominee
    if command.seller_held == "direct":
        to_direct = command.buyer_holds == "direct"
        shares = cases.direct_to_direct if to_direct else cases.direct_to_nominee
    deal = Deal(
        id=state.docket.next_id,
        opened=market.now,
        account=buyer,
        counter=security,
        kind="outside",
        reference=command.reference,
        seller=seller,
        quantity=quantity,
        price=command.price,
        day=day,
        paid_here=command.paid_here,
        buyer_fee=_share_of_fee(market, "buy", value, shares.buyer),
        seller_fee=_share_of_fee(market, "sell", value, shares.seller),
        buyer_costs=command.buyer_costs,
        seller_costs=command.seller_costs,
    )
    state.references[reference_key(command.reference)] = deal.id
    direct = quantity if command.seller_held == "direct" else 0
    _settle(market, deal, command, direct, command.buyer_holds)


@desk.command
def record_manual_trade(market: Market, command: RecordManualTrade) -> None:
    order, quantity = reviews.held_order(market, command.order_id), command.quantity
    if not halts.is_manual(market, order.id):
        raise Refusal("not_manual", f"Order {order.id} is not being processed manually.")
    if quantity > order.remaining or quantity % market.counters[order.counter].listing.lot:
        raise Refusal(
            "invalid_quantity", f"quantity: must be whole lots of the {order.remaining:,} left."
        )
    buying, other = order.side == "buy", command.counterparty
    buyer, seller = (order.account, other) if buying else (other, order.account)
    price = order.price if command.price is None else command.price
    _check_terms(market, seller, buyer, quantity, price)
    if order.price and (price > order.price if buying else price < order.price):
        limit = market.money(order.price)
        raise Refusal("invalid_price", f"price: must be the order's limit, {limit}, or better.")
    value, security = quantity * price, market.counters[order.counter].security
    own_fee = order.tariff.fee(value, order.value)
    rest = order.draft()
    rest.remaining -= quantity
    rest.value += value
    rest.fee += own_fee
    other_fee = market.tariffs["sell" if buying else "buy"].fee(value)
    deal = Deal(
        id=desk.state(market).docket.next_id,
        opened=market.now,
        account=buyer,
        counter=security,
        kind="manual",
        seller=seller,
        quantity=quantity,
        price=price,
        day=market.today,
        paid_here=True,
        buyer_fee=own_fee if buying else other_fee,
        seller_fee=other_fee if buying else own_fee,
    )
    reservation = _check_manual(market, deal, order, rest)
    desk.state(market).orders[deal.id] = (order.id, order.side)
    order_fees.count(market, order.id, value, own_fee)
    _reduce(market, order, rest)
    direct = max(quantity - register.nominee_shares(market, security, seller), 0)
    _settle(market, deal, command, direct, "nominee")
    if order.remaining:
        queues.set_reserved(market, market.counters[order.counter], order, reservation)
    holders.count_sale(market, security, seller, quantity, market.today)
    text = f"{quantity:,} shares were traded by hand at {market.money(price)}. {command.reason}"
    market.notify(None, security, "trade_report", f"A large trade in {security}", text)


def _check_manual(market: Market, deal: Deal, order: Order, rest: Order) -> int:
    """Raise `Refusal` unless both sides can trade, and return what the order's rest reserves."""
    security, value, buying = deal.counter or "", deal.quantity * deal.price, order.side == "buy"
    for name in (deal.account, deal.seller):
        if (status := market.accounts[name].status) != "active":
            raise Refusal("account_not_active", f"{name} is {status}.")
    if issuer := issuers.issuer_of(market, security):
        holders.check_lock_up(market, issuer, deal.seller)
    limits.check_purchase(
        market, deal.account, security, value, buying * order.price * deal.quantity
    )
    own_cash, own_shares = (order.reserved, 0) if buying else (0, order.reserved)
    reservation = rest.cash_needed(order.price or deal.price) if buying else rest.remaining
    needed = value + deal.buyer_fee + buying * reservation - own_cash
    money.check_cash(market, deal.account, needed + max(-deal.buyer_fee, 0), "This trade")
    free = market.ledger.shares(deal.seller, security).available + own_shares
    if free < (deal.quantity if buying else order.remaining):
        raise Refusal("insufficient_shares", f"{deal.seller} has {free:,} shares available.")
    return reservation


def _reduce(market: Market, order: Order, rest: Order) -> None:
    """Take a manual trade off its order, and free the reservation for it."""
    if not rest.remaining:
        entry.remove(market, order, "traded_manually")
        order.remaining = 0
        return
    price = order.price or None
    terms = (order.id, order.account, order.counter, order.side, price, rest.remaining)
    market.emit(Amended(market.now, *terms, price, order.remaining, True, False))
    queues.set_reserved(market, market.counters[order.counter], order, 0)
    market.count_bid(order, rest.remaining - order.remaining)
    reduce(order, order.remaining - rest.remaining)
    order.value, order.fee = rest.value, rest.fee


def _settle(market: Market, deal: Deal, command: Action, direct: int, to: HeldAs) -> None:
    """`direct` of the shares were in the seller's own name."""
    ledger, state, reference = market.ledger, desk.state(market), f"deal {deal.id}"
    security, buyer, seller = deal.counter or "", deal.account, deal.seller
    value = deal.quantity * deal.price
    paid = value if deal.paid_here else 0
    deal = replace(deal, needs_registration=direct > 0 or to == "direct")
    state.docket.close(market, deal, "recorded", command.actor)
    ledger.move_cash(buyer, seller, paid, "deal", reference)
    ledger.move_shares(seller, buyer, security, deal.quantity, "deal", reference, value)
    limits.count_purchase(market, buyer, issuers.issuer_code(market, security), value, deal.day)
    market.recheck(seller)
    register.note_change(market, security, buyer, seller)
    if direct:
        register.add_direct(market, security, seller, -direct)
    if deal.needs_registration:
        # The whole deal waits, with its whole price, so that it can always be undone.
        transfer = register.draft_transfer(market, security, seller, buyer, deal.quantity, to)
        transfer = replace(transfer, proceeds=paid, deal_id=deal.id, from_direct=direct)
        register.begin_transfer(market, transfer)
    summary = f"{deal.quantity:,} {security} at {market.money(deal.price)} away from the book"
    for account, verb, fee, costs in _sides(deal):
        ledger.charge(account, FEES, fee, "deal_fee", reference)
        ledger.charge(account, COSTS, costs, "cost", reference)
        text = f"Deal {deal.id}. Fee: {market.money(fee)}. Other costs: {market.money(costs)}."
        market.notify(account, security, "confirmation", f"{verb} {summary}", text)
    issuers.notify_issuer(market, security, "confirmation", f"Traded {summary}", f"Deal {deal.id}.")


@desk.command
def void_deal(market: Market, command: VoidDeal) -> None:
    ledger, state, deal = market.ledger, desk.state(market), command.deal
    if deal is None or deal.id in state.void:
        raise Refusal("unknown_deal", f"There is no deal {command.deal_id} that stands.")
    security, buyer, seller = deal.counter or "", deal.account, deal.seller
    value, reference = deal.quantity * deal.price, f"deal {deal.id}"
    steps = zip(
        returns.rescalings(market, security), state.rescalings.get(security, ()), strict=True
    )
    since = [step for step, last_id in steps if deal.id <= last_id]
    terms = (security, buyer, seller, deal.quantity, value, deal.opened)
    sale = returns.Sale(*terms, None, reference, command.rights, since)
    fills = _fills(market, deal, command.order)
    refunds = [order_fees.refund_of(market, fill, value) for fill in fills]
    transfer = register.transfer_of(market, deal_id=deal.id)
    if transfer is not None:
        register.end_transfer(market, transfer, "cancelled", command)
    else:
        _check_voidable(market, deal, sale, refunds[0])
    state.void[deal.id] = None
    state.references.pop(reference_key(deal.reference), None)
    state.docket.close(market, deal, "void", command.actor, command.reason)
    # The seller's refunds come first, as they may be needed to return the price.
    ledger.charge(seller, FEES, -max(refunds[0], 0), "fee_refund", reference)
    ledger.charge(seller, COSTS, -deal.seller_costs, "cost_refund", reference)
    ledger.move_cash(seller, buyer, value * deal.paid_here, "reversal", reference)
    ledger.charge(seller, FEES, max(-refunds[0], 0), "fee_refund", reference)
    ledger.charge(buyer, COSTS, -deal.buyer_costs, "cost_refund", reference)
    ledger.charge(buyer, FEES, -refunds[1], "fee_refund", reference)
    returns.return_shares(market, sale)
    register.add_direct(market, security, seller, transfer.from_direct if transfer else 0)
    register.note_change(market, security, buyer, seller)
    for fill, refund in zip(fills, refunds, strict=True):
        order_fees.take_back(market, fill, value, refund)
    for account in (buyer, seller):
        market.notify(account, security, "confirmation", f"Deal {deal.id} is void", command.reason)
    sold = max(sale.shares()[1], 1)
    returns.finish(market, sale)
    limits.count_purchase(market, buyer, issuers.issuer_code(market, security), -value, deal.day)
    if deal.kind == "manual":
        holders.count_sale(market, security, seller, -sold, deal.day)
    dehosting.finish_dehosting(market)


def _fills(market: Market, deal: Deal, past: PastOrder | None) -> tuple[Fill, Fill]:
    """The seller's side, then the buyer's. `past` is what history has of a manual deal's order."""
    orders: dict[Side, PastOrder] = {}
    if traded := desk.state(market).orders.get(deal.id):
        orders[traded[1]] = past or PastOrder(traded[0], deal.opened, 0, 0)
    value = deal.quantity * deal.price
    return (
        Fill(deal.seller, "sell", orders.get("sell"), value, deal.seller_fee),
        Fill(deal.account, "buy", orders.get("buy"), value, deal.buyer_fee),
    )


def _check_voidable(market: Market, deal: Deal, sale: returns.Sale, refund: int) -> None:
    """For a deal that awaits no registration. `refund` is of the seller's fee."""
    ledger, advice = market.ledger, "record a deal the other way instead."
    if deal.needs_registration or deal.id <= desk.state(market).rescaled_after.get(
        sale.security, 0
    ):
        raise Refusal("cannot_reverse", f"Its shares have since been registered or split: {advice}")
    if returns.rights_are_spent(market, sale):
        raise Refusal("cannot_reverse", f"The buyer has taken up its shares' rights: {advice}")
    shares = sale.shares()[0] + returns.taken_up(market, sale)
    register.check_free(market, sale.security, sale.buyer, shares, "nominee")
    needed = deal.quantity * deal.price * deal.paid_here
    needed -= ledger.refundable(deal.seller, FEES, refund)
    needed -= ledger.refundable(deal.seller, COSTS, deal.seller_costs)
    money.check_cash(market, deal.seller, needed, "Returning the price")


def _sides(deal: Deal) -> list[tuple[str, str, int, int]]:
    return [
        (deal.account, "Bought", deal.buyer_fee, deal.buyer_costs),
        (deal.seller, "Sold", deal.seller_fee, deal.seller_costs),
    ]


@desk.on_rescale
def _note_rescale(market: Market, security: str, before: int, after: int) -> None:
    state = desk.state(market)
    state.rescalings.setdefault(security, []).append(state.docket.last_id)
