"""The public channels of one counter."""

from collections import deque
from typing import Any, Final

from msgspec import json
from msgspec.structs import asdict

from engine.events import Traded, TradeReduced, TradeReversed
from feeds.state.bars import INTERVALS, Bar, span
from feeds.state.book import Book
from feeds.state.saved import Facts, SavedCounter
from feeds.state.style import Style, time_text
from feeds.stream import Stream
from feeds.wire import market as wire
from feeds.wire.base import Interval

RECENT_TRADES: Final = 100
CHANGES_IN_A_MESSAGE = 4_000  # Not `Final`, which compiling would put beyond a test's reach.
"""So that an update fits a frame, however many orders a reset or a sweep removes."""
_STATE_REPLAY_BYTES: Final = 64 * 1024
_NO_TRADES: Final = Bar()


class CounterFeed:
    """Events change it at once, and the `publish` methods report each batch's net effect."""

    def __init__(self, facts: Facts, style: Style) -> None:
        self.code = facts.listed.counter
        self.facts = facts
        self.book = Book(style)
        self.recent: deque[wire.Trade] = deque(maxlen=RECENT_TRADES)
        self.depth = Stream()
        self.level3 = Stream()
        self.trades = Stream()
        self.ticker = Stream(_STATE_REPLAY_BYTES)
        self.status = Stream(_STATE_REPLAY_BYTES)
        self.candles = {interval: Stream(0) for interval in INTERVALS}
        self.figures_changed = False
        self.status_changed = False
        self.changed_in = 0
        """The last batch that changed its ticker or status."""
        self._style = style
        self._traded = False
        self._best = self.book.best()

    def trade(self, event: Traded) -> None:
        trade_id, price, quantity = event.trade_id, event.price, event.quantity
        self.book.reduce(event.buy_order, quantity)
        self.book.reduce(event.sell_order, quantity)
        bars = self.facts.bars
        if event.time >= bars["1m"].end:
            self._start_bars(event.time)
        for bar in bars.values():
            bar.add(trade_id, price, quantity)
        self.facts.last_price = price
        self.figures_changed = self._traded = True
        time, text, side = time_text(event.time), self._style.price(price), event.aggressor
        self.recent.append(
            wire.Trade(trade_id=trade_id, time=time, price=text, quantity=quantity, side=side)
        )
        self.trades.publish(
            wire.TradeUpdate(
                counter=self.code,
                trade_id=trade_id,
                time=time,
                price=text,
                quantity=quantity,
                side=side,
            )
        )

    def _start_bars(self, time: int) -> None:
        self._publish_candles()
        bars = self.facts.bars
        for interval, bar in bars.items():
            if time >= bar.end:
                bars[interval] = Bar(*span(time, interval, self._style.zone))

    def reverse(self, event: TradeReversed) -> None:
        self.facts.last_price = event.last_price or 0
        self.figures_changed = True
        for trade in self.recent:
            trade.reversed |= trade.trade_id == event.trade_id
        self.trades.publish(
            wire.Reversal(
                counter=self.code,
                trade_id=event.trade_id,
                time=time_text(event.time),
                traded_at=time_text(event.traded_at),
                price=self._style.price(event.price),
                quantity=event.quantity,
                last_price=self._style.optional(event.last_price),
            )
        )
        self._correct_bars(event)

    def reduce(self, event: TradeReduced) -> None:
        self.figures_changed = True
        for trade in self.recent:
            trade.quantity -= event.quantity * (trade.trade_id == event.trade_id)
        self.trades.publish(
            wire.Reduction(
                counter=self.code,
                trades=list(self.recent),
                trade_id=event.trade_id,
                time=time_text(event.time),
                traded_at=time_text(event.traded_at),
                price=self._style.price(event.price),
                quantity=event.quantity,
                last_price=self._style.optional(self.facts.last_price),
            )
        )
        self._correct_bars(event)

    def _correct_bars(self, event: TradeReversed | TradeReduced) -> None:
        self._publish_candles()
        for interval, bar in self.facts.bars.items():
            is_latest = bar.start <= event.traded_at < bar.end and event.price in bar.trades_at
            if is_latest and isinstance(event, TradeReduced):
                bar.reduce(event.price, event.quantity)
            elif is_latest:
                bar.remove(event.trade_id, event.price, event.quantity)
            if is_latest and bar.trade_count:
                self._publish_candle(interval)
            else:
                start = time_text(span(event.traded_at, interval, self._style.zone)[0])
                self.candles[interval].publish(
                    wire.CandleRevised(counter=self.code, interval=interval, start=start)
                )

    def publish_trading(self, time: int, batch: int) -> None:
        book, text = self.book, time_text(time)
        if book.changes:
            for start in range(0, len(book.changes), CHANGES_IN_A_MESSAGE):
                changes = book.changes[start : start + CHANGES_IN_A_MESSAGE]
                self.level3.publish(
                    wire.Level3Update(counter=self.code, time=text, changes=changes)
                )
            book.changes = []
            for bids, asks in book.publish(CHANGES_IN_A_MESSAGE):
                self.depth.publish(
                    wire.DepthUpdate(
                        counter=self.code, time=text, bids=bids, asks=asks, checksum=book.checksum
                    )
                )
        best = book.best()
        if self.figures_changed or best != self._best:
            self._best, self.figures_changed = best, False
            self.facts.ticker_time, self.changed_in = time, batch
            self.ticker.publish(wire.TickerUpdate(**self._ticker()))
        self._publish_candles()

    def publish_status(self, time: int, batch: int) -> None:
        if self.status_changed:
            self.status_changed, self.changed_in = False, batch
            self.status.publish(wire.StatusUpdate(time=time_text(time), **asdict(self._status())))

    def _publish_candles(self) -> None:
        if self._traded:
            self._traded = False
            for interval in self.candles:
                self._publish_candle(interval)

    def _publish_candle(self, interval: Interval) -> None:
        stream = self.candles[interval]
        if stream.listener is None:
            stream.seq += 1  # It keeps no messages, so this one need not be written.
        elif candle := self.facts.bars[interval].candle(self._style):
            stream.publish(wire.CandleUpdate(counter=self.code, interval=interval, candle=candle))

    def depth_snapshot(self) -> wire.DepthSnapshot:
        book = self.book
        return wire.DepthSnapshot(
            counter=self.code,
            seq=self.depth.seq,
            bids=book.bids.levels(),
            asks=book.asks.levels(),
            checksum=book.checksum,
        )

    def top(self, levels: int) -> wire.Top:
        bids, asks = self.book.bids.levels(levels), self.book.asks.levels(levels)
        return wire.Top(counter=self.code, seq=self.depth.seq, bids=bids, asks=asks)

    def level3_snapshot(self) -> wire.Level3Snapshot:
        bids, asks = self.book.bids.orders(), self.book.asks.orders()
        return wire.Level3Snapshot(counter=self.code, seq=self.level3.seq, bids=bids, asks=asks)

    def trades_snapshot(self) -> wire.TradesSnapshot:
        return wire.TradesSnapshot(counter=self.code, seq=self.trades.seq, trades=list(self.recent))

    def ticker_snapshot(self) -> wire.TickerSnapshot:
        return wire.TickerSnapshot(seq=self.ticker.seq, **self._ticker())

    def status_snapshot(self, available: bool) -> wire.StatusSnapshot:
        fields = asdict(self._status())
        return wire.StatusSnapshot(seq=self.status.seq, available=available, **fields)

    def candles_snapshot(self, interval: Interval) -> wire.CandlesSnapshot:
        return wire.CandlesSnapshot(
            counter=self.code,
            interval=interval,
            seq=self.candles[interval].seq,
            candle=self.facts.bars[interval].candle(self._style),
        )

    def summary(self) -> wire.Summary:
        listed = self.facts.listed
        return wire.Summary(
            name=listed.name,
            security=listed.security,
            board=listed.board,
            lot=listed.lot,
            phase=self.facts.phase.phase,
            status=self._status(),
            **self._ticker(),
        )

    def _ticker(self) -> dict[str, Any]:
        facts, optional = self.facts, self._style.optional
        day = facts.bars["1d"] if facts.bars["1d"].end > facts.day_start else _NO_TRADES
        (bid, bid_quantity), (ask, ask_quantity) = self._best
        opening = day.open
        base = facts.previous_close or facts.limits.reference_price or opening
        last = facts.last_price
        return {
            "counter": self.code,
            "time": time_text(facts.ticker_time),
            "last_price": optional(last),
            "best_bid": bid,
            "best_bid_quantity": bid_quantity,
            "best_ask": ask,
            "best_ask_quantity": ask_quantity,
            "reference_price": optional(facts.limits.reference_price),
            "previous_close": optional(facts.previous_close),
            "change": self._style.price(last - base) if last and base else None,
            "open": optional(opening),
            "high": optional(day.high),
            "low": optional(day.low),
            "close": optional(facts.close),
            "volume": day.volume,
            "turnover": self._style.money(day.turnover),
            "trade_count": day.trade_count,
        }

    def _status(self) -> wire.Status:
        phase, limits, indicated = self.facts.phase, self.facts.limits, self.facts.indicated
        style = self._style
        return wire.Status(
            counter=self.code,
            phase=phase.phase,
            label=style.label(phase.phase),
            mode=phase.mode,
            reason=phase.reason,
            next_phase=phase.next_phase,
            next_label=phase.next_phase and style.label(phase.next_phase),
            until=None if phase.until is None else time_text(phase.until),
            reference_price=style.optional(limits.reference_price),
            lower=style.optional(limits.lower),
            upper=style.optional(limits.upper),
            dynamic_lower=style.optional(limits.dynamic_lower),
            dynamic_upper=style.optional(limits.dynamic_upper),
            auction_price=style.optional(indicated.price),
            auction_quantity=indicated.quantity,
            auction_surplus=indicated.surplus,
        )

    def _streams(self) -> dict[str, Stream]:
        return {
            "depth": self.depth,
            "level3": self.level3,
            "trades": self.trades,
            "ticker": self.ticker,
            "status": self.status,
            **{str(interval): stream for interval, stream in self.candles.items()},
        }

    def save(self) -> SavedCounter:
        streams = {name: stream.save() for name, stream in self._streams().items()}
        bids, asks = self.book.bids.save(), self.book.asks.save()
        return SavedCounter(json.encode(self.facts), bids, asks, list(self.recent), streams)

    @staticmethod
    def load(saved: SavedCounter, style: Style) -> "CounterFeed":
        feed = CounterFeed(json.decode(saved.facts, type=Facts), style)
        feed.book.load(saved.bids, saved.asks)
        feed._best = feed.book.best()
        feed.recent.extend(saved.recent)
        for name, stream in feed._streams().items():
            stream.load(saved.streams[name])
        return feed
