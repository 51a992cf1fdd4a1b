"""Passwords, authenticators, keys, sessions and links, kept in Redis outside the journal.

Keys, session cookies and links are random, and only their SHA-256 is stored.
"""

import asyncio
import hashlib
import secrets
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Final, Literal, NamedTuple

import msgspec
from msgspec import Struct

from engine.values.refusal import Refusal
from engine.values.units import SECOND
from terminal.storage.redis.store import AWAY, Store
from terminal.storage.status import Unavailable
from terminal.web.access.keeper import Command, Keeper
from terminal.web.access.passwords import Hasher
from terminal.web.access.rules import SCOPES, Scope

MAX_KEYS: Final = 50
MAX_SESSIONS: Final = 20
TIMEOUT_SECONDS: Final = 5
SETUP: Final = ""
"""Stands for the account in the link that creates the first operator."""

_SET_PASSWORD: Final = """
if ARGV[2] and redis.call('HGET', KEYS[1], ARGV[2]) ~= ARGV[3] then return 0 end
redis.call('HSET', KEYS[1], 'password', ARGV[1], 'link', '')
return 1
"""
# One command for many accounts, since the client's cost is by the command.
_FIELD: Final = """
local values = {}
for at, key in ipairs(KEYS) do values[at] = redis.call('HGET', key, ARGV[1]) end
return values
"""

Kind = Literal["key", "session"]


class Login(NamedTuple):
    """An account's stored fields. Each is empty until it is set."""

    password: str
    totp: str
    pending_totp: str
    link: str


class Grant(Struct, frozen=True):
    """An API key or a browser session. Its times are the wall clock's, not the market's."""

    digest: str
    kind: Kind
    account: str
    scopes: tuple[Scope, ...]
    created: int
    expires: int | None = None
    label: str = ""
    csrf_token: str = ""

    @property
    def key_id(self) -> str:
        return self.digest[:16]

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires <= wall_time()


class Issued(NamedTuple):
    key: str
    grant: Grant


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def wall_time() -> int:
    return time.time_ns() // 1000


@asynccontextmanager
async def _patiently() -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            yield
    except AWAY as error:
        raise Unavailable(
            "unavailable", "Credentials cannot be reached while Redis is away. Try again."
        ) from error


