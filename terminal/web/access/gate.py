"""The gate finds out who is calling, applies the access rule, and ends access that is withdrawn."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Final, NamedTuple

import structlog
from starlette.requests import HTTPConnection

from engine.batch import Batch
from engine.events import AccountStatusChanged
from engine.state.account import Account
from engine.values.refusal import Refusal
from engine.values.terms import Role
from engine.values.units import SECOND
from terminal.process.exchange import Exchange
from terminal.setup.settings import Settings
from terminal.storage.redis.store import Store
from terminal.web.access.browsers import Browsers
from terminal.web.access.credentials import Credentials, Grant, Kind, digest_of, wall_time
from terminal.web.access.rates import RateLimiter, network_of
from terminal.web.access.rules import MARKET_DATA, PUBLIC, STAFF_ROLES, VISITOR, Access, Caller
from terminal.web.access.settings import AccessSettings

MAX_REMEMBERED: Final = 20_000
POLL_SECONDS: Final = 0.5
"""How long a revocation made by another process can go unnoticed."""

OnEnd = Callable[[Refusal], None]
log = structlog.get_logger()


class _Known(NamedTuple):
    grant: Grant
    caller: Caller


class _Watch:
    __slots__ = ("caller", "on_end", "timer")

    def __init__(self, caller: Caller, on_end: OnEnd) -> None:
        self.caller = caller
        self.on_end = on_end
        self.timer: asyncio.TimerHandle | None = None


class Gate:
    """It remembers the keys and sessions that it has seen, so they cost no trip to Redis."""

    name = "access"

    def __init__(self, exchange: Exchange, store: Store, settings: Settings) -> None:
        self._exchange = exchange
        self.settings = settings.section("access", AccessSettings)
        self.credentials = Credentials(store, settings.data)
        self.browsers = Browsers(settings.public_url)
        self._rates = (
            RateLimiter(self.settings.requests_per_second, self.settings.request_burst)
            if settings.rate_limit
            else None
        )
        self._known: dict[str, _Known] = {}
        self._watches: set[_Watch] = set()
        self._revision: bytes | None = None
        self._refreshes = 0
        self._refreshing = asyncio.Lock()

    async def admit(
        self, connection: HTTPConnection, access: Access, changes: bool, limited: bool
    ) -> Caller:
        """The caller of a request or a websocket handshake. Raises `Refusal`."""
        if access == PUBLIC and not (limited or changes):
            return VISITOR  # Pages and probes must be served even without Redis.
        address, is_socket = address_of(connection), connection.scope["type"] == "websocket"
        scheme, _, key = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            caller = await self.identify(key.strip(), "key", address)
            if caller is VISITOR:
                raise Refusal("invalid_key", "This API key is unknown or has been revoked.")
        else:
            cookie = self.browsers.cookie(connection)
            caller = await self.identify(cookie, "session", address) if cookie else VISITOR
            if changes or (is_socket and caller is not VISITOR):
                self.browsers.check_origin(connection, required=is_socket)
            if changes and caller is not VISITOR and access != PUBLIC:
                self.browsers.check_token(connection, caller)
        if limited:
            self.spend(caller, address)
        self.check(caller, access, changes)
        may_read = "read" in caller.scopes and not caller.must_enrol
        if access == MARKET_DATA and not (may_read or is_socket):
            return VISITOR  # Some market routes add the caller's own records.
        return caller

    async def confirm(self, caller: Caller) -> None:
        """Raise `Refusal` if access has ended since `admit`, as it can while a body arrives."""
        if not caller.credential:
            return
        known = self._known.get(caller.credential) or await self._look_up(caller.credential)
        if known is None or known.grant.expired:
            raise Refusal("unauthenticated", "Your access ended while the request was arriving.")
        if self._is_banned(caller.account):
            raise banned()

    def check(self, caller: Caller, access: Access, changes: bool = False) -> None:
        """Raise `Refusal` unless the rule lets the caller pass."""
        access.check(caller, changes, self.settings.private_market_data)

    def spend(self, caller: Caller, address: str, count: int = 1) -> None:
        """Count requests against the caller's rate. Raises Refusal("rate_limited")."""
        if self._rates is not None:
            self._rates.spend(caller.account if caller.role else f"@{network_of(address)}", count)

    def affords(self, caller: Caller, count: int) -> bool:
        """Whether an account's rate has room for this many requests."""
        return self._rates is None or self._rates.affords(caller.account, count)

    def account(self, name: str) -> Account | None:
        return self._exchange.engine.market.accounts.get(name)

    def needs_totp(self, role: Role) -> bool:
        return self.settings.require_staff_totp and role in STAFF_ROLES

    async def identify(self, secret: str, kind: Kind, address: str) -> Caller:
        """Whose key or session this is; a visitor if no one's. A banned account's key raises."""
        digest = digest_of(secret)
        known = self._known.get(digest)
        if known is None:
            self.spend(VISITOR, address)
            known = await self._look_up(digest)
        if known is None or known.grant.kind != kind or known.grant.expired:
            return VISITOR
        if self._is_banned(known.caller.account):
            if kind == "key":
                raise banned()
            return VISITOR
        return known.caller

    async def _look_up(self, digest: str) -> _Known | None:
        refreshes = self._refreshes
        found = await self.credentials.find([digest])
        account = self.account(found[0].account) if found else None
        if account is None:
            return None
        grant = found[0]
        must_enrol = (
            grant.kind == "session"
            and self.needs_totp(account.role)
            and not (await self.credentials.login(grant.account)).totp
        )
        if refreshes != self._refreshes:
            return await self._look_up(digest)  # What was read may have been revoked since.
        caller = Caller(
            grant.account,
            account.role,
            frozenset(grant.scopes),
            digest,
            grant.csrf_token,
            must_enrol,
            grant.expires,
        )
        if len(self._known) >= MAX_REMEMBERED:
            self._known.clear()
        known = self._known[digest] = _Known(grant, caller)
        return known

    def _is_banned(self, name: str) -> bool:
        account = self.account(name)
        return account is None or account.status == "banned"

    # Ending open sockets

    def watch(self, caller: Caller, on_end: OnEnd) -> Callable[[], None]:
        """Call `on_end` once, later, if the caller's access ends. Call the result to stop."""
        watch = _Watch(caller, on_end)
        if not caller.credential:
            return lambda: None
        self._watches.add(watch)
        loop = asyncio.get_running_loop()
        if self._is_banned(caller.account):
            watch.timer = loop.call_later(0, self._end, [watch], banned())
        elif caller.expires is not None:
            expired = Refusal("unauthenticated", "The session has expired. Sign in again.")
            seconds = (caller.expires - wall_time()) / SECOND
            watch.timer = loop.call_later(seconds, self._end, [watch], expired)
        if caller.credential not in self._known:
            self._revision = b""  # It may have been revoked since its handshake: check again.
        return lambda: self._forget(watch)

    def _forget(self, watch: _Watch) -> None:
        self._watches.discard(watch)
        if watch.timer is not None:
            watch.timer.cancel()

    def _end(self, watches: Iterable[_Watch], refusal: Refusal) -> None:
        for watch in watches:
            if watch in self._watches:
                self._forget(watch)
                try:
                    watch.on_end(refusal)
                except Exception:
                    log.exception("socket_not_ended", account=watch.caller.account)

    async def refresh(self) -> None:
        """Take notice of revocations. Call it after one, so that it holds before the reply."""
        async with self._refreshing:
            revision = await self.credentials.revision()
            if revision == self._revision:
                return
            self._refreshes += 1
            known, self._known = self._known, {}
            self._revision = revision
            watches = list(self._watches)
            try:
                grants = await self.credentials.find(list({w.caller.credential for w in watches}))
            except BaseException:
                self._revision = b""
                raise
            valid = {grant.digest for grant in grants}
            # A connected program's key stays known, so that it can reconnect while Redis is away.
            self._known |= {
                d: known[d] for d in valid & known.keys() if known[d].grant.kind == "key"
            }
            self._end(
                (watch for watch in watches if watch.caller.credential not in valid),
                Refusal("revoked", "The key was revoked, or the session was ended."),
            )

    async def follow_revocations(self) -> None:
        while True:
            with suppress(Refusal):
                await self.refresh()
            await asyncio.sleep(POLL_SECONDS)

    # As a reader of the journal, the gate sees bans.

    def consume(self, batch: Batch) -> None:
        for event in batch.events_of({AccountStatusChanged}):
            if event.status == "banned":
                theirs = [w for w in self._watches if w.caller.account == event.account]
                self._end(theirs, banned())

    def snapshot(self) -> bytes:
        return b""

    def restore(self, state: bytes) -> None:
        """Sockets do not outlive the process, so there is nothing to restore."""


def banned() -> Refusal:
    return Refusal("banned", "This account is banned. Contact the operator.")


def address_of(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else ""
