"""A trade as the detectors remember it."""

from typing import Any, Final

from mypy_extensions import mypyc_attr

from engine.values.terms import Side
from surveillance.state import State

ONE_ORDER: Final = 1_000
"""Some venues stamp each fill of one order a little later, but by fewer microseconds than this."""

OrderId = Any
"""An int. In a replay it also carries the file's id, which an `int` of compiled code would lose."""


def order_id(event: object, field: str = "order_id") -> OrderId:
    return getattr(event, field)


@mypyc_attr(acyclic=True)
class Execution(State):
    """The fields are those of the public `Trade`."""

    def __init__(
        self,
        time: int,
        counter: str,
        price: float,
        quantity: float,
        aggressor: Side | None,
        buyer: str,
        seller: str,
        trade_id: int = 0,
        buy_order: OrderId = 0,
        sell_order: OrderId = 0,
    ) -> None:
        self.time = time
        self.counter = counter
        self.price = price
        self.quantity = quantity
        self.aggressor: Side | None = aggressor
        self.buyer = buyer
        self.seller = seller
        self.trade_id = trade_id
        self.buy_order = buy_order
        self.sell_order = sell_order


@mypyc_attr(acyclic=True)
class RoundTrip(State):
    """Shares that came back to their first holder. These are compared across counters."""

    def __init__(
        self, time: int, counter: str, members: list[str], trades: list[Execution], is_apart: bool
    ) -> None:
        self.time = time
        self.counter = counter
        self.members = members
        self.trades = trades
        self.is_apart = is_apart
        """Whether its members dealt mostly with each other on that counter."""
        self.episode: list[str] = []
        """The counter and the name of the alert that it is part of, if any."""
