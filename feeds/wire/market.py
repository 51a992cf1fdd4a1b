"""The public channels. Nothing here names an account or a client's own id."""

from typing import Literal

from msgspec import Struct

from engine.values.terms import Board, Mode, Side
from feeds.wire.base import DecimalText, Interval, Level, Message, Snapshot, TimeText, Update


class DepthSnapshot(Snapshot, kw_only=True):
    """The whole book by price, best first."""

    channel: Literal["depth"] = "depth"
    counter: str
    bids: list[Level]
    asks: list[Level]
    checksum: int


class DepthUpdate(Update, kw_only=True):
    """The new quantity at each price that changed. 0 removes the level."""

    channel: Literal["depth"] = "depth"
    counter: str
    time: TimeText
    bids: list[Level]
    asks: list[Level]
    checksum: int


class Top(Snapshot, kw_only=True):
    """The best levels as of the depth channel's `seq`. It replaces the previous message."""

    channel: Literal["top"] = "top"
    counter: str
    bids: list[Level]
    asks: list[Level]


RestingOrder = tuple[int, DecimalText, int]
"""An order's id, price and open quantity."""
OrderChange = tuple[int, Side, DecimalText, int]
"""An order's id, side, price and new open quantity."""


class Level3Snapshot(Snapshot, kw_only=True):
    """Every order in the book, in priority."""

    channel: Literal["level3"] = "level3"
    counter: str
    bids: list[RestingOrder]
    asks: list[RestingOrder]


class Level3Update(Update, kw_only=True):
    """Changes in order. An unknown id joins the back of its queue, and 0 removes an order."""

    channel: Literal["level3"] = "level3"
    counter: str
    time: TimeText
    changes: list[OrderChange]


class Trade(Struct, kw_only=True, gc=False):
    """One fill. `side` is the aggressor's, and null in an auction."""

    trade_id: int
    time: TimeText
    price: DecimalText
    quantity: int
    side: Side | None
    reversed: bool = False


class TradesSnapshot(Snapshot, kw_only=True):
    """The latest trades, oldest first."""

    channel: Literal["trades"] = "trades"
    counter: str
    trades: list[Trade]


class TradeUpdate(Update, kw_only=True):
    """One fill. `side` is the aggressor's, and null in an auction."""

    channel: Literal["trades"] = "trades"
    counter: str
    trade_id: int
    time: TimeText
    price: DecimalText
    quantity: int
    side: Side | None


class Reversal(Update, tag="reversal", kw_only=True):
    """An earlier trade was undone. `last_price` is the counter's, corrected.

    Only `Client.trades` sets `partial`, for a `Reduction`: the rest of the trade then stands.
    """

    channel: Literal["trades"] = "trades"
    counter: str
    trade_id: int
    time: TimeText
    traded_at: TimeText
    price: DecimalText
    quantity: int
    last_price: DecimalText | None
    partial: bool = False


class Reduction(TradesSnapshot, kw_only=True):
    """`quantity` of an earlier trade's shares went back, and the rest of it stands.

    It is also a snapshot, which corrects the tape of a client that knows no other way.
    """

    prev_seq: int = 0
    trade_id: int
    time: TimeText
    traded_at: TimeText
    price: DecimalText
    quantity: int
    last_price: DecimalText | None


class Ticker(Struct, kw_only=True, gc=False):
    """The last traded price, the best bid and ask, and the figures of the venue's day."""

    counter: str
    time: TimeText
    last_price: DecimalText | None
    best_bid: DecimalText | None
    best_bid_quantity: int
    best_ask: DecimalText | None
    best_ask_quantity: int
    reference_price: DecimalText | None
    previous_close: DecimalText | None
    change: DecimalText | None
    open: DecimalText | None
    high: DecimalText | None
    low: DecimalText | None
    close: DecimalText | None
    volume: int
    turnover: DecimalText
    trade_count: int


class TickerSnapshot(Ticker, tag_field="type", tag="snapshot", kw_only=True):
    """The ticker now."""

    channel: Literal["ticker"] = "ticker"
    seq: int = 0


