"""What each account has bought, at what cost, and what it makes by selling."""

from typing import Final

from msgspec import Struct

from surveillance.detectors.pump.ramp import Step
from surveillance.trade import Trade

_MAX_ACCOUNTS: Final = 5_000
_KEPT_STEPS: Final = 40
_KEPT_SALES: Final = 200


class Stake(Struct, array_like=True):
    quantity: float = 0.0
    """What remains of the purchases that we saw."""
    cost: float = 0.0
    bought: float = 0.0
    sold: float = 0.0
    steps: list[Step] = []
    """Its latest purchases, each dearer than the one before, with no sale between them."""


class Sale(Struct, array_like=True, gc=False):
    trade: Trade
    quantity: float
    average_cost: float
    gathered: bool
    """The seller had mostly bought until now, unlike a dealer."""


class Stakes(Struct):
    accounts: dict[str, Stake] = {}
    """Least recent buyer first."""
    sales: list[Sale] = []
    """The latest at a profit."""

    def buy(self, trade: Trade) -> Stake:
        accounts = self.accounts
        known = accounts.pop(trade.buyer, None)
        stake = accounts[trade.buyer] = known or Stake()
        if len(accounts) > _MAX_ACCOUNTS:
            del accounts[next(iter(accounts))]
        stake.quantity += trade.quantity
        stake.bought += trade.quantity
        stake.cost += trade.quantity * trade.price
        if len(stake.steps) > _KEPT_STEPS:
            del stake.steps[0]
        return stake

    def sell(self, trade: Trade) -> Sale | None:
        """Returns the sale if it made a profit of 1% or more."""
        stake = self.accounts.get(trade.seller)
        if stake is None:
            return None
        stake.steps.clear()
        sold, stake.sold = stake.sold, stake.sold + trade.quantity
        held = stake.quantity
        if held <= 0:
            return None
        quantity = trade.quantity if trade.quantity < held else held
        average = stake.cost / held
        stake.quantity -= quantity
        stake.cost = average * stake.quantity
        if trade.price < 1.01 * average:
            return None
        sale = Sale(trade, quantity, average, sold <= 0.2 * stake.bought)
        self.sales.append(sale)
        if len(self.sales) > _KEPT_SALES:
            del self.sales[0]
        return sale
