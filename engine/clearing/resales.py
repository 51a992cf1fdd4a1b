"""Selling shares whose purchase has not settled yet (contra).

Such an ask or sale reserves what its account holds, and relies on unsettled purchases for the
rest. Shares are reserved for it as soon as they arrive.
"""

from collections import Counter as Tally
from collections.abc import Iterable
from datetime import date

from msgspec.structs import replace

from engine.clearing import failures, obligations
from engine.clearing.obligations import Obligation
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.state.order import Order
from engine.trading import entry, queues
from engine.values.refusal import Refusal

desk = Desk("resales", NoState, lambda profile: profile.settlement.resale)


def _asks(market: Market, account: str, security: str) -> list[Order]:
    codes = {board.code for board in market.boards(security)}
    orders = market.orders_of[account].values()
    return [order for order in orders if order.side == "sell" and order.counter in codes]


def _sales(market: Market, account: str, security: str) -> list[Obligation]:
    return [o for o in obligations.unsettled_of(market, account, security) if o.seller == account]


def sellable(market: Market, account: str, security: str) -> int:
    """How many more shares an account may offer. A purchase that has failed does not count."""
    trades = obligations.unsettled_of(market, account, security)
    bought = sum(o.quantity for o in trades if o.buyer == account)
    sold = sum(o.quantity - o.reserved for o in trades if o.seller == account)
    offered = sum(ask.remaining - ask.reserved for ask in _asks(market, account, security))
    free = market.ledger.shares(account, security).available
    return free + bought - sold - offered


def shortfall(market: Market, account: str, trades: Iterable[Obligation], security: str) -> int:
    """How many shares the account would lack on the worst of these trades' settlement days."""
    needed: Tally[date] = Tally()
    for o in trades:
        needed[o.due] += o.quantity - o.reserved if o.seller == account else -o.quantity
    lacking, worst = -market.ledger.shares(account, security).available, 0
    for due in sorted(needed):
        lacking += needed[due]
        worst = max(worst, lacking)
    return worst


def is_awaited(market: Market, failure: failures.Failure) -> bool:
    """Whether its buyer has sold the shares on, in a trade that is not due yet."""
    if not market.profile.settlement.resale or failure.trade_id is None:
        return False
    trades = obligations.unsettled_of(market, failure.buyer, failure.security)
    return shortfall(market, failure.buyer, trades, failure.security) > 0


def is_resold(market: Market, purchase: Obligation, quantity: int) -> bool:
    """Whether its buyer's asks or sales need so many of these shares."""
    buyer, security = purchase.buyer, purchase.security
    if not market.profile.settlement.resale or market.accounts[buyer].sells_uncovered:
        return False
    others = [o for o in obligations.unsettled_of(market, buyer, security) if o is not purchase]
    others.append(replace(purchase, quantity=purchase.quantity - quantity))
    owed = sum(failure.quantity for failure in failures.owed_to(market, buyer, security))
    if shortfall(market, buyer, others, security) > owed:
        return True
    offers = any(ask.reserved < ask.remaining for ask in _asks(market, buyer, security))
    return offers and sellable(market, buyer, security) < quantity


@desk.screen
def _screen(market: Market, counter: Counter, order: Order) -> None:
    if order.side == "buy" or market.accounts[order.account].sells_uncovered:
        return
    free = market.ledger.shares(order.account, counter.security).available + order.reserved
    if order.remaining <= free or counter.listing.board == "buying_in":
        return
    earlier = market.orders.get(order.id)
    most = sellable(market, order.account, counter.security) + (earlier.remaining if earlier else 0)
    if order.remaining > most:
        raise Refusal(
            "insufficient_shares",
            f"This ask needs {order.remaining:,} shares of {counter.security}; "
            f"{max(most, free):,} are available, unsettled purchases included.",
        )


def cover(market: Market, account: str, security: str) -> None:
    """Reserve free shares for the account's sales and then its asks, oldest first."""
    holding = market.ledger.shares(account, security)
    if market.accounts[account].sells_uncovered or not holding.available:
        return
    for o in _sales(market, account, security):
        obligations.set_cover(market, o, min(o.quantity, o.reserved + holding.available))
    for ask in _asks(market, account, security):
        reserved = min(ask.remaining, ask.reserved + holding.available)
        queues.set_reserved(market, market.counters[ask.counter], ask, reserved)


def free_for_delivery(market: Market, account: str, security: str, quantity: int) -> None:
    """A sale that is due comes before its account's asks, and before its later sales."""
    holding = market.ledger.shares(account, security)
    if holding.available >= quantity:
        return
    for ask in reversed(_asks(market, account, security)):
        if ask.reserved and holding.available < quantity:
            _cancel(market, ask, "Its shares were needed to settle a sale that fell due.")
    for o in reversed(_sales(market, account, security)):
        lacking = max(quantity - holding.available, 0)
        obligations.set_cover(market, o, max(o.reserved - lacking, 0))


def cancel_unbacked(market: Market, account: str, security: str) -> None:
    """After a purchase has failed, cancel the newest of the asks that relied on it."""
    if market.accounts[account].sells_uncovered:
        return
    for ask in reversed(_asks(market, account, security)):
        if ask.reserved < ask.remaining and sellable(market, account, security) < 0:
            _cancel(market, ask, "It offered shares that you bought but were not delivered.")


def _cancel(market: Market, ask: Order, why: str) -> None:
    entry.remove(market, ask, "insufficient_shares")
    subject = f"Your ask {ask.id} for {ask.counter} is cancelled"
    market.notify(ask.account, ask.counter, "order", subject, why)
