"""Joins bursts, ramps and the dump into one episode."""

from collections import Counter
from typing import Final

from msgspec import field

from engine.events import LimitsChanged
from engine.values.units import MINUTE, SECOND, WHOLE
from surveillance.alert import Pattern
from surveillance.context import Context, spread
from surveillance.detector import Detector
from surveillance.detectors.pump import burst
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.detectors.pump.move import Move
from surveillance.detectors.pump.ramp import Climb, Ramp, without_lead_in
from surveillance.detectors.pump.stakes import Stake, Stakes
from surveillance.trade import Trade
from surveillance.wording import amount, counted, listed

_MEASURE_EVERY: Final = SECOND // 2
_EXACT_CHANGES: Final = 300
_KEPT_OWN_STEPS: Final = 40


class Pumps(Detector):
    section = "pump"
    follows_prices = True

    flow: Flow = field(default_factory=Flow)
    climb: Climb = field(default_factory=Climb)
    stakes: Stakes = field(default_factory=Stakes)
    move: Move | None = None
    rally: Move | None = None
    """A sharp climb that is reported only if it collapses."""
    next_measure: int = 0
    due_buys: int = 0
    due_time: int = 0
    """No burst can begin before the counter has had that many buy orders, or until that time."""

    def on_trade(self, context: Context, trade: Trade) -> None:
        take = self.flow.add(trade)
        move = self.move
        if move and trade.time >= move.expires:
            self._end(move)
            move = None
        changed = move is not None and move.follow(trade)
        if self.rally and self._collapses(context, self.rally, trade):
            move, changed = self.move, True
        if trade.seller:
            sale = self.stakes.sell(trade, move is not None or self.rally is not None)
            if move and sale:
                changed |= move.take_profit(sale)
        is_new_buy = take.is_buy and take.fills == 1
        if trade.buyer:
            stake = self.stakes.buy(trade)
            if is_new_buy:
                changed |= self._watch_buyer(context, stake, take)
        if self.climb.add(take, trade) and self._looks_for_ramps():
            changed |= self._on_ramp(context, self.climb.find(self.flow, context.settings.pump))
        if is_new_buy and (self.flow.buys >= self.due_buys or trade.time >= self.due_time):
            changed |= self._look_for_burst(context, trade.time)
        if changed and self.move:
            self._report(context, self.move)

    def on_limits(self, context: Context, event: LimitsChanged) -> None:
        if event.upper and event.reference_price and event.upper > event.reference_price:
            self.climb.daily_limit = event.upper / event.reference_price - 1

    def _look_for_burst(self, context: Context, now: int) -> bool:
        if now < self.next_measure:
            return False
        lacking = burst.buys_lacking(self.flow)
        if lacking > 2.0:
            # The usual rate can drift, so neither wait is long.
            self.due_buys, self.due_time = self.flow.buys + int(0.7 * lacking), now + burst.ONSET
        if lacking > 0.0:
            return False
        self.next_measure = now + _MEASURE_EVERY * (10 if self.move else 1)
        found = burst.measure(self.flow, context.settings.pump.burst_rise / WHOLE)
        return found is not None and self.on_burst(context, found)

    def on_burst(self, context: Context, found: burst.Burst) -> bool:
        threshold, probability = context.settings.pump.burst_probability / WHOLE, found.probability
        if probability < threshold and not found.is_surge:
            return False
        buys = [take for take in found.takes if take.is_buy]
        move = self._move(context, [take.trade for take in found.takes], found.base)
        score = 55 + 33 * max((probability - threshold) / (1 - threshold), 0.2 * found.is_surge)
        cause = (
            f"on {counted(found.buys, 'buy order')} in 30 seconds, at "
            f"{amount(found.rate_multiple)} times the usual rate and "
            f"{amount(found.volume_multiple)} times the usual volume"
        )
        figures = {
            "probability": probability,
            "buy_orders": found.buys,
            "rate_multiple": found.rate_multiple,
            "volume_multiple": found.volume_multiple,
        }
        orders = Counter(take.trade.buyer for take in buys if take.trade.buyer)
        pushers = [name for name, count in orders.items() if count >= max(4, len(buys) / 5)]
        _explain(move, "burst", score, cause, figures, pushers)
        return True

    def _end(self, move: Move) -> None:
        """Its steps are spent: a later high must not raise the same ramp again."""
        self.move = None
        self.climb.steps.clear()
        for name in move.pushers:
            if stake := self.stakes.accounts.get(name):
                stake.steps = ()

    def _report(self, context: Context, move: Move) -> None:
        """Of a move that changes with every trade, a sample is enough, and bounds the cost."""
        move.changes += 1
        is_due = move.changes < _EXACT_CHANGES or not move.changes % 50
        if is_due or context.known.now - move.reported >= MINUTE:
            move.reported = context.known.now
            context.report(move.finding(context, self.counter))

    def _watch_buyer(self, context: Context, stake: Stake, take: Take) -> bool:
        """One account's own rising purchases show a ramp that others' trades would blur."""
        last, stake.price = stake.price, take.price
        if take.price < last and stake.steps:
            stake.steps = ()
        if not 0.0 < last < take.price:
            return False
        steps = stake.steps = (*stake.steps[-_KEPT_OWN_STEPS:], self.climb.step(take, last))
        settings = context.settings.pump
        if len(steps) + 1 < settings.ramp_steps or not self._looks_for_ramps():
            return False
        return self._on_ramp(context, self.climb.weigh_own([*steps], self.flow, settings))

    def _looks_for_ramps(self) -> bool:
        return not self.move or self.move.changes < _EXACT_CHANGES or not self.climb.orders % 25

    def _on_ramp(self, context: Context, ramp: Ramp | None) -> bool:
        if ramp is None or (ramp.needs_dump and self.move):
            return False
        steps = without_lead_in(ramp.steps)
        trades, now = [step.trade for step in steps], context.known.now
        if ramp.needs_dump:
            move = self.rally = self._new_move(trades, steps[0].base)
            move.expires = now + MINUTE
        else:
            move = self._move(context, trades, steps[0].base)
        # A slow ramp has a slow dump.
        move.expires = max(move.expires, 2 * now - steps[0].trade.time)
        made = Counter(trade.buyer for trade in trades if trade.buyer)
        pushers = [name for name in ramp.pushers if _takes_part(move, name, trades)]
        if ramp.pushers and not pushers:
            return False
        helpers = [
            name
            for name, count in made.items()
            if count >= max(2, len(steps) / 7) and _takes_part(move, name, trades)
        ]
        move.helpers = sorted({*move.helpers, *helpers})[:20]
        by = f", most of them by {listed(pushers)}" if pushers else ""
        cause = (
            f"on {counted(len(steps), 'buy order')} at rising prices{by}, each about "
            f"{ramp.relative_size:.0%} of the usual size"
        )
        figures = {
            "steps": len(steps),
            "deviations": ramp.deviations,
            "relative_size": ramp.relative_size,
        }
        _explain(move, "ramp", ramp.score, cause, figures, pushers)
        return not ramp.needs_dump

    def _collapses(self, context: Context, rally: Move, trade: Trade) -> bool:
        """Make a rally the move under way, if it is sold off as fast as it rose."""
        if self.move or trade.time >= rally.expires:
            self.rally = None
            return False
        # One low trade may be only a bid that lagged behind the climb.
        if not rally.follow(trade) or rally.given_back < 0.8 or len(rally.falling) < 3:
            return False
        self.move, self.rally = rally, None
        self._count_sales(rally)
        self._prolong(context, rally)
        return True

    def _move(self, context: Context, trades: list[Trade], base: float) -> Move:
        """The move under way, or a new one that `trades` began."""
        if self.move is None:
            self.move = self._new_move(trades, base)
            self._count_sales(self.move)
        self._prolong(context, self.move)
        return self.move

    def _new_move(self, trades: list[Trade], base: float) -> Move:
        start, takes = trades[0].time, self.flow.takes
        peak = max(takes[min(self.flow.index(start - MINUTE), len(takes) - 1) :], key=_price)
        size, low = self.flow.usual_size(start), takes[-1].price
        move = Move(start, base, size, max(peak.price, base * 1.0001), peak.time, low)
        move.rising = spread(trades)
        return move

    def _count_sales(self, move: Move) -> None:
        for sale in self.stakes.sales:
            move.take_profit(sale)

    def _prolong(self, context: Context, move: Move) -> None:
        quiet = context.settings.pump.quiet_minutes * MINUTE
        move.expires = max(move.expires, context.known.now + quiet)


def _takes_part(move: Move, name: str, steps: list[Trade]) -> bool:
    """Whoever works one order during another's ramp pays rising prices too, but only briefly."""
    if not move.pushers or name in move.pushers:
        return True
    times = [trade.time for trade in steps if trade.buyer == name]
    return len(times) > 1 and 4 * (times[-1] - times[0]) >= steps[-1].time - move.start


def _price(take: Take) -> float:
    return take.price


def _explain(
    move: Move,
    pattern: Pattern,
    score: float,
    cause: str,
    figures: dict[str, float],
    pushers: list[str],
) -> None:
    """The alert gives the strongest case that has been made."""
    move.pushers = sorted({*move.pushers, *pushers})[:20]
    if score >= move.score:
        move.pattern, move.score, move.cause, move.figures = pattern, score, cause, figures
