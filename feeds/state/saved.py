"""The feeds' state as snapshots hold it. It is apart because mypyc cannot compile a struct."""

from typing import Final

from msgspec import Struct

from engine.events import Indicated, LimitsChanged, Listed, PhaseChanged
from feeds.state.bars import INTERVALS, Bar
from feeds.state.book import SavedSide
from feeds.state.style import SavedStyle
from feeds.stream import SavedStream
from feeds.wire.account import Order
from feeds.wire.base import Interval
from feeds.wire.market import Notice, Trade

FORMAT: Final = 1


def check_format(found: int) -> None:
    if found != FORMAT:
        raise ValueError(f"the feeds' state is in format {found}; this release reads {FORMAT}")


class Facts(Struct):
    """Everything but the book and the streams. Prices of 0 mean none."""

    listed: Listed
    phase: PhaseChanged
    limits: LimitsChanged
    indicated: Indicated
    delisted: bool = False
    day_start: int = 0
    ticker_time: int = 0
    last_price: int = 0
    previous_close: int = 0
    close: int = 0
    carried_close: int = 0
    """What `previous_close` becomes at midnight."""
    bars: dict[Interval, Bar] = {}

    @staticmethod
    def new(listed: Listed) -> "Facts":
        time, code = listed.time, listed.counter
        return Facts(
            listed,
            PhaseChanged(time, code, "closed", "closed", None, None),
            LimitsChanged(time, code, None, None, None),
            Indicated(time, code, None, 0, 0),
            bars={interval: Bar() for interval in INTERVALS},
        )


class SavedCounter(Struct):
    facts: bytes
    """JSON, because a day's turnover can outgrow MessagePack's integers."""
    bids: SavedSide
    asks: SavedSide
    recent: list[Trade]
    streams: dict[str, SavedStream]


class SavedMarket(Struct):
    format: int
    epoch: int
    position: int
    style: SavedStyle
    counters: list[SavedCounter]
    recent_notices: list[Notice]
    notices: SavedStream


class Tracked(Struct, array_like=True, gc=False):
    """An order as it is sent, with the sums behind its texts."""

    order: Order
    value: int = 0
    fee: int = 0


class SavedAccount(Struct):
    orders: list[Tracked]
    stream: SavedStream


class SavedAccounts(Struct):
    format: int
    last_event: int
    accounts: dict[str, SavedAccount]
