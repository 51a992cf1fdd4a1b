"""Feeds a tape or an order file to the detectors, and yields each episode once."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC
from itertools import chain, count, islice
from typing import TYPE_CHECKING, Any, Final
from zoneinfo import ZoneInfo

from engine.events import Traded
from engine.values.notation import Notation
from engine.values.units import Scale
from surveillance.alert import Alert, Disclosure, Failure
from surveillance.monitor import Monitor
from surveillance.settings import Settings
from terminal.files.table import Table
from terminal.files.trading_rows import is_tape, tape_trades

if TYPE_CHECKING:
    from engine.rules.profile import Profile

_SORTED: Final = 500
"""Episodes end in another order than they start. This many are held back to sort them."""
_BATCH: Final = 1_000
_NOTATION: Final = Notation(Scale())

PriceSink = Callable[[str, int, float, float], None]
"""Takes each trade's counter, time, price and quantity."""


class Run:
    """`links` are groups of accounts with one owner, and `disclosures` go with their counter.

    Without a `venue`, orders are matched as on plain and amounts have no currency.
    """

    def __init__(
        self,
        settings: Settings,
        links: Sequence[Sequence[str]] = (),
        disclosures: Sequence[tuple[str, Disclosure]] = (),
        on_price: PriceSink | None = None,
        venue: "Profile | None" = None,
        references: Mapping[str, int] | None = None,
    ) -> None:
        self.rows = 0
        self.failures: list[Failure] = []
        """The latest hundred."""
        self._settings = settings
        self._links = links
        self._disclosures = sorted(disclosures, key=lambda item: -item[1].time)
        self._on_price = on_price
        self._venue = venue
        self._references = references

    def alerts(self, table: Table) -> Iterator[Alert]:
        """Each episode's last revision, by the time that raised it."""
        waiting: list[tuple[int, int, Alert]] = []
        numbers = count()
        for alert in self._tape(table) if is_tape(table) else self._orders(table):
            if alert.closed:
                heapq.heappush(waiting, (alert.time, next(numbers), alert))
                if len(waiting) > _SORTED:
                    yield heapq.heappop(waiting)[2]
        yield from (alert for _, _, alert in sorted(waiting))

    def _tape(self, table: Table) -> Iterator[Alert]:
        venue = self._venue
        monitor, coming = self._monitor(venue.money if venue else Scale(0, 0)), [*self._disclosures]
        trades = tape_trades(table, ZoneInfo(venue.schedule.timezone) if venue else UTC)
        # Reading and watching by turns, in batches, is kinder to the processor's caches.
        while batch := list(islice(trades, _BATCH)):
            self.rows += len(batch)
            if self._on_price:
                for trade in batch:
                    self._on_price(trade.counter, trade.time, trade.price, trade.quantity)
            if coming and coming[-1][1].time <= batch[-1].time:
                for trade in batch:
                    _disclose(monitor, coming, trade.time)
                    monitor.trade(trade)
            else:
                monitor.observe(batch)
            yield from monitor.take_alerts()
        yield from self._finish(monitor)

    def _orders(self, table: Table) -> Iterator[Alert]:
        # Loading the engine takes a third of the start-up, and a tape has no need of it.
        from terminal.offline.replay import Replay
        from terminal.offline.venue import fitting_venue

        replay = Replay(self._venue or fitting_venue(table), self._references, (), True)
        scale = replay.profile.money
        monitor, coming = self._monitor(scale), list(self._disclosures)
        for event in chain(replay.run(table), replay.end_calls()):
            if coming:
                _disclose(monitor, coming, event.time)
            monitor.observe((event,))
            if self._on_price and type(event) is Traded:
                price = event.price / 10**scale.decimals
                self._on_price(event.counter, event.time, price, event.quantity)
            yield from monitor.take_alerts()
        self.rows = replay.rows
        yield from self._finish(monitor)

    def _monitor(self, scale: Scale) -> Monitor:
        monitor = Monitor(self._settings, scale, symbol=_symbol(self._venue))
        for number, accounts in enumerate(self._links):
            monitor.link(str(number), accounts)
        return monitor

    def _finish(self, monitor: Monitor) -> list[Alert]:
        monitor.finish()
        self.failures = [*self.failures, *monitor.take_failures()][-100:]
        return monitor.take_alerts()


def _symbol(venue: "Profile | None") -> str:
    return "" if venue is None else venue.symbol or f"{venue.currency} "


def _disclose(monitor: Monitor, coming: list[tuple[str, Disclosure]], now: int) -> None:
    """`coming` has the earliest last. The detectors learn of each only when its time has come."""
    while coming and coming[-1][1].time <= now:
        counter, disclosure = coming.pop()
        monitor.disclose(counter, disclosure.time, disclosure.title)


def written(alert: Alert) -> dict[str, Any]:
    """An alert as a line of output has it: with the file's order ids, and without revisions."""
    data: dict[str, Any] = _NOTATION.write(alert)
    del data["revision"], data["closed"]
    evidence = data["evidence"]
    for row in (*evidence["trades"], *evidence["orders"]):
        for key in row.keys() & {"order_id", "buy_order", "sell_order"}:
            row[key] = str(row[key]) if row[key] else None
    return data
