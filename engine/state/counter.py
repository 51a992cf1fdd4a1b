"""A counter: one book with its prices and its phase."""

from engine.rules.schedule import Phase
from engine.state.book import BookSide
from engine.state.listing import Listing
from engine.state.order import Order
from engine.values.terms import Mode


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
