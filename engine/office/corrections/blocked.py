"""Orders that a page stopped for their price before it sent them, for review (PSTX D8.3.2)."""

from engine.commands import Place
from engine.events import Event
from engine.office.vocabulary import Number, TraderCommand
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.trading import entry
from engine.values.refusal import Refusal
from engine.values.terms import CounterCode, Quantity, Side
from engine.values.units import Price


class NoteBlockedOrder(TraderCommand):
    """Have an order that you tried listed for review, if its price is outside the limits.

    Nothing is ever placed. The terminal gives this for an order that its preview stops.
    """

    counter: CounterCode
    side: Side
    price: Price
    quantity: Quantity
    amends: Number | None = None


class OrderBlocked(Event):
    reason: str


desk = Desk("blocked", NoState)


@desk.command
def note_blocked_order(market: Market, command: NoteBlockedOrder) -> None:
    if command.amends is not None:
        amended = market.orders.get(command.amends)
        if amended is None or amended.account != command.actor:
            raise Refusal("unknown_order", f"You have no open order {command.amends}.")
    terms = (command.counter, command.side, command.price, command.quantity)
    try:
        entry.prepare(market, Place(market.now, command.actor, "", *terms))
    except Refusal as refusal:
        if refusal.code != "outside_price_limits":
            raise
        market.emit(OrderBlocked(market.now, refusal.message))
