"""Counters, books, trades and candles. They come from the same state as the websocket's."""

from typing import Annotated, Final

from msgspec import Meta, Struct
from starlette.responses import Response

from feeds.state.book import Book
from feeds.state.market import MarketFeed
from feeds.wire.market import BookReply, CandlePage, Summary, TradePage
from terminal.services.marketdata.downloads import CandlePeriod, Period, candles_file, trades_file
from terminal.services.marketdata.past import CandleQuery, past_candles, past_trades
from terminal.services.marketdata.ranges import TradeQuery
from terminal.web.access.gate import address_of
from terminal.web.access.rules import MARKET_DATA
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response

_LEVELS_IN_A_REQUEST: Final = 500


class BookQuery(Struct):
    levels: Annotated[int, Meta(ge=1, description="Of each side; all by default.")] | None = None


def pay_for_levels(call: Call, book: Book, most: int | None) -> None:
    """Count a deep book against the request rate by its size. Raises `Refusal`."""
    if extra := (book.bids.count(most) + book.asks.count(most)) // _LEVELS_IN_A_REQUEST:
        call.gate.spend(call.caller, address_of(call.request), extra)


def market_routes(market: MarketFeed) -> Routes:
    routes = Routes("Market data")

    def ever_listed(code: str) -> str:
        """A delisted counter's past stays open."""
        return code if code in market.counters else market.counter(code).code

    @routes.get("/api/v1/counters", MARKET_DATA, response=list[Summary])
    async def list_counters(call: Call) -> Response:
        """Every counter with its ticker and status, main boards first."""
        return json_response([feed.summary() for feed in market.listed()])

    @routes.get("/api/v1/counters/{counter}", MARKET_DATA, response=Summary)
    async def get_counter(call: Call, counter: str) -> Response:
        """One counter's ticker and status."""
        return json_response(market.counter(counter).summary())

    @routes.get("/api/v1/counters/{counter}/book", MARKET_DATA, response=BookReply)
    async def get_book(call: Call, counter: str, query: BookQuery) -> Response:
        """The book by price, best first."""
        feed = market.counter(counter)
        pay_for_levels(call, feed.book, query.levels)
        bids, asks = feed.book.bids.levels(query.levels), feed.book.asks.levels(query.levels)
        seq, checksum = feed.depth.seq, feed.book.checksum
        return json_response(
            BookReply(counter=counter, seq=seq, bids=bids, asks=asks, checksum=checksum)
        )

    @routes.get("/api/v1/counters/{counter}/trades", MARKET_DATA, response=TradePage)
    async def list_trades(call: Call, counter: str, query: TradeQuery) -> Response:
        """Past trades: newest first, or oldest first from `after` or `start`."""
        money = call.exchange.profile.money
        return json_response(await past_trades(call.history, money, ever_listed(counter), query))

    @routes.get("/api/v1/counters/{counter}/candles", MARKET_DATA, response=CandlePage)
    async def list_candles(call: Call, counter: str, query: CandleQuery) -> Response:
        """The latest candles, or the first from `start`. Reversed trades are left out."""
        money = call.exchange.profile.money
        return json_response(await past_candles(call.history, money, ever_listed(counter), query))

    @routes.get("/api/v1/counters/{counter}/trades.csv", MARKET_DATA, media_type="text/csv")
    async def download_trades(call: Call, counter: str, query: Period) -> Response:
        """A period's trades as CSV, oldest first, without accounts or reversed trades."""
        return await trades_file(call, ever_listed(counter), query)

    @routes.get("/api/v1/counters/{counter}/candles.csv", MARKET_DATA, media_type="text/csv")
    async def download_candles(call: Call, counter: str, query: CandlePeriod) -> Response:
        """A period's candles as CSV, oldest first."""
        return await candles_file(call, ever_listed(counter), query)

    return routes
