"""The visible book of one counter, by price and by order."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from zlib import crc32

from engine.values.terms import Side
from feeds.state.style import Style
from feeds.wire.base import CHECKSUM_LEVELS, Level
from feeds.wire.market import OrderChange, RestingOrder

SavedSide = dict[int, dict[int, int]]
"""By price, the open quantity of each order in priority."""


class Queue:
    """The orders at one price. `shown` is the quantity that was last published."""

    __slots__ = ("digest", "ladder", "orders", "price", "quantity", "shown", "text")

    def __init__(self, ladder: "Ladder", price: int, text: str) -> None:
        self.ladder = ladder
        self.price = price
        self.text = text
        self.orders: dict[int, int] = {}
        self.quantity = 0
        self.shown = 0
        self.digest = ""


class Ladder:
    """One side. Published levels are ranked by sign x price, with the best last."""

    __slots__ = ("_queues", "_ranks", "_sign", "_style", "digest", "side")

    def __init__(self, side: Side, style: Style) -> None:
        self.side: Side = side
        self._sign = 1 if side == "buy" else -1
        self._style = style
        self._queues: dict[int, Queue] = {}
        self._ranks: list[int] = []
        self.digest = ""
        """This side's part of the checksum's text."""

    def queue_at(self, price: int) -> Queue:
        rank = price * self._sign
        queue = self._queues.get(rank)
        if queue is None:
            queue = self._queues[rank] = Queue(self, price, self._style.price(price))
        return queue

    def publish(self, touched: Iterable[Queue]) -> list[Level]:
        """Those of the levels whose quantity differs from what was last published."""
        changes: list[Level] = []
        ranks = self._ranks
        for queue in touched:
            rank, quantity = queue.price * self._sign, queue.quantity
            if quantity != queue.shown:
                if not queue.shown:
                    insort(ranks, rank)
                elif not quantity:
                    del ranks[bisect_left(ranks, rank)]
                queue.shown = quantity
                queue.digest = f"{queue.text}:{quantity}"
                changes.append((queue.text, quantity))
            if not quantity:
                del self._queues[rank]
        if changes:
            queues = self._queues
            self.digest = ",".join([queues[r].digest for r in ranks[: -CHECKSUM_LEVELS - 1 : -1]])
        return changes

    def count(self, most: int | None = None) -> int:
        return min(len(self._ranks), most or len(self._ranks))

    def best(self) -> tuple[str | None, int]:
        if not self._ranks:
            return None, 0
        queue = self._queues[self._ranks[-1]]
        return queue.text, queue.shown

    def queues(self, most: int | None = None) -> list[Queue]:
        """Best first."""
        ranks = self._ranks[::-1] if most is None else self._ranks[: -most - 1 : -1]
        return [self._queues[rank] for rank in ranks]

    def levels(self, most: int | None = None) -> list[Level]:
        return [(queue.text, queue.shown) for queue in self.queues(most)]

    def orders(self) -> list[RestingOrder]:
        return [
            (order_id, queue.text, quantity)
            for queue in self.queues()
            for order_id, quantity in queue.orders.items()
        ]

    def save(self) -> SavedSide:
        # Worst first, so that loading only ever appends to the ranks.
        return {queue.price: queue.orders for queue in reversed(self.queues())}


class Book:
    __slots__ = ("_queue_of", "_touched", "asks", "bids", "changes")

    def __init__(self, style: Style) -> None:
        self.bids = Ladder("buy", style)
        self.asks = Ladder("sell", style)
        self.changes: list[OrderChange] = []
        self._queue_of: dict[int, Queue] = {}
        self._touched: dict[Queue, None] = {}  # A set that keeps its order.

    @property
    def checksum(self) -> int:
        return crc32(f"{self.bids.digest}|{self.asks.digest}".encode())

    def best(self) -> list[tuple[str | None, int]]:
        """The best bid and ask, each with its quantity."""
        return [self.bids.best(), self.asks.best()]

    def add(self, order_id: int, side: Side, price: int, quantity: int) -> None:
        ladder = self.bids if side == "buy" else self.asks
        queue = self._queue_of[order_id] = ladder.queue_at(price)
        self._touched[queue] = None
        queue.orders[order_id] = quantity
        queue.quantity += quantity
        self.changes.append((order_id, side, queue.text, quantity))

    def resize(self, order_id: int, quantity: int) -> None:
        """Set an order's open quantity, if it is in the book. 0 removes it."""
        queue = self._queue_of.get(order_id)
        if queue is None:
            return
        queue.quantity += quantity - queue.orders[order_id]
        if quantity:
            queue.orders[order_id] = quantity
        else:
            del queue.orders[order_id], self._queue_of[order_id]
        self._touched[queue] = None
        self.changes.append((order_id, queue.ladder.side, queue.text, quantity))

    def shown(self, order_id: int) -> int:
        queue = self._queue_of.get(order_id)
        return 0 if queue is None else queue.orders[order_id]

    def reduce(self, order_id: int, traded: int) -> None:
        queue = self._queue_of.get(order_id)
        if queue is not None:
            self.resize(order_id, queue.orders[order_id] - traded)

    def publish(self, most: int) -> Iterator[tuple[list[Level], list[Level]]]:
        """The changed bids and asks, up to `most` at a time. `checksum` follows each step."""
        touched, bids, asks = list(self._touched), self.bids, self.asks
        self._touched.clear()
        if len(touched) > most:
            # Removals go first, so that no step on the way shows a crossed book.
            touched.sort(key=lambda queue: queue.quantity > 0)
        for start in range(0, len(touched), most):
            step = touched[start : start + most]
            changes = (
                bids.publish([queue for queue in step if queue.ladder is bids]),
                asks.publish([queue for queue in step if queue.ladder is asks]),
            )
            if any(changes):
                yield changes

    def load(self, bids: SavedSide, asks: SavedSide) -> None:
        for ladder, saved in ((self.bids, bids), (self.asks, asks)):
            for price, orders in saved.items():
                queue = ladder.queue_at(price)
                queue.orders, queue.quantity = orders, sum(orders.values())
                self._queue_of.update(dict.fromkeys(orders, queue))
            ladder.publish(map(ladder.queue_at, saved))
