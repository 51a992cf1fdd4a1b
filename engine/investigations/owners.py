"""Accounts that have one owner, so that a trade between them changes no ownership."""

from typing import Annotated

from msgspec import Meta, Struct

from engine.events import Event
from engine.investigations.staff import StaffAction
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Line


class Owners(Struct):
    owners: dict[str, str] = {}
    """By account."""


desk = Desk("links", Owners)


class LinkAccounts(StaffAction):
    """Record that accounts belong to one owner, along with any linked to that owner before."""

    owner: Line
    accounts: Annotated[list[AccountName], Meta(min_length=1, max_length=100)]


class UnlinkAccount(StaffAction):
    """Record that an account no longer belongs to the owner that it was linked to."""

    account: AccountName


class OwnerChanged(Event):
    account: str
    owner: str | None


def accounts_by_owner(market: Market) -> dict[str, list[str]]:
    accounts: dict[str, list[str]] = {}
    for account, owner in desk.state(market).owners.items():
        accounts.setdefault(owner, []).append(account)
    return accounts


@desk.command
def link_accounts(market: Market, command: LinkAccounts) -> None:
    owners = desk.state(market).owners
    for name in command.accounts:
        market.trader(name)
        if owners.get(name, command.owner) != command.owner:
            raise Refusal("already_linked", f"{name} belongs to {owners[name]}: unlink it first.")
    for name in command.accounts:
        if name not in owners:
            owners[name] = command.owner
            market.emit(OwnerChanged(market.now, name, command.owner))


@desk.command
def unlink_account(market: Market, command: UnlinkAccount) -> None:
    market.trader(command.account)
    if desk.state(market).owners.pop(command.account, None) is None:
        raise Refusal("not_linked", f"{command.account} is linked to no owner.")
    market.emit(OwnerChanged(market.now, command.account, None))
