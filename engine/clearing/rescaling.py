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

from engine.clearing import failures, obligations, resales
from engine.clearing.failures import Failure
from engine.clearing.obligations import Obligation
from engine.state.market import Market
from engine.values.terms import OUTSIDE

Claim = TypeVar("Claim", Obligation, Failure)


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


def rescale(market: Market, security: str, before: int, after: int, kind: str) -> None:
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

    for account, total in _new_holdings(positions, before, after).items():
        holding = ledger.shares(account, security)
        cost, change = holding.cost, total - holding.total
        source, target = (OUTSIDE, account) if change > 0 else (account, OUTSIDE)
        ledger.move_shares(source, target, security, abs(change), kind, "")
        holding.cost = cost if total else 0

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
