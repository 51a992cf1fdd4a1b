"""Putting holdings on the register, and certifying them."""

from typing import ClassVar

from msgspec import Struct, field

from engine import accounts
from engine.commands import Action
from engine.desk import Desk
from engine.market import Market
from engine.office import holders, issuers, register
from engine.office.records import Certificate, Docket
from engine.office.terms import HeldAs, TraderCommand
from engine.refusal import Refusal
from engine.terms import OUTSIDE, AccountName, CounterCode, Quantity
from engine.units import LARGEST, Money


class Certificates(Struct):
    docket: Docket[Certificate] = field(default_factory=Docket)
    latest: dict[str, dict[str, Certificate]] = {}
    """By security, then by account."""


class RegisterHolding(Action):
    """Put shares that an investor already owns on the register. `paid` is their whole cost.

    Shares held when the counter was hosted are the starting equity of a large holder.
    """

    account: AccountName
    counter: CounterCode
    quantity: Quantity
    held: HeldAs = "nominee"
    promoter: bool = False
    paid: Money | None = None
    held_at_hosting: bool = True


class IssueCertificate(TraderCommand):
    """Get a certificate of your registered shares in a counter, to print or to show to others."""

    supplied: ClassVar[tuple[str, ...]] = ("code",)

    counter: CounterCode
    code: str | None = None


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
    account, state = market.trader(command.actor), desk.state(market)
    hosted = issuers.desk.state(market).classes.get(command.counter)
    security = hosted.counter if hosted else market.counter(command.counter).security
    latest = state.latest.get(security, {}).get(account.account)
    if latest is not None and is_current(market, latest):
        state.docket.file(market, latest)
        return
    holding = market.ledger.shares(account.account, security)
    if holding.total == holding.pending:
        raise Refusal("no_holding", f"You have no registered shares of {security} to certify.")
    if not command.code:
        raise Refusal("invalid_field", "code: the server must supply it")
    issuer = issuers.issuer_of(market, security)
    certificate = Certificate(
        id=state.docket.next_id,
        opened=market.now,
        account=account.account,
        counter=security,
        code=command.code,
        holder_name=account.name or account.account,
        issuer_name=issuer.name if issuer else market.counters[security].listing.name,
        share_class=hosted.share_class if hosted else "",
        nominee=register.nominee_shares(market, security, account.account),
        direct=register.direct_of(market, security, account.account).shares,
    )
    issued = state.docket.close(market, certificate, "issued", command.actor)
    state.latest.setdefault(security, {})[account.account] = issued
