"""Who has lately traded with whom, and how much each new trade looks like part of a ring."""

from bisect import bisect_left
from collections.abc import Collection
from math import sqrt
from typing import Final

from msgspec import Struct, field
from msgspec.structs import replace

from surveillance.trade import Trade

DEPTH: Final = 64
"""Legs kept for each account. So a quiet account's reach back for days, however busy the rest."""
NEAR: Final = 0.15
"""Sizes that differ by less than this share are alike."""
_SLACK: Final = DEPTH + DEPTH // 2
"""Lists grow to this length between trims."""
_LEAST_DEPTH: Final = 12
_KEPT_FILLS: Final = 8
_INHERITED: Final = 0.7
"""The power to which heat is raised when it is taken over, so that weak echoes add up to little."""
_SAMPLE: Final = 500


class Leg(Struct, array_like=True, gc=False):
    """Trades from one account to another, with no other trade by either in between."""

    number: int
    seller: str
    buyer: str
    quantity: float
    heat: float
    """Roughly the odds against the run of coincidences that led up to it."""
    trade: Trade
    later_trades: tuple[Trade, ...] = ()
    fills: int = 1


class Account(Struct, array_like=True, gc=False):
    legs: list[Leg] = []
    leg_count: int = 0
    paid_at: int = 0
    """The leg count at which it will have paid for the searches that it set off."""

    @property
    def debt(self) -> int:
        return self.paid_at - self.leg_count if self.paid_at > self.leg_count else 0

    @property
    def horizon(self) -> int:
        """The number of the leg before which some of its own are forgotten."""
        return self.legs[0].number if self.leg_count > len(self.legs) else 0


class Period(Struct, gc=False):
    """An index of some thousands of legs. Dropping a whole one is the cheapest way to forget."""

    pairs: dict[tuple[str, str], Leg] = {}
    """The latest from each seller to each buyer."""
    sizes: dict[float, list[Leg]] = {}


