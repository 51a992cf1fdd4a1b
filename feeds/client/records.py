"""An account's orders, fills and balances, with every price and amount as a `Decimal`."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from engine.values.terms import OrderType, Side, Validity
from feeds.wire.account import Liquidity, OrderStatus


class Receipt(Struct):
    """What a request did to an order. `reason` says why it was held or cancelled.

    `filled` is what this request traded. The totals are for the order's whole life.
    """

    order_id: int
    status: str
    filled: int
    remaining: int
    price: Decimal | None
    reason: str | None
    client_order_id: str | None
    total_quantity: int = 0
    total_filled: int = 0
    total_value: Decimal = Decimal(0)
    total_fee: Decimal = Decimal(0)


class Order(Struct, kw_only=True):
    """An order's whole state. `value` and `fee` are for what has traded."""

    order_id: int
    client_order_id: str
    time: str
    counter: str
    side: Side
    type: OrderType
    validity: Validity
    price: Decimal | None
    stop_price: Decimal | None
    expires: date | None
    post_only: bool
    display_quantity: int | None
    quantity: int
    filled: int
    remaining: int
    value: Decimal
    fee: Decimal
    status: OrderStatus
    reason: str | None


class Fill(Struct, kw_only=True):
    """The account's side of a trade.

    A `reversal` undoes the fill with the same `trade_id`, or if `partial` some of it. Its quantity,
    value and fee are negated and in today's shares, so sums over all fills stay right.
    """

    trade_id: int
    order_id: int
    client_order_id: str
    time: str
    counter: str
    side: Side
    price: Decimal
    quantity: int
    value: Decimal
    fee: Decimal
    liquidity: Liquidity
    reversal: bool = False
    partial: bool = False


class Cash(Struct, kw_only=True):
    """`reserved` backs orders and unsettled trades, and `pending` is locked."""

    total: Decimal
    reserved: Decimal
    pending: Decimal
    available: Decimal
    debt: Decimal


class Holding(Struct, kw_only=True):
    """`cost` is what the shares were bought for, fees aside. `price` is the last or reference."""

    counter: str
    total: int
    reserved: int
    pending: int
    available: int
    cost: Decimal
    price: Decimal | None
    value: Decimal | None
    gain: Decimal | None


class Balances(Struct, kw_only=True):
    """As of `last_trade_id`. A trade is in them once it has settled."""

    cash: Cash
    holdings: list[Holding]
    last_trade_id: int

    def shares(self, counter: str) -> int:
        return sum(holding.total for holding in self.holdings if holding.counter == counter)


class Positions(Struct, kw_only=True):
    """Cash and shares once every trade up to `last_trade_id` has settled.

    `Client.fills(after=positions)` gives all that is to be added to them.
    """

    cash: Decimal
    shares: dict[str, int]
    last_trade_id: int
    seq: int


class OrderPage(Struct):
    items: list[Order]
    next: int | None
