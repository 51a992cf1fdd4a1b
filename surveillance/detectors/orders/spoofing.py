"""Spoofing and layering: large orders on one side go soon after a fill on the other."""

from itertools import islice
from math import ceil, log
from typing import Final

from engine.values.units import DAY, SECOND
from surveillance.alert import Evidence
from surveillance.context import Context, spread
from surveillance.detectors.orders.traders import IMBALANCE, LARGE, Fill, Norm, Order, Trader, Trap
from surveillance.episodes import Finding
from surveillance.norms import graded, surprise
from surveillance.wording import amount, duration, how_often, listed

_SCANNED: Final = 24
"""Only this many of a party's newest orders on a side are looked at."""
_KEPT_TRAPS: Final = 12
_ROUTINE: Final = 3
"""A market maker may lean to one side. Its bait would be this many times its mean quote."""


def find_trap(
    trader: Trader, first: Order, fill: Fill, usual: float, least: float, since: int
) -> Trap | None:
    """The large orders, placed from `since`, that faced a fill with `first`, which is going."""
    own, other = trader.stances(first.side)
    near = max(2 * (first.ended - first.time), 5 * SECOND)
    facing = [
        order
        for order in (first, *islice(reversed(own.orders.values()), _SCANNED))
        if since <= order.time <= fill.trade.time
        and order.filled <= order.size / 2
        and (abs(order.time - first.time) <= near or first.size / 2 < order.size < first.size * 2)
    ]
    largest = max((order.size for order in facing), default=0.0)
    large = max(LARGE * usual, largest / 5)
    bait = [order for order in facing if order.size >= large]
    total = sum(order.size for order in bait)
    if first.size < large or total < least * usual:
        return None
    if largest < _ROUTINE * trader.routine_quote:
        return None
    beside = islice(reversed(other.orders.values()), _SCANNED)
    # Small or long-standing orders on the side of the fill are other business, not a quote.
    recent = first.time - near
    quoted = sum(o.size for o in beside if o.size >= largest / 3 and o.time >= recent)
    quoted += fill.gone if fill.largest_gone >= largest / 3 else 0.0
    # A maker whose sizes vary is sometimes lopsided, but its large orders trade too.
    interest = max(fill.size, quoted + other.traded - first.faced, trader.filled_size)
    is_routine = trader.deals_in_blocks(usual) and largest < 3 * trader.filled_size
    if total < IMBALANCE * interest * (3 if is_routine else 1):
        return None
    return Trap(fill.trade, [order.id for order in bait], usual, interest)


def pull(party: str, trader: Trader, trap: Trap, order: Order, norm: Norm, least: float) -> bool:
    """Note that bait was withdrawn. Returns whether enough of it has gone to count."""
    trap.bait.remove(order.id)
    trap.pulled.append(order)
    if trap.size < max(least * trap.usual_size, IMBALANCE * trap.interest):
        return False
    if trap.chance and trader.traps:
        trader.traps.pop()
    trap.chance = _chance(party, trader, trap, norm)
    trader.traps.append(trap)
    if len(trader.traps) > _KEPT_TRAPS:
        earlier = trader.traps[:-1]
        trader.traps.remove(max(earlier, key=lambda old: (old.chance, -old.trade.time)))
    return True


def judge(context: Context, counter: str, party: str, trader: Trader, norm: Norm) -> None:
    """Report a party that springs more traps than its number of orders gives by chance."""
    settings = context.settings.cancellation
    now = context.known.now
    recent = [
        trap for trap in trader.traps if now - trap.pulled[-1].ended < settings.quiet_days * DAY
    ]
    recent.sort(key=lambda trap: trap.chance)
    best, count = max(
        (surprise(rank, trap.chance * max(trader.placed, rank)), rank)
        for rank, trap in enumerate(recent, 1)
    )
    excess = best - log(len(norm.votes) or 1) - settings.spoof_surprise
    traps = sorted(recent[:count], key=lambda trap: trap.trade.time)
    if excess >= 0 and not trader.fills_such(min(trap.size for trap in traps), count):
        trader.spoofing, trader.spoofed = True, count
        score = min(graded(excess, 63, 98, 14), trader.most_score(count, traps[-1].pulled[0].side))
        context.report(_finding(context, counter, party, traps, score))


def _chance(party: str, trader: Trader, trap: Trap, norm: Norm) -> float:
    """That an honest order is so large, has such company, and lasts through an opposite fill."""
    largest, *layers = sorted(trap.pulled, key=lambda order: -order.size)[:4]
    chance = norm.rarity(party, largest.size, trap.usual_size)
    for layer in layers:
        # Orders placed in a row are often one decision, so each adds only so much.
        between = trader.placed * abs(layer.time - largest.time) / (layer.ended - trader.since + 1)
        chance *= min(
            1.0, max(0.2, (4 + between) * norm.rarity(party, layer.size, trap.usual_size))
        )
    lifetime = (largest.ended - largest.time + 1) / (largest.ended - trader.since + 1)
    return chance * min(1.0, max(0.1, trader.filled / 2 * lifetime))


def _finding(
    context: Context, counter: str, party: str, traps: list[Trap], score: float
) -> Finding:
    orders = [order for trap in traps for order in trap.pulled]
    trades = [trap.trade for trap in traps]
    accounts = {order.account for order in orders}
    accounts |= {t.trade.seller if t.pulled[0].side == "buy" else t.trade.buyer for t in traps}
    levels = max(len({order.price for order in trap.pulled}) for trap in traps)
    pulled = sum(trap.size for trap in traps)
    multiple = sum(trap.size / trap.usual_size for trap in traps) / len(traps)
    delay = max(trap.pulled[-1].ended - trap.trade.time for trap in traps)
    within = duration(ceil(delay / SECOND) * SECOND)
    layers = f" at up to {levels} prices" if levels > 1 else ""
    each = " each time" if len(traps) > 1 else ""
    return Finding(
        "repeated_cancellation",
        "layering" if levels > 1 else "spoofing",
        counter,
        party,
        tuple(accounts),
        score,
        f"{how_often(len(traps))}, {listed(accounts)} showed large orders on one "
        f"side{layers}, traded on the other, and withdrew them within {within}: "
        f"{amount(pulled)} in all, about {multiple:,.0f} times the usual order{each}.",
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
            tuple(order.evidence(context) for order in spread(orders)),
        ),
        context.settings.cancellation.quiet_days * DAY,
    )
