"""What an account will hold once all its trades have settled."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from msgspec import Struct

from engine.clearing import failures, obligations
from engine.state.market import Market
from engine.values.units import Money


class Positions(Struct):
    """They count every trade up to `last_trade_id`, settled or not, and none after it.

    `cash` is less any debt. `shares` is by counter, and includes odd lots.
    """

    cash: Money
    shares: dict[str, int]
    last_trade_id: int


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


def positions(market: Market, account: str) -> Positions:
    ledger = market.ledger
    cash = ledger.cash(account).total - ledger.debt(account)
    shares = Counter({code: held.total for code, held in ledger.holdings.get(account, {}).items()})
    for trade in unsettled(market, account):
        shares[trade.security] += trade.shares
        cash += trade.cash
    held = {code: quantity for code, quantity in sorted(shares.items()) if quantity}
    return Positions(cash, held, market.venue.last_trade_id)
