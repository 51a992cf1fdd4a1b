"""The private channel: one account's orders, fills, balances and notices."""

from datetime import date
from typing import Literal

from msgspec import Struct, field

from engine.values.terms import OrderType, Side, Validity
from feeds.wire.base import DecimalText, Snapshot, TimeText, Update
from feeds.wire.market import Notice

OrderStatus = Literal["open", "waiting", "held", "filled", "cancelled"]
Liquidity = Literal["maker", "taker", "auction"]


def liquidity_of(side: Side, aggressor: Side | None) -> Liquidity:
    if aggressor is None:
        return "auction"
    return "taker" if aggressor == side else "maker"


class Order(Struct, kw_only=True, gc=False):
    """An order's whole state. `reason` says why it is held or was cancelled."""

    order_id: int
    client_order_id: str
    counter: str
    side: Side
    type: OrderType
    validity: Validity
    price: DecimalText | None
    stop_price: DecimalText | None
    expires: date | None
    quantity: int
    filled: int
    remaining: int
    value: DecimalText
    fee: DecimalText
    status: OrderStatus
    reason: str
    time: TimeText
    post_only: bool = False
    display_quantity: int | None = None


class Fill(Struct, kw_only=True, gc=False):
    """The account's side of a trade. A fee is negative when a tier refunds."""

    trade_id: int
    order_id: int
    client_order_id: str
    counter: str
    side: Side
    price: DecimalText
    quantity: int
    fee: DecimalText
    liquidity: Liquidity
    time: TimeText


class Correction(Struct, kw_only=True, gc=False):
    """What the undoing of a fill, or of a part of it, takes off the sums over all fills.

    `quantity` and `value` follow any corporate action since. `seq` is its own number.
    """

    seq: int
    trade_id: int
    counter: str
    side: Side
    quantity: int
    value: DecimalText
    fee: DecimalText
    partial: bool
    time: TimeText


class Cash(Struct, kw_only=True, gc=False):
    """`reserved` backs orders and unsettled trades, and `pending` is locked."""

    total: DecimalText
    reserved: DecimalText
    pending: DecimalText
    available: DecimalText
    debt: DecimalText


class Holding(Struct, kw_only=True, gc=False):
    """Shares of one security. `cost` is what they were bought for, fees aside."""

    security: str
    total: int
    reserved: int
    pending: int
    available: int
    cost: DecimalText


class AccountSnapshot(Snapshot, kw_only=True):
    """The account's live orders, oldest first, and its balances."""

    channel: Literal["account"] = "account"
    account: str
    status: str
    orders: list[Order]
    cash: Cash
    holdings: list[Holding]


class AccountUpdate(Update, kw_only=True):
    """What changed. Each order and holding is whole; `cash` and `status` are null if unchanged."""

    channel: Literal["account"] = "account"
    time: TimeText
    orders: list[Order]
    fills: list[Fill]
    reversed_trades: list[int]
    cash: Cash | None
    holdings: list[Holding]
    notices: list[Notice]
    status: str | None
    corrections: list[Correction] = field(default_factory=list)


class FillsSnapshot(Snapshot, kw_only=True):
    """Every later fill follows. History has those up to `last_trade_id`, the market's latest."""

    channel: Literal["fills"] = "fills"
    time: TimeText
    last_trade_id: int


class FillsUpdate(Update, kw_only=True):
    """The account's new fills, and what was undone of earlier ones."""

    channel: Literal["fills"] = "fills"
    fills: list[Fill]
    reversed_trades: list[int]
    corrections: list[Correction] = field(default_factory=list)
