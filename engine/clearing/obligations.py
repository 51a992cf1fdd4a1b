"""Settlement some trading days after the trade, as delivery against payment.

Until then the buyer's cash stays reserved, and so do the shares of a covered sale.
"""

from collections import defaultdict
from datetime import date
from typing import Final

from msgspec import Struct

from engine.clearing import buying_in, failures
from engine.commands import Action, Command
from engine.events import Event, Traded
from engine.rules.schedule import Calendar
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, FEES, SYSTEM, AccountName
from engine.values.units import Money, Price

_MOST_CUTS: Final = 8


class Obligation(Struct, gc=False):
    trade_id: int
    due: date
    security: str
    buyer: str
    seller: str
    quantity: int
    value: Money
    buyer_fee: Money
    seller_fee: Money
    covered: bool
    lot: int
    cum_price: Price = 0


class Obligations(Struct):
    unsettled: dict[int, Obligation] = {}
    """By trade id, oldest first."""
    of_account: dict[str, dict[int, None]] = {}


class AllowUncoveredSales(Action):
    """Let a trader sell shares that it need only hold on settlement day, or stop it."""

    account: AccountName
    allowed: bool = True


class RunSettlement(Command):
    pass


class Settled(Event):
    """`failed` of the trade's shares were not delivered."""

    trade_id: int
    buyer: str
    seller: str
    delivered: int
    failed: int


desk = Desk("obligations", Obligations, failures.desk.active)


def settle_later(market: Market, counter: Counter, trade: Traded, covered: bool) -> None:
    if counter.listing.board == "buying_in":
        buying_in.settle(market, counter, trade)
        return
    state = desk.state(market)
    obligation = state.unsettled[trade.trade_id] = Obligation(
        trade.trade_id,
        market.calendar.add_trading_days(market.today, market.profile.settlement.days),
        counter.security,
        trade.buyer,
        trade.seller,
        trade.quantity,
        trade.price * trade.quantity,
        max(trade.buyer_fee, 0),
        trade.seller_fee,
        covered,
        counter.listing.lot,
    )
    for account in (trade.buyer, trade.seller):
        state.of_account.setdefault(account, {})[trade.trade_id] = None
    _reserve(market, obligation, 1)


def unwind(market: Market, trade_id: int) -> bool:
    """Call off a trade that has not settled yet. False if there is no such trade."""
    obligation = desk.state(market).unsettled.get(trade_id)
    if obligation is not None:
        _close(market, obligation)
    return obligation is not None


def unsettled_in(market: Market, security: str) -> list[Obligation]:
    return [o for o in desk.state(market).unsettled.values() if o.security == security]


@desk.command
def allow_uncovered_sales(market: Market, command: AllowUncoveredSales) -> None:
    market.trader(command.account).sells_uncovered = command.allowed


@desk.on_calendar
def _redate(market: Market, before: Calendar) -> None:
    moved: dict[date, date] = {}
    for o in desk.state(market).unsettled.values():
        if o.due not in moved:
            moved[o.due] = market.calendar.redate(o.due, market.today, before)
        o.due = moved[o.due]


@desk.on_day
def _plan_settlement(market: Market, day: date) -> None:
    moment = market.calendar.at(day, market.profile.settlement.at)
    if market.calendar.is_trading_day(day) and moment >= market.now:
        market.agenda.add(RunSettlement(moment, SYSTEM))


@desk.command
def run_settlement(market: Market, command: RunSettlement) -> None:
    due: dict[str, list[Obligation]] = defaultdict(list)
    for obligation in desk.state(market).unsettled.values():
        if obligation.due <= market.today:
            due[obligation.security].append(obligation)
    for security, batch in due.items():
        _settle(market, security, batch)
    if market.profile.settlement.buying_in:
        buying_in.start_day(market)


