"""The request rate: a token bucket for each account, and for each visitor's address."""

import ipaddress
import math
import time
from collections import OrderedDict
from typing import Final

from engine.values.refusal import Refusal

MAX_BUCKETS: Final = 50_000


class TooFast(Refusal):
    def __init__(self, rule: str, wait_seconds: float) -> None:
        self.wait_seconds = max(1, math.ceil(wait_seconds))
        super().__init__("rate_limited", f"{rule} Try again in {self.wait_seconds} s.")


class RateLimiter:
    """At `MAX_BUCKETS`, whoever has been quiet for longest is forgotten."""

    def __init__(self, per_second: int, burst: int) -> None:
        self._per_second = per_second
        self._burst = burst
        self._full_at: OrderedDict[str, float] = OrderedDict()

    def affords(self, name: str, count: int) -> bool:
        return self._owed(name, time.monotonic()) + count <= self._burst

    def _owed(self, name: str, now: float) -> float:
        return max(self._full_at.get(name, now) - now, 0) * self._per_second

    def spend(self, name: str, count: int) -> None:
        """Take `count` tokens, or take none and raise `TooFast`."""
        now = time.monotonic()
        owed = self._owed(name, now) + count
        if owed > self._burst:
            raise TooFast(
                f"The limit is {self._per_second:,} requests a second, "
                f"in bursts of up to {self._burst:,}.",
                (owed - self._burst) / self._per_second,
            )
        self._full_at[name] = now + owed / self._per_second
        self._full_at.move_to_end(name)
        if len(self._full_at) > MAX_BUCKETS:
            self._full_at.popitem(last=False)


def network_of(address: str) -> str:
    """What counts as one sender. An IPv6 subscriber has a whole /64 to send from."""
    if ":" not in address:
        return address
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
