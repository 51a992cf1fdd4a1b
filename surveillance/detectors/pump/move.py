"""One pump, from its start through its peak to the dump."""

from math import inf
from typing import Final

from msgspec import Struct

from surveillance.alert import EVIDENCE_ROWS, Evidence, Gain, Pattern
from surveillance.context import Context, spread
from surveillance.detectors.pump.stakes import Sale
from surveillance.episodes import Finding
from surveillance.trade import Trade
from surveillance.wording import amount, decimal_text, duration, listed

_MAX_SELLERS: Final = 500
_MAX_SUSPECTS: Final = 10


class Seller(Struct):
    gathered: bool
    quantity: float = 0.0
    cost: float = 0.0
    proceeds: float = 0.0
    left: float = 0.0
    """Of its stake."""

    @property
    def gain(self) -> float:
        return self.proceeds - self.cost


class Move(Struct, gc=False):
    start: int
    base: float
    usual_size: float
    peak: float
    peak_time: int
    low: float
    """Since the peak."""
    expires: int = 0
    pattern: Pattern = "burst"
    score: float = 0.0
    cause: str = ""
    figures: dict[str, float] = {}
    pushers: list[str] = []
    helpers: list[str] = []
    """Those who made many steps of a ramp, even if too few to be sure of."""
    rising: list[Trade] = []
    falling: list[Trade] = []
    sales: list[Trade] = []
    sellers: dict[str, Seller] = {}
    changes: int = 0
    reported: int = 0

    @property
    def given_back(self) -> float:
        return (self.peak - self.low) / (self.peak - self.base)

    def follow(self, trade: Trade) -> bool:
        """Returns whether the trade set a new peak or a new low after it."""
        if trade.price > self.peak:
            self.peak = self.low = trade.price
            self.peak_time = trade.time
            self.falling.clear()
            _keep(self.rising, trade)
        elif trade.price < self.low and self.given_back < 1:
            self.low = trade.price
            _keep(self.falling, trade)
        else:
            return False
        return True

    def take_profit(self, sale: Sale) -> bool:
        """Count a sale, if what was bought near the bottom was sold near the top."""
        middle, trade = (self.base + self.peak) / 2, sale.trade
        if trade.time < self.start or not sale.average_cost < middle:
            return False
        if trade.seller not in self.sellers:
            if trade.price < middle or len(self.sellers) >= _MAX_SELLERS:
                return False
            self.sellers[trade.seller] = Seller(sale.gathered)
        seller = self.sellers[trade.seller]
        seller.quantity += sale.quantity
        seller.left = sale.left
        seller.cost += sale.quantity * sale.average_cost
        seller.proceeds += sale.quantity * trade.price
        _keep(self.sales, trade)
        return True

    def finding(self, context: Context, counter: str) -> Finding:
        now = context.known.now
        ranked = sorted(
            (item for item in self.sellers.items() if item[1].gathered or item[0] in self.pushers),
            key=lambda item: -item[1].gain,
        )
        dumpers = self._dumpers(ranked)
        rise = self.peak / self.base - 1
        reason = (
            f"The price rose {rise:.1%} in {duration(self.peak_time - self.start)}, from "
            f"{context.price(self.base)} to {context.price(self.peak)}, {self.cause}."
        )
        score = self.score
        if dumpers:
            score += (100 - score) * 0.45
            sold, gain = (
                sum(s.quantity for s in dumpers.values()),
                sum(s.gain for s in dumpers.values()),
            )
            reason += (
                f" {listed(dumpers)} bought early and sold {amount(sold)} near the top, for a "
                f"gain of {amount(gain)}."
            )
        if self.given_back >= 0.5:
            score += (100 - score) * 0.3
            reason += f" It then fell {1 - self.low / self.peak:.1%}, to {context.price(self.low)}."
        disclosures = context.disclosures(counter, self.start)
        if disclosures:
            reason += f' A disclosure came near the move: "{disclosures[-1].title}".'
        sales = [trade for trade in self.sales if trade.seller in dumpers]
        shown = (*spread(self.rising, 20), *spread(sales, 10), *spread(self.falling, 10))
        trades = {trade.trade_id: trade for trade in shown}
        return Finding(
            "pump_and_dump",
            self.pattern,
            counter,
            str(self.start),
            tuple({*self.pushers, *dumpers}),
            score,
            reason,
            Evidence(
                self.start,
                now,
                {"rise": rise, "given_back": self.given_back, **self.figures},
                context.trades(sorted(trades.values(), key=lambda t: (t.time, t.trade_id))),
                gains=tuple(_gain(context, *item) for item in ranked[:EVIDENCE_ROWS]),
                disclosures=disclosures,
            ),
            self.expires - now,
        )

    def _dumpers(self, ranked: list[tuple[str, Seller]]) -> dict[str, Seller]:
        """Those who pushed, or sold off a gathered stake. A lucky holder is no suspect."""
        top = ranked[0][1].gain if ranked else 0.0
        pushers_top = next((seller.gain for name, seller in ranked if name in self.pushers), inf)
        return {
            name: seller
            for name, seller in ranked[:_MAX_SUSPECTS]
            if name in self.pushers
            or (seller.gain >= top / 5 and self._is_accomplice(name, seller, pushers_top))
        }

    def _is_accomplice(self, name: str, seller: Seller, pushers_gain: float) -> bool:
        """Where pushers explain the move, it takes more to add an outsider."""
        if seller.quantity < seller.left / 2:
            return False
        orders = seller.quantity / self.usual_size
        if name in self.helpers:
            return orders >= 5 or seller.gain >= pushers_gain / 2
        does_as_they_do = seller.gain >= 0.7 * pushers_gain and seller.left <= seller.quantity / 4
        return orders >= (6 if does_as_they_do else 20 if self.pushers else 8)


def _keep(trades: list[Trade], trade: Trade) -> None:
    trades.append(trade)
    if len(trades) > 4 * EVIDENCE_ROWS:
        trades[:] = spread(trades, 2 * EVIDENCE_ROWS)


def _gain(context: Context, account: str, seller: Seller) -> Gain:
    return Gain(
        account,
        decimal_text(seller.quantity, 12),
        context.price(seller.cost / seller.quantity, 6),
        context.price(seller.proceeds / seller.quantity, 6),
        context.price(round(seller.gain, 2) if seller.gain >= 1 else seller.gain, 10),
    )
