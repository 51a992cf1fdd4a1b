"""Marking the close: one party moves the price in the last minutes of the day."""

from bisect import bisect_right
from operator import attrgetter
from typing import Final

from mypy_extensions import mypyc_attr

from engine.events import DayClosed
from engine.values.units import DAY, HOUR, MINUTE, WHOLE
from surveillance.alert import Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.diary import NIGHT
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import Mean, graded
from surveillance.state import State
from surveillance.wording import duration, listed

_KEPT: Final = 1_000
_BUSY_DAY: Final = 30
_REPEAT_WITHIN: Final = 15 * DAY
_ONCE: Final = 1.25
"""A single close is reported only if it moved this many times `price_move`."""
_KEPT_MARKS: Final = 20


@mypyc_attr(acyclic=True)
class MovedClose(State):
    """A close that one party moved: `sign` is 1 for up, -1 for down and 0 for not known."""

    def __init__(self, time: int, party: str, sign: int) -> None:
        self.time = time
        self.party = party
        self.sign = sign


class Close(Detector):
    """A tape does not say when the day ended, so its last trade before a night stands in.

    That is, if the day was busy or the trade was about as late as any on other days.
    """

    section = "close"
    follows_prices = True

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.trades: list[Execution] = []
        self.day_trades = 0
        self.is_timed = False
        """Whether the venue says when its day closes."""
        self.next_sample = 0
        self.sampled_price = 0.0
        self.usual_move = Mean(100)
        """Over a period as long as the closing window."""
        self.marks: list[MovedClose] = []
        self.last_trades: list[int] = []
        """The time of each recent day's last."""

    def on_trade(self, context: Context, trade: Execution) -> None:
        trades = self.trades
        if not trades:
            if not (trade.buyer or trade.seller):
                return
        elif trade.time >= self.next_sample:
            self._sample(context, trade.time, trades[-1])
        self.day_trades += 1
        trades.append(trade)
        if len(trades) > 2 * _KEPT:
            del trades[:_KEPT]

    def on_close(self, context: Context, event: DayClosed) -> None:
        self.is_timed = True
        if self.trades:
            last = self.trades[-1].time
            fell_silent = event.time - last >= HOUR and self.day_trades >= _BUSY_DAY
            self._end_day(context, last if fell_silent else event.time)

    def on_reversed(self, context: Context, trade: Execution) -> None:
        self.trades = [each for each in self.trades if each.trade_id != trade.trade_id]
        parties = (context.party(trade.buyer), context.party(trade.seller))
        window = context.settings.close.window_minutes * MINUTE
        self.marks = [
            mark
            for mark in self.marks
            if not (mark.party in parties and 0 <= mark.time - trade.time <= window)
        ]

    def on_finish(self, context: Context) -> None:
        if self.trades and self._is_closing_time(context, self.trades[-1].time):
            self._end_day(context, self.trades[-1].time)

    def _was_late(self, context: Context, time: int) -> bool:
        return self.day_trades >= _BUSY_DAY or self._is_closing_time(context, time)

    def _is_closing_time(self, context: Context, time: int) -> bool:
        later = [(other - time + DAY // 2) % DAY - DAY // 2 for other in self.last_trades]
        return len(later) > 1 and max(later) <= context.settings.close.window_minutes * MINUTE

    def _sample(self, context: Context, now: int, last: Execution) -> None:
        """Sampling the trade before keeps a closing auction out of its own norm."""
        if now - last.time >= NIGHT:
            self._end_day(context, last.time if self._was_late(context, last.time) else now)
            self.last_trades = [*self.last_trades[1 - _KEPT_MARKS :], last.time]
        if self.sampled_price:
            self.usual_move.add(abs(last.price / self.sampled_price - 1))
        self.sampled_price = last.price
        self.next_sample = now + min(context.settings.close.window_minutes * MINUTE, NIGHT)

    def _end_day(self, context: Context, close: int) -> None:
        settings = context.settings.close
        had_trades, self.day_trades = self.day_trades, 0
        if not had_trades or self.usual_move.count < 3:
            return
        # Others' trades earlier in the window can hide a push at its very end.
        window = settings.window_minutes * MINUTE
        found = (self._mark(context, close - span) for span in (window, window // 3, window // 15))
        mark = next((mark for mark in found if mark), None)
        if mark is None:
            return
        start, base, party, share, pushes = mark
        price = self.trades[-1].price
        move, sign = price / base - 1, 1 if price > base else -1
        recent = [m for m in self.marks if close - m.time < _REPEAT_WITHIN and m.sign != -sign]
        repeats = sum(m.party == party for m in recent)
        self.marks = [*self.marks[1 - _KEPT_MARKS :], MovedClose(close, party, sign)]
        limit = max(_ONCE * settings.price_move / WHOLE, 4 * self.usual_move.value)
        is_sure = self.is_timed or (had_trades >= _BUSY_DAY and close - start == window)
        is_plain = is_sure and abs(move) >= limit
        lately = [m.party for m in recent if close - m.time < _REPEAT_WITHIN * 2 // 3]
        # Those who take turns each do it less often, so a second time counts if others did it too.
        is_in_turn = party in lately and len(lately) >= settings.repeats
        if not (is_plain or is_in_turn or lately.count(party) + 1 >= settings.repeats):
            return
        accounts = {trade.buyer if move > 0 else trade.seller for trade in pushes}
        again = f" It has moved {repeats + 1} recent closes that way." if repeats else ""
        if is_in_turn and (others := len(lately) - lately.count(party)):
            again += f" Other accounts moved {others} more."
        context.report(
            Finding(
                "marking_the_close",
                "close",
                self.counter,
                party,
                tuple(accounts),
                graded(0.5 * (abs(move) / limit - 1), 45, 59, 1) + min(9 * repeats, 30),
                f"The price {'rose' if move > 0 else 'fell'} {abs(move):.1%} in the last "
                f"{duration(close - start)}, from {context.quote(base)} to a close of "
                f"{context.quote(price)}, where {self.usual_move.value:.1%} is usual. "
                f"{listed(accounts)} made {share:.0%} of the move.{again}",
                Evidence(
                    pushes[0].time,
                    close,
                    {"move": move, "share": share, "closes": repeats + 1},
                    context.trades(pushes),
                    disclosures=context.disclosures(self.counter, start),
                ),
                _REPEAT_WITHIN,
            )
        )

    def _mark(
        self, context: Context, start: int
    ) -> tuple[int, float, str, float, list[Execution]] | None:
        """`start`, the price then, and from `_pusher` the party that has since moved it far."""
        settings = context.settings.close
        late = self.trades[bisect_right(self.trades, start, 1, key=attrgetter("time")) :]
        if not late:
            return None
        base = self.trades[-len(late) - 1].price
        if abs(late[-1].price / base - 1) < settings.price_move / WHOLE:
            return None
        party, share, pushes = _pusher(context, late, base)
        return (
            (start, base, party, share, pushes)
            if party and share >= settings.share / WHOLE
            else None
        )


def _pusher(
    context: Context, late: list[Execution], base: float
) -> tuple[str, float, list[Execution]]:
    """The party that carried the price furthest, its share of the move, and its trades."""
    sign = 1 if late[-1].price > base else -1
    furthest = base
    pushed: dict[str, float] = {}
    trades: dict[str, list[Execution]] = {}
    auction = sum(trade.quantity for trade in late if trade.time == late[-1].time)
    is_auction = late[-1].aggressor is None
    leap = 0.0
    for trade in late:
        party = context.party(trade.buyer if sign > 0 else trade.seller)
        step = max((trade.price - furthest) * sign, 0.0)
        furthest += step * sign
        if is_auction and trade.time == late[-1].time:
            # All who trade in an auction share its move, by quantity.
            leap = leap or step
            step = leap * trade.quantity / auction
        if step:
            pushed[party] = pushed.get(party, 0.0) + step
            trades.setdefault(party, []).append(trade)
    party = max(pushed, key=pushed.__getitem__)
    return party, pushed[party] / sum(pushed.values()), trades[party]
