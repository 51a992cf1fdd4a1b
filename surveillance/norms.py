"""Small running statistics with bounded memory."""

from math import exp, log
from typing import Final

from mypy_extensions import mypyc_attr

from surveillance.state import State

_TALLY_SPAN: Final = 4_000.0


@mypyc_attr(acyclic=True)
class Mean(State):
    """The plain mean of the first `span` values, and after them a moving one."""

    def __init__(self, span: int, value: float = 0.0, count: int = 0) -> None:
        self.span = span
        self.value = value
        self.count = count

    def add(self, value: float) -> None:
        if self.count < self.span:
            self.count += 1
        self.value += (value - self.value) / self.count


@mypyc_attr(acyclic=True)
class Tally(State):
    """Counts by name, to be halved when full, so that idle names drop out."""

    def __init__(self) -> None:
        self.counts: dict[str, float] = {}
        self.total = 0.0

    def add(self, name: str, weight: float = 1.0) -> bool:
        """Returns whether it is now full."""
        self.counts[name] = self.counts.get(name, 0.0) + weight
        self.total += weight
        return self.total > _TALLY_SPAN

    def add_both(self, one: str, other: str) -> bool:
        counts = self.counts
        counts[one] = counts.get(one, 0.0) + 1.0
        counts[other] = counts.get(other, 0.0) + 1.0
        self.total += 2.0
        return self.total > _TALLY_SPAN

    def halve(self) -> None:
        self.counts = {name: count / 2 for name, count in self.counts.items() if count > 1.0}
        self.total /= 2


def surprise(seen: float, expected: float) -> float:
    """About minus the log of the chance of a Poisson count as high as `seen`."""
    return seen * log(seen / expected) - seen + expected if seen > expected else 0.0


def graded(excess: float, low: float, high: float, scale: float) -> float:
    """A score that is `low` at the threshold, and two thirds of the way to `high` at `scale`."""
    return high - (high - low) * exp(-max(excess, 0.0) / scale)


def share_surprise(seen: float, tries: float, chance: float) -> float:
    """The same for `seen` of `tries`, each of which has that chance."""
    share = seen / tries
    if share <= chance:
        return 0.0
    rest = (tries - seen) * log((1 - share) / (1 - chance)) if seen < tries else 0.0
    return seen * log(share / chance) + rest
