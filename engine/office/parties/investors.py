"""Investors: their files, activation, suspension and bans."""

from datetime import date

from msgspec import Struct

from engine.commands import Action
from engine.events import AccountStatusChanged, Event
from engine.investigations.staff import StaffAction
from engine.office.dates import add_months
from engine.office.vocabulary import Email, TraderCommand, UserCommand
from engine.state.account import Account
from engine.state.desk import Desk
from engine.state.market import Market
from engine.trading import accounts, entry
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Line, OptionalLine


class Investor(Struct):
    category: str
    activated: bool


class Investors(Struct):
    files: dict[str, Investor] = {}
    emails: dict[str, str] = {}


class RegisterInvestor(Action):
    """Open an investor's file, and the account if it is new. A company has no date of birth."""

    account: AccountName
    name: Line
    email: Email = ""
    category: OptionalLine = ""
    born: date | None = None
    activated: bool = False


class UpdateInvestor(Action):
    """Change an investor's name, e-mail address or category. One left out stays as it is."""

    account: AccountName
    name: Line | None = None
    email: Email | None = None
    category: Line | None = None


class ActivateAccount(TraderCommand):
    """Accept the venue's terms and the risk of losing all that you invest, and start trading."""

    accept_terms: bool


class ActivateInvestor(Action):
    """Activate the account of an investor who accepted the terms elsewhere, as on paper."""

    account: AccountName


class SetEmail(UserCommand):
    """Choose where your notices are sent. With an empty address they are only shown here."""

    email: Email


class SuspendAccount(StaffAction):
    """Stop a trader from entering orders and asking for withdrawals, and cancel open orders."""

    account: AccountName


class BanAccount(Action):
    """Bar a user from signing in, and cancel open orders. The cash and shares stay theirs."""

    account: AccountName


class ReinstateAccount(StaffAction):
    """End a suspension. An operator can also end a ban."""

    account: AccountName


class InvestorChanged(Event):
    account: str
    name: str
    category: str


class EmailChanged(Event):
    account: str
    email: str


desk = Desk("investors", Investors)


def category_of(market: Market, account: str) -> str:
    """Empty where the venue has no investor limits."""
    rules, file = market.profile.office.investor_limits, desk.state(market).files.get(account)
    if rules is None:
        return ""
    return file.category if file and file.category in rules.categories else rules.default


def check_category(market: Market, category: str) -> None:
    rules = market.profile.office.investor_limits
    if category and rules and category not in rules.categories:
        raise Refusal("invalid_field", f"category: must be one of {', '.join(rules.categories)}")


def check_investor(market: Market, command: RegisterInvestor) -> None:
    if command.account in market.accounts:
        market.trader(command.account)
    if command.account in desk.state(market).files:
        raise Refusal("investor_exists", f"{command.account} already has an investor's file.")
    check_category(market, command.category)
    age = market.profile.office.minimum_age
    if command.born is not None and add_months(command.born, 12 * age) > market.today:
        raise Refusal("too_young", f"born: an investor must be at least {age} years old.")


@desk.command
def register_investor(market: Market, command: RegisterInvestor) -> None:
    check_investor(market, command)
    # An account that was opened directly is already trading.
    exists = command.account in market.accounts
    activated = exists or command.activated or not market.profile.office.activation
    if not exists:
        accounts.add_account(market, Account(command.account, "trader", command.name))
    desk.state(market).files[command.account] = Investor(command.category, activated)
    _amend(market, market.accounts[command.account], command.name, command.email or None)
    if not activated:
        _set_status(market, market.accounts[command.account], "inactive")


@desk.command
def update_investor(market: Market, command: UpdateInvestor) -> None:
    account = market.trader(command.account)
    check_category(market, command.category or "")
    file = desk.state(market).files.setdefault(command.account, Investor("", activated=True))
    file.category = command.category or file.category
    _amend(market, account, command.name or account.name, command.email)


def _amend(market: Market, account: Account, name: str, email: str | None) -> None:
    account.name = name
    category = category_of(market, account.account)
    market.recheck(account.account)
    market.emit(InvestorChanged(market.now, account.account, name, category))
    if email is not None:
        change_email(market, account.account, email)


@desk.command
def set_email(market: Market, command: SetEmail) -> None:
    change_email(market, market.account(command.actor).account, command.email)


def change_email(market: Market, account: str, email: str) -> None:
    emails = desk.state(market).emails
    if email != emails.get(account, ""):
        emails[account] = email
        market.emit(EmailChanged(market.now, account, email))


@desk.command
def activate_account(market: Market, command: ActivateAccount) -> None:
    if not command.accept_terms:
        raise Refusal("terms_not_accepted", "accept_terms: must be true to start trading.")
    _activate(market, command.actor)


@desk.command
def activate_investor(market: Market, command: ActivateInvestor) -> None:
    _activate(market, command.account)


def _activate(market: Market, name: str) -> None:
    account = market.trader(name)
    if account.status != "inactive":
        raise Refusal("not_inactive", f"{name} is {account.status}, and awaits no activation.")
    desk.state(market).files[name].activated = True
    _set_status(market, account, "active")
    market.notify(name, None, "account", "Your account is active", "You can now place orders.")


@desk.command
def suspend_account(market: Market, command: SuspendAccount) -> None:
    account = market.trader(command.account)
    if account.status in ("suspended", "banned"):
        raise Refusal("already_stopped", f"{account.account} is already {account.status}.")
    _stop(market, account, "suspended")


@desk.command
def ban_account(market: Market, command: BanAccount) -> None:
    account = market.account(command.account)
    if account.status == "banned":
        raise Refusal("already_stopped", f"{account.account} is already banned.")
    if account.account == command.actor:
        raise Refusal("own_account", "Another operator must do this, so that one always remains.")
    _stop(market, account, "banned")


def _stop(market: Market, account: Account, status: str) -> None:
    _set_status(market, account, status)
    for order in list(market.orders_of[account.account].values()):
        entry.remove(market, order, f"account_{status}")
    # The reason can describe an investigation, so it stays in the journal.
    text = "Your open orders are cancelled. Your cash and shares remain yours."
    market.notify(account.account, None, "account", f"Your account is {status}", text)


@desk.command
def reinstate_account(market: Market, command: ReinstateAccount) -> None:
    account = market.account(command.account)
    if account.status not in ("suspended", "banned"):
        raise Refusal("not_stopped", f"{account.account} is neither suspended nor banned.")
    if account.status == "banned" and not is_operator(market, command.actor):
        raise Refusal("forbidden", "Only an operator may end a ban.")
    file = desk.state(market).files.get(account.account)
    _set_status(market, account, "inactive" if file and not file.activated else "active")
    text = "The restriction on your account has ended."
    market.notify(account.account, None, "account", "Your account is reinstated", text)


def is_operator(market: Market, actor: str) -> bool:
    """The server itself counts as one."""
    return not actor or market.accounts[actor].role == "operator"


def _set_status(market: Market, account: Account, status: str) -> None:
    account.status = status
    market.emit(AccountStatusChanged(market.now, account.account, status))
