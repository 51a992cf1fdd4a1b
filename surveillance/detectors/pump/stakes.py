"""What each account has bought, at what cost, and what it makes by selling."""

from typing import Final

from msgspec import Struct

from surveillance.detectors.pump.ramp import Step
from surveillance.trade import Trade

_MAX_ACCOUNTS: Final = 8_000
"""Then the half that has not bought for longest is forgotten."""
_KEPT_SALES: Final = 200


class Stake(Struct, array_like=True, gc=False):
    quantity: float = 0.0
    """What remains of the purchases that we saw."""
    cost: float = 0.0
    bought: float = 0.0
    sold: float = 0.0
    last_bought: int = 0
    steps: tuple[Step, ...] = ()
    """Its latest purchases, each dearer than the one before, with no sale between them."""


class Sale(Struct, array_like=True, gc=False):
    trade: Trade
    quantity: float
    left: float
    average_cost: float
    gathered: bool
    """The seller had mostly bought until now, unlike a dealer."""


class Stakes(Struct, gc=False):
    accounts: dict[str, Stake] = {}
    sales: list[Sale] = []
    """The latest at a profit."""

    def buy(self, trade: Trade) -> Stake:
        stake = self.accounts.get(trade.buyer) or self._admit(trade.buyer)
        quantity = trade.quantity
        stake.quantity += quantity
        stake.bought += quantity
        stake.cost += quantity * trade.price
        stake.last_bought = trade.time
        return stake

    def sell(self, trade: Trade) -> Sale | None:
        """Returns the sale if it made a profit of 1% or more."""
        stake = self.accounts.get(trade.seller)
        if stake is None:
            return None
        stake.steps = ()
        sold, stake.sold = stake.sold, stake.sold + trade.quantity
        held = stake.quantity
        if held <= 0.0:
            return None
        quantity = trade.quantity if trade.quantity < held else held
        average = stake.cost / held
        stake.quantity -= quantity
        stake.cost = average * stake.quantity
        if trade.price < 1.01 * average:
            return None
        sale = Sale(trade, quantity, stake.quantity, average, sold <= 0.2 * stake.bought)
        self.sales.append(sale)
        if len(self.sales) > 2 * _KEPT_SALES:
            del self.sales[:_KEPT_SALES]
        return sale

    def _admit(self, name: str) -> Stake:
        if len(self.accounts) >= _MAX_ACCOUNTS:
            times = sorted([stake.last_bought for stake in self.accounts.values()])
            idle = times[len(times) // 2]
            self.accounts = {n: s for n, s in self.accounts.items() if s.last_bought > idle}
        stake = self.accounts[name] = Stake()
        return stake
