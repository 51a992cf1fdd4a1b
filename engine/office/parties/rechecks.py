"""Open orders after an account's room has shrunk: limits hold at all times, not only at entry.

Whatever can shrink it calls `Market.recheck`. The oldest orders keep their place.
"""

from collections import Counter as Tally

from engine.office.parties import holders, issuers, limits
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import auction, entry, queues

desk = Desk(
    "rechecks",
    NoState,
    lambda profile: bool(profile.office.investor_limits or profile.office.large_holders),
)


@desk.on_recheck
def _recheck(market: Market, account: str) -> None:
    if not market.accounts[account].unrestricted:
        _remove_locked_asks(market, account)
        _remove_bids_over_limits(market, account)
        _hold_large_orders(market, account)


def _orders(market: Market, account: str) -> list[Order]:
    return list(market.orders_of[account].values())


def _issuer_code(market: Market, order: Order) -> str:
    return issuers.issuer_code(market, market.counters[order.counter].security)


def _tell(market: Market, order: Order, outcome: str, text: str) -> None:
    subject = f"Your {'bid' if order.side == 'buy' else 'ask'} {order.id} for {order.counter} is"
    market.notify(order.account, order.counter, "order", f"{subject} {outcome}", text)


def _remove_locked_asks(market: Market, account: str) -> None:
    for order in _orders(market, account):
        issuer = issuers.issuer_of(market, market.counters[order.counter].security)
        if order.side == "sell" and issuer and holders.is_locked(market, issuer, account):
            entry.remove(market, order, "removed")
            _tell(market, order, "removed", "A promoter's lock-up applies.")


def _remove_bids_over_limits(market: Market, account: str) -> None:
    category, used = limits.category_limits(market, account), Tally(limits.bought(market, account))
    for order in _orders(market, account):
        # A held market bid gets its cap when it is cleared.
        if order.side == "sell" or (order.state == "held" and not order.price):
            continue
        value = order.price * order.remaining
        scopes = {limits.ALL: category.total, _issuer_code(market, order): category.per_issuer}
        rooms = [limit - used[scope] for scope, limit in scopes.items() if limit is not None]
        if rooms and not 0 < value <= min(rooms):
            entry.remove(market, order, "investor_limit")
            left = market.money(max(min(rooms), 0))
            text = f"It no longer fits your investor's limit, which leaves {left} for it."
            _tell(market, order, "cancelled", text)
        else:
            used.update(dict.fromkeys(scopes, value))


def _hold_large_orders(market: Market, account: str) -> None:
    later: Tally[tuple[str, str]] = Tally()
    for order in reversed(_orders(market, account)):
        counter, key = market.counters[order.counter], (_issuer_code(market, order), order.side)
        reason = holders.review_reason(market, counter, order, later[key])
        if reason and order.state != "held" and not holders.is_cleared(market, order):
            queues.hold(market, counter, order, reason)
            auction.indicate(market, counter)
            _tell(market, order, "held for review", reason)
        later[key] += order.remaining
