"""What an account will hold once all its trades have settled."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from engine.clearing import failures, obligations
from engine.state.market import Market


class Unsettled(NamedTuple):
    security: str
    due: date | None
    shares: int
    cash: int


def unsettled(market: Market, account: str) -> Iterator[Unsettled]:
    for f in failures.desk.state(market).open.values():
        seller = f.defaulter
        for link in (*f.resellers, failures.Reseller(f.buyer, f.value)):
            if account in (seller, link.account):
                sign = 1 if link.account == account else -1
                yield Unsettled(f.security, None, sign * f.quantity, -sign * link.value)
            seller = link.account
    state = obligations.desk.state(market)
    for trade_id in state.of_account.get(account, ()):
        o = state.unsettled[trade_id]
        if o.buyer == account:
            yield Unsettled(o.security, o.due, o.quantity, -o.value - o.buyer_fee)
        else:
            yield Unsettled(o.security, o.due, -o.quantity, o.value - o.seller_fee)


def cash_once_settled(market: Market, account: str) -> int:
    """As if every debt that it owes, or is owed, were paid too."""
    ledger = market.ledger
    owed_to_it = sum(debts.get(account, 0) for debts in ledger.debts.values())
    coming = sum(trade.cash for trade in unsettled(market, account))
    return ledger.cash(account).total - ledger.debt(account) + owed_to_it + coming


def position(market: Market, account: str) -> tuple[int, Counter[str]]:
    """Its cash, and its shares by security."""
    holdings = market.ledger.holdings.get(account, {})
    shares = Counter({code: held.total for code, held in holdings.items()})
    for trade in unsettled(market, account):
        shares[trade.security] += trade.shares
    return cash_once_settled(market, account), shares
