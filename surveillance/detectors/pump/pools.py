"""Pumps over days: several accounts share the buying while the price rises, and then all sell."""

from heapq import nlargest
from statistics import median, median_high
from typing import Final, NamedTuple

from engine.events import DayClosed
from engine.values.units import DAY, HOUR, WHOLE
from surveillance.alert import EVIDENCE_ROWS, HIGH_SCORE, Evidence, Gain
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.diary import Dealings, Session, quantities, sample, total
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import graded
from surveillance.wording import amount, decimal_text, duration, listed

_REVIEW_EVERY: Final = 4 * HOUR
_TOGETHER: Final = 4
"""Members begin to sell within this many sessions of each other."""
_CANDIDATES: Final = 40
"""They are looked for among this many of the largest sellers in those sessions."""
_LEAST_ORDERS: Final = 2
_TURNED: Final = 0.2
"""An account has turned from buying to selling once it has sold this part of its stake."""
_AT_ONCE: Final = 0.8
"""Where the others bought day after day, one who bought more than this in a day is not of them."""
_ALIKE: Final = 4
"""Members share the buying, so their stakes are within this factor of each other."""


class Trip(NamedTuple):
    """An account that gathered a stake and sold at least half. Sessions are given by index."""

    name: str
    began: int
    turned: int
    bought: Dealings
    sold: Dealings
    at_once: float
    """The largest part of the stake that it bought in one session."""
    earlier_sales: int
    """The sessions in which it had sold before it turned."""

    @property
    def gain(self) -> float:
        return min(self.sold.quantity, self.bought.quantity) * (self.sold.price - self.bought.price)


class Pools(Detector):
    section = "group_pump"

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.review_at = 0
        self.subject = ""
        self.members: list[str] = []
        """Of the latest alert."""

    def on_trade(self, context: Context, trade: Execution) -> None:
        if trade.time >= self.review_at:
            self.on_finish(context)

    def on_close(self, context: Context, event: DayClosed) -> None:
        self.on_finish(context)

    def on_finish(self, context: Context) -> None:
        self.review_at = context.known.now + _REVIEW_EVERY
        settings, sessions = context.settings.group_pump, context.diary(self.counter).sessions
        prices, rise = [session.price for session in sessions], settings.rise / WHOLE
        if len(prices) < 3 or max(prices[-2 * _TOGETHER :]) < min(prices) * (1 + rise):
            return
        sold, bought = (quantities(sessions[-_TOGETHER:], sign) for sign in (-1, 1))
        sellers = nlargest(_CANDIDATES, sold, key=sold.__getitem__)
        sellers = [name for name in sellers if bought.get(name, 0.0) <= 2 * sold[name]]
        trips = [trip for name in sellers if (trip := _trip(sessions, name, rise / 3))]
        groups = [
            _alike([trip for trip in trips if 0 <= trip.turned - first < _TOGETHER])
            for first in sorted({trip.turned for trip in trips})
        ]
        groups = [group for group in groups if len(group) >= settings.accounts]
        if groups:
            self._judge(context, sessions, max(groups, key=lambda g: sum(t.gain for t in g)))

    def _judge(self, context: Context, sessions: list[Session], group: list[Trip]) -> None:
        settings, now = context.settings.group_pump, context.known.now
        began, turned = median_high(t.began for t in group), median_high(t.turned for t in group)
        base = min(session.price for session in sessions[max(began - 1, 0) : began + 1])
        peak = max(session.price for session in sessions[began : turned + 2])
        bought, sold = _stakes(group), sum(trip.sold.quantity for trip in group)
        share = min(bought / sum(session.volume for session in sessions[began:turned]), 1.0)
        rise, weight = peak / base - 1, share / (settings.share / WHOLE)
        # A pump draws a crowd that dwarfs its makers, but many who act alike are evidence too.
        if rise < settings.rise / WHOLE or weight * len(group) < settings.accounts:
            return
        names, gain = tuple(trip.name for trip in group), sum(trip.gain for trip in group)
        if not any(name in self.members for name in names):
            self.subject = f"\npool {now}"
        self.members = list(names)
        # Nothing but their timing joins the members, so this holds nobody.
        score = graded((weight - 1) * len(group) / settings.accounts, 55, 89, 1.5)
        start = min(trip.bought.first.time for trip in group)
        end = max(trip.sold.last.time for trip in group)
        gains = [
            Gain(
                trip.name,
                decimal_text(trip.sold.quantity, 12),
                context.average(trip.bought.price),
                context.average(trip.sold.price),
                context.price(round(trip.gain, 2)),
            )
            for trip in sorted(group, key=lambda trip: -trip.gain)[:EVIDENCE_ROWS]
        ]
        context.report(
            Finding(
                "pump_and_dump",
                "group_pump",
                self.counter,
                self.subject,
                names,
                # With a small share of the volume, a lucky trader looks like one of them.
                score if weight >= 2 else min(score, HIGH_SCORE - 1),
                f"{listed(names)} bought {amount(bought)} shares over "
                f"{duration(sessions[turned].start - start)}, {share:.0%} of the volume, while the "
                f"price rose {rise:.1%} from {context.about(base)} to {context.about(peak)}. "
                f"They then all turned to selling, and sold {amount(sold)} for a gain of "
                f"{context.money(gain)}.",
                Evidence(
                    start,
                    end,
                    {"rise": rise, "share": share, "bought": bought, "sold": sold},
                    context.trades(sample(sessions[min(t.began for t in group) :], names)),
                    gains=tuple(gains),
                    disclosures=context.disclosures(self.counter, start),
                ),
                8 * DAY,
            )
        )


