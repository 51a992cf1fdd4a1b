"""Trading ahead of a disclosure that moves the price, and selling into the rise that follows."""

from heapq import nlargest
from statistics import median
from typing import Final

from msgspec.structs import replace
from mypy_extensions import mypyc_attr

from engine.events import DayClosed
from engine.values.units import DAY, MINUTE, WHOLE
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE, Disclosure, Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.diary import Dealings, Diary, Session, quantities, sample, total
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import graded
from surveillance.state import State
from surveillance.wording import amount, duration

_REVIEW_EVERY: Final = 30 * MINUTE
_REACTION_SESSIONS: Final = 2
"""A move any later than this is not the disclosure's doing."""
_LONGEST: Final = 21 * DAY
"""However seldom the counter trades, no session is near a disclosure beyond this."""
_WATCHED: Final = 5
_SUSPECTS: Final = 5
_ONE_WAY: Final = 0.25
"""An account that trades more than this part as much the other way is taking no view."""
_OUT_OF_CHARACTER: Final = 3
"""A suspect traded this many times more than in its usual sessions."""
_LEAST_TRADES: Final = 8
"""And at least this many of the counter's mean trade, or else a usual session's volume."""
_BEYOND_THE_RECORD: Final = 1.5
"""A high score takes this many times the most that any other account had traded one way before."""


@mypyc_attr(acyclic=True)
class Watch(State):
    """A recent disclosure."""

    def __init__(self, time: int, title: str, base: float) -> None:
        self.time = time
        self.title = title
        self.base = base
        """The price before it."""
        self.move = 0.0
        """The furthest that the price has since been."""


class News(Detector):
    """Each account gets an alert of its own, since nothing here shows that two acted together."""

    section = "news"
    follows_prices = True

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.watches: list[Watch] = []
        self.latest: list[Execution] = []
        self.review_at = 0

    def on_trade(self, context: Context, trade: Execution) -> None:
        self.latest.append(trade)
        if len(self.latest) > 50:
            del self.latest[:-5]
        if self.watches and trade.time >= self.review_at:
            self.on_finish(context)

    def on_disclosure(self, context: Context, disclosure: Disclosure) -> None:
        if self.latest:
            self.on_finish(context)
            base = median(trade.price for trade in self.latest[-5:])
            watch = Watch(disclosure.time, disclosure.title, base)
            self.watches = [*self.watches[1 - _WATCHED :], watch]

    def on_reversed(self, context: Context, trade: Execution) -> None:
        self.latest = [each for each in self.latest if each.trade_id != trade.trade_id]

    def on_close(self, context: Context, event: DayClosed) -> None:
        self.on_finish(context)

    def on_finish(self, context: Context) -> None:
        diary, now = context.diary(self.counter), context.known.now
        self.watches = [watch for watch in self.watches if self._review(context, diary, watch)]
        is_early = any(now - watch.time < _REVIEW_EVERY for watch in self.watches)
        self.review_at = now + (MINUTE if is_early else _REVIEW_EVERY)

    def _review(self, context: Context, diary: Diary, watch: Watch) -> bool:
        """Returns whether the disclosure is still recent."""
        settings, time = context.settings.news, watch.time
        after = [session for session in diary.sessions if session.start >= time]
        if len(after) > settings.sessions or context.known.now - time > _LONGEST:
            return False
        # One stray trade is no move.
        prices = [trade.price for trade in self.latest[-5:] if trade.time >= time]
        if len(prices) < 2:
            return True
        change = min(prices[-3:], key=lambda price: abs(price - watch.base)) / watch.base - 1
        least = settings.price_move / WHOLE
        if abs(change) >= max(least, 1.1 * abs(watch.move)):
            is_first = not watch.move
            if len(after) <= _REACTION_SESSIONS + 1 or (not is_first and change * watch.move > 0):
                watch.move = change
                self._look_ahead(context, diary, watch)
        if watch.move > 0:
            self._look_after(context, diary, watch, after, median(prices))
        return True

    def _look_ahead(self, context: Context, diary: Diary, watch: Watch) -> None:
        settings, time = context.settings.news, watch.time
        before = [session for session in diary.sessions if session.start < time]
        near = [s for s in before[-settings.sessions :] if time - s.end < _LONGEST]
        sign = 1 if watch.move > 0 else -1
        earlier = before[: len(before) - len(near)]
        for name, own, share, weight in _standing_out(context, diary, near, sign, time):
            habit = "far more than its habit" if total(earlier, sign, name) else "its first of late"
            value = own.quantity * abs(watch.base * (1 + watch.move) - own.price)
            deed, result = ("bought", "a gain") if sign > 0 else ("sold", "an avoided loss")
            reason = (
                f"{name} {deed} {amount(own.quantity)} shares at about "
                f"{context.about(own.price)} in the {duration(time - own.first.time)} before "
                f'"{watch.title}": {share:.0%} of the volume, and {habit}. '
                f"The price then {'rose' if sign > 0 else 'fell'} "
                f"{abs(watch.move):.1%}, for {result} of {context.money(value)}."
            )
            figures = {"move": watch.move, "quantity": own.quantity, "share": share}
            figures["gain" if sign > 0 else "loss_avoided"] = round(value, 2)
            trades = context.trades(sample(near, [name]))
            evidence = Evidence(own.first.time, context.known.now, figures, trades)
            # One large order may be chance, and only an inquiry can show who knew.
            score = min(graded(weight - 1, 45, 85, 2), 100 if own.orders > 1 else HIGH_SCORE - 1)
            score, reason = _tempered(context, earlier, name, own, score, reason)
            self._report(context, watch, name, True, score, reason, evidence)

    def _look_after(
        self, context: Context, diary: Diary, watch: Watch, after: list[Session], price: float
    ) -> None:
        time, least = watch.time, context.settings.news.price_move / WHOLE
        before = [session for session in diary.sessions if session.start < time]
        for name, own, share, weight in _standing_out(context, diary, after, -1, time):
            if own.price < watch.base * (1 + max(least, watch.move / 3)) or weight < 2:
                continue
            gain = own.quantity * (own.price - watch.base)
            reason = (
                f'The price rose {watch.move:.1%} after "{watch.title}", and {name} '
                f"sold {amount(own.quantity)} shares into the rise at about "
                f"{context.about(own.price)}: {share:.0%} of the volume, for "
                f"{context.money(gain)} more than they had been worth."
            )
            score = graded(weight - 2, 45, 65, 3)
            stake = total(before[-2 * context.settings.news.sessions :], 1, name)
            if stake and 2 * stake.quantity >= own.quantity:
                score += 15
                reason += f" It had lately bought {amount(stake.quantity)} shares."
            if price < watch.base * (1 + watch.move / 2):
                score += 12
                reason += f" The price then fell back to {context.about(price)}."
            figures = {"rise": watch.move, "quantity": own.quantity, "share": share}
            figures["gain"] = round(gain, 2)
            trades = context.trades(sample(diary.sessions[-len(after) - 10 :], [name]))
            evidence = Evidence(time, context.known.now, figures, trades)
            score = min(score, (GRAVE_SCORE if own.orders > 1 else HIGH_SCORE) - 1)
            score, reason = _tempered(context, before, name, own, score, reason)
            self._report(context, watch, name, False, score, reason, evidence)

    def _report(
        self,
        context: Context,
        watch: Watch,
        name: str,
        is_ahead: bool,
        score: float,
        reason: str,
        evidence: Evidence,
    ) -> None:
        context.report(
            Finding(
                "trading_ahead" if is_ahead else "pump_and_dump",
                "ahead_of_disclosure" if is_ahead else "sale_after_disclosure",
                self.counter,
                f"\nnews {name}",
                (name,),
                score,
                reason,
                replace(evidence, disclosures=(Disclosure(watch.time, watch.title),)),
                # However seldom the counter trades, one disclosure makes one episode.
                max(8 * DAY, watch.time + _LONGEST - context.known.now + 1),
            )
        )


