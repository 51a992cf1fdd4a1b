"""Who has lately traded with whom."""

from collections import Counter
from collections.abc import Collection
from math import comb, log
from typing import Final

from msgspec import Struct

from engine.units import DAY
from surveillance.trade import Trade

MAX_RING: Final = 6
MEMORY: Final = 64
"""Legs kept for each account. So a quiet account's reach back for days, however busy the rest."""
MAX_AGE: Final = 60 * DAY
_MAX_ACCOUNTS: Final = 5_000
_MAX_KEPT: Final = 40_000
_KEPT_FILLS: Final = 8
_KEPT_PARCELS: Final = 6
_SAME_SIZE: Final = 0.12


class Leg(Struct, array_like=True, gc=False):
    """Trades from one account to another, with no other trade by either in between."""

    number: int
    seller: str
    buyer: str
    quantity: float
    end: int
    trades: tuple[Trade, ...]
    fills: int = 1
    source: int = 0
    """The leg on which the seller had bought about this quantity, if any."""
    path: tuple[str, ...] = ()
    """The accounts that have passed this parcel on, ending with the seller."""


class Account(Struct, array_like=True):
    legs: list[Leg] = []
    partners: list[str] = []
    """The other side of each of `legs`."""
    parcels: list[Leg] = []
    """Its latest purchases that it has not yet passed on."""
    passed: Leg | None = None
    """The one that its latest sale passed on."""
    leg_count: int = 0
    searches: int = 0
    rest: int = 0


class Suspicion(Struct):
    members: list[str]
    legs: list[Leg]
    excess: float
    """Surprise beyond what trying every group of this size would turn up."""


class Web(Struct):
    accounts: dict[str, Account] = {}
    """Least recently active first."""
    leg_count: int = 0
    kept: int = 0

    def add(self, trade: Trade) -> Leg:
        accounts = self.accounts
        seller, buyer = accounts.pop(trade.seller, None), accounts.pop(trade.buyer, None)
        seller = accounts[trade.seller] = seller or Account()
        buyer = accounts[trade.buyer] = buyer or Account()
        last = seller.legs[-1] if seller.legs else None
        if (
            last
            and last.buyer == trade.buyer
            and buyer.legs
            and buyer.legs[-1].number == last.number
        ):
            trades = (*last.trades[: _KEPT_FILLS - 1], trade)
            quantity = last.quantity + trade.quantity
            leg = Leg(last.number, last.seller, last.buyer, quantity, trade.time, trades)
            leg.fills = last.fills + 1
            if seller.passed:
                seller.parcels.append(seller.passed)
            _trace(leg, seller)
            seller.legs[-1] = buyer.legs[-1] = buyer.parcels[-1] = leg
            return leg
        self.leg_count += 1
        leg = Leg(self.leg_count, trade.seller, trade.buyer, trade.quantity, trade.time, (trade,))
        _trace(leg, seller)
        buyer.parcels.append(leg)
        if len(buyer.parcels) > _KEPT_PARCELS:
            del buyer.parcels[0]
        self._remember(seller, trade.buyer, leg)
        self._remember(buyer, trade.seller, leg)
        while self.kept > _MAX_KEPT or len(accounts) > _MAX_ACCOUNTS:
            self.kept -= len(accounts.pop(next(iter(accounts))).legs)
        return leg

    def presence(self, name: str, inside: Collection[int]) -> float:
        """The share of the counter's legs that an account is in, leaving out those `inside`."""
        legs = self.accounts[name].legs
        first = legs[0].number
        own = sum(leg.number not in inside for leg in legs)
        everyone = self.leg_count - first + 1 - sum(number >= first for number in inside)
        # With little to go on, assume that it is one of many equals.
        guess = 1 / max(len(self.accounts), 12)
        return max((own + 4 * guess) / (everyone + 4), 0.01)

    def search_cost(self, size: int) -> float:
        """The surprise that the luckiest of all groups of this size has by chance."""
        return log(comb(min(max(len(self.accounts), size), 100), size))

    def _remember(self, account: Account, partner: str, leg: Leg) -> None:
        legs, partners = account.legs, account.partners
        legs.append(leg)
        partners.append(partner)
        account.leg_count += 1
        if len(legs) > MEMORY:
            del legs[0], partners[0]
        else:
            self.kept += 1
        while leg.end - legs[0].end > MAX_AGE:
            del legs[0], partners[0]
            self.kept -= 1


def is_connected(members: list[str], legs: list[Leg]) -> bool:
    """Two rings that barely touch are not one."""
    pairs = Counter(frozenset((leg.seller, leg.buyer)) for leg in legs)
    needed = 2 if len(legs) > 3 * len(members) else 1
    reached = {members[0]}
    for _ in members:
        reached = reached.union(
            *(p for p, count in pairs.items() if count >= needed and p & reached)
        )
    return len(reached) == len(members)


def _trace(leg: Leg, holder: Account) -> None:
    """Find the purchase that the seller is passing on: the latest, unless one is much nearer."""
    seller, quantity, parcels = leg.seller, leg.quantity, holder.parcels
    gap, source = quantity * _SAME_SIZE, None
    for parcel in reversed(parcels):
        if (difference := abs(parcel.quantity - quantity)) < gap:
            gap, source = difference / 3, parcel
    holder.passed = source
    if source is None:
        leg.path = (seller,)
    else:
        parcels.remove(source)
        leg.source = source.number
        # A parcel that has come home starts a new lap.
        leg.path = (seller,) if seller in source.path else (*source.path[1 - MAX_RING :], seller)
