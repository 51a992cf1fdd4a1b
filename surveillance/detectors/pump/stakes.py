"""What each account has bought, at what cost, and what it makes by selling."""

from typing import Final

from msgspec import Struct

from surveillance.detectors.pump.ramp import Step
from surveillance.trade import Trade

_MAX_ACCOUNTS: Final = 8_000
"""Then the half that holds least is forgotten."""
_KEPT_SALES: Final = 200


class Stake(Struct, array_like=True, gc=False):
    quantity: float = 0.0
    """What remains of the purchases that we saw."""
    average_cost: float = 0.0
    sold: float = 0.0
    price: float = 0.0
    """Of its latest purchase, unless it has sold since."""
    steps: tuple[Step, ...] = ()
    """Its latest purchases that were each dearer than the one before, with no sale between."""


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
        held = stake.quantity = stake.quantity + trade.quantity
        stake.average_cost += (trade.price - stake.average_cost) * (trade.quantity / held)
        return stake

    def sell(self, trade: Trade, in_move: bool) -> Sale | None:
        """Returns the sale if it made a profit of 1% or more, and could be part of a dump."""
        stake = self.accounts.get(trade.seller)
        if stake is None:
            return None
        if stake.price:
            stake.price, stake.steps = 0.0, ()
        held, sold = stake.quantity, stake.sold
        quantity = trade.quantity if trade.quantity < held else held
        stake.quantity, stake.sold = held - quantity, sold + trade.quantity
        gathered = sold <= 0.25 * held
        if not (held and (gathered or in_move)) or trade.price < 1.01 * stake.average_cost:
            return None
        sale = Sale(trade, quantity, held - quantity, stake.average_cost, gathered)
        self.sales.append(sale)
        if len(self.sales) > 2 * _KEPT_SALES:
            del self.sales[:_KEPT_SALES]
        return sale

    def _admit(self, name: str) -> Stake:
        if len(self.accounts) >= _MAX_ACCOUNTS:
            small = sorted([stake.quantity for stake in self.accounts.values()])[_MAX_ACCOUNTS // 2]
            self.accounts = {n: s for n, s in self.accounts.items() if s.quantity > small}
        stake = self.accounts[name] = Stake()
        return stake
