"""Signing in and out, and proving who one is."""

from contextlib import AbstractAsyncContextManager
from typing import Annotated

import structlog
from msgspec import Meta, Struct
from starlette.responses import Response

from engine.state.account import Account
from engine.values.refusal import Refusal
from engine.values.terms import Role
from terminal.web.access import throttle, totp
from terminal.web.access.credentials import Login
from terminal.web.access.gate import address_of, banned
from terminal.web.access.passwords import Password
from terminal.web.access.rules import ENROLLING, PUBLIC, SCOPES, Caller, Scope
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response

Code = Annotated[str, Meta(max_length=16, description="From the authenticator.")]

routes = Routes("Signing in")
log = structlog.get_logger()


class SignIn(Struct):
    account: Annotated[str, Meta(max_length=64)]
    password: Password
    code: Code | None = None


class Session(Struct):
    """A browser sends `csrf_token` as the header X-CSRF-Token on every method but GET."""

    account: str
    name: str
    role: Role
    status: str
    scopes: list[Scope]
    csrf_token: str | None
    totp: bool
    must_enrol: bool


@routes.get("/api/v1/session", PUBLIC)
async def read_session(call: Call) -> Session | None:
    """Who the caller is, or null for a visitor."""
    return None if call.caller.role is None else await _describe(call, call.caller)


@routes.post("/api/v1/session", PUBLIC, response=Session)
async def sign_in(call: Call, body: SignIn) -> Response:
    """Sign in with a password, and set the session cookie.

    An account with an authenticator is refused with `totp_required` until `code` is sent too.
    """
    async with guess(call, body.account):
        login = await check_password(call, body.account, body.password)
        await check_code(call, body.account, login.totp, body.code)
    return await open_session(call, body.account, login.password)


@routes.delete("/api/v1/session", ENROLLING, response=type(None))
async def sign_out(call: Call) -> Response:
    """End this session and its websockets."""
    gate = call.gate
    await _end_current_session(call)
    await gate.refresh()
    response = json_response({})
    gate.browsers.set_cookie(call.request, response, "", 0)
    return response


def guess(call: Call, name: str) -> AbstractAsyncContextManager[None]:
    """Wrap every check of a password or a code in this."""
    return throttle.attempt(call.gate.credentials, name, address_of(call.request))


async def check_password(call: Call, account: str, password: str) -> Login:
    credentials = call.gate.credentials
    login = await credentials.login(account)
    if not await credentials.hasher.matches(login.password, password):
        # A name that is no account's may be a password typed in the wrong box.
        known = account if call.gate.account(account) else None
        log.warning("wrong_password", account=known, address=address_of(call.request))
        raise _wrong_password()
    return login


async def check_code(call: Call, account: str, secret: str, code: str | None) -> None:
    """An account without an authenticator has no `secret`, and needs no code."""
    if not secret:
        return
    if not code:
        raise Refusal("totp_required", "Send the code from your authenticator as well.")
    step = totp.matching_step(secret, code)
    if step is None:
        log.warning("wrong_code", account=account, address=address_of(call.request))
        raise Refusal("wrong_credentials", "The authenticator's code is wrong.")
    if not await call.gate.credentials.use_code(account, step):
        raise Refusal("wrong_credentials", "That code has been used. Wait for the next one.")


def admissible_account(call: Call, name: str) -> Account:
    account = call.gate.account(name)
    if account is None:
        raise _wrong_password()
    if account.status == "banned":
        raise banned()
    return account


async def open_session(call: Call, account: str, password_hash: str) -> Response:
    """Start a session for someone who has shown the password with this hash."""
    gate = call.gate
    admissible_account(call, account)
    await _end_current_session(call)
    cookie, grant = await gate.credentials.create_session(account, gate.settings.session_seconds)
    if (await gate.credentials.login(account)).password != password_hash:
        await gate.credentials.revoke([grant])  # It was reset while it was being checked.
        raise _wrong_password()
    await gate.refresh()
    caller = await gate.identify(cookie, "session", address_of(call.request))
    log.info("signed_in", account=account, address=address_of(call.request))
    response = json_response(await _describe(call, caller))
    gate.browsers.set_cookie(call.request, response, cookie, gate.settings.session_seconds)
    return response


async def _end_current_session(call: Call) -> None:
    if call.caller.csrf_token:
        credentials = call.gate.credentials
        await credentials.revoke(await credentials.find([call.caller.credential]))


async def _describe(call: Call, caller: Caller) -> Session:
    name = caller.account
    login = await call.gate.credentials.login(name)
    account = admissible_account(call, name)
    return Session(
        name,
        account.name,
        account.role,
        account.status,
        [scope for scope in SCOPES if scope in caller.scopes],
        caller.csrf_token or None,
        bool(login.totp),
        caller.must_enrol,
    )


def _wrong_password() -> Refusal:
    return Refusal("wrong_credentials", "The account name or the password is wrong.")
