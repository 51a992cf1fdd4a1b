"""The journal reader behind every public channel. The same batches give the same messages."""

from collections import deque
from collections.abc import Callable
from typing import Any, Final

from msgspec import msgpack

from engine import events
from engine.batch import Batch
from engine.values.refusal import Refusal
from feeds.state.counter import CounterFeed
from feeds.state.saved import FORMAT, Facts, SavedMarket, check_format
from feeds.state.style import SavedStyle, Style, time_text
from feeds.stream import Stream
from feeds.wire.market import Notice, NoticesSnapshot, NoticeUpdate

RECENT_NOTICES: Final = 50

Handlers = dict[type, Callable[[Any], None]]


def notice_of(event: events.Notified) -> Notice:
    return Notice(
        notice_id=event.notice_id,
        time=time_text(event.time),
        counter=event.counter,
        kind=event.kind,
        subject=event.subject,
        text=event.text,
    )


class MarketFeed:
    name = "feeds"

    def __init__(self) -> None:
        self.epoch = 0
        """When the market began, which tells its sequence numbers from another market's."""
        self.position = 0
        self.style = Style()
        self.counters: dict[str, CounterFeed] = {}
        """Delisted ones stay, so that a code's sequence numbers never start again."""
        self.notices = Stream()
        self.barrier: Callable[[], None] = lambda: None
        """Makes all that was published so far reach each client before what follows."""
        self._recent_notices: deque[Notice] = deque(maxlen=RECENT_NOTICES)
        self._touched: dict[str, CounterFeed] = {}
        self._phases_changed = False
        self._handlers: Handlers = {
            events.Rested: self._on_rested,
            events.Cancelled: self._on_cancelled,
            events.Held: self._on_held,
            events.Amended: self._on_amended,
            events.Traded: self._on_traded,
            events.TradeReversed: self._on_reversed,
            events.TradeReduced: self._on_reduced,
            events.Listed: self._on_listed,
            events.Delisted: self._on_delisted,
            events.PhaseChanged: self._on_phase,
            events.LimitsChanged: self._on_limits,
            events.Indicated: self._on_indicated,
            events.DayStarted: self._on_day_started,
            events.DayClosed: self._on_day_closed,
            events.ClosesCorrected: self._on_closes_corrected,
            events.PricesAdjusted: self._on_adjusted,
            events.Notified: self._on_notified,
        }

    def counter(self, code: str) -> CounterFeed:
        feed = self.counters.get(code)
        if feed is None or feed.facts.delisted:
            listed = ", ".join(feed.code for feed in self.listed()[:20]) or "none yet"
            raise Refusal(
                "unknown_counter", f"There is no counter {code[:24]!r}. Listed: {listed}."
            )
        return feed

    def listed(self) -> list[CounterFeed]:
        """Main boards first, each group in the order of listing."""
        found = [feed for feed in self.counters.values() if not feed.facts.delisted]
        return sorted(found, key=lambda feed: feed.facts.listed.board != "main")

    def notices_snapshot(self) -> NoticesSnapshot:
        return NoticesSnapshot(seq=self.notices.seq, notices=list(self._recent_notices))

    def consume(self, batch: Batch) -> None:
        """Only the batch after `position` counts: past a gap, every book would be wrong."""
        if batch.number != self.position + 1:
            return
        self.position = batch.number
        self.epoch = self.epoch or batch.entries[0][0].time
        # The scale of money cannot change once a counter is listed, so no price is misread.
        for profile in batch.profiles():
            self.style.adopt(SavedStyle.of(profile))
        handlers = self._handlers
        for event in batch.events_of(handlers.keys()):
            handlers[type(event)](event)
        if self._touched:
            self._publish(batch.events[-1].time)

    def _publish(self, time: int) -> None:
        feeds = self._touched.values()
        # A client must never hold a crossed book while its status says continuous trading.
        if self._phases_changed:
            self.barrier()
            for feed in feeds:
                if feed.facts.phase.mode != "continuous":
                    feed.publish_status(time, self.position)
            self.barrier()
        for feed in feeds:
            feed.publish_trading(time, self.position)
        if self._phases_changed:
            self.barrier()
        for feed in feeds:
            feed.publish_status(time, self.position)
        self._phases_changed = False
        self._touched.clear()

    def _touch(self, code: str) -> CounterFeed:
        feed = self._touched[code] = self.counters[code]
        return feed

    def _restate(self, code: str) -> Facts:
        """The facts of a counter whose status is about to change."""
        feed = self._touch(code)
        feed.status_changed = True
        return feed.facts

    def _refigure(self, code: str) -> Facts:
        """The facts of a counter whose ticker is about to change."""
        feed = self._touch(code)
        feed.figures_changed = True
        return feed.facts

    def _on_rested(self, event: events.Rested) -> None:
        self._touch(event.counter).book.add(event.order_id, event.side, event.price, event.quantity)

    def _on_cancelled(self, event: events.Cancelled) -> None:
        if event.resting:
            self._touch(event.counter).book.resize(event.order_id, 0)

    def _on_held(self, event: events.Held) -> None:
        if event.resting:
            self._touch(event.counter).book.resize(event.order_id, 0)

    def _on_amended(self, event: events.Amended) -> None:
        if event.resting:
            quantity = event.quantity - event.hidden if event.kept_priority else 0
            shown = self.counters[event.counter].book.shown(event.order_id)
            # If only an iceberg's hidden part shrank, even an empty change would give it away.
            if quantity != shown or event.quantity == event.old_quantity == shown:
                self._touch(event.counter).book.resize(event.order_id, quantity)

    def _on_traded(self, event: events.Traded) -> None:
        self._touch(event.counter).trade(event)

    def _on_reversed(self, event: events.TradeReversed) -> None:
        if event.counter in self.counters:
            self._touch(event.counter).reverse(event)

    def _on_reduced(self, event: events.TradeReduced) -> None:
        if event.counter in self.counters:
            self._touch(event.counter).reduce(event)

    def _on_listed(self, event: events.Listed) -> None:
        facts = Facts.new(event)
        if earlier := self.counters.get(event.counter):
            facts.bars, facts.day_start = earlier.facts.bars, event.time
            earlier.facts = facts
        else:
            self.counters[event.counter] = CounterFeed(facts, self.style)
        self._refigure(event.counter)

    def _on_delisted(self, event: events.Delisted) -> None:
        facts = self._restate(event.counter)
        facts.delisted = True
        facts.phase = events.PhaseChanged(
            event.time, event.counter, "delisted", "closed", None, None
        )

    def _on_phase(self, event: events.PhaseChanged) -> None:
        self._restate(event.counter).phase = event
        self._phases_changed = True

    def _on_limits(self, event: events.LimitsChanged) -> None:
        facts = self._restate(event.counter)
        if event.reference_price != facts.limits.reference_price:
            self._refigure(event.counter)
        facts.limits = event

    def _on_indicated(self, event: events.Indicated) -> None:
        self._restate(event.counter).indicated = event

    def _on_day_started(self, event: events.DayStarted) -> None:
        for feed in self.listed():
            facts = self._refigure(feed.code)
            facts.day_start, facts.close = event.time, 0
            facts.previous_close = facts.carried_close

    def _on_day_closed(self, event: events.DayClosed) -> None:
        facts = self._refigure(event.counter)
        facts.close = event.closing_price or 0
        facts.carried_close = facts.close or facts.carried_close

    def _on_closes_corrected(self, event: events.ClosesCorrected) -> None:
        facts = self._refigure(event.counter)
        facts.previous_close, facts.close = event.previous_close or 0, event.closing_price or 0
        facts.carried_close = event.carried_close or 0

    def _on_adjusted(self, event: events.PricesAdjusted) -> None:
        facts = self._refigure(event.counter)
        facts.last_price = facts.previous_close = facts.carried_close = event.base_price

    def _on_notified(self, event: events.Notified) -> None:
        if event.account is None:
            self._recent_notices.append(notice_of(event))
            self.notices.publish(NoticeUpdate(notice=self._recent_notices[-1]))

    def snapshot(self) -> bytes:
        return msgpack.encode(
            SavedMarket(
                FORMAT,
                self.epoch,
                self.position,
                self.style.saved,
                [feed.save() for feed in self.counters.values()],
                list(self._recent_notices),
                self.notices.save(),
            )
        )

    def restore(self, state: bytes) -> None:
        """If this raises, `position` stays 0."""
        saved = msgpack.decode(state, type=SavedMarket)
        check_format(saved.format)
        self.style.adopt(saved.style)
        feeds = (CounterFeed.load(counter, self.style) for counter in saved.counters)
        self.counters = {feed.code: feed for feed in feeds}
        self._recent_notices.extend(saved.recent_notices)
        self.notices.load(saved.notices)
        self.epoch, self.position = saved.epoch, saved.position
