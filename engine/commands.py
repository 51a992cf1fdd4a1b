"""The core commands. Desks define theirs beside their handlers.

Commands are stored as arrays: add a field only at the end and with a default, and never rename a
class, since its name in snake case is its tag.
"""

import re
from datetime import date
from typing import ClassVar, Literal

from msgspec import Struct

from engine.values.terms import (
    AccountName,
    Capacity,
    CounterCode,
    Line,
    OptionalLine,
    OrderType,
    Quantity,
    Reason,
    Role,
    Side,
    Validity,
)
from engine.values.units import Money, Price, Time


def snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


class Command(Struct, array_like=True, tag=snake_case, gc=False):
    """A request to change the market. The sequencer stamps `time`; `actor` is who asked."""

    roles: ClassVar[tuple[Role, ...]] = ()
    """Who may give it besides the system. The engine enforces this."""
    supplied: ClassVar[tuple[str, ...]] = ()
    """Fields that the server looks up, and that a caller may not give."""

    time: Time
    actor: str


class Action(Command):
    """An operator's command, which records why."""

    roles: ClassVar[tuple[Role, ...]] = ("operator",)

    reason: Reason


class Tick(Command):
    """Time passes. Every other command also runs what fell due before it."""


class NoteKey(Command):
    """The commands that follow, by tag and actor, are of a request with an `Idempotency-Key`."""

    account: str
    key: str
    fingerprint: bytes
    outline: tuple[tuple[str, str], ...]


class NoteReply(Command):
    """The reply to a request with an `Idempotency-Key`. Only history keeps it."""

    account: str
    key: str
    fingerprint: bytes
    status: int
    body: bytes
    """JSON, compressed with zlib."""


class Place(Command):
    """Enter an order for the actor's own account."""

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    client_order_id: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    order_type: OrderType = "limit"
    validity: Validity | None = None
    stop_price: Price | None = None
    expires: date | None = None
    capacity: Capacity = "customer"
    post_only: bool = False
    display_quantity: int | None = None
    connection: int = 0
    """The number of the websocket that it came on, for `CancelAll`."""


class Cancel(Command):
    """Cancel one of the actor's orders, named by `order_id` or else by `client_order_id`."""

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    order_id: int | None
    client_order_id: str | None = None
    tally: bool = False
    """Whether to give a `Tallied`. The commands in older journals had none."""


class Amend(Command):
    """Change an order's prices or size. A new price or a larger size loses priority.

    `quantity` is the open quantity. `total_quantity` counts what has been filled too, and cancels
    the order if that much has been.
    """

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    order_id: int | None
    client_order_id: str | None = None
    price: Price | None = None
    quantity: int | None = None
    total_quantity: int | None = None
    stop_price: Price | None = None
    tally: bool = False


class CancelAll(Command):
    """Cancel the actor's orders: all, or those of a counter, a side or a connection."""

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    counter: str | None = None
    cause: str = "requested"
    side: Side | None = None
    connection: int | None = None


class OpenAccount(Action):
    """Open an account. Its password and keys are kept outside the journal."""

    account: AccountName
    role: Role = "trader"
    name: OptionalLine = ""
    unrestricted: bool = False
    """Exempt from the back office's checks: for replays and simulated traders."""


class RecordAccessChange(Action):
    """Record that an operator changed how an account signs in."""

    account: AccountName
    change: Literal["link", "link_without_totp", "revoke"]


class ListCounter(Action):
    """List a counter directly, with no issuer's file. `new_issue` applies first-day limits."""

    counter: CounterCode
    name: Line
    reference_price: Price | None = None
    new_issue: bool = False
    segment: OptionalLine = ""


class CreditCash(Action):
    """Bring cash into an account from outside the venue."""

    account: AccountName
    amount: Money


class CreditShares(Action):
    """Bring shares into an account from outside the venue."""

    account: AccountName
    counter: CounterCode
    quantity: Quantity
