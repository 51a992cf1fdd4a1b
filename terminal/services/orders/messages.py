"""Order requests and their replies, in wire form, so that msgspec reads and writes them directly.

A websocket subclasses each request to add its `op` and `id`.
"""

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

from engine.values.terms import Capacity, OrderType, Quantity, Side, Validity
from engine.values.units import LARGEST

Decimal = Annotated[
    str,
    Meta(
        max_length=64,
        description='a decimal number such as "10.50"',
        extra_json_schema={"format": "decimal", "examples": ["10.50"]},
    ),
]
ClientOrderId = Annotated[
    str,
    Meta(
        min_length=1,
        max_length=128,
        pattern=r"^[^\x00-\x1f]+$",
        description="text without control characters",
    ),
]
OrderId = Annotated[int, Meta(ge=1, le=LARGEST)]
CounterName = Annotated[str, Meta(min_length=1, max_length=32)]


class PlaceOrder(Struct, forbid_unknown_fields=True, gc=False):
    """A market order has no `price`. Without a `validity`, the venue's default applies.

    A `post_only` order is refused if it would trade on entry. With a `display_quantity` it is an
    iceberg, which shows that many shares at a time.
    """

    client_order_id: ClientOrderId
    counter: CounterName
    side: Side
    quantity: Quantity
    price: Decimal | None = None
    type: OrderType = "limit"
    validity: Validity | None = None
    stop_price: Decimal | None = None
    expires: date | None = None
    capacity: Capacity = "customer"
    post_only: bool = False
    display_quantity: Quantity | None = None


class CancelOrder(Struct, forbid_unknown_fields=True, gc=False):
    """Names the order by either id."""

    order_id: OrderId | None = None
    client_order_id: ClientOrderId | None = None


class AmendOrder(Struct, forbid_unknown_fields=True, gc=False):
    """Names the order by either id. `quantity` is the new open quantity.

    `total_quantity` instead counts what has been filled, and cancels the rest if that is reached.
    """

    order_id: OrderId | None = None
    client_order_id: ClientOrderId | None = None
    price: Decimal | None = None
    quantity: Quantity | None = None
    total_quantity: Quantity | None = None
    stop_price: Decimal | None = None


class CancelOrders(Struct, forbid_unknown_fields=True, gc=False):
    """Every order of the account, or those in one counter or on one side."""

    counter: CounterName | None = None
    side: Side | None = None


OrderRequest = PlaceOrder | CancelOrder | AmendOrder | CancelOrders


class Receipt(Struct, gc=False):
    """What a request did to an order. `filled` counts the shares that this request traded.

    `status` is open, waiting, held, filled or cancelled, and `reason` says why it was held or
    cancelled. Only the receipt of a new order has its `client_order_id`. The totals are for the
    order's whole life, this request included.
    """

    order_id: int
    client_order_id: str | None
    counter: str
    side: Side
    price: Decimal | None
    quantity: int
    filled: int
    remaining: int
    status: str
    reason: str | None
    total_quantity: int
    total_filled: int
    total_value: Decimal
    total_fee: Decimal


class Sweep(Struct, gc=False):
    """The ids of the orders that were cancelled."""

    cancelled: list[int]


class Ack(Receipt, tag="ack", tag_field="type"):
    id: int | str | None = None


class SweepAck(Sweep, tag="ack", tag_field="type"):
    id: int | str | None = None


class Rejection(Struct, tag="error", tag_field="type", gc=False):
    code: str
    message: str
    id: int | str | None = None


Reply = Ack | SweepAck | Rejection
"""Each reply is a new object, on which a websocket sets the request's `id`."""
