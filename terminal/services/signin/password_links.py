"""One-time links: the first operator's, and those that set a password."""

from typing import Annotated

from msgspec import Meta, Struct
from starlette.responses import Response

from engine.commands import OpenAccount
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM, AccountName, OptionalLine
from terminal.process.exchange import Exchange
from terminal.services.signin.sessions import (
    Code,
    Session,
    admissible_account,
    check_code,
    guess,
    open_session,
)
from terminal.web.access.credentials import SETUP, digest_of
from terminal.web.access.gate import Gate
from terminal.web.access.passwords import NewPassword
from terminal.web.access.rules import PUBLIC
from terminal.web.endpoint import Call, Routes

Token = Annotated[str, Meta(max_length=128, description="What follows the # in the link.")]

_REHEARSING = (
    "This market runs on the real clock, and keeps all that is done in it. To rehearse first, on a "
    "clock that you can move, start another with a --data folder of its own and --market-time."
)

routes = Routes("Signing in")


class SetUp(Struct):
    token: Token
    account: AccountName
    password: NewPassword
    name: OptionalLine = ""


class SetPassword(Struct):
    token: Token
    password: NewPassword
    code: Code | None = None


class Link(Struct):
    token: Token


class LinkOwner(Struct):
    """`account` is the name to sign in with."""

    account: str
    name: str


def password_link(base_url: str, token: str) -> str:
    # A fragment is sent to no server, so it reaches no proxy's log.
    return f"{base_url.rstrip('/')}/set-password#{token}"


async def _has_operator(exchange: Exchange, gate: Gate) -> bool:
    accounts = exchange.engine.market.accounts.values()
    names = [a.account for a in accounts if a.role == "operator" and a.status != "banned"]
    return any(login.password for login in await gate.credentials.logins(names))


async def setup_pending(exchange: Exchange, gate: Gate) -> bool:
    return bool((await gate.credentials.login(SETUP)).link) and not (
        await _has_operator(exchange, gate)
    )


async def offer_setup(exchange: Exchange, gate: Gate, base_url: str) -> None:
    """Print a link that creates an operator, unless one can sign in already."""
    if not await _has_operator(exchange, gate):
        token = await gate.credentials.create_link(SETUP, gate.settings.link_seconds)
        print(f"Create the first operator at {base_url.rstrip('/')}/setup#{token}", flush=True)
        if not exchange.clock.adjustable:
            print(_REHEARSING, flush=True)
    elif (await gate.credentials.login(SETUP)).link:
        await gate.credentials.update_login(SETUP, link="")


@routes.post("/api/v1/setup", PUBLIC, response=Session)
async def set_up(call: Call, body: SetUp) -> Response:
    """Create the first operator with the link that the server printed, and sign in."""
    gate = call.gate
    if await gate.credentials.link_owner(body.token) != SETUP or await _has_operator(
        call.exchange, gate
    ):
        raise _dead_link("Restart the server for a new one, unless it has an operator already.")
    # An operator without a password is what an interrupted set-up leaves behind.
    existing = gate.account(body.account)
    if existing is None or existing.role != "operator":
        opening = OpenAccount(0, SYSTEM, "First operator", body.account, "operator", body.name)
        await call.submit(opening)
    if not await gate.credentials.use_link(body.token):
        raise _dead_link("Sign in instead.")
    stored = await gate.credentials.set_password(body.account, body.password)
    await gate.credentials.update_login(SETUP, link="")
    return await open_session(call, body.account, stored)


@routes.post("/api/v1/password/link", PUBLIC)
async def read_link(call: Call, body: Link) -> LinkOwner:
    """Whose password a one-time link sets. This does not use the link up."""
    account = call.gate.account(await call.gate.credentials.link_owner(body.token) or "")
    if account is None:
        raise _dead_link("Ask the operator for a new one.")
    return LinkOwner(account.account, account.name)


@routes.post("/api/v1/password/set", PUBLIC, response=Session)
async def set_password(call: Call, body: SetPassword) -> Response:
    """Set a password with a one-time link, and sign in. The account's other sessions end."""
    credentials = call.gate.credentials
    dead = _dead_link("Ask the operator for a new one.")
    account = await credentials.link_owner(body.token)
    if not account:
        raise dead
    admissible_account(call, account)
    # Counted apart from the account, whose owner may be here because guesses have locked it.
    async with guess(call, body.token):
        await check_code(call, account, (await credentials.login(account)).totp, body.code)
    if not await credentials.use_link(body.token):
        raise dead
    stored = await credentials.set_password(account, body.password, link=digest_of(body.token))
    return await open_session(call, account, stored)


def _dead_link(advice: str) -> Refusal:
    return Refusal("invalid_link", f"This link is wrong, used, replaced or expired. {advice}")
