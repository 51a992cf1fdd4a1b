"""Settlement some trading days after the trade, as delivery against payment."""

from collections import Counter as Tally
from collections import defaultdict
from datetime import date
from typing import Final

from engine.clearing import buying_in, failures, obligations, resales
from engine.clearing.obligations import Obligation, Settled
from engine.commands import Command
from engine.events import OrderCorrected, Traded
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.values.terms import CLEARING, FEES, SYSTEM, Side

_MOST_CUTS: Final = 8

Delivery = tuple[Obligation, int]
"""A trade that is due, and how many of its shares can be delivered."""


class RunSettlement(Command):
    pass


desk = Desk("settlement", NoState, failures.desk.active)


def settle_later(market: Market, counter: Counter, trade: Traded, reserved: int) -> None:
    if counter.listing.board == "buying_in":
        buying_in.settle(market, counter, trade)
    else:
        obligations.book(market, counter, trade, reserved)


@desk.on_day
def _plan_settlement(market: Market, day: date) -> None:
    moment = market.calendar.at(day, market.profile.settlement.at)
    if market.calendar.is_trading_day(day) and moment >= market.now:
        market.agenda.add(RunSettlement(moment, SYSTEM))


@desk.command
def run_settlement(market: Market, command: RunSettlement) -> None:
    if market.calendar.is_holiday(market.today):  # It was declared this morning.
        return
    due: dict[str, list[Obligation]] = defaultdict(list)
    for obligation in obligations.desk.state(market).unsettled.values():
        if obligation.due <= market.today:
            due[obligation.security].append(obligation)
    for security, batch in due.items():
        _settle(market, security, batch)
    if market.profile.settlement.buying_in:
        buying_in.start_day(market)
    else:
        for failure in list(failures.desk.state(market).open.values()):
            buying_in.give_up(market, failure)


def _settle(market: Market, security: str, batch: list[Obligation]) -> None:
    ledger = market.ledger
    for obligation in batch:
        obligations.close(market, obligation)
    deliveries = list(zip(batch, _deliverable(market, security, batch), strict=True))
    failing = [(o, delivered) for o, delivered in deliveries if delivered < o.quantity]
    if failing and market.profile.settlement.buying_in is None:
        _charge_only_what_settles(market, "buy", deliveries)
        _charge_only_what_settles(market, "sell", deliveries)
    # Shares pass through the clearing house, so that those bought today can be delivered today.
    sold: Tally[str] = Tally()
    for o, delivered in deliveries:
        paid, reference = o.value_of(delivered), str(o.trade_id)
        failed = o.quantity - delivered
        market.emit(Settled(market.now, o.trade_id, o.buyer, o.seller, delivered, failed, o.merged))
        ledger.move_cash(o.buyer, o.seller, paid, "trade", reference)
        ledger.reserve(ledger.cash(o.buyer), o.value - paid)
        ledger.charge(o.buyer, FEES, o.buyer_fee, "fee", reference)
        ledger.move_shares(CLEARING, o.buyer, security, delivered, "trade", reference, paid)
        sold[o.seller] += delivered
    for seller, quantity in sold.items():
        resales.free_for_delivery(market, seller, security, quantity)
    for o, delivered in deliveries:
        ledger.move_shares(o.seller, CLEARING, security, delivered, "trade", str(o.trade_id))
        ledger.charge(o.seller, FEES, o.seller_fee, "fee", str(o.trade_id))
    for o, delivered in _upstream_first(market, failing):
        _fail(market, o, o.quantity - delivered, o.value - o.value_of(delivered))
    for account in dict.fromkeys(name for o in batch for name in (o.buyer, o.seller)):
        resales.cover(market, account, security)
    for buyer in dict.fromkeys(o.buyer for o, _ in failing):
        resales.cancel_unbacked(market, buyer, security)


