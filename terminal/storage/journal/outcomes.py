"""Whether a replayed command had the outcome that the journal records."""

from typing import Any, Final

import msgspec

from engine.events import Event

_LEDGER: Final = ("cash_moved", "shares_moved", "cash_balance", "share_balance")
_COUNTED: Final = {"refused": 3}
"""How many leading items of an event count. A refusal's message does not."""
_COUNTED_IF_OLDER: Final = _COUNTED | {"share_balance": 7}
"""Nor does the cost of a holding, which is only shown."""

Plain = list[Any]


def same_outcome(events: list[Event], stored: list[Plain], older: bool) -> bool:
    """An `older` revision may have lacked some fields, or made its entries in another order."""
    replayed: list[Plain] = msgspec.msgpack.decode(msgspec.msgpack.encode(events))
    if not older:
        return _counted(replayed, _COUNTED) == _counted(stored, _COUNTED)
    now, then = (_ledger_last(_counted(both, _COUNTED_IF_OLDER)) for both in (replayed, stored))
    return len(now) == len(then) and all(
        len(a) >= len(b) and all(map(_extends, a, b)) for a, b in zip(now, then, strict=True)
    )


def _counted(events: list[Plain], counts: dict[str, int]) -> list[Plain]:
    return [event[: counts.get(event[0])] for event in events]


def _ledger_last(events: list[Plain]) -> list[Plain]:
    entries = sorted((event for event in events if event[0] in _LEDGER), key=repr)
    return [event for event in events if event[0] not in _LEDGER] + entries


def _extends(now: object, then: object) -> bool:
    """Whether a field is as it was, but for keys that a record in it has gained."""
    if isinstance(now, dict) and isinstance(then, dict):
        return all(key in now and _extends(now[key], value) for key, value in then.items())
    return now == then