class Web(Struct, gc=False):
    accounts: dict[str, Account] = {}
    leg_count: int = 0
    recent: Period = field(default_factory=Period)
    earlier: Period = field(default_factory=Period)
    new_sizes: list[float] = []
    usual_sizes: list[float] = []
    """A sorted sample."""
    sample_at: int = 8

    def add(self, trade: Trade) -> Leg:
        """Remember a trade between two accounts. This runs for every trade, so it makes few calls.

        A leg takes over the heat of an earlier one that it echoes, times the odds against that
        echo. There are three: the seller has just bought about this size, has sold to this buyer
        before, or one of the two was in the last leg of exactly this size.
        """
        seller_name, buyer_name, size = trade.seller, trade.buyer, trade.quantity
        seller = self.accounts.get(seller_name) or self._admit(seller_name)
        buyer = self.accounts.get(buyer_name) or self._admit(buyer_name)
        sales, purchases, near, heat = seller.legs, buyer.legs, size * NEAR, 1.0
        number = self.leg_count + 1
        total = number + 40  # A few legs are too few to tell who is busy.
        if sales:
            last = sales[-1]
            if last.buyer == seller_name:
                if -near < last.quantity - size < near:
                    wait = (number - last.number) * seller.leg_count / total
                    heat = last.heat**_INHERITED * (0.5 + 0.4 / sqrt(wait)) * self._odds(size)
            elif last.buyer == buyer_name and purchases and purchases[-1].number == last.number:
                return self._extend(last, trade)
        self.leg_count = number
        seller.leg_count += 1
        buyer.leg_count += 1
        recent, pair = self.recent, (seller_name, buyer_name)
        if echo := recent.pairs.get(pair) or self.earlier.pairs.get(pair):
            odds = total / sqrt((number - echo.number) * seller.leg_count * buyer.leg_count)
            odds *= self._odds(size) if -near < echo.quantity - size < near else 0.7
            if echo.heat > 1.0:
                odds *= echo.heat**_INHERITED
            if odds > heat:
                heat = odds
        lot = recent.sizes.get(size)
        if lot is None:
            lot = recent.sizes[size] = []
        else:
            echo = lot[-1]
            if echo.buyer in pair or echo.seller in pair:
                shared = seller if seller_name in (echo.buyer, echo.seller) else buyer
                odds = 0.25 * total / shared.leg_count
                if echo.heat > 1.0:
                    odds *= echo.heat**_INHERITED * self._closeness(lot)
                heat = max(heat, odds)
            if len(lot) > _SLACK:
                del lot[:-DEPTH]
        heat = heat if heat > 1.0 else 1.0
        leg = recent.pairs[pair] = Leg(number, seller_name, buyer_name, size, heat, trade)
        lot.append(leg)
        sales.append(leg)
        purchases.append(leg)
        if len(sales) > _SLACK:
            del sales[:-DEPTH]
        if len(purchases) > _SLACK:
            del purchases[:-DEPTH]
        self.new_sizes.append(size)
        if number >= self.sample_at:
            self.usual_sizes, self.new_sizes = sorted(self.new_sizes), []
            self.sample_at = number + min(number, _SAMPLE)
        return leg

    def glow(self, leg: Leg) -> float:
        """A leg's heat with that of both sides' last few, for a ring that is only ever warm."""
        sales, purchases = self.accounts[leg.seller].legs, self.accounts[leg.buyer].legs
        if len(sales) < 4 or len(purchases) < 4:
            return leg.heat
        seller = sales[-2].heat * sales[-3].heat * sales[-4].heat
        buyer = purchases[-2].heat * purchases[-3].heat * purchases[-4].heat
        return leg.heat * sqrt(min(seller, buyer))

    def forget(self, memory: int) -> None:
        """Begin a new period, and cut the accounts' legs to about `memory` trades."""
        self.earlier, self.recent = self.recent, Period()
        if len(self.accounts) > memory // 4:
            idle = self.leg_count - memory // 12
            self.accounts = {n: a for n, a in self.accounts.items() if a.legs[-1].number > idle}
        memories = [account.legs for account in self.accounts.values()]
        if sum(map(len, memories)) > memory:
            depth = max(memory // len(memories), _LEAST_DEPTH)
            for legs in memories:
                del legs[:-depth]

    def lot(self, size: float) -> list[Leg]:
        """The latest legs of one exact size."""
        legs = self.recent.sizes.get(size, [])
        if len(legs) < DEPTH:
            legs = self.earlier.sizes.get(size, [])[-DEPTH:] + legs
        return list({leg.number: leg for leg in legs}.values())

    def share_near(self, size: float, inside: int) -> float:
        """The share of the counter's legs that are about this size, but for `inside` of them."""
        lots = [*self.recent.sizes.items(), *self.earlier.sizes.items()]
        alike = sum([len(lot) for other, lot in lots if abs(other - size) < NEAR * size])
        others = sum([len(lot) for _, lot in lots])
        return (max(alike - inside, 0) + 0.5) / (max(others - inside, 0) + 3)

    def presence(self, name: str, inside: Collection[int]) -> float:
        """The share of the counter's legs that an account is in, leaving out those `inside`."""
        legs = self.accounts[name].legs
        first = legs[0].number
        own = sum([leg.number not in inside for leg in legs])
        everyone = self.leg_count - first + 1 - sum([number >= first for number in inside])
        # With little to go on, assume that it is one of many equals.
        guess = 1 / max(len(self.accounts), 12)
        return max((own + 4 * guess) / (everyone + 4), 0.01)

    def _odds(self, size: float) -> float:
        """Against an honest leg being about this size."""
        sizes = self.usual_sizes
        alike = bisect_left(sizes, size * (1 + NEAR)) - bisect_left(sizes, size * (1 - NEAR))
        return 0.5 * (len(sizes) + 8) / (alike + 1)

    def _closeness(self, lot: list[Leg]) -> float:
        """The odds against so few accounts having made the latest legs of a size."""
        names = {leg.seller for leg in lot[-8:]}
        if len(lot) < 8 or len(names) > 6:
            return 1.0
        names.update([leg.buyer for leg in lot[-8:]])
        return min(len(self.accounts) / len(names), 4.0) ** 2 if len(names) <= 6 else 1.0

    def _admit(self, name: str) -> Account:
        account = self.accounts[name] = Account([])
        return account

    def _extend(self, last: Leg, trade: Trade) -> Leg:
        """A leg is listed in several places, so it is replaced and never changed."""
        size, later = last.quantity + trade.quantity, (*last.later_trades[: _KEPT_FILLS - 2], trade)
        sales, heat = self.accounts[last.seller].legs, 2 * last.heat**_INHERITED
        for echo in sales[-3:-1]:
            if abs(echo.quantity - size) < NEAR * size:
                heat = max(heat, echo.heat**_INHERITED * self._odds(size))
        leg = replace(last, quantity=size, heat=heat, later_trades=later, fills=last.fills + 1)
        sales[-1] = self.accounts[leg.buyer].legs[-1] = leg
        self.recent.pairs[leg.seller, leg.buyer] = leg
        if leg.fills <= _KEPT_FILLS:
            # One lap may end on the leg that begins the next.
            is_repeat = trade.quantity == leg.trade.quantity and leg.fills == 2
            lot = self.recent.sizes.setdefault(trade.quantity if is_repeat else size, [])
            lot.append(leg)
            del lot[:-_SLACK]
        return leg
