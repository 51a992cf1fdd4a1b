"""Holdings and unsettled trades after a split or a stock dividend.

Each account ends with what it would have if its trades had settled first, less any fraction of a
share. So it makes no difference how an order was filled. The money owed stays the same.
"""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Callable, Hashable
from datetime import date
from itertools import accumulate
from typing import TypeVar

from msgspec import Struct

from engine.clearing import failures, obligations, resales
from engine.clearing.failures import Failure
from engine.clearing.obligations import Obligation
from engine.state.market import Market
from engine.values.terms import OUTSIDE
from engine.values.units import Time

Claim = TypeVar("Claim", Obligation, Failure)


class Rescaled(Struct):
    """A split or a stock dividend, with what it takes to work it out again without a trade."""

    kind: str
    before: int
    after: int
    time: Time
    last_trade_id: int
    left_over: dict[str, int]
    """Each account's shares beyond a multiple of `before`. A short seller's are negative."""

    def undone(self, buyer: str, lost: int, seller: str, gained: int) -> tuple[int, int]:
        """What shares that a buyer had not bought, and a seller had kept, would have become."""
        lost = -self._change(buyer, -lost)
        is_short = self.left_over.get(seller, 0) < 0
        return lost, lost if is_short else self._change(seller, gained)

    def undo(self, buyer: str, lost: int, seller: str, gained: int) -> tuple[int, int]:
        """As `undone`, and the next reversal starts from there."""
        became = self.undone(buyer, lost, seller, gained)
        for account, change in ((buyer, -lost), (seller, gained)):
            left = self.left_over.get(account, 0)
            self.left_over[account] = left + change if left < 0 else (left + change) % self.before
        return became

    def _change(self, account: str, shares: int) -> int:
        left = self.left_over.get(account, 0)
        return (left + shares) * self.after // self.before - left * self.after // self.before


class _Position:
    """An account's holding, with what it is to receive and deliver, soonest first."""

    def __init__(self) -> None:
        self.held = 0
        self.purchases: list[Obligation | Failure] = []
        self.sales: list[Obligation] = []

    def unsettled(self) -> int:
        return sum(c.quantity for c in self.purchases) - sum(o.quantity for o in self.sales)

    def covered(self) -> int:
        return sum(o.quantity for o in self.sales if o.covered)

    def needed(self) -> int:
        """The least holding from which every sale can be delivered on its day."""
        outflow: Tally[date] = Tally()
        for claim in self.purchases:
            outflow[claim.due if isinstance(claim, Obligation) else date.min] -= claim.quantity
        for sale in self.sales:
            outflow[sale.due] += sale.quantity
        return max(accumulate((outflow[day] for day in sorted(outflow)), initial=0))


