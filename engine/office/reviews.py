"""What staff do with orders: review the held ones, and remove any (PSTX D5.6 to D5.8, D9.9)."""

from engine.commands import Action
from engine.investigations.staff import StaffAction
from engine.office.hosting import halts
from engine.office.hosting.halts import TradingDays
from engine.office.parties import holders, investors, issuers
from engine.office.vocabulary import Number
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import auction, entry, queues
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, AccountName, CounterCode
from engine.values.units import Time


class ClearOrder(StaffAction):
    """Let a held order into the market. It is checked again, and queues from now."""

    order_id: Number


class DeclineOrder(StaffAction):
    """Cancel a held order. Its owner is told the reason."""

    order_id: Number


class ProcessManually(Action):
    """Suspend an issuer's counters while a held order is dealt with by hand.

    Everyone is told the reason and the duration. What is not traded by then enters the book.
    """

    order_id: Number
    trading_days: TradingDays | None = None
    until: Time | None = None


class HoldOrder(StaffAction):
    """Take an order out of the book for review. It keeps its reservation."""

    order_id: Number


class RemoveOrder(Action):
    """Cancel any open order. Its owner is told the reason."""

    order_id: Number


class RemoveOrders(Action):
    """Cancel every open order of a counter, of an account, or of an account in a counter."""

    counter: CounterCode | None = None
    account: AccountName | None = None


desk = Desk("reviews", NoState)


def held_order(market: Market, order_id: int) -> Order:
    order = market.order(order_id)
    if order.state != "held":
        raise Refusal("order_not_held", f"Order {order_id} is not held.")
    return order


def _users_order(market: Market, order_id: int) -> Order:
    order = market.order(order_id)
    if order.account == CLEARING:
        raise Refusal("venue_order", f"Order {order_id} is the venue's own buying-in bid.")
    return order


def _tell(market: Market, order: Order, outcome: str, text: str) -> None:
    subject = f"Your {'bid' if order.side == 'buy' else 'ask'} {order.id} for {order.counter} is"
    market.notify(order.account, order.counter, "order", f"{subject} {outcome}", text)


@desk.command
def clear_order(market: Market, command: ClearOrder) -> None:
    order = held_order(market, command.order_id)
    large = holders.review_reason(market, market.counters[order.counter], order)
    if large and not investors.is_operator(market, command.actor):
        raise Refusal("forbidden", "Only an operator may clear the order of a large holder.")
    entry.release(market, order)
    if large:
        holders.note_cleared(market, order)
    _tell(market, order, "cleared", "It was reviewed, and has entered the market.")


@desk.command
def decline_order(market: Market, command: DeclineOrder) -> None:
    order = held_order(market, command.order_id)
    entry.remove(market, order, "declined")
    _tell(market, order, "declined", command.reason)


@desk.command
def process_manually(market: Market, command: ProcessManually) -> None:
    order = held_order(market, command.order_id)
    until = halts.ending(market, command.trading_days, command.until)
    if until is None:
        raise Refusal("invalid_field", "trading_days: give this or until, as users must be told")
    sisters = issuers.sister_counters(market, market.counters[order.counter].security)
    halts.impose(market, sisters, command.reason, until, bool(command.trading_days), order.id)
    text = f"{command.reason}\nIt stays held meanwhile, and you can cancel it."
    _tell(market, order, "being processed manually", text)


@desk.command
def hold_order(market: Market, command: HoldOrder) -> None:
    order = _users_order(market, command.order_id)
    if order.state == "held":
        raise Refusal("order_held", f"Order {order.id} is already held.")
    counter = market.counters[order.counter]
    queues.hold(market, counter, order, "The market operator is reviewing this order.")
    auction.indicate(market, counter)


@desk.command
def remove_order(market: Market, command: RemoveOrder) -> None:
    order = _users_order(market, command.order_id)
    entry.remove(market, order, "removed")
    _tell(market, order, "removed", command.reason)


@desk.command
def remove_orders(market: Market, command: RemoveOrders) -> None:
    if command.account is not None:
        orders = list(market.orders_of[market.trader(command.account).account].values())
        if command.counter is not None:
            security = market.counter(command.counter).security
            orders = [o for o in orders if market.counters[o.counter].security == security]
    elif command.counter is not None:
        boards = market.boards(market.counter(command.counter).security)
        orders = [o for board in boards for o in board.orders() if o.account != CLEARING]
    else:
        raise Refusal("invalid_field", "counter: give a counter, an account or both")
    for order in orders:
        entry.remove(market, order, "removed")
    subject = f"Your orders{f' for {command.counter}' if command.counter else ''} are removed"
    for account in dict.fromkeys(order.account for order in orders):
        market.notify(account, command.counter, "order", subject, command.reason)
