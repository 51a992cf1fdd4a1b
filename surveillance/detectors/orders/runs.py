"""Repeated cancellations: a cumulative-sum test against the counter's own cancel ratio."""

from math import log
from typing import Final

from engine.values.units import DAY, SECOND
from surveillance.alert import Evidence
from surveillance.context import Context, keep_ends
from surveillance.detectors.orders.traders import CancelRun, Norm, Order, Trader
from surveillance.episodes import Finding
from surveillance.norms import graded
from surveillance.wording import counted, duration, listed

_FEWER_FILLS: Final = 10
"""The test looks for a party whose orders trade this many times less often than the others'."""
_LARGE: Final = 10
_IDLE_QUOTER: Final = 0.15
"""The weight of a cancellation by a party that quotes both sides, but has never traded."""
_FIRM: Final = SECOND // 2
"""A quote that stands this long, and is always renewed, is there to be traded with."""


def note_fill(trader: Trader, run: CancelRun) -> None:
    run.filled += 1
    run.surprise -= log(_FEWER_FILLS)
    if run.surprise <= 0:
        trader.run = None


def note_cancel(
    context: Context, party: str, trader: Trader, order: Order, norm: Norm
) -> CancelRun | None:
    """Add a cancellation to the party's run, unless an honest reason explains it."""
    before, trader.last_cancel = trader.last_cancel, order
    two_sided = _is_two_sided(trader, order)
    if two_sided and trader.filled > 0.002 * trader.cancelled:
        return None
    is_in_batch = before is not None and before.ended == order.ended
    if is_in_batch and (two_sided or not _flashes(context, trader, order)):
        return None  # Cancelling everything at once is one act.
    if two_sided and order.ended - order.time >= _FIRM and trader.routine_quote:
        return None
    run = trader.run
    if run is None or order.ended - run.end > context.settings.cancellation.quiet_days * DAY:
        run = trader.run = CancelRun(order.time, order.ended)
    _, ratio = norm.cancel_ratio(party)
    run.surprise += log((1 - (1 - ratio) / _FEWER_FILLS) / ratio) * (
        _IDLE_QUOTER if two_sided else 1
    )
    if not (two_sided or trader.filled) and order.size >= _LARGE * (norm.size(party) or order.size):
        run.large += 1
        run.surprise += 0.5
    run.end = order.ended
    run.cancelled += 1
    keep_ends(run.orders, order)
    return run


def _flashes(context: Context, trader: Trader, order: Order) -> bool:
    """Whether the party has been cancelling already, and showed this order only briefly."""
    is_brief = order.ended - order.time <= context.settings.cancellation.spoof_seconds * SECOND
    return is_brief and trader.run is not None and trader.run.cancelled >= 3


def _is_two_sided(trader: Trader, order: Order) -> bool:
    """Whether the party quoted the other side too while the order stood, and keeps doing so."""
    other = trader.selling if order.side == "buy" else trader.buying
    if other.last_cancel > order.time:
        return True
    return bool(other.orders) and abs(trader.one_way) <= 5 + 2 * len(other.orders)


def judge(
    context: Context, counter: str, party: str, run: CancelRun, norm: Norm, placed: float
) -> None:
    settings = context.settings.cancellation
    if run.cancelled < settings.min_cancellations or (run.cancelled > 200 and run.cancelled % 50):
        return
    # The more orders a counter sees, the longer the runs that chance gives.
    excess = run.surprise - settings.surprise - log(1 + placed / 50)
    total = run.cancelled + run.filled
    if excess < 0 or run.cancelled < 0.85 * total:
        return
    usual, _ = norm.cancel_ratio(party)
    accounts = {order.account for order in run.orders}
    large = f", {run.large:,} of them over {_LARGE} times the usual size" if run.large else ""
    context.report(
        Finding(
            "repeated_cancellation",
            "cancellations",
            counter,
            party,
            tuple(accounts),
            graded(excess, 40, 60, 15),
            f"{listed(accounts)} cancelled {run.cancelled:,} of {counted(total, 'order')} in "
            f"{duration(run.end - run.start)}{large}, where others cancel {usual:.0%}.",
            Evidence(
                run.start,
                run.end,
                {"cancelled": run.cancelled, "filled": run.filled, "usual_ratio": usual},
                orders=tuple(order.evidence(context) for order in run.orders),
            ),
            settings.quiet_days * DAY,
        )
    )
