"""Opening accounts, and bringing cash and shares in from outside."""

from engine.commands import CreditCash, CreditShares, OpenAccount, RecordAccessChange
from engine.events import AccountOpened
from engine.state.account import Account
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import OUTSIDE
from engine.values.units import LARGEST

desk = Desk("accounts", NoState)

MOST_CASH = 2**62
"""With all the cash below this, every balance and traded value fits a stored 64-bit integer."""


def add_account(market: Market, account: Account) -> None:
    if account.account in market.accounts:
        raise Refusal("account_exists", f"There is already an account named {account.account}.")
    market.accounts[account.account] = account
    market.orders_of[account.account] = {}
    market.emit(AccountOpened(market.now, account.account, account.role, account.name))


def check_new_cash(market: Market, amount: int) -> None:
    """Raise `Refusal` unless `amount` may come in from outside."""
    if amount <= 0:
        raise Refusal("invalid_amount", "amount: must be above 0.")
    if amount - market.ledger.cash(OUTSIDE).total > MOST_CASH:
        raise Refusal("invalid_amount", f"The venue can hold at most {market.money(MOST_CASH)}.")


def check_new_shares(market: Market, security: str, quantity: int) -> None:
    if quantity <= 0:
        raise Refusal("invalid_quantity", "quantity: must be above 0.")
    if quantity - market.ledger.shares(OUTSIDE, security).total > LARGEST:
        raise Refusal("invalid_quantity", f"A counter can have at most {LARGEST:,} shares.")


@desk.command
def open_account(market: Market, command: OpenAccount) -> None:
    add_account(market, Account(command.account, command.role, command.name, command.unrestricted))


@desk.command
def record_access_change(market: Market, command: RecordAccessChange) -> None:
    market.account(command.account)
    text = {
        "link": "A link to set a new password was issued.",
        "link_without_totp": "A link to set a new password was issued, without the authenticator.",
        "revoke": "Your password, API keys and sessions were revoked.",
    }[command.change]
    market.notify(command.account, None, "security", "An operator changed your sign-in", text)


@desk.command
def credit_cash(market: Market, command: CreditCash) -> None:
    market.trader(command.account)
    check_new_cash(market, command.amount)
    market.ledger.move_cash(OUTSIDE, command.account, command.amount, "credit", command.reason)


@desk.command
def credit_shares(market: Market, command: CreditShares) -> None:
    market.trader(command.account)
    listing = market.main_counter(command.counter).listing
    check_new_shares(market, listing.security, command.quantity)
    cost = min(command.quantity * (listing.last_price or listing.reference_price), LARGEST)
    market.ledger.move_shares(
        OUTSIDE, command.account, listing.security, command.quantity, "credit", command.reason, cost
    )
    market.recheck(command.account)
