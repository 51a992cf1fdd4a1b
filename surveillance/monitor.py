"""The way in: events or a tape's trades go in, and alerts come out."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

from msgspec import Raw, Struct
from msgspec.msgpack import decode, encode

from engine.events import Event
from engine.values.units import Scale
from surveillance.alert import Alert, Disclosure, Failure
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors import DETECTORS
from surveillance.knowledge import Knowledge
from surveillance.roster import Roster
from surveillance.settings import Settings
from surveillance.state import pack, unpack
from surveillance.trade import Trade
from surveillance.upgrade import upgraded

FORMAT: Final = 2
_KEPT_DISCLOSURES: Final = 10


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
        self._context = Context(settings or Settings(), scale or Scale(), Knowledge(), symbol)
        self._roster = Roster(detectors, self._context)

    def configure(
        self, settings: Settings, scale: Scale | None = None, symbol: str | None = None
    ) -> None:
        """Use other thresholds from now on. What the detectors have learnt is kept."""
        context = self._context
        symbol = context.symbol if symbol is None else symbol
        context.configure(settings, scale or context.scale, symbol)
        self._roster.adopt(self._roster.detectors)

    def observe(self, events: Iterable[Event | Trade]) -> None:
        """Take the engine's events, or a tape's numbered trades, in order."""
        self._roster.observe(events)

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
        self._roster.tell(
            counter, lambda detector, context: detector.on_disclosure(context, kept[-1])
        )
        self._context.diary(counter).ends = 0

    def advance(self, time: int) -> None:
        """Let time pass without an event, so that quiet episodes close."""
        self._context.advance(time)

    def finish(self) -> None:
        """The input has ended: close every episode."""
        for counter in list(self._roster.detectors):
            self._roster.tell(counter, lambda detector, context: detector.on_finish(context))
        self._context.known.episodes.close_all()

    def take_alerts(self) -> list[Alert]:
        """The new and revised alerts since the last call, oldest first."""
        episodes = self._context.known.episodes
        alerts, episodes.outbox = episodes.outbox, []
        return alerts

    def take_failures(self) -> list[Failure]:
        """The detectors that raised since the last call; at most the latest hundred."""
        failures = list(self._roster.failures)
        self._roster.failures.clear()
        return failures

    def snapshot(self) -> bytes:
        """Everything but the settings, which the caller gives again."""
        context = self._context
        state = pack((self._roster.detectors, context.diaries, context.round_trips))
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
        self._roster.adopt(detectors)

    def _upgraded(self, saved: _Saved) -> tuple[Any, ...]:
        scratch = Context(Settings(), self._context.scale, Knowledge(), "")
        detectors = {
            counter: {section: upgraded(scratch, section, raw) for section, raw in old.items()}
            for counter, old in saved.counters.items()
        }
        return detectors, {}, []