def _trip(sessions: list[Session], name: str, margin: float) -> Trip | None:
    stake = sold = 0.0
    began = turned = -1
    for index, session in enumerate(sessions):
        if own := session.bought.get(name):
            began, stake = began if stake else index, stake + own.quantity
        if own := session.sold.get(name):
            sold += own.quantity
            if sold > _TURNED * stake:
                if stake and began < index:
                    turned = index
                    break
                stake = sold = 0.0  # That was other business, and a stake may yet follow.
    if turned < 0:
        return None
    purchases, sales = total(sessions[began:], 1, name), total(sessions[turned:], -1, name)
    if purchases is None or sales is None or purchases.orders < _LEAST_ORDERS:
        return None
    is_sold = purchases.quantity <= 2 * sales.quantity <= 4 * purchases.quantity
    is_done = stake >= (1 - _TURNED) * purchases.quantity
    if is_sold and is_done and sales.price >= purchases.price * (1 + margin):
        most = max(own.quantity for s in sessions[began:] if (own := s.bought.get(name)))
        earlier = sum([name in session.sold for session in sessions[:turned]])
        return Trip(name, began, turned, purchases, sales, most / purchases.quantity, earlier)
    return None


def _alike(trips: list[Trip]) -> list[Trip]:
    """The largest stakes that resemble each other. Whoever else did well is left out."""
    best: list[Trip] = []
    for largest in trips:
        size = largest.bought.quantity
        group = [trip for trip in trips if size / _ALIKE <= trip.bought.quantity <= size]
        orders, began = median(t.bought.orders for t in group), median(t.began for t in group)
        span = max(median(trip.turned for trip in group) - began, _TOGETHER)
        sales = 1 + 2 * median(trip.earlier_sales for trip in group)
        at_once = max(_AT_ONCE, 1.5 * median(trip.at_once for trip in group))
        group = [
            trip
            for trip in group
            if orders <= 2 * trip.bought.orders
            and abs(trip.began - began) <= span
            and trip.at_once <= at_once
            and trip.earlier_sales <= sales
        ]
        if len(group) > 2 and _stakes(group) > _stakes(best):
            best = group
    return best


def _stakes(trips: list[Trip]) -> float:
    return sum(trip.bought.quantity for trip in trips)
