"""Price limits: how far from a reference an order may be priced, or may trade."""

from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from engine.rules.ticks import TickBand, check_starts, round_down, round_up
from engine.values.units import WHOLE, Price, Rate


class LimitBand(Struct, frozen=True):
    """From this reference price up, the limits lie `rate` or `amount` to either side."""

    start: Price = field(name="from")
    rate: Rate | None = None
    amount: Price | None = None

    def __post_init__(self) -> None:
        if (self.rate is None) == (self.amount is None):
            raise ValueError("rate: give either rate or amount")


class FirstDay(Struct, frozen=True):
    """Wider limits around the issue price of a new listing."""

    up: Rate
    down: Rate | None = None
    first_price_is_base: bool = False
    """Stay in a call until an auction gives a first price, then use the usual limits around it."""


class StaticLimits(Struct, frozen=True):
    bands: tuple[LimitBand, ...]
    around: Literal["reference_price", "last_price"] = "reference_price"
    first_day: FirstDay | None = None
    hold_after_days: Annotated[int, Meta(ge=0, le=30)] = 0
    """After this many days running at a limit, that limit stays for one more day. 0 is never."""
    clause: str = ""
    bind_market_orders: bool = True

    def __post_init__(self) -> None:
        check_starts("bands", [band.start for band in self.bands])


class DynamicLimits(Struct, frozen=True):
    bands: tuple[LimitBand, ...]
    before_first_trade: bool = True
    """Whether they lie around the reference price until the day's first trade, or do not apply."""
    odd_lots: bool = False
    passive_orders: Literal["rest", "cancel"] = "rest"
    """What becomes of a bid below the limits, or an ask above them."""

    def __post_init__(self) -> None:
        check_starts("bands", [band.start for band in self.bands])


def limits_around(
    bands: Sequence[LimitBand],
    ticks: Sequence[TickBand],
    reference: int,
    first_day: FirstDay | None = None,
) -> tuple[int, int]:
    """The lower and upper limit, rounded inward to a tick."""
    band = next(band for band in reversed(bands) if reference >= band.start)
    down = up = band.amount if band.amount is not None else reference * (band.rate or 0) // WHOLE
    if first_day is not None:
        up = max(up, reference * first_day.up // WHOLE)
        down = max(down, reference * (first_day.down or 0) // WHOLE)
    return round_up(ticks, max(reference - down, 1)), round_down(ticks, reference + up)
