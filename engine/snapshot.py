"""The market as bytes, and back. Equal markets give equal bytes."""

from datetime import date
from itertools import islice
from typing import Final

import msgspec
from msgspec import Raw, Struct

from engine.catalogue import DESKS, AnyCommand
from engine.rules.fees import Charge
from engine.rules.profile import Profile
from engine.state.account import Account
from engine.state.counter import Counter
from engine.state.ledger import Balance
from engine.state.listing import Listing
from engine.state.market import Market
from engine.state.order import Order
from engine.state.tariff import Tariff
from engine.state.venue import Venue
from engine.trading import queues
from engine.trading.fills import settle_at_once
from engine.values.terms import Capacity, OrderState, OrderType, Side, Validity

FORMAT: Final = 1
_ORDERS_A_CHUNK: Final = 10_000


class _Order(Struct, array_like=True, gc=False):
    id: int
    account: str
    client_order_id: str
    counter: str
    side: Side
    price: int
    remaining: int
    order_type: OrderType
    validity: Validity
    entered: int
    tariff: int
    state: OrderState
    priority: int
    filled: int
    value: int
    fee: int
    reserved: int
    stop_price: int
    expires: date | None
    capacity: Capacity
    max_value: int
    hold_reason: str
    post_only: bool = False
    display: int = 0
    hidden: int = 0
    connection: int = 0


class _Version(Struct):
    format: int


class _Snapshot(Struct):
    format: int
    now: int
    profile: Profile
    venue: Venue
    accounts: list[Account]
    listings: list[Listing]
    balances: list[tuple[str, str, int, int, int, int]]
    debts: list[tuple[str, str, int]]
    tariffs: list[tuple[Charge, ...]]
    orders: list[Raw]
    """Lists of `_Order`, so that a large book is never in memory twice."""
    last_order_id: int
    last_priority: int
    agenda: list[Raw]
    desks: dict[str, Raw]
    emptied: list[tuple[tuple[str, str], tuple[int, int]]] = []


def dump(market: Market) -> bytes:
    encode, ledger = msgspec.msgpack.encode, market.ledger
    tariffs: dict[tuple[Charge, ...], int] = {}
    numbers = {
        tariff: tariffs.setdefault(tariff.charges, len(tariffs))
        for tariff in dict.fromkeys(order.tariff for order in market.orders.values())
    }
    orders, chunks = iter(market.orders.values()), []
    while rows := [_stored(o, numbers[o.tariff]) for o in islice(orders, _ORDERS_A_CHUNK)]:
        chunks.append(Raw(encode(rows)))
    balances = [*ledger.cash_balances.values()]
    balances += (balance for held in ledger.holdings.values() for balance in held.values())
    return encode(
        _Snapshot(
            FORMAT,
            market.now,
            market.profile,
            market.venue,
            list(market.accounts.values()),
            [counter.listing for counter in market.counters.values()],
            # Looking at a balance creates it, so empty ones and their order must not count.
            sorted(
                (b.account, b.security, b.total, b.reserved, b.pending, b.cost)
                for b in balances
                if b.total or b.reserved or b.pending or b.cost
            ),
            sorted((name, *debt) for name, owed in ledger.debts.items() for debt in owed.items()),
            list(tariffs),
            chunks,
            market.last_order_id,
            market.last_priority,
            [Raw(encode(command)) for command in market.agenda.commands()],
            {name: Raw(encode(state)) for name, state in market.desk_states.items()},
            list(ledger.emptied.items()),
        )
    )


def load(data: bytes) -> Market:
    """Raises ValueError for a damaged snapshot or one from a later release."""
    decode = msgspec.msgpack.decode
    version = decode(data, type=_Version).format
    if version > FORMAT:
        raise ValueError(f"the snapshot has format {version}; this release reads up to {FORMAT}")
    stored = decode(data, type=_Snapshot)
    market = Market(stored.profile, stored.venue, settle_at_once)
    market.log.now = stored.now
    market.last_order_id, market.last_priority = stored.last_order_id, stored.last_priority
    for account in stored.accounts:
        market.accounts[account.account] = account
        market.orders_of[account.account] = {}
    for listing in stored.listings:
        market.counters[listing.code] = Counter(listing, market.calendar.phases[listing.phase])
    ledger = market.ledger
    for name, security, *amounts in stored.balances:
        balance: Balance = ledger.shares(name, security) if security else ledger.cash(name)
        balance.total, balance.reserved, balance.pending, balance.cost = amounts
    for name, creditor, amount in stored.debts:
        ledger.debts.setdefault(name, {})[creditor] = amount
    ledger.emptied = dict(stored.emptied)
    lot = stored.profile.orders.lot
    _load_orders(market, stored.orders, [Tariff(charges, lot) for charges in stored.tariffs])
    for command in stored.agenda:
        market.agenda.add(decode(command, type=AnyCommand))
    for desk in DESKS:
        state = stored.desks.get(desk.name)
        kind = desk.state_type
        market.desk_states[desk.name] = kind() if state is None else decode(state, type=kind)
    return market


def _stored(o: Order, tariff: int) -> _Order:
    return _Order(
        o.id,
        o.account,
        o.client_order_id,
        o.counter,
        o.side,
        o.price,
        o.remaining,
        o.order_type,
        o.validity,
        o.entered,
        tariff,
        o.state,
        o.priority,
        o.filled,
        o.value,
        o.fee,
        o.reserved,
        o.stop_price,
        o.expires,
        o.capacity,
        o.max_value,
        o.hold_reason,
        o.post_only,
        o.display,
        o.hidden,
        o.connection,
    )


def _load_orders(market: Market, chunks: list[Raw], tariffs: list[Tariff]) -> None:
    # Orders share one copy of each name, to save memory.
    names = {name: name for name in (*market.orders_of, *market.counters)}
    decode = msgspec.msgpack.Decoder(list[_Order]).decode
    for row in (row for chunk in chunks for row in decode(chunk)):
        order = Order(
            row.id,
            names[row.account],
            row.client_order_id,
            names[row.counter],
            row.side,
            row.price,
            row.remaining,
            row.order_type,
            row.validity,
            row.entered,
            tariffs[row.tariff],
        )
        order.state, order.priority, order.hold_reason = row.state, row.priority, row.hold_reason
        order.filled, order.value, order.fee = row.filled, row.value, row.fee
        order.reserved, order.stop_price = row.reserved, row.stop_price
        order.expires, order.capacity, order.max_value = row.expires, row.capacity, row.max_value
        order.post_only, order.display, order.hidden = row.post_only, row.display, row.hidden
        order.connection = row.connection
        market.orders[order.id] = market.orders_of[order.account][order.client_order_id] = order
    for order in sorted(market.orders.values(), key=lambda order: order.priority):
        queues.attach(market.counters[order.counter], order)
