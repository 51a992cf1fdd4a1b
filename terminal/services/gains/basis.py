"""The average cost of a position, fees included, and the price at which selling it breaks even."""

from bisect import bisect_left

from msgspec import Struct

from engine.rules.profile import OrderRules
from engine.rules.ticks import round_up
from engine.state.tariff import Tariff


class Basis(Struct):
    """For shares that were sold uncovered, `shares` and `cost` are negative."""

    shares: int = 0
    cost: int = 0
    realised: int = 0

    def deal(self, shares: int, cash: int) -> None:
        """Both are what came in, so a purchase has negative `cash`."""
        if not shares:
            self.realised += cash
            return
        if shares * self.shares < 0:
            closed = min(abs(shares), abs(self.shares))
            part, freed = cash * closed // abs(shares), self.cost * closed // abs(self.shares)
            self.realised += part - freed
            self.cost -= freed
            cash -= part
        self.cost -= cash
        self.shares += shares

    def resize(self, shares: int) -> None:
        """Shares that leave without a sale take their part of the cost with them."""
        self.cost = self.cost * shares // self.shares if self.shares else 0
        self.shares = shares


def break_even(basis: Basis, selling: Tariff, rules: OrderRules) -> int | None:
    """The lowest permitted price at which one sale of it all returns its cost, after fees."""
    if basis.shares <= 0:
        return None

    def enough(price: int) -> bool:
        value = price * basis.shares
        return value - selling.fee(value) >= basis.cost

    lowest = bisect_left(range(rules.max_price + 1), True, lo=1, key=enough)
    return round_up(rules.ticks, lowest) if lowest <= rules.max_price else None
