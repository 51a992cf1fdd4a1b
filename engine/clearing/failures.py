"""Shares that a seller did not deliver, and settling them in cash."""

from collections.abc import Hashable
from datetime import date
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from engine.events import Event
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING
from engine.values.units import Money, Price, Time


class Reseller(Struct, frozen=True):
    """It bought a failure's shares for `value`, which stays reserved, and sold them on."""

    account: str
    value: Money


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
    odd_lot: bool = False
    resellers: tuple[Reseller, ...] = ()
    """Those who stand between the defaulter and the buyer, in the order in which they bought."""
    bid_times: tuple[Time, ...] = ()
    """When each day's bid was set."""


class Leg(NamedTuple):
    """One sale in a failure's chain."""

    seller: str
    buyer: str
    value: int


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


def open_in(market: Market, security: str) -> list[Failure]:
    return [failure for failure in desk.state(market).open.values() if failure.security == security]


def owed_to(market: Market, account: str, security: str) -> list[Failure]:
    """The account's purchases that have failed, oldest first."""
    return [f for f in open_in(market, security) if f.buyer == account and f.trade_id is not None]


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
    _report(market, failure, defaulter)
    return failure


def _report(market: Market, f: Failure, seller: str) -> None:
    number, security = f.failure_id, f.security
    market.emit(
        DeliveryFailed(market.now, number, f.trade_id, security, f.defaulter, f.buyer, f.quantity)
    )
    text = f"{f.quantity:,} shares of {security} were not delivered when due (failure {number})."
    if f.resellers:
        text += " An earlier seller failed, and bears the cost."
    for account in (seller, f.buyer):
        market.notify(account, security, "settlement", "Failed delivery", text)


def take(market: Market, failure: Failure, quantity: int) -> list[Leg]:
    """Take some shares off a failure, and return what each buyer in its chain owes for them."""
    legs, seller = [], failure.defaulter
    for link in (*failure.resellers, Reseller(failure.buyer, failure.value)):
        legs.append(Leg(seller, link.account, link.value * quantity // failure.quantity))
        seller = link.account
    failure.resellers = tuple(
        Reseller(link.account, link.value - leg.value)
        for link, leg in zip(failure.resellers, legs, strict=False)
    )
    failure.value -= legs[-1].value
    failure.quantity -= quantity
    if not failure.quantity:
        del desk.state(market).open[failure.failure_id]
    return legs


def pass_on(
    market: Market, failure: Failure, quantity: int, buyer: str, value: int, trade_id: int
) -> None:
    """Its buyer has sold some of the shares on for `value`. They are now owed to that `buyer`."""
    state, number = desk.state(market), failure.failure_id
    resellers = tuple(Reseller(leg.buyer, leg.value) for leg in take(market, failure, quantity))
    if failure.quantity:
        number = state.last_id = state.last_id + 1
    state.open[number] = passed = replace(
        failure,
        failure_id=number,
        buyer=buyer,
        quantity=quantity,
        value=value,
        trade_id=trade_id,
        resellers=resellers,
    )
    _report(market, passed, failure.buyer)


def likeness(f: Failure) -> Hashable:
    """Failures with the same one differ only in size. A manual buying-in is like no other."""
    chain = (f.defaulter, *(link.account for link in f.resellers), f.buyer)
    return f.failure_id if f.trade_id is None else (chain, f.days_bid, f.odd_lot)


def merge(market: Market, first: Failure, others: list[Failure]) -> None:
    for other in others:
        del desk.state(market).open[other.failure_id]
        first.quantity += other.quantity
        first.value += other.value
        first.resellers = tuple(
            Reseller(a.account, a.value + b.value)
            for a, b in zip(first.resellers, other.resellers, strict=True)
        )


def settle_in_cash(market: Market, failure: Failure, price: int) -> None:
    """The clearing house pays each buyer at once, whether or not its seller can pay."""
    ledger, reference = market.ledger, str(failure.failure_id)
    security, quantity = failure.security, failure.quantity
    for leg in take(market, failure, quantity):
        compensation = max(price * quantity - leg.value, 0)
        terms = (failure.defaulter, leg.buyer, quantity, price, compensation)
        market.emit(CashSettled(market.now, failure.failure_id, security, *terms))
        ledger.reserve(ledger.cash(leg.buyer), -leg.value)
        ledger.charge(leg.seller, CLEARING, compensation, "cash_settlement", reference)
        ledger.move_cash(CLEARING, leg.buyer, compensation, "cash_settlement", reference)
        payer = "defaulter" if leg.seller == failure.defaulter else "reseller"
        text = (
            f"The delivery of {quantity:,} shares of {security} was settled in cash at "
            f"{market.money(price)}. The {payer} pays the buyer {market.money(compensation)}."
        )
        for account in (leg.seller, leg.buyer):
            market.notify(account, security, "settlement", "Cash settlement", text)


@desk.before_delisting
def _none_open(market: Market, security: str) -> None:
    if open_in(market, security):
        raise Refusal("settlement_pending", f"{security} has failed deliveries still to settle.")
