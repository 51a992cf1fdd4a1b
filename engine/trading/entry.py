"""What a trader can do with an order: place, amend and cancel it."""

from engine.commands import Amend, Cancel, CancelAll, Place
from engine.events import Accepted, Amended, Released, Tallied
from engine.state.book import reduce
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import auction, matching, queues
from engine.trading.checks import check_order, check_quantity, route
from engine.values.refusal import Refusal


def place(market: Market, command: Place) -> None:
    counter, order, hold_reason, reservation = prepare(market, command)
    accept(market, counter, order, reservation)
    send(market, counter, order, hold_reason)


def prepare(market: Market, command: Place) -> tuple[Counter, Order, str, int]:
    """A new order with its board, why it must be held, and what it must reserve.

    Raises the `Refusal` that placing it now would meet, and changes nothing.
    """
    account = market.trader(command.actor).account
    if command.client_order_id in market.orders_of[account]:
        raise Refusal("duplicate_order", "client_order_id: an open order already has this id.")
    if command.price == 0 or command.stop_price == 0:
        field = "price" if command.price == 0 else "stop_price"
        raise Refusal("invalid_price", f"{field}: must be above 0.")
    display = command.display_quantity
    if display is not None and not 0 < display <= command.quantity:
        raise Refusal("invalid_quantity", "display_quantity: must be from 1 to the quantity.")
    counter = route(market, command.counter, command.quantity)
    order = new_order(market, counter, account, command)
    hold_reason = _vet(market, counter, order)
    return counter, order, hold_reason, _reservation(market, counter, order, bool(hold_reason))


def new_order(market: Market, counter: Counter, account: str, command: Place) -> Order:
    order = Order(
        market.last_order_id + 1,
        account,
        command.client_order_id,
        counter.code,
        command.side,
        command.price or 0,
        command.quantity,
        command.order_type,
        command.validity or market.profile.orders.validities[0],
        market.log.now,
        market.tariffs[command.side],
    )
    order.capacity = command.capacity
    order.connection = command.connection
    if command.stop_price or command.expires or command.post_only or command.display_quantity:
        order.stop_price, order.expires = command.stop_price or 0, command.expires
        order.post_only, order.display = command.post_only, command.display_quantity or 0
    return order


def accept(market: Market, counter: Counter, order: Order, reservation: int) -> None:
    """Register a new order that has passed its checks."""
    market.last_order_id = order.id
    market.orders[order.id] = market.orders_of[order.account][order.client_order_id] = order
    if market.bid_totals:
        market.count_bid(order, order.remaining)
    market.log.events.append(
        Accepted(
            market.log.now,
            order.id,
            order.account,
            order.client_order_id,
            order.counter,
            order.side,
            order.price or None,
            order.remaining,
            order.order_type,
            order.validity,
            order.stop_price or None,
            order.expires,
            order.post_only,
            order.display or None,
        )
    )
    queues.set_reserved(market, counter, order, reservation)


def cancel(market: Market, command: Cancel) -> None:
    order = _own_order(market, command.actor, command.order_id, command.client_order_id)
    if order.filled and command.tally:
        _tally(market, order)
    remove(market, order, "requested")


def _tally(market: Market, order: Order) -> None:
    market.emit(Tallied(market.now, order.id, order.account, order.filled, order.value, order.fee))


def cancel_all(market: Market, command: CancelAll) -> None:
    codes = None
    if command.counter is not None:
        counter = market.counter(command.counter)
        boards = market.boards(counter.code) if counter.listing.board == "main" else [counter]
        codes = {board.code for board in boards}
    for order in list(market.orders_of[market.trader(command.actor).account].values()):
        if (
            (codes is None or order.counter in codes)
            and command.side in (None, order.side)
            and command.connection in (None, order.connection)
        ):
            remove(market, order, command.cause)


def remove(market: Market, order: Order, cause: str) -> None:
    """Cancel any live order, in any phase."""
    counter = market.counters[order.counter]
    queues.cancel(market, counter, order, cause)
    if counter.mode == "call":
        auction.indicate(market, counter)


def amend(market: Market, command: Amend) -> None:
    if not market.profile.orders.amendment:
        raise Refusal(
            "amendment_not_allowed", "This venue allows no amendment: cancel, then place anew."
        )
    order = _own_order(market, command.actor, command.order_id, command.client_order_id)
    if order.state == "held":
        raise Refusal("order_held", "An order that is held for review can only be cancelled.")
    wanted = _as_amended(order, command)
    if command.total_quantity is not None and command.total_quantity <= order.filled:
        # A refusal would leave the remainder to trade beyond what its owner now wants.
        cancel(market, Cancel(market.now, order.account, order.id, None, command.tally))
        return
    counter = market.counters[order.counter]
    keeps_priority, hold_reason, reservation = try_change(market, order, wanted)
    if order.filled and command.tally:
        _tally(market, order)
    # An iceberg that shrinks gives up its hidden part first.
    shown = min(order.remaining - order.hidden, wanted.remaining)
    hidden = wanted.remaining - shown if keeps_priority else 0
    market.emit(
        Amended(
            market.now,
            order.id,
            order.account,
            order.counter,
            order.side,
            wanted.price or None,
            wanted.remaining,
            order.price or None,
            order.remaining,
            keeps_priority,
            order.state == "resting",
            hidden,
            None if wanted.stop_price == order.stop_price else wanted.stop_price,
        )
    )
    queues.set_reserved(market, counter, order, reservation)
    market.count_bid(order, -order.remaining)
    market.count_bid(wanted, wanted.remaining)
    if keeps_priority:
        reduce(order, order.remaining - order.hidden - shown)
        order.remaining, order.hidden = wanted.remaining, hidden
        auction.indicate(market, counter)
    else:
        queues.detach(counter, order)
        order.price, order.remaining = wanted.price, wanted.remaining
        order.stop_price, order.max_value = wanted.stop_price, wanted.max_value
        send(market, counter, order, hold_reason)


