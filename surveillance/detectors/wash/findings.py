"""What an alert says of shares that went round."""

from collections.abc import Iterable
from typing import Final

from surveillance.alert import EVIDENCE_ROWS, Edge, Evidence
from surveillance.context import Context
from surveillance.detectors.wash.web import Leg
from surveillance.wording import amount, counted, decimal_text, duration, listed

_PASSES_MONEY: Final = 0.01
"""A gain of this share of what a member paid the others is worth telling."""


def ring_story(
    context: Context, members: list[str], legs: list[Leg], share: float, is_doubtful: bool
) -> tuple[str, Evidence]:
    net, cash, paid = (dict.fromkeys(members, 0.0) for _ in range(3))
    for leg in legs:
        value = leg.quantity * leg.price
        net[leg.seller] -= leg.quantity
        net[leg.buyer] += leg.quantity
        cash[leg.seller] += value
        cash[leg.buyer] -= value
        paid[leg.buyer] += value
    volume, trades = sum(leg.quantity for leg in legs), sum(leg.fills for leg in legs)
    largest_net, turnover = round(max(map(abs, net.values())), 9), sum(paid.values())
    ending = f" by more than {amount(largest_net)}" if largest_net else ""
    reason = (
        f"{listed(members)} traded {amount(volume)} shares among themselves, worth "
        f"{context.money(turnover)}, in {counted(trades, 'trade')} over "
        f"{duration(context.known.now - legs[0].time)}, and no member's holding changed"
        f"{ending} as a result. That was {share:.0%} of their trades in this counter at the time."
    )
    figures = {"trades": trades, "quantity": volume, "largest_net": largest_net, "share": share}
    gains = {name: cash[name] + net[name] * turnover / volume for name in members}
    winner, loser = max(members, key=gains.__getitem__), min(members, key=gains.__getitem__)
    if largest_net <= 0.1 * volume / len(members) and gains[winner] >= _PASSES_MONEY * paid[winner]:
        figures["money_passed"] = round(gains[winner], 2)
        reason += f" Their prices passed {context.money(gains[winner])} to {winner}"
        reason += f" from {loser}." if len(members) == 2 else f", most of all from {loser}."
    if is_doubtful:
        reason += (
            " The evidence is that they kept apart from the other traders, who include few outside"
            " investors. Check which of the two groups is the honest market."
        )
    return reason, evidence(context, legs, figures)


def block_story(
    context: Context, holders: list[str], handovers: list[list[Leg]]
) -> tuple[str, Evidence]:
    legs = [leg for handover in handovers for leg in handover]
    count, span = len(handovers), context.known.now - legs[0].time
    size = sum(leg.quantity for leg in legs) / count
    reason = (
        f"A block of about {amount(size)} shares, worth {context.money(size * legs[-1].price)}, "
        f"changed hands {count} times, about every {duration(span // (count - 1))}. "
        f"{listed(holders)} each bought it from one account and sold it on to one account."
    )
    return reason, evidence(context, legs, {"handovers": count, "quantity": size})


def evidence(context: Context, legs: list[Leg], figures: dict[str, float]) -> Evidence:
    trades = context.trades(trade for leg in legs for trade in leg.trades)
    return Evidence(legs[0].time, context.known.now, figures, trades, edges=edges(legs))


def edges(legs: Iterable[Leg]) -> tuple[Edge, ...]:
    """The largest, after each account's own largest sale, so that every seller has one."""
    sold: dict[tuple[str, str], tuple[int, float]] = {}
    for leg in legs:
        fills, quantity = sold.get((leg.seller, leg.buyer), (0, 0.0))
        sold[leg.seller, leg.buyer] = (fills + leg.fills, quantity + leg.quantity)
    ranked = sorted(sold, key=lambda pair: -sold[pair][1])
    first = {pair[0]: pair for pair in reversed(ranked)}
    ranked.sort(key=lambda pair: first[pair[0]] != pair)
    return tuple(
        Edge(*pair, sold[pair][0], decimal_text(sold[pair][1]))
        for pair in sorted(ranked[:EVIDENCE_ROWS])
    )
