"""Manual buying-in: asked for by an authorised person, and confirmed by an operator."""

from typing import ClassVar, Literal

from msgspec import Struct

from engine.clearing import buying_in, failures
from engine.commands import Action, Command
from engine.events import Event
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode, Quantity, Reason, Role
from engine.values.units import Time

Ground = Literal["direct_business", "entitlement", "error_trade", "other"]
MOST_WAITING = 100
"""Unconfirmed requests that one account may have."""


class Request(Struct):
    request_id: int
    requested: Time
    buyer: str
    defaulter: str
    security: str
    quantity: int
    ground: Ground
    details: str
    failure_id: int | None = None
    """Set once it is confirmed."""


class Requests(Struct):
    authorised: list[str] = []
    open: dict[int, Request] = {}
    last_id: int = 0


class AuthoriseBuyingIn(Action):
    """Put a trader on the list of those who may ask for a manual buying-in, or take them off."""

    account: AccountName
    authorised: bool = True


class RequestBuyingIn(Command):
    """Ask the venue to buy in shares that another account owes you."""

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    counter: CounterCode
    defaulter: AccountName
    quantity: Quantity
    ground: Ground
    details: Reason


class ConfirmBuyingIn(Action):
    """Confirm a request for a manual buying-in. Bidding starts on the next settlement run."""

    request_id: int


class WithdrawBuyingIn(Action):
    """Withdraw a manual buying-in, or as an operator decline it."""

    roles: ClassVar[tuple[Role, ...]] = ("trader", "operator")

    request_id: int


class BuyingInRequestChanged(Event):
    request_id: int
    account: str
    status: Literal["requested", "confirmed", "withdrawn"]


desk = Desk("buying_in_requests", Requests, buying_in.desk.active)


def open_requests(market: Market) -> list[Request]:
    """Those still waiting, or still being bid for."""
    bidding = failures.desk.state(market).open
    requests = desk.state(market).open.values()
    return [r for r in requests if r.failure_id is None or r.failure_id in bidding]


@desk.command
def authorise(market: Market, command: AuthoriseBuyingIn) -> None:
    market.trader(command.account)
    state = desk.state(market)
    state.authorised = [name for name in state.authorised if name != command.account]
    if command.authorised:
        state.authorised.append(command.account)


@desk.command
def request(market: Market, command: RequestBuyingIn) -> None:
    _check_authorised(market, command.actor)
    _check_hours(market)
    listing = market.main_counter(command.counter).listing
    if market.trader(command.defaulter).account == command.actor:
        raise Refusal("invalid_field", "defaulter: must be another account")
    most = market.profile.orders.max_quantity
    if command.quantity % listing.lot or command.quantity > most:
        raise Refusal(
            "invalid_lot", f"quantity: must be board lots of {listing.lot}, up to {most:,} shares."
        )
    state = desk.state(market)
    waiting = [r for r in state.open.values() if r.buyer == command.actor and not r.failure_id]
    if len(waiting) >= MOST_WAITING:
        raise Refusal("too_many_requests", f"At most {MOST_WAITING} may await confirmation.")
    number = state.last_id = state.last_id + 1
    state.open[number] = Request(
        number,
        market.now,
        command.actor,
        command.defaulter,
        listing.security,
        command.quantity,
        command.ground,
        command.details,
    )
    market.emit(BuyingInRequestChanged(market.now, number, command.actor, "requested"))


@desk.command
def confirm(market: Market, command: ConfirmBuyingIn) -> None:
    found = _open_request(market, command.request_id, None)
    if found.failure_id is not None:
        raise Refusal("already_confirmed", f"Request {found.request_id} is already confirmed.")
    _check_hours(market)
    market.counter(found.security)
    market.emit(BuyingInRequestChanged(market.now, found.request_id, found.buyer, "confirmed"))
    # The buyer paid outside the market, so nothing more is due on delivery.
    found.failure_id = failures.open_failure(
        market, found.security, found.defaulter, found.buyer, found.quantity, 0, None
    ).failure_id


@desk.command
def withdraw(market: Market, command: WithdrawBuyingIn) -> None:
    by_trader = bool(command.actor) and market.account(command.actor).role == "trader"
    found = _open_request(market, command.request_id, command.actor if by_trader else None)
    if by_trader:
        _check_authorised(market, command.actor)
        _check_hours(market)
    if found.failure_id is not None:
        buying_in.withdraw(market, failures.desk.state(market).open[found.failure_id])
    del desk.state(market).open[found.request_id]
    market.emit(BuyingInRequestChanged(market.now, found.request_id, found.buyer, "withdrawn"))
    subject = f"Buying-in request {found.request_id} was withdrawn"
    market.notify(found.buyer, found.security, "settlement", subject, command.reason)


@desk.on_day
def _forget_finished(market: Market, day: object) -> None:
    desk.state(market).open = {r.request_id: r for r in open_requests(market)}


def _open_request(market: Market, request_id: int, owner: str | None) -> Request:
    for found in open_requests(market):
        if found.request_id == request_id and owner in (None, found.buyer):
            return found
    raise Refusal("unknown_request", f"There is no open buying-in request {request_id}.")


def _check_authorised(market: Market, account: str) -> None:
    if account not in desk.state(market).authorised:
        raise Refusal("not_authorised", "An operator must first authorise you for buying-in.")


def _check_hours(market: Market) -> None:
    until, calendar = buying_in.rules_of(market).requests_until, market.calendar
    if not calendar.is_trading_day(market.today) or market.now > calendar.at(market.today, until):
        raise Refusal("too_late", f"Buying-in requests are taken on trading days to {until:%H:%M}.")
