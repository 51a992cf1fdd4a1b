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


def position(market: Market, account: str) -> tuple[int, Counter[str]]:
    """Its cash, as if all debts were paid, and its shares by security."""
    ledger = market.ledger
    cash = ledger.cash(account).total - ledger.debt(account)
    cash += sum(debts.get(account, 0) for debts in ledger.debts.values())
    shares = Counter({code: held.total for code, held in ledger.holdings.get(account, {}).items()})
    for trade in unsettled(market, account):
        shares[trade.security] += trade.shares
        cash += trade.cash
    return cash, shares
