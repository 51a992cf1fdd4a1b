"""Whether a replayed command had the outcome that the journal records."""

from collections import Counter
from typing import Any, Final

import msgspec

from engine.events import Event

_RESTATEMENTS: Final = ("fill_corrected", "order_corrected", "trade_reduced")
"""What these say follows from the other events, and revision 1 did without them."""

Plain = list[Any]
"""An event as it is stored: its tag, its time and its fields."""


def same_outcome(events: list[Event], stored: list[Plain], older: bool) -> bool:
    """An `older` revision must have had the same effect, but may have told it differently."""
    replayed: list[Plain] = msgspec.msgpack.decode(msgspec.msgpack.encode(events))
    # The wording of a refusal does not count.
    now, then = ([e[:3] if e[0] == "refused" else e for e in both] for both in (replayed, stored))
    return _Effect(now).matches(_Effect(then)) if older else now == then


class _Effect:
    """What a command did, apart from the order and the pieces in which it was booked."""

    def __init__(self, events: list[Plain]) -> None:
        self.sums: Counter[tuple[object, ...]] = Counter()
        self.balances: dict[tuple[str, str], Plain] = {}
        self.steps: list[Plain] = []
        for event in events:
            match event:
                case ["cash_moved" | "shares_moved", time, source, target, *of, amount, _, _]:
                    self.sums["moved", time, source, *of] -= amount
                    self.sums["moved", time, target, *of] += amount
                case ["settled", time, _, buyer, seller, delivered, *_]:
                    self.sums["settled", time, buyer, seller] += delivered
                case ["notified", time, _, *notice]:
                    self.sums["notified", time, *notice] += 1
                case ["delivery_failed" | "cash_settled", *_]:
                    self.sums[tuple(event)] += 1
                case ["cash_balance", _, account, *figures]:
                    self.balances[account, ""] = figures
                case ["share_balance", _, account, security, *figures, _]:
                    # The last is its cost, which is only shown.
                    self.balances[account, security] = figures
                case [tag, *_] if tag not in _RESTATEMENTS:
                    self.steps.append(event)

    def matches(self, then: "_Effect") -> bool:
        """Today's events may have more fields, and report a balance that nothing has moved."""
        return (
            self.sums == then.sums
            and all(self.balances.get(key) == figures for key, figures in then.balances.items())
            and len(self.steps) == len(then.steps)
            and all(
                len(a) >= len(b) and all(map(_extends, a, b))
                for a, b in zip(self.steps, then.steps, strict=True)
            )
        )


def _extends(now: object, then: object) -> bool:
    """Whether a field is as it was, but for keys that a record in it has gained."""
    if isinstance(now, dict) and isinstance(then, dict):
        return all(key in now and _extends(now[key], value) for key, value in then.items())
    return now == then
