"""Callers, and the rules that say which of them may use a route or a channel."""

from typing import Final, Literal, get_args

from msgspec import Struct

from engine.values.refusal import Refusal
from engine.values.terms import Role

Scope = Literal["read", "trade", "act", "credentials"]
"""What a key may do within its account's role: look, enter orders, make any other change, and
manage passwords and keys. A browser session has every scope."""
SCOPES: Final[tuple[Scope, ...]] = get_args(Scope)
ROLES: Final[tuple[Role, ...]] = get_args(Role)
STAFF_ROLES: Final[tuple[Role, ...]] = ("operator", "analyst")


class Caller(Struct, frozen=True):
    """Who sent a request. A visitor has no role."""

    account: str
    role: Role | None
    scopes: frozenset[Scope] = frozenset(SCOPES)
    credential: str = ""
    """The hash of the key or session cookie that was shown."""
    csrf_token: str = ""
    """Only a browser session has one."""
    must_enrol: bool = False
    """Staff who need an authenticator, and can do nothing else until they have one."""
    expires: int | None = None

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF_ROLES and not self.must_enrol


VISITOR: Final = Caller("@visitor", None, frozenset())
"""No account can have this name, so the engine refuses any command given in it."""


class Access(Struct, frozen=True):
    """A declared rule. Without a `scope`, looking needs "read" and changing needs "act"."""

    roles: tuple[Role, ...]
    scope: Scope | None = None
    visitors: Literal["never", "market", "always"] = "never"
    """With "market", visitors are let in unless market data is set to be private."""
    while_enrolling: bool = False

    def admits_visitors(self, private_market_data: bool) -> bool:
        return self.visitors == "always" or (self.visitors == "market" and not private_market_data)

    def needed_scope(self, changes: bool) -> Scope:
        return self.scope or ("act" if changes else "read")

    def check(self, caller: Caller, changes: bool, private_market_data: bool) -> None:
        """Raise `Refusal` unless the caller may pass."""
        if self.admits_visitors(private_market_data):
            return
        if caller.role is None:
            raise Refusal("unauthenticated", "Sign in, or send `Authorization: Bearer KEY`.")
        if caller.role not in self.roles:
            roles = " or ".join(", ".join(self.roles).rsplit(", ", 1))
            raise Refusal("forbidden", f"This is for the {roles} role; yours is {caller.role}.")
        scope = self.needed_scope(changes)
        if caller.must_enrol and not self.while_enrolling:
            raise Refusal("totp_enrolment_required", "Staff must set up an authenticator first.")
        if scope not in caller.scopes:
            raise Refusal(
                "missing_scope",
                f"This needs the {scope} scope; the key has {', '.join(sorted(caller.scopes))}.",
            )


def roles(*permitted: Role, scope: Scope | None = None) -> Access:
    return Access(permitted, scope)


PUBLIC: Final = Access(ROLES, visitors="always")
MARKET_DATA: Final = Access(ROLES, "read", "market")
SIGNED_IN: Final = Access(ROLES)
TRADER: Final = roles("trader")
TRADING: Final = roles("trader", scope="trade")
OPERATOR: Final = roles("operator")
STAFF: Final = Access(STAFF_ROLES)
OWN_CREDENTIALS: Final = Access(ROLES, "credentials")
ENROLLING: Final = Access(ROLES, "credentials", while_enrolling=True)
