"""A copy of a counter's book, checked against every checksum."""

from bisect import bisect_left, insort
from decimal import Decimal

from feeds.wire.base import CHECKSUM_LEVELS, Level, checksum
from feeds.wire.market import DepthSnapshot, DepthUpdate


class _Side:
    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._ranks: list[Decimal] = []  # The best is last.
        self._levels: dict[Decimal, Level] = {}

    def set(self, text: str, quantity: int) -> None:
        rank = Decimal(text) if self._sign > 0 else Decimal(text).copy_negate()
        if quantity:
            if rank not in self._levels:
                insort(self._ranks, rank)
            self._levels[rank] = text, quantity
        elif self._levels.pop(rank, None):
            del self._ranks[bisect_left(self._ranks, rank)]

    def best(self, most: int | None) -> list[Level]:
        ranks = self._ranks[::-1] if most is None else self._ranks[: -most - 1 : -1]
        return [self._levels[rank] for rank in ranks]


class Book:
    """It changes in place. `verified` is false from a fault or a lost connection until in step."""

    def __init__(self, counter: str) -> None:
        self.counter = counter
        self.seq = 0
        self.verified = False
        self._bids, self._asks = _Side(1), _Side(-1)

    def bids(self, most: int | None = None) -> list[tuple[Decimal, int]]:
        """Prices and quantities, best first."""
        return [(Decimal(price), quantity) for price, quantity in self._bids.best(most)]

    def asks(self, most: int | None = None) -> list[tuple[Decimal, int]]:
        """Prices and quantities, best first."""
        return [(Decimal(price), quantity) for price, quantity in self._asks.best(most)]

    def apply(self, message: DepthSnapshot | DepthUpdate) -> bool:
        """Returns whether the book then matches the message's checksum."""
        if isinstance(message, DepthSnapshot):
            self._bids, self._asks = _Side(1), _Side(-1)
        for side, levels in ((self._bids, message.bids), (self._asks, message.asks)):
            for price, quantity in reversed(levels):
                side.set(price, quantity)
        self.seq = message.seq
        found = checksum(self._bids.best(CHECKSUM_LEVELS), self._asks.best(CHECKSUM_LEVELS))
        self.verified = found == message.checksum
        return self.verified
