"""An account's own password, authenticator and keys."""

from typing import Annotated

import structlog
from msgspec import Meta, Struct
from starlette.responses import Response

from engine.values.refusal import Refusal
from engine.values.terms import Line
from engine.values.units import Time
from terminal.services.signin.sessions import (
    Code,
    Session,
    check_code,
    check_password,
    guess,
    open_session,
)
from terminal.web.access import totp
from terminal.web.access.passwords import NewPassword, Password
from terminal.web.access.rules import ENROLLING, OWN_CREDENTIALS, SCOPES, Scope
from terminal.web.endpoint import Call, Routes

routes = Routes("Credentials")
log = structlog.get_logger()


class ChangePassword(Struct):
    current_password: Password
    password: NewPassword


class StartTotp(Struct):
    password: Password


class ConfirmTotp(Struct):
    code: Code


class RemoveTotp(Struct):
    password: Password
    code: Code


class NewKey(Struct):
    label: Line
    scopes: Annotated[tuple[Scope, ...], Meta(min_length=1, max_length=4)] = ("read", "trade")


class Key(Struct):
    key_id: str
    label: str
    scopes: tuple[Scope, ...]
    created: Time


class CreatedKey(Key):
    """`key` is shown only this once."""

    key: str


@routes.post("/api/v1/password", OWN_CREDENTIALS, response=Session)
async def change_password(call: Call, body: ChangePassword) -> Response:
    """Change the password. Every session ends, and a new one is returned. Keys stay."""
    gate = call.gate
    if not call.caller.csrf_token and (await gate.credentials.login(call.account)).totp:
        # Otherwise a key and the password would yield a session without the second factor.
        raise Refusal("forbidden", "An account with an authenticator changes it in a session.")
    async with guess(call, call.account):
        login = await check_password(call, call.account, body.current_password)
    stored = await gate.credentials.set_password(
        call.account, body.password, password=login.password
    )
    log.info("password_changed", account=call.account)
    return await open_session(call, call.account, stored)


@routes.post("/api/v1/totp", ENROLLING)
async def start_totp(call: Call, body: StartTotp) -> totp.Enrolment:
    """Begin to set up an authenticator. It counts once a code from it is confirmed."""
    async with guess(call, call.account):
        login = await check_password(call, call.account, body.password)
    if login.totp:
        raise Refusal("totp_exists", "This account has an authenticator. Remove it first.")
    enrolment = totp.new_enrolment(call.account, call.exchange.profile.title)
    await call.gate.credentials.update_login(call.account, pending_totp=enrolment.secret)
    return enrolment


@routes.post("/api/v1/totp/confirm", ENROLLING)
async def confirm_totp(call: Call, body: ConfirmTotp) -> None:
    """Finish setting up an authenticator. The account's other sessions end."""
    gate = call.gate
    secret = (await gate.credentials.login(call.account)).pending_totp
    if not secret:
        raise Refusal("totp_not_started", "Begin with POST /api/v1/totp.")
    async with guess(call, call.account):
        await check_code(call, call.account, secret, body.code)
    await gate.credentials.update_login(call.account, totp=secret, pending_totp="")
    sessions = await gate.credentials.grants(call.account, "session")
    await gate.credentials.revoke([s for s in sessions if s.digest != call.caller.credential])
    await gate.refresh()
    log.info("totp_enrolled", account=call.account)


@routes.post("/api/v1/totp/remove", OWN_CREDENTIALS)
async def remove_totp(call: Call, body: RemoveTotp) -> None:
    """Remove the authenticator. Staff who must have one then have to set up another."""
    gate = call.gate
    async with guess(call, call.account):
        login = await check_password(call, call.account, body.password)
        await check_code(call, call.account, login.totp, body.code)
    await gate.credentials.update_login(call.account, totp="", pending_totp="")
    await gate.refresh()
    log.info("totp_removed", account=call.account)


@routes.get("/api/v1/keys", OWN_CREDENTIALS)
async def list_keys(call: Call) -> list[Key]:
    """The account's API keys, oldest first."""
    grants = await call.gate.credentials.grants(call.account, "key")
    return [Key(grant.key_id, grant.label, grant.scopes, grant.created) for grant in grants]


@routes.post("/api/v1/keys", OWN_CREDENTIALS)
async def create_key(call: Call, body: NewKey) -> CreatedKey:
    """Create an API key, with no scope that the caller lacks."""
    credentials = call.gate.credentials
    if lacking := sorted(set(body.scopes) - call.caller.scopes):
        raise Refusal("missing_scope", f"A key cannot give what it lacks: {', '.join(lacking)}.")
    scopes = [scope for scope in SCOPES if scope in body.scopes]
    key, grant = await credentials.create_key(call.account, body.label, scopes)
    if not await credentials.find([call.caller.credential]):
        await credentials.revoke([grant])
        raise Refusal("unauthenticated", "Your access was revoked while the key was being made.")
    log.info("key_created", account=call.account, key_id=grant.key_id)
    return CreatedKey(grant.key_id, grant.label, grant.scopes, grant.created, key)


@routes.delete("/api/v1/keys/{key_id}", OWN_CREDENTIALS)
async def revoke_key(call: Call, key_id: str) -> None:
    """Revoke a key, and close its websockets."""
    gate = call.gate
    grants = [g for g in await gate.credentials.grants(call.account, "key") if g.key_id == key_id]
    if not grants:
        raise Refusal("unknown_key", f"You have no key {key_id[:32]!r}.")
    await gate.credentials.revoke(grants)
    await gate.refresh()
    log.info("key_revoked", account=call.account, key_id=key_id)
