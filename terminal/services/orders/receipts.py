"""Reads what a trader's command did from its events."""

from collections.abc import Callable

from engine.commands import Amend, Cancel, CancelAll, Command
from engine.events import (
    Accepted,
    Amended,
    Cancelled,
    Event,
    Held,
    Refused,
    Rested,
    Tallied,
    Traded,
    Waiting,
)
from terminal.services.orders.messages import Ack, Rejection, Reply, SweepAck

PriceText = Callable[[int], str]


def replies_to(
    commands: list[Command], outcomes: list[list[Event]], text: PriceText
) -> list[Reply]:
    return [reply_to(command, outcomes[at], text) for at, command in enumerate(commands)]


def reply_to(command: Command, events: list[Event], text: PriceText) -> Reply:
    """The events of whatever fell due come first, so a command's own are found from the end."""
    if events and type(last := events[-1]) is Refused:
        return Rejection(last.code, last.message)
    kind = type(command)
    if kind is CancelAll:
        return SweepAck([event.order_id for event in _cancellations(command, events)])
    if (kind is Cancel or kind is Amend) and (cancelled := _cancellations(command, events)):
        gone = cancelled[-1]
        filled, value, fee = _traded_before(events)
        price = text(gone.price) if gone.price else None
        return Ack(
            gone.order_id,
            None,
            gone.counter,
            gone.side,
            price,
            gone.quantity,
            0,
            0,
            "cancelled",
            gone.cause,
            filled + gone.quantity,
            filled,
            text(value),
            text(fee),
        )
    for index in range(len(events) - 1, -1, -1):
        event = events[index]
        if type(event) is Accepted and event.account == command.actor:
            return _follow(event, event.client_order_id, (0, 0, 0), events[index + 1 :], text)
        if type(event) is Amended and event.account == command.actor:
            ack = _follow(event, None, _traded_before(events), events[index + 1 :], text)
            if event.kept_priority and not event.resting:
                ack.status = "waiting"
            return ack
    raise ValueError(f"{kind.__name__} has neither a result nor a refusal")


def _cancellations(command: Command, events: list[Event]) -> list[Cancelled]:
    return [
        event
        for event in events
        if type(event) is Cancelled
        and event.account == command.actor
        and event.cause == "requested"
    ]


def _traded_before(events: list[Event]) -> tuple[int, int, int]:
    """The quantity, value and fee of the order's earlier fills."""
    for event in events:
        if type(event) is Tallied:
            return event.filled, event.value, event.fee
    return 0, 0, 0


def _follow(
    entry: Accepted | Amended,
    client_order_id: str | None,
    before: tuple[int, int, int],
    events: list[Event],
    text: PriceText,
) -> Ack:
    order_id, remaining, price = entry.order_id, entry.quantity, entry.price
    filled, status, reason = 0, "open", None
    filled_before, value, fee = before
    for event in events:
        if type(event) is Traded:
            if order_id in (event.buy_order, event.sell_order):
                filled += event.quantity
                value += event.price * event.quantity
                fee += event.buyer_fee if entry.side == "buy" else event.seller_fee
                remaining -= event.quantity
                status = "open" if remaining else "filled"
        elif type(event) is Cancelled:
            if event.order_id == order_id:
                remaining, status, reason = 0, "cancelled", event.cause
        elif type(event) is Held:
            if event.order_id == order_id:
                status, reason = "held", event.reason
        elif type(event) is Rested:
            if event.order_id == order_id:
                price = event.price  # A market order's remainder rests at a price.
        elif type(event) is Waiting and event.order_id == order_id:
            status = "waiting"
    return Ack(
        order_id,
        client_order_id,
        entry.counter,
        entry.side,
        text(price) if price else None,
        entry.quantity,
        filled,
        remaining,
        status,
        reason,
        filled_before + entry.quantity,
        filled_before + filled,
        text(value),
        text(fee),
    )
