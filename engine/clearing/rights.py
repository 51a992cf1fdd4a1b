"""Who may take up a rights issue: whoever had bought the shares when they went ex."""

from collections import Counter as Tally
from datetime import date

from msgspec import Struct

from engine.clearing import failures, obligations
from engine.state.market import Market
from engine.values.units import Price, Time


class RightsTerms(Struct, frozen=True):
    """Every `before` shares that were bought by `since` could become `after`."""

    before: int
    after: int
    since: Time
    last_trade_id: int | None = None

    def on(self, shares: int) -> int:
        return max(shares, 0) * (self.after - self.before) // self.before

    def follow(self, time: int, trade_id: int | None) -> bool:
        """Whether the shares went ex after a trade, or with no id after a deal."""
        if trade_id is None or self.last_trade_id is None:
            return time <= self.since
        return trade_id <= self.last_trade_id


class RightsOffer(Struct):
    issue_price: Price
    last_day: date
    entitlements: dict[str, int]
    """What is left to take up."""
    terms: RightsTerms | None = None
    owned: dict[str, int] = {}
    """The shares that the rights were given for. An offer from before these were kept has none."""
    taken: dict[str, list[tuple[date, int]]] = {}
    """When each account took up how many."""

    def take(self, account: str, quantity: int, day: date) -> None:
        self.entitlements[account] -= quantity
        self.taken.setdefault(account, []).append((day, quantity))

    def give_back(self, account: str, quantity: int) -> list[tuple[date, int]]:
        """Undo the account's latest `take`s, and return them as far as they are on record."""
        self.entitlements[account] = self.entitlements.get(account, 0) + quantity
        taken, undone = self.taken.get(account, []), []
        while taken and quantity:
            day, shares = taken.pop()
            if shares > quantity:
                taken.append((day, shares - quantity))
            undone.append((day, min(shares, quantity)))
            quantity -= undone[-1][1]
        return undone

    def gain(self, terms: RightsTerms, account: str, shares: int) -> int:
        """How the account's rights would differ had it owned so many `shares` more."""
        if self.terms is None:
            return terms.on(shares) - terms.on(-shares)
        owned = self.owned.get(account, 0)
        return terms.on(owned + shares) - terms.on(owned)

    def taken_up(self) -> "RightsOffer":
        """What matters once it has ended: those who took some up."""
        terms, left = self.terms, self.entitlements
        owned = {a: n for a, n in self.owned.items() if terms and terms.on(n) > left.get(a, 0)}
        return RightsOffer(
            self.issue_price, self.last_day, {a: left[a] for a in owned}, terms, owned
        )


def offer(
    market: Market, security: str, terms: RightsTerms, issue_price: int, last_day: date, close: int
) -> RightsOffer:
    """Rights go to whoever has bought the shares, settled or not."""
    owned = Tally({holding.account: holding.total for holding in market.ledger.holders(security)})
    for obligation in obligations.unsettled_in(market, security):
        owned.update({obligation.buyer: obligation.quantity})
        owned.subtract({obligation.seller: obligation.quantity})
        obligation.cum_price = close
    for failure in failures.open_in(market, security):
        owned.update({failure.buyer: failure.quantity})
        owned.subtract({failure.defaulter: failure.quantity})
        failure.cum_price = close
    entitlements = {name: terms.on(held) for name, held in owned.items() if terms.on(held)}
    return RightsOffer(issue_price, last_day, entitlements, terms, dict(owned))