def rescale(market: Market, security: str, before: int, after: int, kind: str) -> Rescaled:
    """Every `before` shares become `after`. The security must have no open orders."""
    ledger = market.ledger
    trades, failed = _claims(market, security, before, after)
    positions: dict[str, _Position] = defaultdict(_Position)
    for holding in ledger.holders(security):
        positions[holding.account].held = holding.total
        ledger.reserve(holding, -holding.reserved)
    for failure in failed:
        positions[failure.buyer].purchases.append(failure)
    for o in trades:
        positions[o.buyer].purchases.append(o)
        positions[o.seller].sales.append(o)

    owned = {name: p.held + p.unsettled() for name, p in positions.items()}
    left_over = {
        name: n if n < 0 else n % before for name, n in owned.items() if n < 0 or n % before
    }
    for account, total in _new_holdings(positions, before, after).items():
        _issue(market, account, security, total - ledger.shares(account, security).total, kind)

    for o in trades:
        was_covered, o.covered, o.part_covered = o.covered, False, 0
        if was_covered:
            free = ledger.shares(o.seller, security).available
            obligations.set_cover(market, o, min(o.quantity, free))
        o.cum_price = -(-o.cum_price * before // after)
    for seller in dict.fromkeys(o.seller for o in trades):
        resales.cover(market, seller, security)
    for failure in failed:
        failure.quantity = max(failure.quantity, 1)
        failure.bid = -(-failure.bid * before // after)
        failure.cum_price = -(-failure.cum_price * before // after)
    return Rescaled(kind, before, after, market.now, market.venue.last_trade_id, left_over)


def _issue(
    market: Market, account: str, security: str, change: int, kind: str, of: str = ""
) -> None:
    """More shares or fewer, for the same cost. `of` names the sale whose undoing corrects them."""
    holding = market.ledger.shares(account, security)
    cost = holding.cost
    source, target = (OUTSIDE, account) if change > 0 else (account, OUTSIDE)
    market.ledger.move_shares(source, target, security, abs(change), kind, of)
    holding.cost = cost if holding.total else 0


def resize(market: Market, account: str, security: str, change: int, kind: str, of: str) -> None:
    """Correct what a rescaling gave an account. What it lacks comes off what it is to receive."""
    lacking = max(-change - market.ledger.shares(account, security).available, 0)
    _issue(market, account, security, change + lacking, kind, of)
    for o in obligations.unsettled_of(market, account, security):
        if o.buyer == account and o.covered and (taken := min(lacking, o.quantity)):
            obligations.reduce(market, o, taken, 0, 0, 0)
            _issue(market, o.seller, security, -taken, kind, of)
            lacking -= taken


def _claims(
    market: Market, security: str, before: int, after: int
) -> tuple[list[Obligation], list[Failure]]:
    """What is unsettled. Like claims that would each break a lot become one."""
    lot = market.counters[security].listing.lot
    for first, *rest in _alike(
        obligations.unsettled_in(market, security),
        lambda o: (o.buyer, o.seller, o.due, o.lot, o.covered),
    ):
        if rest and any(o.quantity * after % (before * o.lot) for o in (first, *rest)):
            obligations.merge(market, first, rest)
    for oldest, *newer in _alike(failures.open_in(market, security), failures.likeness):
        if any(f.quantity * after % (before * lot) for f in (oldest, *newer)):
            failures.merge(market, oldest, newer)
    trades = sorted(obligations.unsettled_in(market, security), key=lambda o: (o.due, o.seller))
    return trades, failures.open_in(market, security)


def _alike(claims: list[Claim], key: Callable[[Claim], Hashable]) -> list[list[Claim]]:
    groups: dict[Hashable, list[Claim]] = defaultdict(list)
    for claim in claims:
        groups[key(claim)].append(claim)
    return list(groups.values())


def _new_holdings(positions: dict[str, _Position], before: int, after: int) -> dict[str, int]:
    """Rescale the claims, and return the holdings that make up each account's due."""
    due = {name: (p.held + p.unsettled()) * after // before for name, p in positions.items()}
    sound = {name for name, p in positions.items() if p.held >= p.needed()}
    spare = {name: (p.held - p.covered()) * after // before for name, p in positions.items()}
    for position in positions.values():
        bought = given = 0
        for claim in position.purchases:
            bought += claim.quantity
            claim.quantity = bought * after // before - given
            given += claim.quantity

    # The fractions that a reseller's buyers lose are not delivered to it either.
    unchecked = [name for name in positions if name in sound]
    while unchecked:
        position = positions[name := unchecked.pop()]
        while (lacking := position.needed() + position.unsettled() - due[name]) > 0:
            claim = next(claim for claim in reversed(position.purchases) if claim.quantity)
            claim.quantity -= min(lacking, claim.quantity)
            if isinstance(claim, Obligation) and claim.seller in sound:
                unchecked.append(claim.seller)

    return {
        name: max(due[name] - p.unsettled(), 0) if due[name] >= 0 else spare[name] + p.covered()
        for name, p in positions.items()
    }
