"""The settlement and buying-in sections of a profile."""

from datetime import time
from typing import Annotated

from msgspec import Meta, Struct

from engine.rules.ticks import TickBand, check_starts
from engine.values.units import WHOLE, Money, Rate

_Count = Annotated[int, Meta(ge=0, le=100)]


class BuyingIn(Struct, frozen=True):
    """How the venue buys the shares that a seller failed to deliver."""

    ticks: tuple[TickBand, ...]
    premium_ticks: _Count
    daily_ticks: _Count
    cap: Rate
    """The bid stays within this of the previous day's last sale or best bid."""
    days: dict[str, Annotated[int, Meta(ge=1, le=100)]]
    """Trading days of bidding for each segment. The first also serves counters that have none."""
    requests_until: time
    fee: Rate
    rebate: Rate
    round_to: Money = 1
    limit_bid_segments: tuple[str, ...] = ("warrant",)
    """Segments in which an unmet bid at the upper limit also counts towards the first bid."""

    def __post_init__(self) -> None:
        check_starts("ticks", [band.start for band in self.ticks])
        if not self.days:
            raise ValueError("days: give at least one segment")
        for key, rate in (("fee", self.fee), ("rebate", self.rebate)):
            if rate > WHOLE:
                raise ValueError(f"{key}: must be from 0% to 100%")
        if self.round_to <= 0:
            raise ValueError("round_to: must be above 0")


class Settlement(Struct, frozen=True):
    days: Annotated[int, Meta(ge=0, le=10)] = 0
    """Trading days from a trade to its settlement. 0 is at once."""
    at: time = time(8, 30)
    buying_in: BuyingIn | None = None
    resale: bool = False
    """A buyer may sell shares before their purchase has settled."""

    def __post_init__(self) -> None:
        if self.buying_in is not None and not self.days:
            raise ValueError("buying_in: needs days of 1 or more, since nothing can fail at once")
        if self.resale and not self.days:
            raise ValueError("resale: needs days of 1 or more, since shares arrive at once")
