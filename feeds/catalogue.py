"""The built-in channels."""

from collections.abc import Callable

from msgspec import Struct

from engine.state.market import Market
from engine.values.refusal import Refusal
from feeds.channel import Channel, Source
from feeds.sampling import Samplers
from feeds.state.accounts import AccountFeed
from feeds.state.bars import INTERVALS
from feeds.state.counter import CounterFeed
from feeds.state.market import MarketFeed
from feeds.wire import market as wire
from feeds.wire.account import AccountSnapshot, AccountUpdate, FillsSnapshot, FillsUpdate
from feeds.wire.session import Subscribe


def market_channels(market: MarketFeed, available: Callable[[], bool]) -> list[Channel]:
    samplers = Samplers(market)

    def of_counter(
        name: str,
        summary: str,
        messages: tuple[type[Struct], ...],
        source: Callable[[CounterFeed, Subscribe], Source],
        shares_snapshots: bool = False,
    ) -> Channel:
        def open_source(request: Subscribe, account: str) -> Source:
            return source(market.counter(request.counter or ""), request)

        return Channel(name, summary, "market", messages, open_source, True, shares_snapshots)

    return [
        of_counter(
            "depth",
            "The whole book by price, with a checksum.",
            (wire.DepthSnapshot, wire.DepthUpdate),
            lambda feed, _: Source(feed.depth, feed.depth_snapshot),
            shares_snapshots=True,
        ),
        of_counter(
            "level3",
            "The book order by order, without accounts.",
            (wire.Level3Snapshot, wire.Level3Update),
            lambda feed, _: Source(feed.level3, feed.level3_snapshot),
            shares_snapshots=True,
        ),
        of_counter(
            "top",
            "The best `levels` of each side, at most once every `interval_ms`.",
            (wire.Top,),
            lambda feed, request: samplers.top(feed, request.levels, request.interval_ms),
        ),
        of_counter(
            "trades",
            "Every trade, and every reversal of one, whole or in part.",
            (wire.TradesSnapshot, wire.TradeUpdate, wire.Reversal, wire.Reduction),
            lambda feed, _: Source(feed.trades, feed.trades_snapshot),
        ),
        of_counter(
            "ticker",
            "The last price, the best bid and ask, and the day's figures.",
            (wire.TickerSnapshot, wire.TickerUpdate),
            lambda feed, _: Source(feed.ticker, feed.ticker_snapshot),
        ),
        of_counter(
            "status",
            "The phase, the limits, the expected auction price, and whether orders are taken.",
            (wire.StatusSnapshot, wire.StatusUpdate, wire.Availability),
            lambda feed, _: Source(feed.status, lambda: feed.status_snapshot(available())),
        ),
        of_counter(
            "candles",
            "The latest candle of an `interval`.",
            (wire.CandlesSnapshot, wire.CandleUpdate, wire.CandleRevised),
            _candles,
        ),
        Channel(
            "tickers",
            "Every counter's ticker and status, at most once every `interval_ms`.",
            "market",
            (wire.TickersSnapshot, wire.TickersUpdate),
            lambda request, _: samplers.tickers(request.interval_ms),
        ),
        Channel(
            "notices",
            "The venue's notices to everyone.",
            "market",
            (wire.NoticesSnapshot, wire.NoticeUpdate),
            lambda request, _: Source(market.notices, market.notices_snapshot),
        ),
    ]


def _candles(feed: CounterFeed, request: Subscribe) -> Source:
    interval = request.interval
    if interval is None:
        raise Refusal("invalid_field", f"interval: must be one of {', '.join(INTERVALS)}")
    return Source(feed.candles[interval], lambda: feed.candles_snapshot(interval))


def account_channels(accounts: AccountFeed, market: Callable[[], Market]) -> list[Channel]:
    return [
        Channel(
            "account",
            "The subscriber's own orders, fills, balances and notices.",
            ("trader", "operator", "analyst", "issuer"),
            (AccountSnapshot, AccountUpdate),
            lambda request, account: Source(
                accounts.follow(market(), account),
                lambda: accounts.account_snapshot(market(), account),
            ),
            reads_engine=True,
        ),
        Channel(
            "fills",
            "The subscriber's own fills alone, with the point up to which history has the rest.",
            ("trader",),
            (FillsSnapshot, FillsUpdate),
            lambda request, account: Source(
                accounts.follow_fills(market(), account),
                lambda: accounts.fills_snapshot(market(), account),
            ),
            reads_engine=True,
        ),
    ]
