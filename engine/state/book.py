"""One side of an order book, in price-time priority."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator

from engine.state.order import Level, Order


class BookSide:
    """`sign` is 1 where a higher price is better and -1 where a lower one is.

    Ranks (sign x price) are sorted with the best last, where most changes are cheapest.
    """

    __slots__ = ("_levels", "_ranks", "sign")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self._ranks: list[int] = []
        self._levels: dict[int, Level] = {}

    def best(self) -> Level | None:
        return self._levels[self._ranks[-1]] if self._ranks else None

    def best_price(self) -> int:
        """0 when the side is empty."""
        return self._ranks[-1] * self.sign if self._ranks else 0

    def worst_price(self) -> int:
        return self._ranks[0] * self.sign if self._ranks else 0

    def add(self, order: Order, price: int) -> None:
        rank = price * self.sign
        level = self._levels.get(rank)
        if level is None:
            order.level = self._levels[rank] = Level(price, order)
            insort(self._ranks, rank)
        else:
            order.level = level
            order.ahead = level.last
            level.last.behind = order
            level.last = order
            level.quantity += order.remaining - order.hidden

    def remove(self, order: Order) -> None:
        level, ahead, behind = order.level, order.ahead, order.behind
        assert level is not None
        level.quantity -= order.remaining - order.hidden
        order.level = order.ahead = order.behind = None
        if ahead is not None:
            ahead.behind = behind
            if behind is None:
                level.last = ahead
            else:
                behind.ahead = ahead
        elif behind is not None:
            behind.ahead = None
            level.first = behind
        else:
            rank = level.price * self.sign
            del self._levels[rank]
            del self._ranks[bisect_left(self._ranks, rank)]

    def levels(self) -> Iterator[Level]:
        """Best first. The side must not change meanwhile."""
        for rank in reversed(self._ranks):
            yield self._levels[rank]

    def orders(self) -> Iterator[Order]:
        """In priority. The side must not change meanwhile."""
        for level in self.levels():
            yield from level.orders()

    def turns(self) -> Iterator[tuple[Order, int]]:
        """The quantities that a sweep would meet, with each refill at the back of its level."""
        for level in self.levels():
            refills: deque[tuple[Order, int]] = deque()
            for order in level.orders():
                yield order, order.remaining - order.hidden
                if order.hidden:
                    refills.append((order, order.hidden))
            while refills:
                order, left = refills.popleft()
                yield order, min(order.display, left)
                if left > order.display:
                    refills.append((order, left - order.display))


def reduce(order: Order, quantity: int) -> None:
    """Take `quantity` off what an order shows. It keeps its place if it has one."""
    order.remaining -= quantity
    if order.level is not None:
        order.level.quantity -= quantity
