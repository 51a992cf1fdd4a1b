"""How operators let people in, and shut them out."""

from itertools import islice
from typing import Annotated, Final

from msgspec import Meta, Struct

from engine.commands import OpenAccount, RecordAccessChange
from engine.core import Engine
from engine.office.parties.onboarding import InviteUser
from engine.values.terms import AccountName, OptionalLine, Reason, Role
from engine.values.units import SECOND, Time
from terminal.services.signin.password_links import password_link
from terminal.web.access.credentials import wall_time
from terminal.web.access.rules import STAFF, roles
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, page_of

ADMITTING: Final = roles("operator", scope="credentials")

routes = Routes("Accounts")


class AccountQuery(Paging):
    search: Annotated[str, Meta(max_length=200, description="Part of either name.")] = ""
    role: Role | None = None


class AccountRow(Struct):
    """`number` counts accounts in the order in which they were opened."""

    number: int
    account: str
    name: str
    role: Role
    status: str
    has_password: bool = False
    totp: bool = False


class NewAccount(Struct):
    account: AccountName
    reason: Reason
    role: Role = "trader"
    name: OptionalLine = ""


class NewLink(Struct):
    reason: Reason
    remove_totp: bool = False


class Revocation(Struct):
    reason: Reason


class PasswordLink(Struct):
    """Hand `link` to the account's owner. It works once, and is shown only now."""

    account: str
    link: str
    expires: Time


@routes.get("/api/v1/accounts", STAFF)
async def list_accounts(call: Call, query: AccountQuery) -> Page[AccountRow]:
    """Every account, newest first."""
    wanted = query.search.casefold()

    def view(engine: Engine) -> list[AccountRow]:
        accounts = engine.market.accounts.values()
        rows = (
            AccountRow(number, a.account, a.name, a.role, a.status)
            for number, a in zip(range(len(accounts), 0, -1), reversed(accounts), strict=True)
            if (query.before is None or number < query.before)
            and query.role in (None, a.role)
            and (wanted in a.account.casefold() or wanted in a.name.casefold())
        )
        return list(islice(rows, query.limit + 1))

    read = call.exchange.read_apart if wanted or query.role else call.exchange.read
    page = page_of(await read(view), query, lambda row: row.number)
    logins = await call.gate.credentials.logins(row.account for row in page.items)
    for row, login in zip(page.items, logins, strict=True):
        row.has_password, row.totp = bool(login.password), bool(login.totp)
    return page


@routes.post("/api/v1/accounts", ADMITTING)
async def create_account(call: Call, body: NewAccount) -> PasswordLink:
    """Open an account, and get the link with which its owner sets a password."""
    await call.submit(OpenAccount(0, call.account, body.reason, body.account, body.role, body.name))
    await call.submit(InviteUser(0, call.account, body.reason, body.account))
    return await new_link(call, body.account)


@routes.post("/api/v1/accounts/{account}/link", ADMITTING)
async def create_link(call: Call, account: AccountName, body: NewLink) -> PasswordLink:
    """Get a new link for an account that was imported, or whose password is lost.

    The old password works until the link is used.
    """
    change: Final = "link_without_totp" if body.remove_totp else "link"
    if await call.gate.credentials.has_login(account):
        await call.submit(RecordAccessChange(0, call.account, body.reason, account, change))
    else:
        await call.submit(InviteUser(0, call.account, body.reason, account))
    if body.remove_totp:
        await call.gate.credentials.update_login(account, totp="", pending_totp="")
        await call.gate.refresh()
    return await new_link(call, account)


@routes.post("/api/v1/accounts/{account}/revoke", ADMITTING)
async def revoke_access(call: Call, account: AccountName, body: Revocation) -> None:
    """End an account's password, link, keys, sessions and websockets. Its orders stay."""
    await call.submit(RecordAccessChange(0, call.account, body.reason, account, "revoke"))
    await call.gate.credentials.shut_out(account)
    await call.gate.refresh()


async def new_link(call: Call, account: str) -> PasswordLink:
    gate = call.gate
    seconds = gate.settings.link_seconds
    token = await gate.credentials.create_link(account, seconds)
    return PasswordLink(
        account, password_link(call.base_url, token), wall_time() + seconds * SECOND
    )
