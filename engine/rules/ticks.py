"""Tick tables: which prices exist."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct, field

from engine.values.units import Price


class TickBand(Struct, frozen=True):
    """From this price up, prices are multiples of `tick`."""

    start: Price = field(name="from")
    tick: Price

    def __post_init__(self) -> None:
        if self.tick <= 0:
            raise ValueError("tick: must be above 0")
        if self.start % self.tick:
            raise ValueError("from: must be a multiple of the tick")


def check_starts(key: str, starts: Sequence[int]) -> None:
    """A table of bands covers every amount exactly once."""
    if not starts or starts[0] != 0 or any(a >= b for a, b in pairwise(starts)):
        raise ValueError(f'{key}: the first band must be from "0", and each later one from more')


def tick_at(bands: Sequence[TickBand], price: int) -> int:
    tick = bands[0].tick
    for band in bands:
        if price < band.start:
            break
        tick = band.tick
    return tick


def round_down(bands: Sequence[TickBand], price: int) -> int:
    return price - price % tick_at(bands, price)


def round_up(bands: Sequence[TickBand], price: int) -> int:
    above = price + -price % tick_at(bands, price)
    return min([above, *(band.start for band in bands if band.start > price)])


def ticks_above(bands: Sequence[TickBand], price: int, count: int) -> int:
    for _ in range(count):
        price = round_up(bands, price + 1)
    return price
