"""Each counter's detectors, and the handing of events to them."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final

from engine.events import (
    Amended,
    Cancelled,
    DayClosed,
    Delisted,
    Event,
    Indicated,
    LimitsChanged,
    PhaseChanged,
    PricesAdjusted,
    Rested,
    SelfTradePrevented,
    Traded,
    TradeReversed,
)
from surveillance.alert import Failure
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.diary import Diary
from surveillance.execution import Execution, order_id
from surveillance.trade import Trade

_KEPT_REVERSALS: Final = 1_000
_KEPT_FAILURES: Final = 100
_HOOKS: Final[dict[type, str]] = {
    Execution: "on_trade",
    Rested: "on_rested",
    Amended: "on_amended",
    Cancelled: "on_cancelled",
    SelfTradePrevented: "on_self_trade",
    LimitsChanged: "on_limits",
    DayClosed: "on_close",
    PhaseChanged: "on_phase",
    Indicated: "on_indicated",
}
_WATCHED: Final = frozenset({*_HOOKS, Trade, Traded, TradeReversed, PricesAdjusted, Delisted})

_Hook = Callable[[Context, Any], None]


class Roster:
    def __init__(self, kinds: Sequence[type[Detector]], context: Context) -> None:
        self.detectors: dict[str, dict[str, Detector]] = {}
        """By counter and section."""
        self.failures: deque[Failure] = deque(maxlen=_KEPT_FAILURES)
        self._kinds = kinds
        self._context = context
        self._hooks: dict[type, dict[str, list[tuple[str, _Hook]]]] = {kind: {} for kind in _HOOKS}

    def adopt(self, detectors: dict[str, dict[str, Detector]]) -> None:
        """Go on with those of these that the settings enable."""
        self.detectors, self._hooks = detectors, {kind: {} for kind in _HOOKS}
        for counter in detectors:
            self._watch(counter)

    def observe(self, events: Iterable[Event | Trade]) -> None:
        for event in events:
            kind = type(event)
            if kind not in _WATCHED:
                continue
            if type(event) is Traded:
                self._take_trade(self._trade_of(event))
            elif type(event) is Trade:
                self._take_trade(_execution_of(event))
            elif kind in _HOOKS:
                self._take(event)
            else:
                self._correct(event)

    def tell(self, counter: str, call: Callable[[Detector, Context], None]) -> None:
        for section, detector in list(self.detectors.get(counter, {}).items()):
            try:
                call(detector, self._context)
            except Exception as error:
                self._fail(counter, section, error)

    def _take(self, event: Any) -> None:
        self._context.advance(event.time)
        self._call_hooks(event.counter, event)

    def _take_trade(self, trade: Execution) -> None:
        trade.time = self._context.advance(trade.time)  # One dated too early counts as made now.
        if trade.buyer or trade.seller:
            diaries = self._context.diaries
            if trade.counter not in diaries:
                diaries[trade.counter] = Diary()
            diaries[trade.counter].add(trade)
        self._call_hooks(trade.counter, trade)

    def _call_hooks(self, counter: str, event: object) -> None:
        hooks = self._hooks[type(event)]
        if counter not in hooks:
            self._watch(counter)
        for section, hook in hooks[counter]:
            try:
                hook(self._context, event)
            except Exception as error:
                self._fail(counter, section, error)

    def _trade_of(self, event: Traded) -> Execution:
        return Execution(
            event.time,
            event.counter,
            event.price / self._context.unit,
            float(event.quantity),
            event.aggressor,
            event.buyer,
            event.seller,
            event.trade_id,
            order_id(event, "buy_order"),
            order_id(event, "sell_order"),
        )

    def _reverse(self, event: TradeReversed) -> None:
        context, counter = self._context, event.counter
        terms = (event.price / context.unit, float(event.quantity), None, event.buyer, event.seller)
        trade = Execution(event.traded_at, counter, *terms, event.trade_id)
        context.known.reversed = [*context.known.reversed[1 - _KEPT_REVERSALS :], event.trade_id]
        context.diary(counter).remove(trade)
        self.tell(counter, lambda detector, context: detector.on_reversed(context, trade))
        context.known.episodes.mark_reversed(event.trade_id)

    def _correct(self, event: Any) -> None:
        if isinstance(event, TradeReversed):
            self._reverse(event)
            return
        self._context.diaries.pop(event.counter, None)
        if isinstance(event, PricesAdjusted):
            for section, detector in list(self.detectors.get(event.counter, {}).items()):
                if detector.follows_prices:
                    self._restart(event.counter, section)
        else:
            self.detectors.pop(event.counter, None)
            for hooks in self._hooks.values():
                hooks.pop(event.counter, None)

    def _fail(self, counter: str, section: str, error: Exception) -> None:
        self.failures.append(Failure(self._context.known.now, section, counter, repr(error)))
        self._restart(counter, section)

    def _restart(self, counter: str, section: str) -> None:
        del self.detectors[counter][section]
        self._watch(counter)

    def _watch(self, counter: str) -> None:
        """Give a counter the detectors that it lacks, and list their hooks."""
        before = self.detectors.get(counter, {})
        detectors = self.detectors[counter] = {
            kind.section: before.get(kind.section) or kind(counter)
            for kind in self._kinds
            if getattr(self._context.settings, kind.section).enabled
        }
        for kind, name in _HOOKS.items():
            self._hooks[kind][counter] = [
                (section, getattr(detector, name))
                for section, detector in detectors.items()
                if getattr(type(detector), name) is not getattr(Detector, name)
            ]


def _execution_of(trade: Any) -> Execution:
    """A program's `Trade` may hold numpy's numbers, which compiled code would refuse."""
    return Execution(
        int(trade.time),
        str(trade.counter),
        float(trade.price),
        float(trade.quantity),
        trade.aggressor or None,
        str(trade.buyer or ""),
        str(trade.seller or ""),
        int(trade.trade_id),
        int(trade.buy_order),
        int(trade.sell_order),
    )
