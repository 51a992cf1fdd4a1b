"""An account. Snapshots store it as it is, so give a new field a default."""

from msgspec import Struct

from engine.values.terms import Role


class Account(Struct):
    account: str
    role: Role
    name: str = ""
    unrestricted: bool = False
    status: str = "active"
    """Anything else stops order entry. Report a change with `AccountStatusChanged`."""
    sells_uncovered: bool = False
    """May sell shares that it must only deliver on settlement day, and so can fail to."""
