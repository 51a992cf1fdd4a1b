"""One pump or ramp, from its start through its peak to the dump."""

from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import DAY
from surveillance.alert import EVIDENCE_ROWS, GRAVE_SCORE, HIGH_SCORE, Evidence, Gain, Pattern
from surveillance.context import Context, spread
from surveillance.diary import total
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.state import State
from surveillance.wording import amount, decimal_text, duration, listed

_MAX_SELLERS: Final = 500
_MATERIAL_ORDERS: Final = 5
"""A pusher's sale is material from this many usual orders,"""
_MATERIAL_SHARE: Final = 0.1
"""and this share of all that was sold near the top, and of a usual session's volume."""
_DWARFS: Final = 2
"""A sale of this many times what was bought in pushing need not match the usual volume."""
_OUT_OF_CHARACTER: Final = 2
"""Any suspect sold this many times the most that it had in a session."""
_ACCOMPLICE_ORDERS: Final = 20
_ACCOMPLICE_SHARE: Final = 0.5
"""It takes this much more to name one who did not push, but had gathered a stake."""


@mypyc_attr(acyclic=True)
class Seller(State):
    """One who sold near the top. In a move down, one who bought near the bottom."""

    def __init__(
        self, gathered: bool, left: float = 0.0, unit_cost: float = 0.0, habit: float = 0.0
    ) -> None:
        self.gathered = gathered
        self.quantity = 0.0
        self.cost = 0.0
        self.proceeds = 0.0
        self.left = left
        """Of its stake."""
        self.unit_cost = unit_cost
        """What it paid if that was seen, and otherwise the price before the move."""
        self.undone = 0.0
        """What it has since traded the other way, as a dealer does."""
        self.is_suspect = False
        """Once it has been named for its sale, it stays in the story, as the score does."""
        self.habit = habit
        """The most that it had sold in an earlier session."""