def _tempered(
    context: Context, earlier: list[Session], name: str, own: Dealings, score: float, reason: str
) -> tuple[float, str]:
    """Only what is rare on the counter scores high."""
    if score < HIGH_SCORE - 1 or _is_rare(context, earlier, name, own):
        return score, reason
    doubt = "Other accounts have traded about as much here with no news to come."
    return HIGH_SCORE - 1.0, f"{reason} {doubt}"


def _is_rare(context: Context, earlier: list[Session], name: str, own: Dealings) -> bool:
    """Every week has its largest buyer and seller, and one of them is right about any news."""
    length = context.settings.news.sessions
    for start in range(max(len(earlier) - length, 0) + 1):
        bought, sold = (quantities(earlier[start : start + length], sign) for sign in (1, -1))
        for other in bought | sold:
            net = abs(bought.get(other, 0.0) - sold.get(other, 0.0))
            if other != name and own.quantity < _BEYOND_THE_RECORD * net:
                return False
    return True


def _standing_out(
    context: Context, diary: Diary, sessions: list[Session], sign: int, time: int
) -> list[tuple[str, Dealings, float, float]]:
    """Those who bought, or for -1 sold, much and out of character in these sessions.

    Each comes with its share of the volume since it began, and a weight, which is 1 at the least.
    """
    if not sessions:
        return []
    earlier = [session for session in diary.sessions if session.start < sessions[0].start]
    volume, usual = sum(session.volume for session in sessions), diary.usual_volume(time)
    enough = min(_LEAST_TRADES * volume / sum(session.trades for session in sessions), usual)
    least = context.settings.news.share / WHOLE
    same, opposite = quantities(sessions, sign), quantities(sessions, -sign)
    found = []
    for name in nlargest(_SUSPECTS, same, key=lambda name: same[name] - opposite.get(name, 0.0)):
        own, habit = total(sessions, sign, name), total(earlier, sign, name)
        if own is None or own.quantity < enough or opposite.get(name, 0) > _ONE_WAY * own.quantity:
            continue
        active = [session for session in sessions if session.end >= own.first.time]
        if habit and habit.quantity / len(earlier) * len(active) * _OUT_OF_CHARACTER > own.quantity:
            continue
        share = own.quantity / sum(session.volume for session in active)
        # A large share of a quiet day or two is still little.
        weight = min(share, own.quantity / (2 * usual)) / least
        if weight >= 1:
            found.append((name, own, share, weight))
    return found