def try_change(market: Market, order: Order, wanted: Order) -> tuple[bool, str, int]:
    """Whether an order keeps its place as `wanted`, why it must be held, and what it must reserve.

    Raises the `Refusal` that the amendment would meet, and changes nothing.
    """
    counter, hold_reason = market.counters[order.counter], ""
    same_prices = wanted.price == order.price and wanted.stop_price == order.stop_price
    keeps_priority = same_prices and wanted.remaining <= order.remaining
    if keeps_priority:
        # A smaller order is a partial cancellation, so only its size matters.
        check_quantity(market, counter, wanted.remaining)
    else:
        hold_reason = _vet(market, counter, wanted)
    return keeps_priority, hold_reason, _reservation(market, counter, wanted, bool(hold_reason))


def _as_amended(order: Order, command: Amend) -> Order:
    """A draft of the order as the command would leave it."""
    quantity, total = command.quantity, command.total_quantity
    if command.price is None and command.stop_price is None and quantity is None and total is None:
        raise Refusal("nothing_to_amend", "Give a new price, a new quantity or both.")
    if command.price == 0 or command.stop_price == 0:
        field = "price" if command.price == 0 else "stop_price"
        raise Refusal("invalid_price", f"{field}: must be above 0.")
    wanted = order.draft()
    wanted.price = command.price or order.price
    wanted.stop_price = command.stop_price or order.stop_price
    if total is not None:
        wanted.remaining = total - order.filled
    elif quantity is not None:
        wanted.remaining = quantity
    return wanted


def release(market: Market, order: Order) -> None:
    """Clear a held order. It is checked again, and stays held if that raises `Refusal`."""
    if order.state != "held":
        raise Refusal("order_not_held", f"Order {order.id} is not held.")
    counter = market.counters[order.counter]
    wanted = order.draft()
    _vet(market, counter, wanted)
    reservation = _reservation(market, counter, wanted, False)
    market.emit(Released(market.now, order.id, order.account, order.counter))
    queues.detach(counter, order)
    order.hold_reason, order.max_value = "", wanted.max_value
    queues.set_reserved(market, counter, order, reservation)
    send(market, counter, order)


def _vet(market: Market, counter: Counter, order: Order) -> str:
    """Check an order, and return why it must be held, if it must."""
    check_order(market, counter, order)
    hold_reason = ""
    for screen in market.hooks.screens:
        hold_reason = screen(market, counter, order) or hold_reason
    return hold_reason


def send(market: Market, counter: Counter, order: Order, hold_reason: str = "") -> None:
    """Hold an accepted order, or let it into the market."""
    if hold_reason:
        queues.hold(market, counter, order, hold_reason)
    else:
        matching.enter(market, counter, order)
    if counter.mode == "call":
        auction.indicate(market, counter)


def _reservation(market: Market, counter: Counter, order: Order, held: bool) -> int:
    """What the order must set aside. Raises `Refusal` if the account has too little."""
    if order.side == "sell":
        free = market.ledger.shares(order.account, counter.security).available + order.reserved
        return (
            order.remaining if order.remaining <= free else _uncovered(market, counter, order, free)
        )
    free = market.ledger.cash(order.account).available + order.reserved
    if order.price:
        needed = order.cash_needed(order.price)
    elif order.stop_price:
        needed = order.cash_needed(order.stop_price)
    elif counter.mode == "call" or order.validity == "on_close":
        needed = order.cash_needed(counter.listing.upper or market.profile.orders.max_price)
    elif held:
        return min(free, order.cash_needed(counter.listing.upper or counter.asks.worst_price()))
    else:
        # It pays as it goes, and only has to afford a first lot.
        price, lot = counter.asks.best_price(), counter.listing.lot
        if order.tariff.affordable(order.value, price or 1, order.remaining, free) >= lot:
            return 0
        needed = (price or 1) * lot + order.tariff.fee((price or 1) * lot)
    if needed > free:
        raise Refusal(
            "insufficient_cash",
            f"This bid needs {market.money(needed)} up front, fees included; "
            f"{market.money(free)} is available.",
        )
    return needed


def _uncovered(market: Market, counter: Counter, order: Order, free: int) -> int:
    """What an ask for more than is free reserves, for the accounts that may enter one."""
    if counter.listing.board != "buying_in":
        if market.accounts[order.account].sells_uncovered:
            return 0
        if market.profile.settlement.resale:
            return free  # A screen has found that unsettled purchases make up the rest.
    raise Refusal(
        "insufficient_shares",
        f"This ask needs {order.remaining:,} shares of {counter.security}; {free:,} are available.",
    )


def _own_order(
    market: Market, account: str, order_id: int | None, client_order_id: str | None
) -> Order:
    if order_id is not None:
        order = market.orders.get(order_id)
    else:
        order = market.orders_of.get(account, {}).get(client_order_id or "")
    if order is None or order.account != account:
        name = order_id if order_id is not None else repr(client_order_id)
        raise Refusal(
            "unknown_order", f"You have no open order {name}: it may be filled or cancelled."
        )
    return order
