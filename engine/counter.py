"""A counter: one book with its prices and its phase."""

from datetime import date

from msgspec import Struct

from engine.book import BookSide
from engine.order import Order
from engine.rules.limits import LimitBand
from engine.rules.schedule import CLOSED, Phase
from engine.terms import Board, Mode
from engine.units import Price, Time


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


class Counter:
    __slots__ = (
        "asks",
        "bids",
        "buy_stops",
        "code",
        "listing",
        "mode",
        "parked",
        "phase",
        "security",
        "sell_stops",
        "triggered",
    )

    def __init__(self, listing: Listing, phase: Phase) -> None:
        self.listing = listing
        self.code = listing.code
        self.security = listing.security
        self.phase = phase
        self.mode: Mode = phase.mode
        self.bids = BookSide(1)
        self.asks = BookSide(-1)
        # Stops queue by stop price, with the one that a moving price reaches first as the best.
        self.buy_stops = BookSide(-1)
        self.sell_stops = BookSide(1)
        self.triggered: list[Order] = []  # Empty between commands.
        self.parked: dict[int, Order] = {}  # Held, or waiting for an auction.

    def side_of(self, order: Order) -> BookSide:
        """The side that a resting order or a waiting stop is queued in."""
        if order.stop_price:
            return self.buy_stops if order.side == "buy" else self.sell_stops
        return self.bids if order.side == "buy" else self.asks

    def orders(self) -> list[Order]:
        """Every live order, oldest first."""
        found = list(self.parked.values())
        for side in (self.bids, self.asks, self.buy_stops, self.sell_stops):
            found.extend(side.orders())
        return sorted(found, key=lambda order: order.id)
