"""Joins a burst, a climb or an account's ramp with its dump, as one episode."""

from collections import Counter
from typing import Final

from engine.events import LimitsChanged
from engine.values.units import DAY, MINUTE, SECOND, WHOLE
from surveillance.alert import HIGH_SCORE, Pattern
from surveillance.context import Context, spread
from surveillance.detector import Detector
from surveillance.detectors.pump import burst, intent
from surveillance.detectors.pump.climb import Climb, Ramp, without_lead_in
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.detectors.pump.move import Move
from surveillance.detectors.pump.painting import Painters
from surveillance.detectors.pump.pushes import Pushers, Run, Walk
from surveillance.execution import Execution
from surveillance.wording import amount, counted

_MEASURE_EVERY: Final = SECOND // 2
_EXACT_CHANGES: Final = 300
_MAX_RAMPS: Final = 6
_MOST_ORDERS: Final = 0.75
"""With no sign of intent, a ramp is told only if its pushes were this share of the orders."""
_SALE_WITHIN: Final = 4 * DAY
"""An account's ramp is followed for at least this long after its last push."""


class Pumps(Detector):
    section = "pump"
    follows_prices = True

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.flow = Flow()
        self.climb = Climb()
        self.ups = Pushers(1)
        self.downs = Pushers(-1)
        self.small_buyers = Painters(1)
        self.small_sellers = Painters(-1)
        self.price = 0.0
        self.move: Move | None = None
        """A burst or a climb, in which no account stands out."""
        self.rally: Move | None = None
        """A sharp climb that is reported only if it collapses."""
        self.ramps: list[Move] = []
        self.next_measure = 0
        self.due_buys = 0
        self.due_time = 0
        """No burst can begin before the counter has had so many buy orders, or until then."""

    def on_trade(self, context: Context, trade: Execution) -> None:
        take = self.flow.add(trade)
        if self.ramps:
            self._follow_ramps(context, trade)
        if trade.buyer or trade.seller:
            self._watch_accounts(context, trade, take)
        self.price = trade.price
        move = self.move
        if move and trade.time >= move.expires:
            move = self.move = None
            self.climb.steps.clear()  # A later high must not raise the same climb again.
        changed = move is not None and move.follow(context, trade)
        if self.rally and self._collapses(context, self.rally, trade):
            changed = True
        if self.climb.add(take, trade) and self._looks_for_climbs():
            found = self.climb.find(self.flow, context.settings.pump, self._least_rise(context))
            changed |= self._on_climb(context, found)
        is_new_buy = take.is_buy and take.fills == 1
        if is_new_buy and (self.flow.buys >= self.due_buys or trade.time >= self.due_time):
            changed |= self._look_for_burst(context, trade.time)
        if changed and self.move:
            self._report(context, self.move)

    def on_limits(self, context: Context, event: LimitsChanged) -> None:
        if event.upper and event.reference_price and event.upper > event.reference_price:
            self.climb.daily_limit = event.upper / event.reference_price - 1

    def on_reversed(self, context: Context, trade: Execution) -> None:
        self.flow.remove(trade)
        self.price = self.flow.takes[-1].price if self.flow.takes else 0.0
        self.climb.remove(trade, self.price)
        for accounts in (self.ups, self.downs, self.small_buyers, self.small_sellers):
            accounts.remove(trade)
        for move in (self.move, self.rally, *self.ramps):
            if move:
                move.remove(trade)

    def _least_rise(self, context: Context) -> float:
        """Under a tight daily limit, a ramp has less room."""
        return min(context.settings.pump.ramp_rise / WHOLE, 0.6 * self.climb.daily_limit)

    def _watch_accounts(self, context: Context, trade: Execution, take: Take) -> None:
        base, ups, downs = self.price, self.ups, self.downs
        buyer, seller, aggressor = trade.buyer, trade.seller, trade.aggressor
        if trade.price > base > 0.0 and buyer and aggressor != "sell":
            run = ups.push(buyer, trade, take, base)
            if len(run.pushes) > 2:
                self._judge_run(context, ups, run)
        elif buyer in ups.runs:
            ups.miss(buyer, ups.runs[buyer], trade, take)
        if trade.price < base and seller and aggressor != "buy":
            run = downs.push(seller, trade, take, base)
            if len(run.pushes) > 2:
                self._judge_run(context, downs, run)
        elif seller in downs.runs:
            downs.miss(seller, downs.runs[seller], trade, take)
        if seller in ups.runs:
            ups.miss(seller, ups.runs[seller], trade, take)
        if buyer in downs.runs:
            downs.miss(buyer, downs.runs[buyer], trade, take)
        if take.quantity <= self.flow.minimum and take.fills == 1:
            if buyer and aggressor != "sell":
                self._watch_small(context, self.small_buyers, buyer, take)
            if seller and aggressor != "buy":
                self._watch_small(context, self.small_sellers, seller, take)

    def _watch_small(self, context: Context, painters: Painters, name: str, take: Take) -> None:
        prints = painters.add(context, name, take, self.flow)
        if prints and not any(name in ramp.pushers and ramp.is_plain for ramp in self.ramps):
            painters.judge(context, prints, self.flow)

    def _judge_run(self, context: Context, pushers: Pushers, run: Run) -> None:
        steps, least = context.settings.pump.ramp_steps, self._least_rise(context)
        walk = pushers.shared_walk(run, self.flow, steps, least)
        if walk := walk or pushers.walk(run.pushes, self.flow, steps, least):
            self._on_walk(context, pushers, walk)

    def _on_walk(self, context: Context, pushers: Pushers, walk: Walk) -> None:
        first, last, now = walk.pushes[0], walk.pushes[-1], context.known.now
        names = intent.makers(context, pushers, walk.pushes)
        if not names:
            return
        same_way = [ramp for ramp in self.ramps if ramp.sign == pushers.sign]
        earlier = 0.0
        ramp = next((r for r in same_way if any(name in r.pushers for name in names)), None)
        span = now - first.trade.time
        if ramp is None:
            # Whoever works one order during another's ramp pays rising prices too, but briefly.
            if any(now - r.pushed_at < 2 * span < (now - r.start) / 2 for r in same_way):
                return
            usual = self.flow.usual_size(first.trade.time)
            ramp = Move(first.trade.time, first.base, usual, last.price, now, last.price)
            ramp.sign, ramp.rising = pushers.sign, spread([push.trade for push in walk.pushes])
            if self.move and not self.move.pushers and ramp.sign > 0:
                # Now it has a name.
                ramp.start, earlier, self.move = self.move.start, self.move.score, None
            self.ramps = [*self.ramps[1 - _MAX_RAMPS :], ramp]
        ramp.pushers = sorted({*ramp.pushers, *names})[:20]
        ramp.pushed_at, ramp.expires = now, max(ramp.expires, now + max(span, _SALE_WITHIN))
        pattern: Pattern = "ramp" if ramp.sign > 0 else "ramp_down"
        _explain(ramp, pattern, *intent.of_walk(pushers, walk, self.flow, ramp.pushers))
        ramp.is_contrived = ramp.score > intent.UNPROVEN
        ramp.is_plain = ramp.is_contrived or walk.share >= _MOST_ORDERS or bool(earlier)
        ramp.is_slight = intent.is_slight(walk, ramp.start)
        ramp.score = max(ramp.score, earlier)
        ramp.pushed = sum(push.quantity for push in walk.pushes)
        self._report(context, ramp)

    def _follow_ramps(self, context: Context, trade: Execution) -> None:
        self.ramps = [ramp for ramp in self.ramps if trade.time < ramp.expires]
        for ramp in self.ramps:
            if ramp.follow(context, trade):
                self._report(context, ramp)

    def _is_explained(self, start: int) -> bool:
        """Whether an account has been seen to push the price up since then."""
        return any(ramp.sign > 0 and ramp.pushed_at >= start for ramp in self.ramps)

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
        if self._is_explained(found.takes[0].trade.time):
            return False
        buys = [take for take in found.takes if take.is_buy]
        move = self._move(context, [take.trade for take in found.takes], found.base)
        weight = max((probability - threshold) / (1 - threshold), 0.2 * found.is_surge)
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
        helpers = [name for name, count in orders.items() if count >= max(4, len(buys) / 5)]
        move.helpers = sorted({*move.helpers, *helpers})[:20]
        # A rush to buy can be honest. It takes the dump to make the score high.
        _explain(move, "burst", 56 + (HIGH_SCORE - 57) * weight, cause, figures)
        return True

    def _report(self, context: Context, move: Move) -> None:
        """Of a move that changes with every trade, a sample is enough, and bounds the cost."""
        move.changes += 1
        is_due = move.changes < _EXACT_CHANGES or not move.changes % 50
        if is_due or context.known.now - move.reported >= MINUTE:
            move.reported = context.known.now
            finding = move.finding(context, self.counter, self._least_rise(context))
            if move.is_plain or finding.score > intent.UNPROVEN:
                context.report(finding)

    def _looks_for_climbs(self) -> bool:
        return not self.move or self.move.changes < _EXACT_CHANGES or not self.climb.orders % 25

    def _on_climb(self, context: Context, ramp: Ramp | None) -> bool:
        if ramp is None or (ramp.needs_dump and self.move):
            return False
        steps = without_lead_in(ramp.steps)
        trades, now = [step.trade for step in steps], context.known.now
        if self._is_explained(trades[0].time):
            return False
        if ramp.needs_dump:
            move = self.rally = self._new_move(trades, steps[0].base)
            move.expires = now + MINUTE
        else:
            move = self._move(context, trades, steps[0].base)
        # A slow ramp has a slow dump.
        move.expires = max(move.expires, 2 * now - steps[0].trade.time)
        cause = (
            f"on {counted(len(steps), 'buy order')} at rising prices, each about "
            f"{ramp.relative_size:.0%} of the usual size"
        )
        figures = {"steps": len(steps), "relative_size": ramp.relative_size}
        _explain(move, "ramp", ramp.score, cause, figures)
        return not ramp.needs_dump

    def _collapses(self, context: Context, rally: Move, trade: Execution) -> bool:
        """Make a rally the move under way, if it is sold off as fast as it rose."""
        if self.move or trade.time >= rally.expires or self._is_explained(rally.start):
            self.rally = None
            return False
        # One low trade may be only a bid that lagged behind the climb.
        if not rally.follow(context, trade) or rally.given_back < 0.8 or len(rally.falling) < 3:
            return False
        self.move, self.rally = rally, None
        self._prolong(context, rally)
        return True

    def _move(self, context: Context, trades: list[Execution], base: float) -> Move:
        """The move under way, or a new one that `trades` began."""
        self.move = self.move or self._new_move(trades, base)
        self._prolong(context, self.move)
        return self.move

    def _new_move(self, trades: list[Execution], base: float) -> Move:
        start, takes = trades[0].time, self.flow.takes
        peak = max(takes[min(self.flow.index(start - MINUTE), len(takes) - 1) :], key=_price)
        size, low = self.flow.usual_size(start), takes[-1].price
        move = Move(start, base, size, max(peak.price, base * 1.0001), peak.time, low)
        move.rising = spread(trades)
        return move

    def _prolong(self, context: Context, move: Move) -> None:
        quiet = context.settings.pump.quiet_minutes * MINUTE
        move.expires = max(move.expires, context.known.now + quiet)


def _price(take: Take) -> float:
    return take.price


def _explain(
    move: Move, pattern: Pattern, score: float, cause: str, figures: dict[str, float]
) -> None:
    """The alert gives the strongest case that has been made, and a burst says more than a climb."""
    if score >= move.score if pattern == move.pattern or not move.score else pattern == "burst":
        move.pattern, move.cause, move.figures = pattern, cause, figures
    move.score = max(move.score, score)
