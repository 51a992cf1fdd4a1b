"""Marking the close: one party moves the price in the last minutes of the day."""

from bisect import bisect_right
from operator import attrgetter
from typing import Final

from msgspec import field

from engine.events import DayClosed
from engine.values.units import DAY, HOUR, MINUTE, WHOLE
from surveillance.alert import Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.episodes import Finding
from surveillance.norms import Mean, graded
from surveillance.trade import Trade
from surveillance.wording import listed

_KEPT: Final = 1_000
_NIGHT: Final = 6 * HOUR
_BUSY_DAY: Final = 30
_REPEAT_WITHIN: Final = 15 * DAY
_KEPT_MARKS: Final = 20


class Close(Detector):
    """A tape does not say when the day ended, so a night's silence after a busy day stands in."""

    section = "close"
    follows_prices = True

    trades: list[Trade] = field(default_factory=list)
    day_trades: int = 0
    next_sample: int = 0
    sampled_price: float = 0.0
    usual_move: Mean = field(default_factory=lambda: Mean(100))
    """Over a period as long as the closing window."""
    marks: list[tuple[int, str]] = field(default_factory=list)

    def on_trade(self, context: Context, trade: Trade) -> None:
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
        if self.trades:
            last = self.trades[-1].time
            fell_silent = event.time - last >= HOUR and self.day_trades >= _BUSY_DAY
            self._end_day(context, last if fell_silent else event.time)

    def _sample(self, context: Context, now: int, last: Trade) -> None:
        """Sampling the trade before keeps a closing auction out of its own norm."""
        if now - last.time >= _NIGHT:
            self._end_day(context, last.time if self.day_trades >= _BUSY_DAY else now)
        if self.sampled_price:
            self.usual_move.add(abs(last.price / self.sampled_price - 1))
        self.sampled_price = last.price
        self.next_sample = now + min(context.settings.close.window_minutes * MINUTE, _NIGHT)

    def _end_day(self, context: Context, close: int) -> None:
        settings = context.settings.close
        had_trades, self.day_trades = self.day_trades, 0
        start = close - settings.window_minutes * MINUTE
        late = self.trades[bisect_right(self.trades, start, 1, key=attrgetter("time")) :]
        if not (had_trades and late) or self.usual_move.count < 3:
            return
        base, price = self.trades[-len(late) - 1].price, late[-1].price
        move = price / base - 1
        limit = max(settings.price_move / WHOLE, 4 * self.usual_move.value)
        if abs(move) < limit:
            return
        party, share, pushes = _pusher(context, late, base)
        if not party or share < settings.share / WHOLE:
            return
        repeats = sum(who == party and close - time < _REPEAT_WITHIN for time, who in self.marks)
        self.marks = [*self.marks[1 - _KEPT_MARKS :], (close, party)]
        accounts = {trade.buyer if move > 0 else trade.seller for trade in pushes}
        again = f" It has moved {repeats + 1} recent closes." if repeats else ""
        context.report(
            Finding(
                "marking_the_close",
                "close",
                self.counter,
                party,
                tuple(accounts),
                graded(0.5 * (abs(move) / limit - 1), 45, 65, 1) + min(12 * repeats, 30),
                f"The price {'rose' if move > 0 else 'fell'} {abs(move):.1%} in the last "
                f"{settings.window_minutes} minutes, from {context.price(base)} to a close of "
                f"{context.price(price)}, where {self.usual_move.value:.1%} is usual. "
                f"{listed(accounts)} made {share:.0%} of the move.{again}",
                Evidence(
                    late[0].time,
                    close,
                    {"move": move, "share": share, "closes": repeats + 1},
                    context.trades(pushes),
                    disclosures=context.disclosures(self.counter, start),
                ),
                8 * DAY,
            )
        )


def _pusher(context: Context, late: list[Trade], base: float) -> tuple[str, float, list[Trade]]:
    """The party that carried the price furthest, its share of the move, and its trades."""
    sign = 1 if late[-1].price > base else -1
    furthest = base
    pushed: dict[str, float] = {}
    trades: dict[str, list[Trade]] = {}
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
