"""The same accounts making round trips in many counters, too few in any one to stand out."""

from collections import Counter
from typing import Final

from msgspec.structs import replace

from engine.values.units import DAY
from surveillance.alert import EVIDENCE_ROWS, Elsewhere
from surveillance.context import Context
from surveillance.detectors.wash import findings
from surveillance.detectors.wash.web import Leg
from surveillance.episodes import Finding
from surveillance.execution import Execution, RoundTrip
from surveillance.norms import graded
from surveillance.wording import counted, decimal_text, duration, listed

_KEPT_TRIPS: Final = 500
_KEPT_EACH: Final = 4
"""For the same accounts on one counter. More than that is the ring search's to find."""


def note(context: Context, legs: list[Leg], is_apart: bool) -> None:
    """Remember a round trip, and report its members if they have made others elsewhere."""
    known, settings = context.known, context.settings.ring
    members, counter = sorted(leg.seller for leg in legs), legs[0].trades[0].counter
    quiet = settings.quiet_days * DAY
    trips = [trip for trip in context.round_trips[-_KEPT_TRIPS:] if known.now - trip.time < quiet]
    context.round_trips = trips
    same = sum((trip.counter, trip.members) == (counter, members) for trip in trips)
    if same >= _KEPT_EACH or len(set(map(context.party, members))) < 2:
        return
    fills = [trade for leg in legs for trade in leg.trades]
    trips.append(RoundTrip(known.now, counter, members, fills, is_apart))
    related = _related(trips)
    reach = Counter(name for name, _ in {(n, t.counter) for t in related for n in t.members})
    accounts = sorted(name for name, count in reach.items() if count > 1)
    related = [trip for trip in related if sum(name in accounts for name in trip.members) > 1]
    counters = sorted({trip.counter for trip in related})
    if len(counters) < settings.counters or related[-1] is not trips[-1]:
        return
    # The alert stays with the counter on which it was raised.
    home = next((trip.episode for trip in related if trip.episode), [counter, members[0]])
    for trip in related:
        trip.episode = home
    trades = {
        (trade.counter, trade.trade_id): trade for trip in related for trade in trip.trades
    }.values()
    moves = [Leg(0, t.seller, t.buyer, t.quantity, [t]) for t in trades]
    here = [leg for leg in moves if leg.trades[0].counter == home[0]] or moves[-1:]
    turnover, start = sum(t.price * t.quantity for t in trades), min(t.time for t in trades)
    figures = {"counters": len(counters), "trades": len(trades), "value": round(turnover, 2)}
    elsewhere = [
        Elsewhere(
            t.time,
            t.counter,
            t.trade_id,
            context.price(t.price),
            decimal_text(t.quantity),
            t.buyer,
            t.seller,
        )
        for t in trades
        if t.counter != home[0]
    ]
    context.report(
        Finding(
            "wash_trading",
            "across_counters",
            home[0],
            f"\nacross {home[1]}",
            tuple(accounts),
            graded(len(counters) - settings.counters, 62, 95, 5),
            f"{listed(accounts)} passed shares round and back to their first holder in "
            f"{len(counters)} counters ({listed(counters)}): {counted(len(trades), 'trade')} "
            f"worth {context.money(turnover)} over {duration(known.now - start)}.",
            replace(
                findings.evidence(context, here, figures),
                start=start,
                edges=findings.edges(moves),
                elsewhere=tuple(elsewhere[-EVIDENCE_ROWS:]),
            ),
            quiet,
        )
    )


def remove(context: Context, trade: Execution) -> None:
    """A round trip is none once one of its trades has been reversed."""
    context.round_trips = [
        trip
        for trip in context.round_trips
        if all(each.trade_id != trade.trade_id for each in trip.trades)
    ]


def _related(trips: list[RoundTrip]) -> list[RoundTrip]:
    """The latest trip, and those that are joined to it through common members, in their order."""
    joined, rest = [trips[-1]], set(trips[:-1])
    for one in joined:
        found = {other for other in rest if _are_joined(one, other)}
        joined += found
        rest -= found
    return [trip for trip in trips if trip not in rest]


def _are_joined(one: RoundTrip, other: RoundTrip) -> bool:
    """Busy accounts make a few trips by chance, and with anyone, so theirs need a common pair."""
    common = sum(name in other.members for name in one.members)
    return common >= (1 if one.is_apart and other.is_apart else 2)
