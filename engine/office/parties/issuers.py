"""Issuers, and the counters of their share classes."""

from datetime import date
from typing import Literal

from msgspec import Struct

from engine.commands import Action
from engine.office.dates import add_months
from engine.office.parties import investors
from engine.office.vocabulary import Count, Email, Month, PriceBasis
from engine.state.account import Account
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.venue import Restriction
from engine.trading import accounts, closes, days, listings, phases
from engine.values.refusal import Refusal
from engine.values.terms import OUTSIDE, AccountName, CounterCode, Line, Quantity
from engine.values.units import Price


class Issuer(Struct):
    code: str
    name: str
    account: str | None
    year_end_month: int
    other_shares: int
    """Shares of the classes that are not hosted, which count in the issuer's equity."""
    counters: list[str] = []


class ShareClass(Struct):
    counter: str
    issuer: str
    name: str
    share_class: str
    issued_shares: int | None
    allotted: date | None
    indicative_price: Price
    price_basis: PriceBasis
    trading_from: date
    status: Literal["hosted", "dehosting", "dehosted"] = "hosted"


class Issuers(Struct):
    issuers: dict[str, Issuer] = {}
    classes: dict[str, ShareClass] = {}


class RegisterIssuer(Action):
    """Open an issuer's file. `account` is who signs in for it, and is opened if it is new."""

    issuer: CounterCode
    name: Line
    account: AccountName | None = None
    email: Email = ""
    year_end_month: Month = 12
    other_shares: Count = 0


class UpdateIssuer(Action):
    """Change an issuer's file. What is left out stays as it is."""

    issuer: CounterCode
    name: Line | None = None
    account: AccountName | None = None
    year_end_month: Month | None = None
    other_shares: Count | None = None


class HostCounter(Action):
    """Host one class of an issuer's shares. It trades once the shares are old enough."""

    issuer: CounterCode
    counter: CounterCode
    name: Line
    indicative_price: Price
    price_basis: PriceBasis = "ecf_price"
    share_class: Line = "Ordinary"
    issued_shares: Quantity | None = None
    allotted: date | None = None


class SetIndicativePrice(Action):
    """Give a counter that has not traded yet a new indicative price."""

    counter: CounterCode
    indicative_price: Price
    price_basis: PriceBasis


class SetIssuedShares(Action):
    """Record how many shares of a class the issuer has issued in all."""

    counter: CounterCode
    issued_shares: Quantity


desk = Desk("issuers", Issuers)


def issuer_of(market: Market, security: str) -> Issuer | None:
    """None for a counter that was listed directly."""
    state = desk.state(market)
    hosted = state.classes.get(security)
    return state.issuers[hosted.issuer] if hosted else None


def security_of(market: Market, code: str) -> str:
    """A de-hosted counter keeps its page and its register."""
    return code if code in desk.state(market).classes else market.counter(code).security


def issuer_code(market: Market, security: str) -> str:
    """A counter with no issuer's file stands for its own issuer."""
    hosted = desk.state(market).classes.get(security)
    return hosted.issuer if hosted else security


def sister_counters(market: Market, security: str) -> list[str]:
    """The listed classes of the same issuer, this one included."""
    issuer = issuer_of(market, security)
    return [code for code in (issuer.counters if issuer else [security]) if code in market.counters]


def counters_of_account(market: Market, account: str) -> list[str]:
    issuers = desk.state(market).issuers.values()
    return [code for issuer in issuers if issuer.account == account for code in issuer.counters]


def equity(market: Market, issuer: Issuer) -> int:
    return issuer.other_shares + sum(class_size(market, code) for code in issuer.counters)


def class_size(market: Market, security: str) -> int:
    """A class with no stated number of shares has those on the register."""
    stated = desk.state(market).classes[security].issued_shares
    return max(stated or 0, on_register(market, security))


def recheck_orders(market: Market, issuer: Issuer | None) -> None:
    """Everyone's, as when the issuer's equity has shrunk and each share is more of it."""
    for code in issuer.counters if issuer else ():
        for board in market.boards(code):
            for order in board.orders():
                market.recheck(order.account)


def on_register(market: Market, security: str) -> int:
    return -market.ledger.shares(OUTSIDE, security).total


def check_speaks_for(market: Market, actor: str, security: str) -> None:
    issuer = issuer_of(market, security)
    if not investors.is_operator(market, actor) and (issuer is None or issuer.account != actor):
        raise Refusal("forbidden", f"{actor} does not act for the issuer of {security}.")


def notify_issuer(market: Market, security: str, kind: str, subject: str, text: str) -> None:
    issuer = issuer_of(market, security)
    if issuer and issuer.account:
        market.notify(issuer.account, security, kind, subject, text)


def find_issuer(market: Market, code: str) -> Issuer:
    issuer = desk.state(market).issuers.get(code)
    if issuer is None:
        raise Refusal("unknown_issuer", f"There is no issuer {code}. Register it first.")
    return issuer


