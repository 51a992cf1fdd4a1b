"""The way in: events or a tape's trades go in, and alerts come out."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final

from msgspec import Raw, Struct
from msgspec.msgpack import decode, encode
from msgspec.structs import astuple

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
from engine.values.units import Scale
from surveillance.alert import Alert, Disclosure, Failure
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors import DETECTORS
from surveillance.diary import Diary
from surveillance.execution import Execution
from surveillance.knowledge import Knowledge
from surveillance.settings import Settings
from surveillance.state import pack, unpack
from surveillance.trade import Trade
from surveillance.upgrade import upgraded

FORMAT: Final = 2
_KEPT_REVERSALS: Final = 1_000
_KEPT_DISCLOSURES: Final = 10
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


class _Saved(Struct):
    format: int
    known: Raw
    counters: dict[str, dict[str, Raw]] = {}
    """In format 1, each counter's detectors."""
    state: bytes = b""
    """The detectors, the diaries and the round trips."""


class Monitor:
    """Runs every detector on every counter.

    The same input gives the same alerts, however it is split into calls and whether or not it is
    restored from a snapshot on the way. Collect them with `take_alerts` after each batch of input.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        scale: Scale | None = None,
        detectors: Sequence[type[Detector]] = DETECTORS,
        symbol: str = "",
    ) -> None:
        """`scale` is the profile's `money`, in which the engine's events give prices.

        `symbol` stands before amounts of money in an alert's reason.
        """
        self._kinds = detectors
        self._context = Context(settings or Settings(), scale or Scale(), Knowledge(), symbol)
        self._detectors: dict[str, dict[str, Detector]] = {}
        self._hooks: dict[type, dict[str, list[tuple[str, _Hook]]]] = {kind: {} for kind in _HOOKS}
        self._failures: deque[Failure] = deque(maxlen=_KEPT_FAILURES)

    def configure(
        self, settings: Settings, scale: Scale | None = None, symbol: str | None = None
    ) -> None:
        """Use other thresholds from now on. What the detectors have learnt is kept."""
        context = self._context
        symbol = context.symbol if symbol is None else symbol
        context.configure(settings, scale or context.scale, symbol)
        for counter in self._detectors:
            self._watch(counter)

    def observe(self, events: Iterable[Event | Trade]) -> None:
        """Take the engine's events, or a tape's numbered trades, in order."""
        context = self._context
        known, diaries, tables = context.known, context.diaries, self._hooks
        event: Any
        for event in events:
            kind = type(event)
            if kind not in _WATCHED:
                continue
            if kind is Traded:
                kind, event = Execution, self._trade_of(event)
            elif kind is Trade:
                kind, event = Execution, Execution(*astuple(event))
            elif kind not in tables:
                self._correct(event)
                continue
            if event.time > known.now:
                known.now = event.time
                if event.time >= known.episodes.due:
                    known.episodes.sweep(event.time)
            elif kind is Execution:
                event.time = known.now  # One that is dated too early counts as made now.
            counter, hooks = event.counter, tables[kind]
            if counter not in hooks:
                self._watch(counter)
            if kind is Execution and (event.buyer or event.seller):
                if counter not in diaries:
                    diaries[counter] = Diary()
                diaries[counter].add(event)
            for section, hook in hooks[counter]:
                try:
                    hook(context, event)
                except Exception as error:
                    self._fail(counter, section, error)

    def trade(self, trade: Trade) -> None:
        """Take a tape's next trade, and number it if it has no id."""
        known = self._context.known
        if not trade.trade_id:
            trade.trade_id = known.tape_trades = known.tape_trades + 1
        self.observe((trade,))

    def link(self, owner: str, accounts: Iterable[str]) -> None:
        """Say which accounts `owner` controls, in place of any named before."""
        known = self._context.known
        known.owners = {account: who for account, who in known.owners.items() if who != owner}
        known.owners.update(dict.fromkeys(sorted(accounts), owner))

    def disclose(self, counter: str, time: int, title: str) -> None:
        """Note an issuer's disclosure when its time comes, to have the trading near it examined."""
        kept = self._context.known.disclosures.setdefault(counter, [])
        kept.append(Disclosure(time, title))
        del kept[:-_KEPT_DISCLOSURES]
        self._tell(counter, lambda detector, context: detector.on_disclosure(context, kept[-1]))
        self._context.diary(counter).ends = 0

    def advance(self, time: int) -> None:
        """Let time pass without an event, so that quiet episodes close."""
        known = self._context.known
        if time > known.now:
            known.now = time
            if time >= known.episodes.due:
                known.episodes.sweep(time)

    def finish(self) -> None:
        """The input has ended: close every episode."""
        for counter in list(self._detectors):
            self._tell(counter, lambda detector, context: detector.on_finish(context))
        self._context.known.episodes.close_all()

    def take_alerts(self) -> list[Alert]:
        """The new and revised alerts since the last call, oldest first."""
        episodes = self._context.known.episodes
        alerts, episodes.outbox = episodes.outbox, []
        return alerts

    def take_failures(self) -> list[Failure]:
        """The detectors that raised since the last call; at most the latest hundred."""
        failures = list(self._failures)
        self._failures.clear()
        return failures

    def snapshot(self) -> bytes:
        """Everything but the settings, which the caller gives again."""
        context = self._context
        state = pack((self._detectors, context.diaries, context.round_trips))
        return encode(_Saved(FORMAT, Raw(encode(context.known)), state=state))

    def restore(self, state: bytes) -> None:
        """Raises ValueError for a damaged snapshot or one from a later release."""
        context = self._context
        try:
            saved = decode(state, type=_Saved)
            if saved.format <= FORMAT:
                known = decode(saved.known, type=Knowledge)
                detectors, diaries, round_trips = (
                    unpack(saved.state) if saved.format == FORMAT else self._upgraded(saved)
                )
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ValueError(f"The detectors' saved state is damaged: {error}") from error
        if saved.format > FORMAT:
            raise ValueError("The detectors' state was saved by a later release of Kaunter.")
        context.known, context.diaries, context.round_trips = known, diaries, round_trips
        self._detectors = detectors
        self._hooks = {kind: {} for kind in _HOOKS}
        for counter in detectors:
            self._watch(counter)

    def _upgraded(self, saved: _Saved) -> tuple[Any, ...]:
        scratch = Context(Settings(), self._context.scale, Knowledge(), "")
        detectors = {
            counter: {section: upgraded(scratch, section, raw) for section, raw in old.items()}
            for counter, old in saved.counters.items()
        }
        return detectors, {}, []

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
            event.buy_order,
            event.sell_order,
        )

    def _reverse(self, event: TradeReversed) -> None:
        context, counter = self._context, event.counter
        terms = (event.price / context.unit, float(event.quantity), None, event.buyer, event.seller)
        trade = Execution(event.traded_at, counter, *terms, event.trade_id)
        context.known.reversed = [*context.known.reversed[1 - _KEPT_REVERSALS :], event.trade_id]
        context.diary(counter).remove(trade)
        self._tell(counter, lambda detector, context: detector.on_reversed(context, trade))
        context.known.episodes.mark_reversed(event.trade_id)

    def _tell(self, counter: str, call: Callable[[Detector, Context], None]) -> None:
        for section, detector in list(self._detectors.get(counter, {}).items()):
            try:
                call(detector, self._context)
            except Exception as error:
                self._fail(counter, section, error)

    def _correct(self, event: TradeReversed | PricesAdjusted | Delisted) -> None:
        if isinstance(event, TradeReversed):
            self._reverse(event)
            return
        self._context.diaries.pop(event.counter, None)
        if isinstance(event, PricesAdjusted):
            for section, detector in list(self._detectors.get(event.counter, {}).items()):
                if detector.follows_prices:
                    self._restart(event.counter, section)
        else:
            self._detectors.pop(event.counter, None)
            for hooks in self._hooks.values():
                hooks.pop(event.counter, None)

    def _fail(self, counter: str, section: str, error: Exception) -> None:
        self._failures.append(Failure(self._context.known.now, section, counter, repr(error)))
        self._restart(counter, section)

    def _restart(self, counter: str, section: str) -> None:
        del self._detectors[counter][section]
        self._watch(counter)

    def _watch(self, counter: str) -> None:
        """Give a counter the detectors that it lacks, and list their hooks."""
        before = self._detectors.get(counter, {})
        detectors = self._detectors[counter] = {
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
