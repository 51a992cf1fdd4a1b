"""The digital register: nominee and direct holdings, and transfers that wait for the registry.

A holding is pending, direct or else with the nominee. An ask sells nominee shares first.
"""

from datetime import date, timedelta

from msgspec import Struct, field
from msgspec.structs import replace

from engine.commands import Action
from engine.events import Traded
from engine.office.dates import business_days_ahead, redate
from engine.office.hosting import dehosting
from engine.office.parties import issuers
from engine.office.records import Declaration, DirectRequest, Docket, Transfer
from engine.office.vocabulary import Details, HeldAs, IssuerCommand, Number, TraderCommand
from engine.rules.office import Register
from engine.rules.schedule import Calendar
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.values.refusal import Refusal
from engine.values.terms import CounterCode, Quantity, Reason


class Direct(Struct):
    shares: int = 0
    declared: int = 0
    declared_until: date | None = None


class Books(Struct):
    direct: dict[str, dict[str, Direct]] = {}
    """By security, then by account."""
    transfers: Docket[Transfer] = field(default_factory=Docket)
    declarations: Docket[Declaration] = field(default_factory=Docket)
    requests: Docket[DirectRequest] = field(default_factory=Docket)
    uncertified: dict[str, dict[str, None]] = {}
    """Holdings that await a new certificate: by security, then by account."""
    unpaid_fees: dict[int, int] = {}
    """What an ask's minimum fee still takes from the proceeds of its next fills."""


class DeclareOwnership(TraderCommand):
    """Declare that you own shares registered in your own name, so that you can offer them.

    In `details` give what proves it, such as the certificate's number and your identity number.
    """

    counter: CounterCode
    quantity: Quantity
    details: Details


class RequestDirectHolding(TraderCommand):
    """Ask the issuer to agree that shares held for you by the nominee go into your own name."""

    counter: CounterCode
    quantity: Quantity


class DecideDirectHolding(IssuerCommand):
    """Agree to a request for direct registration, or decline it."""

    request_id: Number
    agree: bool
    reason: Reason


class ConfirmRegistration(Action):
    """Record that the registry has registered a transfer, which frees its shares and proceeds."""

    transfer_id: Number


class RefuseRegistration(Action):
    """Record that the registry refused a holder's move to a direct holding."""

    transfer_id: Number


desk = Desk("register", Books, lambda profile: profile.office.register is not None)


def rules(market: Market) -> Register:
    assert market.profile.office.register is not None
    return market.profile.office.register


def direct_of(market: Market, security: str, account: str) -> Direct:
    """To read only."""
    return desk.state(market).direct.get(security, {}).get(account) or Direct()


def nominee_shares(market: Market, security: str, account: str) -> int:
    holding = market.ledger.shares(account, security)
    return holding.total - holding.pending - direct_of(market, security, account).shares


def declared_shares(market: Market, security: str, account: str) -> int:
    direct = direct_of(market, security, account)
    return direct.declared if market.today <= (direct.declared_until or date.min) else 0


def add_direct(market: Market, security: str, account: str, quantity: int) -> None:
    """Mark shares that an account has as direct, or with a negative quantity unmark them."""
    holders = desk.state(market).direct.setdefault(security, {})
    direct = holders.setdefault(account, Direct())
    direct.shares += quantity
    direct.declared = max(direct.declared + min(quantity, 0), 0)
    if not direct.shares:
        del holders[account]


def note_change(market: Market, security: str, *accounts: str) -> None:
    """Have new certificates made for holdings that have changed hands (PSTX D7.9)."""
    for account in accounts if market.profile.office.register else ():
        if not market.accounts[account].unrestricted:
            desk.state(market).uncertified.setdefault(security, {})[account] = None


def check_free(market: Market, security: str, account: str, quantity: int, held: HeldAs) -> None:
    """Raise `Refusal` unless the account holds so many in that way, apart from its asks."""
    holding = market.ledger.shares(account, security)
    free = max(nominee_shares(market, security, account) - holding.reserved, 0)
    if held == "direct":
        free = holding.available - free
    if quantity > free:
        raise Refusal(
            "insufficient_shares",
            f"{account} has {free:,} {held} shares of {security} that are free, not {quantity:,}.",
        )