@mypyc_attr(acyclic=True)
class Move(State):
    def __init__(
        self, start: int, base: float, usual_size: float, peak: float, peak_time: int, low: float
    ) -> None:
        self.start = start
        self.base = base
        self.usual_size = usual_size
        self.peak = peak
        self.peak_time = peak_time
        self.low = low
        """Since the peak."""
        self.expires = 0
        self.pattern: Pattern = "burst"
        self.score = 0.0
        self.cause = ""
        self.figures: dict[str, float] = {}
        self.pushers: list[str] = []
        self.helpers: list[str] = []
        """Those who made much of a burst. They are named only if they sell."""
        self.rising: list[Execution] = []
        self.falling: list[Execution] = []
        self.sales: list[Execution] = []
        self.sellers: dict[str, Seller] = {}
        self.changes = 0
        self.reported = 0
        self.sign = 1
        """With -1 the price is pushed down, and the names here are those of the mirror image."""
        self.pushed_at = 0
        self.pushed = 0.0
        """What the pushers traded in pushing."""
        self.is_contrived = True
        """Whether the move looks made, whoever sells. If not, an outsider's sale shows nothing."""
        self.is_plain = True
        """Whether it is worth an alert before anyone has sold."""
        self.is_slight = False
        """A few pushes over days, or a sale long after them. Neither makes a high score."""
        self.top_volume = 0.0
        self.usual_volume = 0.0

    @property
    def given_back(self) -> float:
        return (self.peak - self.low) / (self.peak - self.base)

    def follow(self, context: Context, trade: Execution) -> bool:
        """Returns whether the trade changed the story."""
        price, sign = trade.price, self.sign
        changed = self._take_profit(context, trade)
        if (price - self.peak) * sign > 0:
            if self.pushers and (trade.buyer if sign > 0 else trade.seller) not in self.pushers:
                return changed  # Where the market takes the price later is not the pushers' doing.
            self.peak = self.low = price
            self.peak_time = trade.time
            self.falling.clear()
            _keep(self.rising, trade)
        elif (price - self.low) * sign < 0 and self.given_back < 1:
            self.low = price
            _keep(self.falling, trade)
        else:
            return changed
        return True

    def remove(self, trade: Execution) -> None:
        """A reversed sale made no gain. The trade stays in the evidence, where it is marked."""
        name = trade.seller if self.sign > 0 else trade.buyer
        seller = self.sellers.get(name)
        if seller and any(sale.trade_id == trade.trade_id for sale in self.sales):
            seller.quantity -= trade.quantity
            seller.cost -= trade.quantity * seller.unit_cost
            seller.proceeds -= trade.quantity * trade.price
            seller.is_suspect = False
            if seller.quantity <= 0:
                del self.sellers[name]

    def finding(self, context: Context, counter: str, least_rise: float) -> Finding:
        """It takes a named pusher and twice the least rise to hold an account."""
        now, is_up = context.known.now, self.sign > 0
        ranked = sorted(self.sellers.items(), key=lambda item: -self._gain(item[1]))
        ranked = [(n, s) for n, s in ranked if s.gathered or n in self.pushers or n in self.helpers]
        is_first = not any(seller.is_suspect for _, seller in ranked)
        for name, seller in ranked:
            seller.is_suspect = seller.is_suspect or self._is_dumper(name, seller)
        dumpers = {name: seller for name, seller in ranked if seller.is_suspect}
        if dumpers and is_first and self.pushers and self._is_long_over(context, counter):
            self.is_slight = True
        change = abs(self.peak / self.base - 1)
        reason = (
            f"The price {'rose' if is_up else 'fell'} {change:.1%} in "
            f"{duration(self.peak_time - self.start)}, from {context.quote(self.base)} to "
            f"{context.quote(self.peak)}, {self.cause}."
        )
        score = self.score
        if dumpers:
            score += (100 - score) * 0.6
            sold = sum(seller.quantity for seller in dumpers.values())
            gain = sum(map(self._gain, dumpers.values()))
            deed = "sold" if is_up else "bought"
            if is_up and all(seller.gathered for seller in dumpers.values()):
                deed = "bought early and sold"
            reason += (
                f" {listed(dumpers)} {deed} {amount(sold)} near the "
                f"{'top' if is_up else 'bottom'}, for a gain of {context.money(gain)}."
            )
        if self.given_back >= 0.5:
            # A price also sinks back when an honest buyer has finished.
            score += (100 - score) * (0.0 if self.pushers else 0.3)
            reason += (
                f" It then {'fell' if is_up else 'rose'} {abs(self.low / self.peak - 1):.1%}, to "
                f"{context.quote(self.low)}."
            )
        if self.is_slight or (self.pattern == "ramp" and not (self.pushers or dumpers)):
            score = min(score, HIGH_SCORE - 1)  # It may be an honest trend.
        if not self.pushers or change < 2 * least_rise:
            score = min(score, GRAVE_SCORE - 1)
        disclosures = context.disclosures(counter, self.start)
        if disclosures:
            reason += f' A disclosure came near the move: "{disclosures[-1].title}".'
        sales = [t for t in self.sales if (t.seller if is_up else t.buyer) in dumpers]
        shown = (*spread(self.rising, 20), *spread(sales, 10), *spread(self.falling, 10))
        trades = {trade.trade_id: trade for trade in shown}
        figures = {"rise" if is_up else "fall": change, "given_back": abs(self.given_back)}
        return Finding(
            "pump_and_dump",
            self.pattern,
            counter,
            str(self.start * self.sign),
            tuple({*self.pushers, *dumpers}),
            score,
            reason,
            Evidence(
                self.start,
                now,
                figures | self.figures,
                context.trades(sorted(trades.values(), key=lambda t: (t.time, t.trade_id))),
                gains=tuple(self._row(context, *item) for item in ranked[:EVIDENCE_ROWS]),
                disclosures=disclosures,
            ),
            self.expires - now,
        )

    def _is_long_over(self, context: Context, counter: str) -> bool:
        """Whether a whole session has passed since the last push, and longer than they all took."""
        since = [s for s in context.diary(counter).sessions if s.start > self.pushed_at]
        return len(since) > 1 and context.known.now - self.pushed_at > self.pushed_at - self.start

    def _take_profit(self, context: Context, trade: Execution) -> bool:
        """Count a sale near the top. Returns whether it is by someone who could be a suspect."""
        name, other = (trade.seller, trade.buyer)[:: self.sign]
        if other in self.sellers:
            self.sellers[other].undone += trade.quantity
        middle = (self.base + self.peak) / 2
        if not name or (trade.price - middle) * self.sign < 0 or other in self.pushers:
            return False
        self.top_volume += trade.quantity
        seller = self.sellers.get(name)
        if seller is None:
            if len(self.sellers) >= _MAX_SELLERS and name not in self.pushers:
                return False
            seller = self.sellers[name] = self._admit(context, name, trade, middle)
        seller.quantity += trade.quantity
        seller.left -= trade.quantity
        seller.cost += trade.quantity * (seller.unit_cost or self.base)
        seller.proceeds += trade.quantity * trade.price
        if not (seller.gathered or name in self.pushers or name in self.helpers):
            return False
        _keep(self.sales, trade)
        return True

    def _admit(self, context: Context, name: str, trade: Execution, middle: float) -> Seller:
        diary = context.diary(trade.counter)
        sessions, self.usual_volume = diary.sessions, diary.usual_volume(self.start - DAY // 2)
        earlier = [session.side(-self.sign).get(name) for session in sessions[:-1]]
        habit = max([own.quantity for own in earlier if own], default=0.0)
        bought, sold = total(sessions, 1, name), total(sessions, -1, name)
        if self.sign < 0 or bought is None or bought.price >= middle:
            return Seller(False, unit_cost=self.base, habit=habit)
        before = (sold.quantity if sold else trade.quantity) - trade.quantity
        held = bought.quantity - before
        is_gathered = 4 * before <= held and 2 * held >= trade.quantity
        return Seller(is_gathered, left=held, unit_cost=bought.price, habit=habit)

    def _is_dumper(self, name: str, seller: Seller) -> bool:
        """A pusher who sold a material amount, or one who sold off a stake. Luck is no evidence."""
        net = seller.quantity - seller.undone
        volume = max(self.top_volume, self.usual_volume, seller.quantity)
        orders, share = net / self.usual_size, net / volume
        if net < _OUT_OF_CHARACTER * seller.habit:
            return False
        if name in self.pushers or name in self.helpers:
            together = sum(s.quantity for n, s in self.sellers.items() if n in self.pushers)
            share = max(share, together / volume)
            keeps_most = 2 * max(together, net) < self.pushed
            if together >= _DWARFS * self.pushed:
                share = together / self.top_volume  # However busy the counter usually is.
            is_material = orders >= _MATERIAL_ORDERS and share >= _MATERIAL_SHARE
            return is_material and not keeps_most and self._gain(seller) > 0
        is_sold_off = (
            self.is_contrived and 2 * seller.quantity >= seller.left >= -seller.quantity / 2
        )
        return is_sold_off and orders >= _ACCOMPLICE_ORDERS and share >= _ACCOMPLICE_SHARE

    def _gain(self, seller: Seller) -> float:
        return (seller.proceeds - seller.cost) * self.sign

    def _row(self, context: Context, account: str, seller: Seller) -> Gain:
        prices = (seller.cost / seller.quantity, seller.proceeds / seller.quantity)[:: self.sign]
        gain = self._gain(seller)
        return Gain(
            account,
            decimal_text(seller.quantity, 12),
            context.average(prices[0]),
            context.average(prices[1]),
            context.price(round(gain, 2) if abs(gain) >= 1 else gain, 10),
        )


def _keep(trades: list[Execution], trade: Execution) -> None:
    trades.append(trade)
    if len(trades) > 4 * EVIDENCE_ROWS:
        trades[:] = spread(trades, 2 * EVIDENCE_ROWS)