class TickerUpdate(TickerSnapshot, tag="update", kw_only=True):
    """The whole ticker, after any part of it changed."""

    prev_seq: int = 0


class Status(Struct, kw_only=True, gc=False):
    """The phase, the price limits, and what an auction would do now."""

    counter: str
    phase: str
    label: str
    mode: Mode
    reason: str
    next_phase: str | None
    next_label: str | None
    until: TimeText | None
    reference_price: DecimalText | None
    lower: DecimalText | None
    upper: DecimalText | None
    dynamic_lower: DecimalText | None
    dynamic_upper: DecimalText | None
    auction_price: DecimalText | None
    auction_quantity: int
    auction_surplus: int


class StatusSnapshot(Status, tag_field="type", tag="snapshot", kw_only=True):
    """The status now. `available` is false while the journal is away and orders are refused."""

    channel: Literal["status"] = "status"
    seq: int = 0
    available: bool = True


class StatusUpdate(Status, tag_field="type", tag="update", kw_only=True):
    """The whole status, after any part of it changed."""

    channel: Literal["status"] = "status"
    prev_seq: int = 0
    seq: int = 0
    time: TimeText


class Availability(Message, tag="availability", kw_only=True):
    """The journal went away or came back. It concerns the whole venue, and has no `seq`."""

    channel: Literal["status"] = "status"
    available: bool


class Summary(Ticker, kw_only=True):
    """A counter with its ticker and status."""

    name: str
    security: str
    board: Board
    lot: int
    phase: str
    status: Status


class TickersSnapshot(Snapshot, kw_only=True):
    """Every counter, main boards first."""

    channel: Literal["tickers"] = "tickers"
    counters: list[Summary]


class TickersUpdate(Update, kw_only=True):
    """The counters that changed or were listed, and the codes of those that were delisted."""

    channel: Literal["tickers"] = "tickers"
    counters: list[Summary]
    removed: list[str]


class Candle(Struct, kw_only=True, gc=False):
    """The trades of one interval from `start`, without the reversed ones."""

    start: TimeText
    open: DecimalText
    high: DecimalText
    low: DecimalText
    close: DecimalText
    volume: int
    turnover: DecimalText
    trade_count: int


class CandlesSnapshot(Snapshot, kw_only=True):
    """The latest candle, if there is one."""

    channel: Literal["candles"] = "candles"
    counter: str
    interval: Interval
    candle: Candle | None


class CandleUpdate(Update, kw_only=True):
    """A candle that replaces any with the same start."""

    channel: Literal["candles"] = "candles"
    counter: str
    interval: Interval
    candle: Candle


class CandleRevised(Update, tag="revised", kw_only=True):
    """A reversal changed or emptied the candle from `start`: drop it and fetch it again."""

    channel: Literal["candles"] = "candles"
    counter: str
    interval: Interval
    start: TimeText


class Notice(Struct, kw_only=True, gc=False):
    """An announcement from the venue."""

    notice_id: int
    time: TimeText
    counter: str | None
    kind: str
    subject: str
    text: str


class NoticesSnapshot(Snapshot, kw_only=True):
    """The latest notices to everyone, oldest first."""

    channel: Literal["notices"] = "notices"
    notices: list[Notice]


class NoticeUpdate(Update, kw_only=True):
    """A new notice to everyone."""

    channel: Literal["notices"] = "notices"
    notice: Notice


class BookReply(Struct, kw_only=True):
    """The book by price, best first, as of the depth channel's `seq`."""

    counter: str
    seq: int
    bids: list[Level]
    asks: list[Level]
    checksum: int


class TradePage(Struct, kw_only=True):
    """Pass `next` as `before`, or as `after` if the page is oldest first. It is null at the end."""

    trades: list[Trade]
    next: int | None


class CandlePage(Struct, kw_only=True):
    """Oldest first. An interval with no trade has no candle.

    If more follow a page that was asked for with `start`, `next` is the `start` to go on from.
    """

    candles: list[Candle]
    next: TimeText | None = None
