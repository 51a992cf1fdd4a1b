"""What a new user is given: a welcome, and the venue's terms to read before accepting them."""

from msgspec import Struct

from engine.commands import Action
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Text
from engine.values.units import Time


class Terms(Struct):
    """`text` is empty until the venue has published its terms."""

    text: str = ""
    published: Time | None = None


class PublishTerms(Action):
    """Publish the terms that investors read and accept. Everyone is told when they change."""

    terms: Text


class InviteUser(Action):
    """Record that an account was given its first sign-in link, and welcome its owner."""

    account: AccountName


desk = Desk("onboarding", Terms)


@desk.command
def publish_terms(market: Market, command: PublishTerms) -> None:
    terms = desk.state(market)
    if not command.terms.strip():
        raise Refusal("invalid_field", "terms: must not be empty")
    if command.terms == terms.text:
        return
    if terms.text:
        text = f"{command.reason}\nRead them under Terms, at the foot of any page."
        market.notify(None, None, "rule_change", "The venue's terms have changed", text)
    terms.text, terms.published = command.terms, market.now


@desk.command
def invite_user(market: Market, command: InviteUser) -> None:
    account = market.account(command.account)
    text = f"You sign in as {account.account}, with a password that you choose from your link."
    if account.status == "inactive":
        text += " Before your first order, read the venue's terms and activate your account."
    if account.role == "trader":
        text += " To pay money in, go to Account, then Cash."
    market.notify(account.account, None, "account", "Welcome: your account is open", text)
