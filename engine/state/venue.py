"""The market-wide state. Snapshots store it as it is, so give a new field a default."""

from datetime import date

from msgspec import Struct

from engine.rules.fees import Charge
from engine.rules.schedule import CLOSED
from engine.values.units import Time


class Restriction(Struct, frozen=True):
    """Halts a security, or with None the market, until `entry_from`; None is until lifted.

    From then to `matching_from` it collects orders in the schedule's reopening phase.
    """

    security: str | None
    reason: str
    entry_from: Time | None = None
    matching_from: Time | None = None
    kept_orders: tuple[int, ...] = ()
    """Held orders that outlive the weekly reset while it lasts."""


def dehosting_key(security: str) -> str:
    """Of the restriction that ends a security's trading for good."""
    return f"dehosting:{security}"


class FeesInForce(Struct, frozen=True):
    """The charges of the orders that were entered after `last_order_id`."""

    last_order_id: int
    charges: tuple[Charge, ...]


class Venue(Struct):
    """The market's own stored state."""

    day: date | None = None
    day_closed: bool = False
    phase: str = CLOSED
    """What the schedule says. A counter's own phase can differ."""
    holiday_overrides: dict[date, bool] = {}
    restrictions: dict[str, Restriction] = {}
    fees: tuple[Charge, ...] | None = None
    """Replaces the profile's."""
    last_trade_id: int = 0
    last_notice_id: int = 0
    past_fees: list[FeesInForce] = []
    """Oldest first, ending with those in force. An order's fee can be corrected after it ends."""