@desk.command
def declare_ownership(market: Market, command: DeclareOwnership) -> None:
    security = market.counter(command.counter).security
    direct = direct_of(market, security, command.actor)
    if command.quantity > direct.shares:
        raise Refusal(
            "insufficient_shares",
            f"quantity: the register shows {direct.shares:,} shares of {security} in your name.",
        )
    direct.declared = command.quantity
    direct.declared_until = market.today + timedelta(days=rules(market).declaration_days)
    docket = desk.state(market).declarations
    declaration = Declaration(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        counter=security,
        quantity=command.quantity,
        details=command.details,
        valid_until=direct.declared_until,
    )
    docket.close(market, declaration, "declared", command.actor)


@desk.screen
def _screen(market: Market, counter: Counter, order: Order) -> None:
    security, account = counter.security, order.account
    if order.side == "buy" or account not in desk.state(market).direct.get(security, ()):
        return
    holding = market.ledger.shares(account, security)
    offered = holding.reserved - order.reserved + order.remaining
    if market.accounts[account].unrestricted or offered > holding.total - holding.pending:
        return  # An ask for more than the whole holding gets the usual refusal.
    direct = offered - nominee_shares(market, security, account)
    # A declaration must be good when an order is placed, but a review can outlast it.
    earlier = market.orders.get(order.id)
    if direct > declared_shares(market, security, account) and not (
        earlier and earlier.state == "held"
    ):
        raise Refusal(
            "declaration_required",
            f"Your asks would sell {direct:,} shares of {security} that are registered in your "
            "own name. Declare your ownership of them first.",
        )


def draft_transfer(
    market: Market, security: str, seller: str, buyer: str, quantity: int, to: HeldAs
) -> Transfer:
    return Transfer(
        id=desk.state(market).transfers.next_id,
        opened=market.now,
        account=buyer,
        counter=security,
        seller=seller,
        quantity=quantity,
        to=to,
        earliest=business_days_ahead(market, rules(market).registration_days),
    )


@desk.on_trade
def _after_trade(market: Market, counter: Counter, trade: Traded) -> None:
    """Hold back whatever part of a sale came from a direct holding."""
    security, seller = counter.security, trade.seller
    note_change(market, security, trade.buyer, seller)
    if seller not in desk.state(market).direct.get(security, ()):
        return
    direct = -nominee_shares(market, security, seller)
    if direct > 0:
        add_direct(market, security, seller, -direct)
        proceeds = (trade.price * trade.quantity - trade.seller_fee) * direct // trade.quantity
        unpaid = desk.state(market).unpaid_fees
        proceeds -= unpaid.pop(trade.sell_order, 0)
        if proceeds < 0 and trade.sell_remaining:
            unpaid[trade.sell_order] = -proceeds
        sale = draft_transfer(market, security, seller, trade.buyer, direct, "nominee")
        sale = replace(sale, from_direct=direct, proceeds=proceeds, trade_id=trade.trade_id)
        begin_transfer(market, sale)


@desk.on_day
def _forget_ended_asks(market: Market, day: date) -> None:
    books = desk.state(market)
    books.unpaid_fees = {n: fee for n, fee in books.unpaid_fees.items() if n in market.orders}


def begin_transfer(market: Market, transfer: Transfer) -> None:
    """Lock shares that the buyer has just got, and the seller's proceeds."""
    proceeds = max(min(transfer.proceeds, market.ledger.cash(transfer.seller).available), 0)
    transfer = desk.state(market).transfers.file(market, replace(transfer, proceeds=proceeds))
    _lock(market, transfer, 1)
    registry = rules(market)
    text = (
        f"{transfer.quantity:,} shares of {transfer.counter} must be registered with "
        f"{registry.registry}, which takes at least {registry.registration_days} working days "
        f"(to {transfer.earliest}). Until then the shares cannot be sold"
        + (f", and {market.money(proceeds)} of proceeds cannot be used." if proceeds else ".")
    )
    _notify_parties(market, transfer, "awaits registration", text)


@desk.on_calendar
def _redate(market: Market, before: Calendar) -> None:
    docket = desk.state(market).transfers
    for transfer in list(docket.open.values()):
        if (earliest := redate(market, transfer.earliest, before)) != transfer.earliest:
            docket.file(market, replace(transfer, earliest=earliest))