def _settle(market: Market, security: str, batch: list[Obligation]) -> None:
    ledger = market.ledger
    for obligation in batch:
        _close(market, obligation)
    deliveries = list(zip(batch, _deliverable(market, security, batch), strict=True))
    # Shares pass through the clearing house, so that those bought today can be delivered today.
    for o, delivered in deliveries:
        paid, reference = o.value * delivered // o.quantity, str(o.trade_id)
        failed = o.quantity - delivered
        market.emit(Settled(market.now, o.trade_id, o.buyer, o.seller, delivered, failed))
        ledger.move_cash(o.buyer, o.seller, paid, "trade", reference)
        ledger.charge(o.buyer, FEES, o.buyer_fee, "fee", reference)
        ledger.reserve(ledger.cash(o.buyer), o.value - paid)
        ledger.move_shares(CLEARING, o.buyer, security, delivered, "trade", reference, paid)
    for o, delivered in deliveries:
        ledger.move_shares(o.seller, CLEARING, security, delivered, "trade", str(o.trade_id))
        ledger.charge(o.seller, FEES, o.seller_fee, "fee", str(o.trade_id))
        if delivered < o.quantity:
            _fail(market, o, o.quantity - delivered, o.value - o.value * delivered // o.quantity)


def _deliverable(market: Market, security: str, batch: list[Obligation]) -> list[int]:
    """How much of each trade can be delivered. A seller's latest uncovered sales fail first."""
    delivered = [obligation.quantity for obligation in batch]
    position: dict[str, int] = {}
    uncovered: dict[str, list[int]] = defaultdict(list)
    for index, o in enumerate(batch):
        for account, change in ((o.buyer, o.quantity), (o.seller, -o.quantity)):
            if account not in position:
                position[account] = market.ledger.shares(account, security).available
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
            lots_short = -(position[account] // o.lot)
            # A ring of short sellers would pass a shortfall round and round, a lot at a time.
            cut = delivered[index] if cuts[index] > _MOST_CUTS else lots_short * o.lot
            cut = min(cut, delivered[index])
            delivered[index] -= cut
            position[account] += cut
            position[o.buyer] -= cut
            if not delivered[index]:
                uncovered[account].pop()
            if position[o.buyer] < 0:
                short.append(o.buyer)
    return delivered


def _fail(market: Market, o: Obligation, quantity: int, value: int) -> None:
    failure = failures.open_failure(
        market, o.security, o.seller, o.buyer, quantity, value, o.trade_id
    )
    failure.cum_price = o.cum_price
    main = market.counters[o.security].listing
    if market.profile.settlement.buying_in is None or o.lot != main.lot:
        failures.settle_in_cash(market, failure, main.reference_price or main.last_price)


def _reserve(market: Market, o: Obligation, sign: int) -> None:
    ledger = market.ledger
    ledger.reserve(ledger.cash(o.buyer), sign * (o.value + o.buyer_fee))
    if o.covered:
        ledger.reserve(ledger.shares(o.seller, o.security), sign * o.quantity)


def _close(market: Market, obligation: Obligation) -> None:
    state = desk.state(market)
    del state.unsettled[obligation.trade_id]
    for account in (obligation.buyer, obligation.seller):
        del state.of_account[account][obligation.trade_id]
        if not state.of_account[account]:
            del state.of_account[account]
    _reserve(market, obligation, -1)


@desk.before_delisting
def _none_unsettled(market: Market, security: str) -> None:
    if unsettled := unsettled_in(market, security):
        last = max(obligation.due for obligation in unsettled)
        raise Refusal("settlement_pending", f"{security} has trades that settle up to {last}.")


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    """The money owed stays the same. A trade that rounds to no shares is called off."""
    for o in unsettled_in(market, security):
        o.quantity = o.quantity * after // before
        o.cum_price = -(-o.cum_price * before // after)
        if o.covered:
            market.ledger.reserve(market.ledger.shares(o.seller, security), o.quantity)
        if not o.quantity:
            _close(market, o)