def _deliverable(market: Market, security: str, batch: list[Obligation]) -> list[int]:
    """How much of each trade can be delivered. A seller's latest uncovered sales fail first."""
    delivered = [obligation.quantity for obligation in batch]
    position: dict[str, int] = {}
    uncovered: dict[str, list[int]] = defaultdict(list)
    for index, o in enumerate(batch):
        for account, change in ((o.buyer, o.quantity), (o.seller, -o.quantity)):
            if account not in position:
                holding = market.ledger.shares(account, security)
                position[account] = holding.total - holding.pending
            position[account] += change
        if not o.covered:
            uncovered[o.seller].append(index)
    cuts = [0] * len(batch)
    short = [account for account, left in position.items() if left < 0]
    while short:
        account = short.pop()
        while position[account] < 0:
            index = uncovered[account][-1]
            o = batch[index]
            cuts[index] += 1
            # A reseller passes on just what it did not get.
            lot = o.lot if market.accounts[account].sells_uncovered else 1
            lots_short = -(position[account] // lot)
            # A ring of short sellers would pass a shortfall round and round, a lot at a time.
            ring = cuts[index] > _MOST_CUTS and market.accounts[account].sells_uncovered
            cut = delivered[index] if ring else min(lots_short * lot, delivered[index])
            delivered[index] -= cut
            position[account] += cut
            position[o.buyer] -= cut
            if not delivered[index]:
                uncovered[account].pop()
            if position[o.buyer] < 0:
                short.append(o.buyer)
    return delivered


def _charge_only_what_settles(market: Market, side: Side, deliveries: list[Delivery]) -> None:
    """Where a failure calls a trade off, each order pays on its value settled (CSX Article 24)."""
    orders: dict[int, list[Delivery]] = defaultdict(list)
    for o, delivered in deliveries:
        orders[o.order_of(side) or -o.trade_id].append((o, delivered))
    for number, fills in orders.items():
        tariff = market.tariff_of(number, side) or market.tariffs[side]
        value, refund = sum(o.value for o, _ in fills), 0
        for o, delivered in fills:
            failed = o.value - o.value_of(delivered)
            refund += tariff.refund(value, o.value, failed)
            value -= failed
        waived = 0
        for o, _ in reversed(fills):
            taken = min(o.fee_of(side), refund - waived) if value else o.fee_of(side)
            o.add_fee(side, -taken)
            waived += taken
        if waived and number > 0:
            if live := market.orders.get(number):
                live.fee -= waived
            account = o.buyer if side == "buy" else o.seller
            market.emit(OrderCorrected(market.now, number, account, 0, 0, waived, bool(live)))


def _upstream_first(market: Market, failing: list[Delivery]) -> list[Delivery]:
    """An account's failed purchases before its failed sales."""
    ordered: list[Delivery] = []
    while failing and market.profile.settlement.resale:
        waiting = {o.buyer for o, _ in failing}
        ready = [(o, delivered) for o, delivered in failing if o.seller not in waiting]
        ready = ready or [_ring_start(market, failing)]
        ordered += ready
        done = {o.trade_id for o, _ in ready}
        failing = [(o, delivered) for o, delivered in failing if o.trade_id not in done]
    return ordered + failing


def _ring_start(market: Market, failing: list[Delivery]) -> Delivery:
    """Where failures form a ring, they begin with a seller who owes more than it is owed."""
    owes: Tally[str] = Tally()
    for o, delivered in failing:
        owes[o.seller] += o.quantity - delivered
        owes[o.buyer] -= o.quantity - delivered
    accounts = market.accounts
    return max(
        failing, key=lambda d: (owes[d[0].seller] > 0, accounts[d[0].seller].sells_uncovered)
    )


def _fail(market: Market, o: Obligation, quantity: int, value: int) -> None:
    """A seller who was not delivered the shares passes that failure on, and is no defaulter."""
    lot, defaulter = market.counters[o.security].listing.lot, o.seller
    resale = market.profile.settlement.resale
    for earlier in failures.owed_to(market, o.seller, o.security) if resale else ():
        # Board lots stay whole, since nothing less can be bought in.
        part = earlier.quantity if earlier.quantity <= quantity else quantity
        part -= part % lot if part < earlier.quantity >= lot else 0
        if part:
            worth = value * part // quantity
            failures.pass_on(market, earlier, part, o.buyer, worth, o.trade_id)
            quantity, value = quantity - part, value - worth
        if not market.accounts[o.seller].sells_uncovered:
            defaulter = earlier.defaulter
        if not quantity:
            return
    failure = failures.open_failure(
        market, o.security, defaulter, o.buyer, quantity, value, o.trade_id
    )
    failure.cum_price, failure.odd_lot = o.cum_price, o.lot != lot
