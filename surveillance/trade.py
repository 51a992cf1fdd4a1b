"""A trade of a tape, as a program gives it to the detectors."""

from msgspec import Struct

from engine.values.terms import Side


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
