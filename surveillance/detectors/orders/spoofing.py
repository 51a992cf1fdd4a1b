"""Spoofing and layering: large orders on one side go soon after a fill on the other."""

from itertools import islice
from math import log
from typing import Final

from engine.terms import Side
from engine.units import DAY
from surveillance.alert import Evidence
from surveillance.context import Context, ends
from surveillance.detectors.orders.traders import Order, Trader, Trap
from surveillance.episodes import Finding
from surveillance.norms import graded, surprise
from surveillance.trade import Trade
from surveillance.wording import amount, counted, duration, listed

SCANNED: Final = 24
"""Only this many of a party's newest orders on a side are looked at."""
KEPT_TRAPS: Final = 12
_IMBALANCE: Final = 2.5
"""A market maker quotes alike on both sides. Bait is this many times the real interest."""
_KEPT_FILLS: Final = 4


def set_trap(
    trader: Trader, trade: Trade, side: Side, size: float, usual: float, least: float, since: int
) -> None:
    """Note the large orders placed from `since` that face a fill of an order of `size`."""
    facing = [
        o for o in islice(reversed(trader.opposite(side).values()), SCANNED) if o.time >= since
    ]
    largest = max((order.size for order in facing), default=0.0)
    large = max(1.5 * usual, largest / 5)
    bait = [o for o in facing if o.size >= large and o.filled <= o.size / 4]
    total = sum(order.size for order in bait)
    if total < least * usual:
        return
    trap = trader.trap
    ids = [order.id for order in bait]
    if trap and trap.side == side and not trap.pulled and trap.bait[-1] in ids:
        size = max(size, trap.interest)
        earlier = trap.trades[: _KEPT_FILLS - 1]
    else:
        earlier = []
    beside = islice(reversed(trader.orders(side).values()), SCANNED)
    interest = max(size, sum(order.size for order in beside if order.size >= largest / 3))
    if total >= _IMBALANCE * interest:
        trader.trap = Trap(trade.time, side, ids, usual, interest, [*earlier, trade])


def pull(trader: Trader, trap: Trap, order: Order, least: float) -> bool:
    """Note that bait was withdrawn. Returns whether enough of it has gone to count."""
    trap.bait.remove(order.id)
    trap.pulled.append(order)
    if trap.size < max(least * trap.usual_size, _IMBALANCE * trap.interest):
        return False
    if trap.sprung and trader.traps:
        trader.traps.pop()
    trap.sprung = True
    trader.traps.append(trap)
    del trader.traps[:-KEPT_TRAPS]
    return True


def judge(context: Context, counter: str, party: str, traders: dict[str, Trader]) -> None:
    """Report a party whose traps are larger or more frequent than others' orders give by chance."""
    settings = context.settings.cancellation
    trader = traders[party]
    quiet = settings.quiet_days * DAY
    own = sorted(
        (trap for trap in trader.traps if context.known.now - trap.time < 4 * quiet),
        key=lambda trap: -trap.size,
    )
    others = [t for name, t in traders.items() if name != party and not t.spoofing]
    exposure = sum(t.exposure + t.filled for t in others) + 50
    rivals = [[trap.size for trap in t.traps] for t in others if t.traps]
    best, count = 0.0, 0
    for rank, trap in enumerate(own, 1):
        size = trap.size
        counts = sorted(sum(other >= size / 1.5 for other in sizes) for sizes in rivals)
        # Another spoofer, not yet reported, must not pass for the norm.
        alike = sum(counts[:-2]) + sum(min(n, 1 + sum(counts[-3:-2])) for n in counts[-2:])
        rate = (alike + 0.5 * settings.spoof_size * trap.usual_size / size) / exposure
        value = surprise(rank, rate * max(trader.exposure, rank))
        if value > best:
            best, count = value, rank
    excess = best - log(len(traders)) - settings.spoof_surprise
    if excess >= 0:
        trader.spoofing = True
        traps = sorted(own[:count], key=lambda trap: trap.time)
        context.report(_finding(context, counter, party, traps, excess))


def _finding(
    context: Context, counter: str, party: str, traps: list[Trap], excess: float
) -> Finding:
    orders = [order for trap in traps for order in trap.pulled]
    trades = [trade for trap in traps for trade in trap.trades]
    accounts = {order.account for order in orders}
    accounts |= {t.buyer if trap.side == "buy" else t.seller for trap in traps for t in trap.trades}
    levels = max(len({order.price for order in trap.pulled}) for trap in traps)
    pulled = sum(trap.size for trap in traps)
    multiple = sum(trap.size / trap.usual_size for trap in traps) / len(traps)
    delay = max(trap.pulled[-1].ended - trap.time for trap in traps)
    layers = f" at up to {levels} prices" if levels > 1 else ""
    each = " each time" if len(traps) > 1 else ""
    return Finding(
        "repeated_cancellation",
        "layering" if levels > 1 else "spoofing",
        counter,
        party,
        tuple(accounts),
        graded(excess, 62, 69, 5) if len(traps) == 1 else graded(excess, 66, 98, 10),
        f"On {counted(len(traps), 'occasion')}, {listed(accounts)} showed large orders on one "
        f"side{layers}, traded on the other, and withdrew them within {duration(delay)}: "
        f"{amount(pulled)} in all, about {amount(multiple)} times the usual order{each}.",
        Evidence(
            min(order.time for order in orders),
            context.known.now,
            {
                "occasions": len(traps),
                "withdrawn": pulled,
                "size_multiple": multiple,
                "price_levels": levels,
                "longest_delay_seconds": delay / 1e6,
            },
            context.trades(trades),
            tuple(order.evidence(context) for order in ends(orders)),
        ),
        context.settings.cancellation.quiet_days * DAY,
    )
