"""A counter's terms and prices. Snapshots store it as it is, so give a new field a default."""

from datetime import date

from msgspec import Struct

from engine.rules.limits import LimitBand
from engine.rules.schedule import CLOSED
from engine.state.period import Period
from engine.values.terms import Board
from engine.values.units import Price, Time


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
    awaits_opening: bool = False
    """A buying-in board that has not been open since its latest bids were posted."""
    closing_ask: Price = 0
    periods: list[Period] = []

    @property
    def current_price(self) -> int:
        """Today's last traded price, or before the first trade the reference price."""
        return self.last_price if self.opening_price else self.reference_price
