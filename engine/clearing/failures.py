"""Shares that a seller did not deliver, and settling them in cash."""

from datetime import date

from msgspec import Struct

from engine.events import Event
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING
from engine.values.units import Money, Price


class Failure(Struct):
    """`buyer` is still owed `quantity` shares, and has `value` reserved to pay for them."""

    failure_id: int
    security: str
    defaulter: str
    buyer: str
    quantity: int
    value: Money
    trade_id: int | None
    """None for a manual buying-in."""
    opened: date
    days_bid: int = 0
    bid: Price = 0
    cum_price: Price = 0
    """The last price before a rights issue that the failed trade still carries."""


class Failures(Struct):
    open: dict[int, Failure] = {}
    last_id: int = 0


class DeliveryFailed(Event):
    failure_id: int
    trade_id: int | None
    security: str
    defaulter: str
    buyer: str
    quantity: int


class CashSettled(Event):
    """A failed delivery was called off, and the buyer got any rise in price as `compensation`."""

    failure_id: int
    security: str
    defaulter: str
    buyer: str
    quantity: int
    price: Price
    compensation: Money


desk = Desk("failures", Failures, lambda profile: profile.settlement.days > 0)


def open_failure(
    market: Market,
    security: str,
    defaulter: str,
    buyer: str,
    quantity: int,
    value: int,
    trade_id: int | None,
) -> Failure:
    state = desk.state(market)
    number = state.last_id = state.last_id + 1
    failure = Failure(number, security, defaulter, buyer, quantity, value, trade_id, market.today)
    state.open[number] = failure
    market.emit(DeliveryFailed(market.now, number, trade_id, security, defaulter, buyer, quantity))
    text = f"{quantity:,} shares of {security} were not delivered when due (failure {number})."
    for account in (defaulter, buyer):
        market.notify(account, security, "settlement", "Failed delivery", text)
    return failure


def settle_in_cash(market: Market, failure: Failure, price: int) -> None:
    """The clearing house pays the buyer at once, whether or not the defaulter can pay it."""
    ledger, reference = market.ledger, str(failure.failure_id)
    compensation = max(price * failure.quantity - failure.value, 0)
    del desk.state(market).open[failure.failure_id]
    market.emit(
        CashSettled(
            market.now,
            failure.failure_id,
            failure.security,
            failure.defaulter,
            failure.buyer,
            failure.quantity,
            price,
            compensation,
        )
    )
    ledger.reserve(ledger.cash(failure.buyer), -failure.value)
    ledger.charge(failure.defaulter, CLEARING, compensation, "cash_settlement", reference)
    ledger.move_cash(CLEARING, failure.buyer, compensation, "cash_settlement", reference)
    text = (
        f"The delivery of {failure.quantity:,} shares of {failure.security} was settled in cash "
        f"at {market.money(price)}. The defaulter pays the buyer {market.money(compensation)}."
    )
    for account in (failure.defaulter, failure.buyer):
        market.notify(account, failure.security, "settlement", "Cash settlement", text)


@desk.before_delisting
def _none_open(market: Market, security: str) -> None:
    if any(failure.security == security for failure in desk.state(market).open.values()):
        raise Refusal("settlement_pending", f"{security} has failed deliveries still to settle.")


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    for failure in desk.state(market).open.values():
        if failure.security == security:
            failure.quantity = max(failure.quantity * after // before, 1)
            failure.bid = -(-failure.bid * before // after)
            failure.cum_price = -(-failure.cum_price * before // after)
