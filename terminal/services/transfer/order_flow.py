"""Every order, amendment and cancellation in the journal, as a file that `replay` reads."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from engine.commands import Command, Place
from engine.events import Accepted, Amended, Cancelled, Event, Held, Released, Rested, Traded

HEADER: Final = (
    "time counter action order_id account side type price quantity validity stop_price expires "
    "capacity cause post_only display_quantity"
)
_UNFUNDED: Final = ("insufficient_cash", "investor_limit")
"""Causes that a replay cannot meet, since its accounts are funded and unrestricted."""


class Step(Struct, gc=False):
    """A row of `HEADER`. `quantity` is what is open."""

    time: int
    counter: str
    action: str
    order_id: int
    account: str
    side: str
    order_type: str
    price: int | None
    quantity: int
    validity: str
    stop_price: int | None
    expires: date | None
    capacity: str
    cause: str = ""
    post_only: bool = False
    display_quantity: int | None = None


class Flow:
    """Follows the journal from its beginning. Orders still open at `start` come first."""

    def __init__(self, start: int, end: int) -> None:
        self.is_over = False
        self._start, self._end = start, end
        self._has_begun = False
        self._open: dict[int, Step] = {}
        """In order of priority."""
        self._held: dict[int, Step] = {}

    def steps(self, command: Command, events: list[Event]) -> Iterator[Step]:
        for n, event in enumerate(events):
            if event.time >= self._end:
                self.is_over = True
                return
            if event.time >= self._start and not self._has_begun:
                self._has_begun = True
                yield from (_with_quantity(order, order.quantity) for order in self._open.values())
            step = self._step(command, event, events, n + 1)
            if step and self._has_begun:
                yield step

    def _step(self, command: Command, event: Any, events: list[Event], after: int) -> Step | None:
        kind = type(event)
        if kind is Accepted:
            return self._enter(_placed(command, event), events[after:])
        if kind is Released and event.order_id in self._held:
            order = replace(self._held.pop(event.order_id), time=event.time)
            return self._enter(order, events[after:])
        if kind is Rested and event.refill and event.order_id in self._open:
            self._open[event.order_id] = self._open.pop(event.order_id)
            self._open[event.order_id].time = event.time
        elif kind is Traded:
            self._fill(event.buy_order, event.buy_remaining)
            self._fill(event.sell_order, event.sell_remaining)
        elif kind is Amended and event.order_id in self._open:
            return self._amend(event, events[after:])
        elif kind is Cancelled or kind is Held:
            if kind is Cancelled:
                self._held.pop(event.order_id, None)
            if ended := self._open.pop(event.order_id, None):
                if kind is Held:
                    self._held[event.order_id] = ended
                cause = "held" if kind is Held else event.cause
                return replace(ended, time=event.time, action="cancel", cause=cause)
        return None

    def _enter(self, order: Step, later: list[Any]) -> Step | None:
        if _is_held(order.order_id, later):
            self._held[order.order_id] = order
            return None
        quantity = order.quantity - sum(
            event.quantity
            for event in later
            if type(event) is Cancelled
            and event.order_id == order.order_id
            and event.cause in _UNFUNDED
        )
        if not quantity:
            return None
        self._open[order.order_id] = order
        return _with_quantity(order, quantity)

    def _amend(self, event: Amended, later: list[Any]) -> Step | None:
        order = self._open[event.order_id]
        order.price, order.quantity = event.price, event.quantity
        order.stop_price = event.stop_price or order.stop_price
        if not event.kept_priority:
            order.time = event.time
            self._open[event.order_id] = self._open.pop(event.order_id)
        if _is_held(event.order_id, later):
            return None
        return replace(order, time=event.time, action="amend")

    def _fill(self, order_id: int, remaining: int) -> None:
        if not remaining:
            self._open.pop(order_id, None)
        elif order_id in self._open:
            self._open[order_id].quantity = remaining


def _placed(command: Command, e: Accepted) -> Step:
    capacity = command.capacity if isinstance(command, Place) else "customer"
    terms = (e.side, e.order_type, e.price, e.quantity, e.validity, e.stop_price, e.expires)
    return Step(
        e.time,
        e.counter,
        "place",
        e.order_id,
        e.account,
        *terms,
        capacity,
        "",
        e.post_only,
        e.display_quantity,
    )


def _with_quantity(order: Step, quantity: int) -> Step:
    """A new iceberg may not show more than it has."""
    shown = order.display_quantity and min(order.display_quantity, quantity)
    return replace(order, quantity=quantity, display_quantity=shown)


def _is_held(order_id: int, later: list[Any]) -> bool:
    """Whether the order goes to review before it can trade."""
    return bool(later) and any(type(e) is Held and e.order_id == order_id for e in later)
