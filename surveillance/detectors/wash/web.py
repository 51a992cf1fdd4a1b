"""Who has lately sold to whom on one counter."""

from bisect import bisect_left, bisect_right
from typing import Final, TypeVar

from mypy_extensions import mypyc_attr

from surveillance.execution import Execution
from surveillance.state import State

K = TypeVar("K")

LOOK_BACK: Final = 100
"""Conduct is compared with the trading around it, and with this many legs before it."""
_DEPTH: Final = 64
"""Legs kept for each account. So a quiet account's reach back for weeks, however busy the rest."""
_KEPT_FILLS: Final = 8
_SAMPLE: Final = 500


@mypyc_attr(acyclic=True)
class Leg(State):
    """Trades from one account to another, with no other trade by either in between.

    It is listed in several places, so it is replaced and never changed.
    """

    def __init__(
        self,
        number: int,
        seller: str,
        buyer: str,
        quantity: float,
        trades: list[Execution],
        fills: int = 1,
    ) -> None:
        self.number = number
        self.seller = seller
        self.buyer = buyer
        self.quantity = quantity
        self.trades = trades
        """The first few."""
        self.fills = fills

    @property
    def time(self) -> int:
        return self.trades[0].time

    @property
    def price(self) -> float:
        return self.trades[0].price

    def other(self, name: str) -> str:
        return self.buyer if self.seller == name else self.seller


@mypyc_attr(acyclic=True)
class Record(State):
    """The latest legs of one account, or of one size."""

    def __init__(self, arrived: int = 0) -> None:
        self.legs: list[Leg] = []
        self.count = 0
        self.sales = 0
        self.due = 0
        """The count at which it is next worth looking at."""
        self.arrived = arrived
        """How many legs the counter had before this account's first."""

    @property
    def is_two_way(self) -> bool:
        return 0 < self.sales < self.count

    @property
    def horizon(self) -> int:
        """The number of the leg before which some of its own are forgotten."""
        return self.legs[0].number if self.count > len(self.legs) else 0

    def postpone(self, is_suspect: bool = False) -> None:
        """Look again once it has grown by a half, or an eighth, and before a leg is forgotten."""
        self.due = self.count + max(min(self.count // (8 if is_suspect else 2), _DEPTH), 1)


@mypyc_attr(acyclic=True)
class Web(State):
    def __init__(self) -> None:
        self.accounts: dict[str, Record] = {}
        self.sizes: dict[float, Record] = {}
        self.count = 0
        self.new_sizes: list[float] = []
        self.usual_sizes: list[float] = []
        """A sorted sample."""

    def add(self, trade: Execution) -> tuple[Leg, Record, Record]:
        """Returns the leg that a trade begins or adds to, and its seller's and buyer's records."""
        seller = self.accounts.get(trade.seller) or self._admit(trade.seller)
        buyer = self.accounts.get(trade.buyer) or self._admit(trade.buyer)
        sales, purchases = seller.legs, buyer.legs
        last = sales[-1] if sales else None
        if last and last.buyer == trade.buyer and purchases and purchases[-1].number == last.number:
            size, trades = last.quantity + trade.quantity, [*last.trades, trade][:_KEPT_FILLS]
            leg = Leg(last.number, last.seller, last.buyer, size, trades, last.fills + 1)
            sales[-1] = purchases[-1] = leg
            if self.count - leg.number < len(self.new_sizes):  # Or such a size would seem rare.
                self.new_sizes[leg.number - self.count - 1] = size
        else:
            self.count += 1
            leg = Leg(self.count, trade.seller, trade.buyer, trade.quantity, [trade])
            sales.append(leg)
            purchases.append(leg)
            seller.count += 1
            seller.sales += 1
            buyer.count += 1
            if len(sales) > _DEPTH:
                del sales[0]
            if len(purchases) > _DEPTH:
                del purchases[0]
            self.new_sizes.append(leg.quantity)
            if len(self.new_sizes) >= _SAMPLE or 2 * len(self.new_sizes) >= self.count:
                self.usual_sizes = sorted(
                    self.new_sizes + self.usual_sizes * (self.count < _SAMPLE)
                )
                self.new_sizes = []
        return leg, seller, buyer

    def add_size(self, leg: Leg) -> Record:
        lot = self.sizes.get(leg.quantity)
        if lot is None:
            lot = self.sizes[leg.quantity] = Record()
        lot.count += 1
        lot.legs.append(leg)
        if len(lot.legs) > _DEPTH // 2:
            del lot.legs[0]
        return lot

    def remove(self, trade: Execution) -> None:
        """Take a reversed trade out of its leg."""
        for name in (trade.seller, trade.buyer):
            if record := self.accounts.get(name):
                before = len(record.legs)
                record.legs = without(record.legs, trade)
                record.count -= before - len(record.legs)
                record.sales -= (before - len(record.legs)) * (name == trade.seller)
                if not record.legs:
                    del self.accounts[name]
        for lot in self.sizes.values():
            lot.legs = [leg for leg in lot.legs if not _holds(leg, trade)]

    def forget(self, memory: int) -> None:
        """Keep no leg that is over `memory` legs old, and a sixth as many accounts and sizes."""
        oldest = self.count - memory
        self.accounts = _trimmed(self.accounts, oldest, memory // 6)
        self.sizes = _trimmed(self.sizes, oldest, memory // 6)

    def share(self, name: str) -> float:
        """An account's part in the counter's legs, as a share of all their buyers and sellers."""
        record = self.accounts[name]
        start = record.horizon or max(record.legs[0].number - LOOK_BACK, 1)
        return len(record.legs) / (2 * (self.count - start + 1))

    def is_sampled(self, leg: Leg) -> bool:
        """Whether it is one of `usual_sizes`."""
        return 0 <= self.count - len(self.new_sizes) - leg.number < len(self.usual_sizes)

    def like(self, size: float, tolerance: float) -> int:
        """How many of `usual_sizes` are about this size."""
        sizes = self.usual_sizes
        return bisect_right(sizes, size * (1 + tolerance)) - bisect_left(
            sizes, size * (1 - tolerance)
        )

    def _admit(self, name: str) -> Record:
        record = self.accounts[name] = Record(arrived=self.count)
        return record


def without(legs: list[Leg], trade: Execution) -> list[Leg]:
    """The legs as they would be without a trade."""
    left = []
    for leg in legs:
        if not _holds(leg, trade):
            left.append(leg)
        elif rest := [t for t in leg.trades if t.trade_id != trade.trade_id]:
            size = leg.quantity - trade.quantity
            left.append(Leg(leg.number, leg.seller, leg.buyer, size, rest, leg.fills - 1))
    return left


def _holds(leg: Leg, trade: Execution) -> bool:
    return any(each.trade_id == trade.trade_id for each in leg.trades)


def _trimmed(records: dict[K, Record], oldest: int, most: int) -> dict[K, Record]:
    for record in records.values():
        if record.legs and record.legs[0].number < oldest:
            record.legs = [leg for leg in record.legs if leg.number >= oldest]
    kept = [item for item in records.items() if item[1].legs]
    if len(kept) > most:
        # What has been seen but once, and longest ago, goes first.
        kept.sort(key=lambda item: (item[1].count > 1, item[1].legs[-1].number))
    return dict(kept[-most:])
