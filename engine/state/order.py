"""A live order, and its place in a queue."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from engine.state.tariff import Tariff
from engine.values.terms import Capacity, OrderState, OrderType, Side, Validity


class Order:
    """Prices of 0 mean none. `reserved` is cash for a bid and shares for an ask.

    An iceberg shows `display` at a time. While it rests, `hidden` of `remaining` is out of sight.
    """

    __slots__ = (
        "account",
        "ahead",
        "behind",
        "capacity",
        "client_order_id",
        "connection",
        "counter",
        "display",
        "entered",
        "expires",
        "fee",
        "filled",
        "hidden",
        "hold_reason",
        "id",
        "level",
        "max_value",
        "order_type",
        "post_only",
        "price",
        "priority",
        "remaining",
        "reserved",
        "side",
        "state",
        "stop_price",
        "tariff",
        "validity",
        "value",
    )

    def __init__(
        self,
        order_id: int,
        account: str,
        client_order_id: str,
        counter: str,
        side: Side,
        price: int,
        remaining: int,
        order_type: OrderType,
        validity: Validity,
        entered: int,
        tariff: Tariff,
    ) -> None:
        self.id = order_id
        self.account = account
        self.client_order_id = client_order_id
        self.counter = counter
        self.side: Side = side
        self.price = price
        self.remaining = remaining
        self.order_type: OrderType = order_type
        self.validity: Validity = validity
        self.entered = entered
        self.tariff = tariff
        self.state: OrderState = "incoming"
        self.priority = 0  # Rises with each order that joins any queue.
        self.filled = 0
        self.value = 0
        self.fee = 0
        self.reserved = 0
        self.stop_price = 0
        self.expires: date | None = None
        self.capacity: Capacity = "customer"
        self.post_only = False
        self.display = 0
        self.hidden = 0
        self.connection = 0
        self.max_value = -1  # A screen may cap what a market bid buys; -1 is no cap.
        self.hold_reason = ""
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None

    def draft(self) -> Order:
        """A copy in no queue, on which a change can be checked before it is made."""
        draft = Order(
            self.id,
            self.account,
            self.client_order_id,
            self.counter,
            self.side,
            self.price,
            self.remaining,
            self.order_type,
            self.validity,
            self.entered,
            self.tariff,
        )
        draft.filled, draft.value, draft.fee = self.filled, self.value, self.fee
        draft.reserved, draft.stop_price = self.reserved, self.stop_price
        draft.expires, draft.capacity = self.expires, self.capacity
        draft.post_only, draft.display = self.post_only, self.display
        return draft

    def cash_needed(self, price: int) -> int:
        """What the remainder could cost at up to `price`, whatever the sequence of fills."""
        if not self.remaining:
            return 0
        value = self.remaining * price
        if not self.tariff.charges:
            return value
        return value + self.tariff.largest_fee(self.value, value, self.remaining)


class Level:
    """The orders at one price, oldest first, linked so that any can leave in constant time.

    `quantity` is what they show.
    """

    __slots__ = ("first", "last", "price", "quantity")

    def __init__(self, price: int, order: Order) -> None:
        self.price = price
        self.quantity = order.remaining - order.hidden
        self.first = order
        self.last = order

    def orders(self) -> Iterator[Order]:
        order: Order | None = self.first
        while order is not None:
            yield order
            order = order.behind