class Credentials:
    """Every method raises Refusal("unavailable") while Redis is away."""

    def __init__(self, store: Store, data: Path) -> None:
        self._store = store
        self.keeper = Keeper(store, data)
        self.key = self.keeper.key
        self.hasher = Hasher()

    async def ask(self, *commands: Command, confirm: bool = False) -> list[Any]:
        """Run Redis commands as one transaction. `confirm` makes it survive a failover."""
        async with _patiently():
            await self.keeper.read()  # So that nothing is built on what Redis has forgotten.
            replies = await self._store.atomically(*commands)
            if confirm:
                await self._store.confirm()
        return replies

    async def _read(self, *commands: Command) -> list[Any]:
        async with _patiently():
            return await self.keeper.read(*commands)

    async def _change(self, accounts: Sequence[str], *commands: Command) -> list[Any]:
        """Returns once the change would also outlive the loss of Redis."""
        replies = await self.ask(*commands, *map(self.keeper.stamp, accounts), confirm=True)
        async with _patiently():
            await self.keeper.sync()
        if not all(map(self.keeper.has, accounts, replies[len(commands) :])):
            raise Unavailable("unavailable", "This change could not be made durable. Try again.")
        return replies

    async def revision(self) -> bytes | None:
        """Changes whenever what a key or a session stands for may have changed."""
        revision: bytes | None = (await self._read(("GET", self.key("revision"))))[0]
        return revision

    # Passwords and authenticators

    async def logins(self, accounts: Iterable[str]) -> list[Login]:
        replies = await self._read(
            *(("HMGET", self.key("login", account), *Login._fields) for account in accounts)
        )
        return [Login(*((field or b"").decode() for field in reply)) for reply in replies]

    async def login(self, account: str) -> Login:
        return (await self.logins([account]))[0]

    async def has_login(self, account: str) -> bool:
        return bool((await self._read(("EXISTS", self.key("login", account))))[0])

    async def had_passwords(self, accounts: Iterable[str]) -> list[bool]:
        """Shutting an account out empties its password, and so also counts."""
        return [password is not None for password in await self._field(accounts, "password")]

    async def have_links(self, accounts: Iterable[str]) -> list[bool]:
        return [bool(link) for link in await self._field(accounts, "link")]

    async def _field(self, accounts: Iterable[str], name: str) -> list[bytes | None]:
        keys = [self.key("login", account) for account in accounts]
        values: list[bytes | None] = (await self._read(("EVAL", _FIELD, len(keys), *keys, name)))[0]
        return values

    async def update_login(self, account: str, **fields: str) -> None:
        pairs = (part for pair in fields.items() for part in pair)
        await self._change(
            [account], ("HSET", self.key("login", account), *pairs), self.keeper.new_revision()
        )

    async def set_password(self, account: str, password: str, /, **proof: str) -> str:
        """Also ends the account's sessions and its link. Returns the hash that was stored.

        `proof` is the field of the login that the caller has shown, with its value. If that has
        changed since, it is refused, so that a thief cannot outrun a revocation.
        """
        stored = await self.hasher.hash(password)
        shown = (part for pair in proof.items() for part in pair)
        script = ("EVAL", _SET_PASSWORD, 1, self.key("login", account), stored, *shown)
        if not (await self._change([account], script))[0]:
            raise Refusal(
                "unauthenticated", "Your access changed while the password was being set."
            )
        await self.revoke_all(account, "session")
        return stored

    async def use_code(self, account: str, step: int) -> bool:
        """Whether this is the first use of the account's code for a time step."""
        key = self.key("code", account, str(step))
        return bool((await self.ask(("SET", key, 1, "NX", "EX", 300)))[0])

    # One-time links

    async def create_link(self, account: str, seconds: int) -> str:
        """A token that sets the account's password once. It replaces any earlier one."""
        token = secrets.token_urlsafe(32)
        digest = digest_of(token)
        await self._change(
            [account],
            ("SET", self.key("link", digest), account, "EX", seconds),
            ("HSET", self.key("login", account), "link", digest),
        )
        return token

    async def link_owner(self, token: str) -> str | None:
        digest = digest_of(token)
        (owner,) = await self._read(("GET", self.key("link", digest)))
        if owner is None or (await self.login(owner.decode())).link != digest:
            return None
        return str(owner.decode())

    async def use_link(self, token: str) -> bool:
        """Only one of any number of callers gets True."""
        return bool((await self.ask(("DEL", self.key("link", digest_of(token))), confirm=True))[0])

    # Keys and sessions

    async def create_key(
        self, account: str, label: str, scopes: Iterable[Scope] = SCOPES
    ) -> Issued:
        key = "kk_" + secrets.token_urlsafe(32)
        grant = Grant(digest_of(key), "key", account, tuple(scopes), wall_time(), label=label)
        await self._add(grant)
        # Counted afterwards, so that requests at the same moment cannot all slip under the limit.
        if len(await self.grants(account, "key")) > MAX_KEYS:
            await self.revoke([grant])
            raise Refusal("too_many_keys", f"An account may have {MAX_KEYS} keys. Revoke one.")
        return Issued(key, grant)

    async def create_session(self, account: str, seconds: int) -> Issued:
        """Beyond `MAX_SESSIONS`, the account's oldest ends."""
        cookie, now = secrets.token_urlsafe(32), wall_time()
        grant = Grant(
            digest_of(cookie),
            "session",
            account,
            SCOPES,
            now,
            now + seconds * SECOND,
            csrf_token=secrets.token_urlsafe(24),
        )
        await self._add(grant)
        await self.revoke((await self.grants(account, "session"))[:-MAX_SESSIONS])
        return Issued(cookie, grant)

    async def _add(self, grant: Grant) -> None:
        commands = (
            ("HSET", self.key("grants"), grant.digest, msgspec.json.encode(grant)),
            ("SADD", self.key("grants", grant.account), grant.digest),
        )
        if grant.kind == "key":
            await self._change([grant.account], *commands)
        else:
            await self.ask(*commands, confirm=True)

    async def find(self, digests: Sequence[str]) -> list[Grant]:
        """Those that have not been revoked, expired or not."""
        if not digests:
            return []
        (stored,) = await self._read(("HMGET", self.key("grants"), *digests))
        return [msgspec.json.decode(grant, type=Grant) for grant in stored if grant]

    async def key_works(self, key: str) -> bool:
        return any(grant.kind == "key" for grant in await self.find([digest_of(key)]))

    async def grants(self, account: str, kind: Kind) -> list[Grant]:
        """Oldest first."""
        (digests,) = await self._read(("SMEMBERS", self.key("grants", account)))
        found = await self.find([digest.decode() for digest in digests])
        return sorted((g for g in found if g.kind == kind), key=lambda grant: grant.created)

    async def revoke(self, grants: Sequence[Grant]) -> None:
        if grants:
            await self._change(
                list({grant.account for grant in grants}),
                ("HDEL", self.key("grants"), *(grant.digest for grant in grants)),
                *(("SREM", self.key("grants", g.account), g.digest) for g in grants),
                self.keeper.new_revision(),
            )

    async def revoke_all(self, account: str, kind: Kind) -> None:
        # A key may be making another while it is being revoked.
        while grants := await self.grants(account, kind):
            await self.revoke(grants)

    async def shut_out(self, account: str) -> None:
        """Leave the account no way in but a new link."""
        await self.update_login(account, password="", link="")
        await self.revoke_all(account, "session")
        await self.revoke_all(account, "key")