def end_transfer(market: Market, transfer: Transfer, status: str, command: Action) -> None:
    _lock(market, transfer, -1)
    note_change(market, transfer.counter or "", transfer.account, transfer.seller)
    desk.state(market).transfers.close(market, transfer, status, command.actor, command.reason)
    text = f"{transfer.quantity:,} shares of {transfer.counter}: {command.reason}"
    _notify_parties(market, transfer, f"is {status}", text)


def _lock(market: Market, transfer: Transfer, sign: int) -> None:
    assert transfer.counter is not None
    ledger = market.ledger
    ledger.lock(ledger.shares(transfer.account, transfer.counter), sign * transfer.quantity)
    if transfer.proceeds:
        ledger.lock(ledger.cash(transfer.seller), sign * transfer.proceeds)


def _notify_parties(market: Market, transfer: Transfer, state: str, text: str) -> None:
    subject = f"Transfer {transfer.id} of {transfer.counter} {state}"
    for account in dict.fromkeys((transfer.seller, transfer.account)):
        market.notify(account, transfer.counter, "register", subject, text)


def transfer_of(
    market: Market, trade_id: int | None = None, deal_id: int | None = None
) -> Transfer | None:
    """The open transfer that settles a trade or a deal."""
    transfers = desk.state(market).transfers.open.values()
    return next((t for t in transfers if (t.trade_id, t.deal_id) == (trade_id, deal_id)), None)


@desk.command
def confirm_registration(market: Market, command: ConfirmRegistration) -> None:
    transfer = desk.state(market).transfers.find("transfer", command.transfer_id)
    assert transfer.counter is not None
    end_transfer(market, transfer, "registered", command)
    if transfer.to == "direct":
        add_direct(market, transfer.counter, transfer.account, transfer.quantity)
    dehosting.finish_dehosting(market)


@desk.command
def refuse_registration(market: Market, command: RefuseRegistration) -> None:
    transfer = desk.state(market).transfers.find("transfer", command.transfer_id)
    if transfer.trade_id or transfer.deal_id:
        advice = f"void deal {transfer.deal_id}"
        if transfer.trade_id:
            advice = f"reverse trade {transfer.trade_id} on the ground registration_refused"
            advice += ", or resolve it with return_pending"
        raise Refusal("sale_must_be_undone", f"This transfer settles a sale: {advice}.")
    end_transfer(market, transfer, "refused", command)
    dehosting.finish_dehosting(market)


@desk.command
def request_direct_holding(market: Market, command: RequestDirectHolding) -> None:
    security, docket = market.counter(command.counter).security, desk.state(market).requests
    check_free(market, security, command.actor, command.quantity, "nominee")
    docket.check_room("requests", command.actor)
    request = DirectRequest(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        counter=security,
        quantity=command.quantity,
    )
    docket.file(market, request)
    name = market.accounts[command.actor].name or command.actor
    text = f"{name} asks to hold {command.quantity:,} shares directly (request {request.id})."
    issuers.notify_issuer(market, security, "register", "A holder asks for your consent", text)


@desk.command
def decide_direct_holding(market: Market, command: DecideDirectHolding) -> None:
    docket = desk.state(market).requests
    request = docket.find("request", command.request_id)
    security, holder = request.counter or "", request.account
    issuers.check_speaks_for(market, command.actor, security)
    if command.agree:
        check_free(market, security, holder, request.quantity, "nominee")
        transfer = draft_transfer(market, security, holder, holder, request.quantity, "direct")
        begin_transfer(market, transfer)
    else:
        subject = f"Direct registration in {security} is declined"
        market.notify(holder, security, "register", subject, command.reason)
    status = "agreed" if command.agree else "declined"
    docket.close(market, request, status, command.actor, command.reason)


@desk.before_delisting
def _none_pending(market: Market, security: str) -> None:
    waiting = sum(t.counter == security for t in desk.state(market).transfers.open.values())
    if waiting:
        raise Refusal("settlement_pending", f"Transfers that await registration: {waiting}.")


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    for direct in desk.state(market).direct.get(security, {}).values():
        direct.shares, direct.declared = direct.shares * after // before, 0
    note_change(market, security, *(holding.account for holding in market.ledger.holders(security)))
