"""Putting holdings on the register, and certifying them."""

from itertools import islice
from typing import ClassVar

from msgspec import Struct, field

from engine.commands import Action, Command
from engine.office.custody import register
from engine.office.parties import holders, issuers
from engine.office.records import Certificate, Docket
from engine.office.vocabulary import HeldAs, TraderCommand
from engine.state.account import Account
from engine.state.desk import Desk
from engine.state.market import Market
from engine.trading import accounts
from engine.values.refusal import Refusal
from engine.values.terms import OUTSIDE, AccountName, CounterCode, Quantity
from engine.values.units import LARGEST, Money


class Certificates(Struct):
    docket: Docket[Certificate] = field(default_factory=Docket)
    latest: dict[str, dict[str, Certificate]] = {}
    """By security, then by account."""


class RegisterHolding(Action):
    """Put shares that an investor already owns on the register.

    Shares held when the counter was hosted are the starting equity of a large holder.
    """

    account: AccountName
    counter: CounterCode
    quantity: Quantity
    held: HeldAs = "nominee"
    promoter: bool = False
    paid: Money | None = None
    held_at_hosting: bool = True


class RemoveHolding(Action):
    """Take free shares off the register: they were entered by mistake, redeemed or bought back.

    With `held_at_hosting` they also leave the holder's starting equity.
    """

    account: AccountName
    counter: CounterCode
    quantity: Quantity
    held: HeldAs = "nominee"
    held_at_hosting: bool = False


class IssueCertificate(TraderCommand):
    """Get a certificate of your registered shares in a counter, to print or to show to others."""

    supplied: ClassVar[tuple[str, ...]] = ("code",)

    counter: CounterCode
    code: str | None = None


class CertifyHoldings(Command):
    """Give a code to each holding that awaits a certificate. The engine can make up no secret."""

    codes: tuple[str, ...]


desk = Desk("holdings", Certificates)


def check_held(market: Market, held: HeldAs) -> None:
    if held == "direct" and market.profile.office.register is None:
        raise Refusal("invalid_field", "held: this venue's profile has no direct holdings")


def check_supply(market: Market, security: str, quantity: int, issued: int | None) -> None:
    accounts.check_new_shares(market, security, quantity)
    total = issuers.on_register(market, security) + quantity
    if issued is not None and total > issued:
        raise Refusal(
            "over_issued",
            f"quantity: the register would have {total:,} shares of {security}, "
            f"but only {issued:,} are issued.",
        )


@desk.command
def register_holding(market: Market, command: RegisterHolding) -> None:
    account, quantity = market.trader(command.account).account, command.quantity
    listing = market.main_counter(command.counter).listing
    security = listing.security
    hosted = issuers.desk.state(market).classes.get(security)
    check_held(market, command.held)
    check_supply(market, security, quantity, hosted.issued_shares if hosted else None)
    cost = command.paid
    if cost is None:
        cost = min(quantity * (listing.last_price or listing.reference_price), LARGEST)
    market.ledger.move_shares(OUTSIDE, account, security, quantity, "registered", "", cost)
    if command.held == "direct":
        register.add_direct(market, security, account, quantity)
    starting = quantity if command.held_at_hosting else 0
    holders.add_starting(market, security, account, starting, command.promoter)


@desk.command
def remove_holding(market: Market, command: RemoveHolding) -> None:
    account, quantity = market.trader(command.account).account, command.quantity
    security = issuers.security_of(market, command.counter)
    register.check_free(market, security, account, quantity, command.held)
    market.ledger.move_shares(account, OUTSIDE, security, quantity, "deregistered", "")
    if command.held == "direct":
        register.add_direct(market, security, account, -quantity)
    if command.held_at_hosting:
        holders.add_starting(market, security, account, -quantity, promoter=False)
    register.note_change(market, security, account)
    issuers.recheck_orders(market, issuers.issuer_of(market, security))
    subject = f"{quantity:,} of your shares of {security} are taken off the register"
    market.notify(account, security, "register", subject, command.reason)


def is_current(market: Market, certificate: Certificate) -> bool:
    """Whether it is the holder's latest, and the register still shows what it says."""
    security, account = certificate.counter or "", certificate.account
    latest = desk.state(market).latest.get(security, {}).get(account)
    return latest == certificate and (
        certificate.nominee == register.nominee_shares(market, security, account)
        and certificate.direct == register.direct_of(market, security, account).shares
        and certificate.holder_name == (market.accounts[account].name or account)
    )


@desk.command
def issue_certificate(market: Market, command: IssueCertificate) -> None:
    account, security = market.trader(command.actor), issuers.security_of(market, command.counter)
    if current := _current(market, security, account.account):
        desk.state(market).docket.file(market, current)
    elif not _has_registered(market, security, account.account):
        raise Refusal("no_holding", f"You have no registered shares of {security} to certify.")
    elif not command.code:
        raise Refusal("invalid_field", "code: the server must supply it")
    else:
        _certify(market, security, account, command.code, command.actor)


def uncertified(market: Market, most: int) -> list[tuple[str, str]]:
    """The first holdings that await a certificate, as (security, account)."""
    waiting = register.desk.state(market).uncertified
    return list(islice(((code, name) for code in waiting for name in waiting[code]), most))


@desk.command
def certify_holdings(market: Market, command: CertifyHoldings) -> None:
    waiting = register.desk.state(market).uncertified
    holdings = uncertified(market, len(command.codes))
    for (security, name), code in zip(holdings, command.codes, strict=False):
        del waiting[security][name]
        if not waiting[security]:
            del waiting[security]
        if _has_registered(market, security, name) and not _current(market, security, name):
            _certify(market, security, market.accounts[name], code, command.actor)


def _has_registered(market: Market, security: str, account: str) -> bool:
    holding = market.ledger.shares(account, security)
    return holding.total > holding.pending


def _current(market: Market, security: str, account: str) -> Certificate | None:
    latest = desk.state(market).latest.get(security, {}).get(account)
    return latest if latest is not None and is_current(market, latest) else None


def _certify(market: Market, security: str, account: Account, code: str, actor: str) -> None:
    state, hosted = desk.state(market), issuers.desk.state(market).classes.get(security)
    named = issuers.issuer_of(market, security) or (
        market.counters[security].listing if security in market.counters else None
    )
    certificate = Certificate(
        id=state.docket.next_id,
        opened=market.now,
        account=account.account,
        counter=security,
        code=code,
        holder_name=account.name or account.account,
        issuer_name=named.name if named else security,
        share_class=hosted.share_class if hosted else "",
        nominee=register.nominee_shares(market, security, account.account),
        direct=register.direct_of(market, security, account.account).shares,
    )
    issued = state.docket.close(market, certificate, "issued", actor)
    state.latest.setdefault(security, {})[account.account] = issued