def _find_class(market: Market, code: str) -> ShareClass:
    hosted = desk.state(market).classes.get(market.counter(code).security)
    if hosted is None:
        raise Refusal("no_issuer", f"{code} was listed directly, and has no issuer's file.")
    return hosted


def check_issuer_account(market: Market, name: str | None) -> None:
    account = market.accounts.get(name or "")
    if account is not None and account.role != "issuer":
        raise Refusal("not_an_issuer", f"account: {name} has the {account.role} role.")


def _appoint(market: Market, issuer: Issuer, account: str | None) -> None:
    if account is not None:
        issuer.account = account
        if account not in market.accounts:
            accounts.add_account(market, Account(account, "issuer", issuer.name))


@desk.command
def register_issuer(market: Market, command: RegisterIssuer) -> None:
    issuers = desk.state(market).issuers
    if command.issuer in issuers:
        raise Refusal("issuer_exists", f"There is already an issuer {command.issuer}.")
    if command.email and command.account is None:
        raise Refusal("invalid_field", "account: is required with an e-mail address")
    check_issuer_account(market, command.account)
    issuer = issuers[command.issuer] = Issuer(
        command.issuer, command.name, None, command.year_end_month, command.other_shares
    )
    _appoint(market, issuer, command.account)
    if command.account and command.email:
        investors.change_email(market, command.account, command.email)


@desk.command
def update_issuer(market: Market, command: UpdateIssuer) -> None:
    issuer = find_issuer(market, command.issuer)
    check_issuer_account(market, command.account)
    issuer.name = command.name or issuer.name
    issuer.year_end_month = command.year_end_month or issuer.year_end_month
    if command.other_shares is not None:
        issuer.other_shares = command.other_shares
        recheck_orders(market, issuer)
    _appoint(market, issuer, command.account)


def check_hosting(market: Market, command: HostCounter) -> None:
    listings.check_listing(market, command.counter, command.indicative_price)
    if command.counter in desk.state(market).classes or on_register(market, command.counter):
        raise Refusal("counter_exists", f"{command.counter} is the code of a de-hosted counter.")
    months = market.profile.office.seasoning_months
    if command.allotted is None and months:
        raise Refusal(
            "invalid_field", f"allotted: is required, as trading starts {months} months after it"
        )
    if command.allotted is not None and command.allotted > market.today:
        raise Refusal("invalid_field", f"allotted: must not be after today, {market.today}")


@desk.command
def host_counter(market: Market, command: HostCounter) -> None:
    issuer, code = find_issuer(market, command.issuer), command.counter
    check_hosting(market, command)
    months = market.profile.office.seasoning_months
    start = max(add_months(command.allotted or market.today, months), market.today)
    desk.state(market).classes[code] = ShareClass(
        code,
        issuer.code,
        command.name,
        command.share_class,
        command.issued_shares,
        command.allotted,
        command.indicative_price,
        command.price_basis,
        start,
    )
    issuer.counters.append(code)
    if start > market.today:
        reason = f"Trading can start on {start}, {months} months after the shares were allotted."
        wait = Restriction(code, reason, market.calendar.at(start))
        phases.restrict(market, f"seasoning:{code}", wait)
    listings.open_counter(market, code, command.name, command.indicative_price)


@desk.command
def set_indicative_price(market: Market, command: SetIndicativePrice) -> None:
    hosted = _find_class(market, command.counter)
    listing = market.counters[hosted.counter].listing
    if listing.last_price:
        raise Refusal("already_traded", f"{listing.code} has a last traded price, which governs.")
    listings.check_range(market, "indicative_price", command.indicative_price)
    hosted.indicative_price = listing.reference_price = command.indicative_price
    hosted.price_basis = command.price_basis
    days.apply_limits(market, hosted.counter)
    closes.begin_afresh(market, listing, closes.periods_of(market, listing)[-1].previous_close)
    subject = f"{listing.code} has an indicative price of {market.money(hosted.indicative_price)}"
    market.notify(None, listing.code, "listing", subject, command.reason)


@desk.command
def set_issued_shares(market: Market, command: SetIssuedShares) -> None:
    hosted = _find_class(market, command.counter)
    held = on_register(market, hosted.counter)
    if command.issued_shares < held:
        raise Refusal("invalid_quantity", f"issued_shares: the register already has {held:,}.")
    hosted.issued_shares = command.issued_shares
    recheck_orders(market, issuer_of(market, hosted.counter))


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    hosted = desk.state(market).classes.get(security)
    if hosted is not None:
        recheck_orders(market, issuer_of(market, security))
        hosted.indicative_price = -(-hosted.indicative_price * before // after)
        if hosted.issued_shares:
            hosted.issued_shares = max(hosted.issued_shares * after // before, 1)
