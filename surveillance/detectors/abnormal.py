"""A minute whose price move or volume is far beyond any that the counter has lately had."""

from typing import Final

from engine.values.units import MINUTE, WHOLE
from surveillance.alert import EVIDENCE_ROWS, Evidence, Pattern
from surveillance.context import Context, spread
from surveillance.detector import Detector
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import Mean, graded
from surveillance.wording import amount

_MIN_BARS: Final = 10
_FADE: Final = 0.5 ** (1 / 3_000)
"""A record halves over this many minutes with a trade."""


class Abnormal(Detector):
    """It leaves alone what an open pump alert already explains."""

    section = "abnormal"
    follows_prices = True

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.end = 0
        self.base = 0.0
        self.last = 0.0
        self.low = 0.0
        self.high = 0.0
        self.move = 0.0
        self.volume = 0.0
        self.trades: list[Execution] = []
        self.usual_volume = Mean(500)
        self.record_move = 0.0
        self.record_volume = 0.0
        self.move_limit = 0.0
        self.volume_limit = 0.0
        self.record_time = 0
        self.earlier_records = [0.0, 0.0]
        """The start of the latest minute that doubled a record, and the records before it."""

    def on_trade(self, context: Context, trade: Execution) -> None:
        if trade.time >= self.end:
            self._next_bar(context, trade)
        price = self.last = trade.price
        self.volume += trade.quantity
        self.trades.append(trade)
        if len(self.trades) > 4 * EVIDENCE_ROWS:
            self.trades = spread(self.trades)
        if not self.low <= price <= self.high:
            if price > self.high:
                self.high, move = price, price / self.base - 1
            else:
                self.low, move = price, self.base / price - 1
            if move > self.move:
                self.move = move
                if 0.0 < self.move_limit <= move:
                    self._report_price(context, price)
        if 0.0 < self.volume_limit <= self.volume:
            self._report_volume(context)

    def on_reversed(self, context: Context, trade: Execution) -> None:
        """An error's price must not be the base of the next move, nor its size a record."""
        kept = [each for each in self.trades if each.trade_id != trade.trade_id]
        if len(kept) < len(self.trades):
            prices = [self.base, *(each.price for each in kept)]
            self.trades, self.volume = kept, max(self.volume - trade.quantity, 0.0)
            self.last, self.low, self.high = prices[-1], min(prices), max(prices)
            self.move = max(self.high / self.base, self.base / self.low) - 1
        elif self.record_time <= trade.time < self.record_time + MINUTE and self.earlier_records[1]:
            self.record_move, self.record_volume = self.earlier_records

    def _next_bar(self, context: Context, trade: Execution) -> None:
        # On a thin counter this runs for every trade, where `max` would be much of its cost.
        volume = self.volume
        if volume:
            record_move, record_volume = self.record_move * _FADE, self.record_volume * _FADE
            if self.move > 2 * record_move or volume > 2 * record_volume:
                self.record_time = self.end - MINUTE
                self.earlier_records = [record_move, record_volume]
            self.record_move = self.move if self.move > record_move else record_move
            self.record_volume = volume if volume > record_volume else record_volume
            self.usual_volume.add(volume)
        if self.usual_volume.count >= _MIN_BARS:
            settings = context.settings.abnormal
            least, limit = settings.price_move / WHOLE, settings.price_multiple * self.record_move
            self.move_limit = limit if limit > least else least
            self.volume_limit = settings.volume_multiple * self.record_volume
        self.end = trade.time + MINUTE
        self.base = self.low = self.high = self.last or trade.price
        self.volume = self.move = 0.0
        self.trades = []

    def _report_price(self, context: Context, price: float) -> None:
        change = price / self.base - 1
        reason = (
            f"The price {'rose' if change > 0 else 'fell'} {abs(change):.1%} within a minute, from "
            f"{context.quote(self.base)} to {context.quote(price)}. The largest recent move was "
            f"{self.record_move:.1%}."
        )
        figures = {"move": change, "largest_recent_move": self.record_move}
        self._report(context, "price", self.move / self.move_limit, reason, figures)

    def _report_volume(self, context: Context) -> None:
        usual = self.usual_volume.value
        reason = (
            f"{amount(self.volume)} traded within a minute, {amount(self.volume / usual)} times "
            f"the usual volume and {amount(self.volume / self.record_volume)} times the largest "
            "of late."
        )
        figures = {"volume": self.volume, "usual_volume": usual}
        limit = context.settings.abnormal.volume_multiple * self.record_volume
        self._report(context, "volume", self.volume / limit, reason, figures)
        self.volume_limit = 1.1 * self.volume

    def _report(
        self,
        context: Context,
        pattern: Pattern,
        ratio: float,
        reason: str,
        figures: dict[str, float],
    ) -> None:
        quiet = context.settings.abnormal.quiet_minutes * MINUTE
        if context.is_open("pump_and_dump", self.counter, context.known.now - quiet):
            return
        start = self.trades[0].time
        disclosures = context.disclosures(self.counter, start)
        context.report(
            Finding(
                "abnormal_trading",
                pattern,
                self.counter,
                "",
                (),
                # News explains most such moves.
                graded(ratio - 1, 35, 65, 2) - (15 if disclosures else 0),
                reason,
                Evidence(
                    start,
                    context.known.now,
                    figures,
                    context.trades(self.trades),
                    disclosures=disclosures,
                ),
                quiet,
            )
        )
