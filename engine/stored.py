"""The parts of the market that a snapshot stores as they are. Give a new field a default."""

from datetime import date

from msgspec import Struct

from engine.rules.fees import Charge
from engine.rules.limits import LimitBand
from engine.rules.schedule import CLOSED
from engine.terms import Board, Role
from engine.units import Price, Time


class Account(Struct):
    account: str
    role: Role
    name: str = ""
    unrestricted: bool = False
    status: str = "active"
    """Anything else stops order entry. Report a change with `AccountStatusChanged`."""
    sells_uncovered: bool = False
    """May sell shares that it must only deliver on settlement day, and so can fail to."""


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


class Listing(Struct):
    """What is stored of a counter besides its orders. Prices of 0 mean none."""

    code: str
    security: str
    """The code of the main board's counter, under which the ledger holds the shares."""
    board: Board
    name: str
    lot: int
    segment: str = ""
    new_issue: bool = False

    phase: str = CLOSED
    next_phase: str | None = None
    until: Time | None = None
    halt_reason: str = ""

    reference_price: Price = 0
    last_price: Price = 0
    last_trade_id: int = 0
    opening_price: Price = 0
    closing_price: Price = 0
    closing_bid: Price = 0
    """The best bid when the last trading day ended."""
    unmet_limit_bid: Price = 0
    """That bid, if it was at the upper limit and nothing traded all day."""

    lower: Price = 0
    upper: Price = 0
    dynamic_lower: Price = 0
    dynamic_upper: Price = 0
    announced_reference: Price = 0
    fixed_lower: Price = 0
    fixed_upper: Price = 0
    fixed_until: date | None = None
    """Static limits that an operator set or that were held over, and their last day."""
    dynamic_bands: tuple[LimitBand, ...] | None = None
    """An operator's replacement for the profile's; empty lifts the dynamic limits."""
    limit_reached: int = 0
    """1 after a trade at the upper limit today, -1 at the lower."""
    days_at_limit: int = 0
    """Trading days running at a limit, signed in the same way."""

    indicated: tuple[Price, int, int] = (0, 0, 0)

    @property
    def current_price(self) -> int:
        """Today's last traded price, or before the first trade the reference price."""
        return self.last_price if self.opening_price else self.reference_price
