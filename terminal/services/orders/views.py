"""An account's orders, fills, balances and ledger, as they are shown."""

import sqlite3
from datetime import date
from typing import Final, Literal

from msgspec import Struct

from engine.clearing.positions import position
from engine.state.ledger import Balance
from engine.state.market import Market
from engine.state.order import Order
from engine.values.terms import OrderType, Side, Validity
from engine.values.units import Money, Price, Time
from feeds.wire.account import Liquidity, liquidity_of

Status = Literal["open", "waiting", "held", "filled", "cancelled"]
STORED_ORDERS: Final = (
    "orders LEFT JOIN order_options USING (order_id) LEFT JOIN order_corrections USING (order_id)"
)


class OrderView(Struct):
    """Its figures count the trades that stand. `reason` says why it is held or was cancelled.

    The totals repeat figures under a receipt's names, so that a program can read both alike.
    """

    order_id: int
    client_order_id: str
    time: Time
    counter: str
    side: Side
    type: OrderType
    validity: Validity
    price: Price | None
    stop_price: Price | None
    expires: date | None
    quantity: int
    filled: int
    remaining: int
    value: Money
    fee: Money
    status: Status
    reason: str | None
    post_only: bool
    display_quantity: int | None
    total_quantity: int
    total_filled: int
    total_value: Money
    total_fee: Money


class Fill(Struct):
    """The account's side of a trade. A fee is negative when a tier refunds.

    `liquidity` says whether its order was resting, was incoming, or met the other in an auction.
    `returned` and `refunded` have come off `quantity` and `fee`, if a part of it was undone.
    """

    trade_id: int
    time: Time
    counter: str
    order_id: int
    side: Side
    price: Price
    quantity: int
    value: Money
    fee: Money
    reversed: bool
    client_order_id: str
    liquidity: Liquidity
    reversed_at: Time | None
    returned: int
    refunded: Money


class Correction(Struct):
    """What the undoing of a fill, or of a part of it, takes off the sums over all fills.

    `quantity` and `value` follow any corporate action since. `price` is the trade's own.
    """

    seq: int
    trade_id: int
    time: Time
    counter: str
    order_id: int
    client_order_id: str
    side: Side
    price: Price
    quantity: int
    value: Money
    fee: Money
    liquidity: Liquidity
    partial: bool


class LedgerEntry(Struct):
    """Either an `amount` of cash or a `quantity` of a counter's shares. Negative is out."""

    entry_id: int
    time: Time
    kind: str
    reference: str
    amount: Money | None
    counter: str | None
    quantity: int | None


class Cash(Struct):
    """`reserved` backs orders and unsettled trades, and `pending` is locked."""

    total: Money
    reserved: Money
    pending: Money
    available: Money
    debt: Money


class Holding(Struct):
    """`cost` is what the shares were bought for, fees aside. `price` is the last or reference."""

    counter: str
    total: int
    reserved: int
    pending: int
    available: int
    cost: Money
    price: Price | None
    value: Money | None
    gain: Money | None


class Balances(Struct):
    """They count every trade up to `last_trade_id`, the market's latest, and none after it."""

    cash: Cash
    holdings: list[Holding]
    last_trade_id: int


class Positions(Struct):
    """They count every trade up to `last_trade_id`, settled or not, and corrections up to `seq`.

    `cash` is as if all debts were paid. `shares` is by counter, and includes odd lots.
    """

    cash: Money
    shares: dict[str, int]
    last_trade_id: int
    seq: int


def live_order(order: Order) -> OrderView:
    return OrderView(
        order.id,
        order.client_order_id,
        order.entered,
        order.counter,
        order.side,
        order.order_type,
        order.validity,
        order.price or None,
        order.stop_price or None,
        order.expires,
        order.filled + order.remaining,
        order.filled,
        order.remaining,
        order.value,
        order.fee,
        order.state if order.state == "held" or order.state == "waiting" else "open",
        order.hold_reason or None,
        order.post_only,
        order.display or None,
        order.filled + order.remaining,
        order.filled,
        order.value,
        order.fee,
    )


def stored_order(row: sqlite3.Row) -> OrderView:
    """From a row of `STORED_ORDERS`."""
    quantity, filled = (
        row["quantity"] - (row["unordered"] or 0),
        row["filled"] - (row["unfilled"] or 0),
    )
    value, fee = row["value"] - (row["undone"] or 0), row["fee"] - (row["refunded"] or 0)
    was_filled = row["status"] == "filled" and filled < quantity
    return OrderView(
        row["order_id"],
        row["client_order_id"],
        row["entered"],
        row["counter"],
        row["side"],
        row["order_type"],
        row["validity"],
        row["price"],
        row["stop_price"],
        date.fromisoformat(row["expires"]) if row["expires"] else None,
        quantity,
        filled,
        row["remaining"],
        value,
        fee,
        "cancelled" if was_filled else row["status"],
        "reversed" if was_filled else row["cause"] or None,
        bool(row["post_only"]),
        row["display"],
        quantity,
        filled,
        value,
        fee,
    )


def fill(row: sqlite3.Row, side: Side) -> Fill:
    """From a row of `trades` with its `client_order_id`, `returned` and `refunded`."""
    return Fill(
        row["trade_id"],
        row["time"],
        row["counter"],
        row[f"{side}_order"],
        side,
        row["price"],
        row["quantity"],
        row["price"] * row["quantity"],
        row[f"{side}er_fee"],
        row["reversed_at"] is not None,
        row["client_order_id"] or "",
        liquidity_of(side, row["aggressor"]),
        row["reversed_at"],
        row["returned"] or 0,
        row["refunded"] or 0,
    )


def correction(row: sqlite3.Row) -> Correction:
    """From a row of `fill_corrections` with its trade and its order."""
    side = row["side"]
    return Correction(
        row["event"],
        row["trade_id"],
        row["time"],
        row["counter"],
        row[f"{side}_order"],
        row["client_order_id"] or "",
        side,
        row["price"],
        row["quantity"],
        row["value"],
        row[f"{side}er_fee"] if row["fee"] is None else row["fee"],
        liquidity_of(side, row["aggressor"]),
        row["part"] is not None,
    )


def ledger_entry(row: sqlite3.Row, account: str) -> LedgerEntry:
    change = row["amount"] if row["target"] == account else -row["amount"]
    security = row["security"] or None
    cash, shares = (None, change) if security else (change, None)
    return LedgerEntry(
        row["event"], row["time"], row["kind"], row["reference"], cash, security, shares
    )


def balances(market: Market, account: str) -> Balances:
    cash = market.ledger.cash(account)
    holdings = sorted(market.ledger.holdings.get(account, {}).items())
    return Balances(
        Cash(cash.total, cash.reserved, cash.pending, cash.available, market.ledger.debt(account)),
        [_holding(market, shares) for _, shares in holdings if shares.total],
        market.venue.last_trade_id,
    )


def positions(market: Market, account: str, seq: int) -> Positions:
    cash, shares = position(market, account)
    held = {code: quantity for code, quantity in sorted(shares.items()) if quantity}
    return Positions(cash, held, market.venue.last_trade_id, seq)


def _holding(market: Market, shares: Balance) -> Holding:
    counter = market.counters.get(shares.security)
    price = (counter.listing.last_price or counter.listing.reference_price) if counter else 0
    return Holding(
        shares.security,
        shares.total,
        shares.reserved,
        shares.pending,
        shares.available,
        shares.cost,
        price or None,
        price * shares.total if price else None,
        price * shares.total - shares.cost if price else None,
    )
