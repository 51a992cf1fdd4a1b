"""A trade as the detectors see it, from the engine or from a tape."""

from typing import Final

from msgspec import Struct

from engine.values.terms import Side

ONE_ORDER: Final = 1_000
"""Some venues stamp each fill of one order a little later, but by fewer microseconds than this."""


class Trade(Struct, array_like=True, gc=False):
    """`time` is in microseconds, and `price` in whole currency. Price and quantity are above 0.

    An unknown account is empty, and an unknown id 0.
    """

    time: int
    counter: str
    price: float
    quantity: float
    aggressor: Side | None = None
    buyer: str = ""
    seller: str = ""
    trade_id: int = 0
    buy_order: int = 0
    sell_order: int = 0


class RoundTrip(Struct, gc=False):
    """Shares that came back to their first holder. These are compared across counters."""

    time: int
    counter: str
    members: list[str]
    trades: list[Trade]
    episode: tuple[str, str] | None = None
    """The counter and the name of the alert that it is part of."""
