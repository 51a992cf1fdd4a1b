"""The core events: the record of what happened. Desks define theirs beside their handlers.

Events are stored as arrays under the same rules as commands. They name accounts, so none is
public as it stands.

To rebuild the visible book: add on `Rested`; on `Traded`, reduce whichever of its orders are in the
book; on `Amended`, `Cancelled` or `Held` with `resting` set, resize or remove the order. An
iceberg is in that book one slice at a time: no trade exceeds the slice, and the next is a `Rested`.
"""

from datetime import date

from msgspec import Struct

from engine.commands import snake_case
from engine.values.terms import Board, Mode, OrderType, Role, Side, Validity
from engine.values.units import Money, Price, Time


class Event(Struct, array_like=True, tag=snake_case, gc=False):
    time: Time


class Refused(Event):
    """The command changed nothing. It is always the last event of its command."""

    code: str
    message: str


# Orders


class Accepted(Event):
    """An order passed every check. `counter` is the board that it was routed to."""

    order_id: int
    account: str
    client_order_id: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    order_type: OrderType
    validity: Validity
    stop_price: Price | None = None
    expires: date | None = None
    post_only: bool = False
    display_quantity: int | None = None


class Rested(Event):
    """An order joined the back of the queue at `price` in the visible book.

    `quantity` is what it shows. A `refill` is an iceberg's next slice, after one was traded.
    """

    order_id: int
    account: str
    counter: str
    side: Side
    price: Price
    quantity: int
    refill: bool = False


class Waiting(Event):
    """An order stays out of sight until its stop price trades or its auction comes."""

    order_id: int
    account: str
    counter: str


class Triggered(Event):
    """A waiting order became active."""

    order_id: int
    account: str
    counter: str


class Held(Event):
    """An order is kept out of the book, with its reservation, until someone reviews it."""

    order_id: int
    account: str
    counter: str
    reason: str
    resting: bool = False


class Released(Event):
    """A held order was cleared, and enters as if it had just arrived."""

    order_id: int
    account: str
    counter: str


class Tallied(Event):
    """What a partly filled order had traded when its owner came to amend or cancel it."""

    order_id: int
    account: str
    filled: int
    value: Money
    fee: Money


class Amended(Event):
    """An order has a new price or open quantity.

    Unless it `kept_priority` it has left the book, and enters again as if it had just arrived.
    """

    order_id: int
    account: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    old_price: Price | None
    old_quantity: int
    kept_priority: bool
    resting: bool
    hidden: int = 0
    """The part of `quantity` that an iceberg which kept its place does not show."""
    stop_price: Price | None = None
    """Set only if it changed."""


class Cancelled(Event):
    """An order ended with `quantity` unfilled. `cause` is "requested" when its owner asked."""

    order_id: int
    account: str
    counter: str
    side: Side
    price: Price | None
    quantity: int
    cause: str
    resting: bool
    hidden: int = 0
    """The part of `quantity` that a resting iceberg did not show."""


class SelfTradePrevented(Event):
    """An order met another of the same account. A `Cancelled` for one of them follows."""

    account: str
    counter: str
    price: Price
    quantity: int
    incoming_order: int
    resting_order: int


class Traded(Event):
    """One fill. `aggressor` is None in an auction. A fee is negative when a tier refunds."""

    trade_id: int
    counter: str
    price: Price
    quantity: int
    aggressor: Side | None
    buy_order: int
    sell_order: int
    buyer: str
    seller: str
    buy_remaining: int
    sell_remaining: int
    buyer_fee: Money
    seller_fee: Money


class TradeReversed(Event):
    """A trade was undone by compensating entries. `last_price` is the counter's, corrected."""

    trade_id: int
    counter: str
    price: Price
    quantity: int
    traded_at: Time
    buyer: str
    seller: str
    last_price: Price | None


class TradeReduced(Event):
    """`quantity` of a trade's shares went back, and the rest of it stands."""

    trade_id: int
    counter: str
    price: Price
    quantity: int
    traded_at: Time
    buyer_refund: Money
    seller_refund: Money


class FillCorrected(Event):
    """What undoing a trade, or `part` of its shares, did to one party's position.

    `quantity` is in today's shares. It and `value` include new shares that were refunded with it.
    """

    trade_id: int
    counter: str
    account: str
    side: Side
    part: int | None
    quantity: int
    value: Money
    fee: Money


class OrderCorrected(Event):
    """So much comes off what an order has filled, and off its value and its fee.

    A `live` order still has the same remainder, so its whole quantity is less too.
    """

    order_id: int
    account: str
    quantity: int
    value: Money
    fee: Money
    live: bool


# Counters


class Listed(Event):
    """A book opened. Each board of a security is a counter of its own, such as ACME.ODD."""

    counter: str
    security: str
    board: Board
    name: str
    lot: int


class Delisted(Event):
    counter: str


class PhaseChanged(Event):
    """`phase` is a name from the profile, or "halted" with a `reason`."""

    counter: str
    phase: str
    mode: Mode
    next_phase: str | None
    until: Time | None
    reason: str = ""


class LimitsChanged(Event):
    """Orders must be priced from `lower` to `upper`, and trade within the dynamic limits."""

    counter: str
    reference_price: Price | None
    lower: Price | None
    upper: Price | None
    dynamic_lower: Price | None = None
    dynamic_upper: Price | None = None


class Indicated(Event):
    """What a single-price auction would do now. `price` is None when nothing would trade."""

    counter: str
    price: Price | None
    quantity: int
    surplus: int
    """Unmatched at that price: positive to buy, negative to sell."""


class DayStarted(Event):
    """Midnight at the venue: the day's figures start again."""

    day: date


class DayClosed(Event):
    """A counter's official prices for a trading day."""

    counter: str
    opening_price: Price | None
    closing_price: Price | None


class ClosesCorrected(Event):
    """A reversal changed official prices. `carried_close` is the next day's `previous_close`."""

    counter: str
    previous_close: Price | None
    closing_price: Price | None
    carried_close: Price | None


class PricesAdjusted(Event):
    """A corporate action replaced a counter's last traded price with a new base price."""

    counter: str
    kind: str
    base_price: Price


# Accounts


class AccountOpened(Event):
    account: str
    role: Role
    name: str


class AccountStatusChanged(Event):
    """Only an "active" account may enter orders, and a "banned" one may not sign in."""

    account: str
    status: str


class CashMoved(Event):
    """One double entry. `reference` is the trade id for the kinds "trade" and "fee"."""

    source: str
    target: str
    amount: Money
    kind: str
    reference: str


class SharesMoved(Event):
    source: str
    target: str
    security: str
    quantity: int
    kind: str
    reference: str


class CashBalance(Event):
    """An account's cash after a command. It may use `total - reserved - pending`."""

    account: str
    total: Money
    reserved: Money
    pending: Money
    debt: Money


class ShareBalance(Event):
    """A holding after a command. `cost` is what the shares held were bought for, fees aside."""

    account: str
    security: str
    total: int
    reserved: int
    pending: int
    cost: Money


class Notified(Event):
    """A notice to one account, or to everyone when `account` is None."""

    notice_id: int
    account: str | None
    counter: str | None
    kind: str
    subject: str
    text: str
