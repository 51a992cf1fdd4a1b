"""`kaunter watch`: a counter's live book in the shell."""

import asyncio
from collections import deque
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Annotated, Final
from zoneinfo import ZoneInfo

from cyclopts import Parameter
from rich import box
from rich.columns import Columns
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from engine.values.refusal import Refusal
from feeds.client import Client
from feeds.wire.market import Reversal, Trade, TradesSnapshot, TradeUpdate

_REFRESH_SECONDS: Final = 0.1
_BAR_WIDTH: Final = 12
_TRADES: Final = 5


def watch(
    counter: str,
    /,
    *,
    url: Annotated[str, Parameter(env_var="KAUNTER_URL")] = "http://127.0.0.1:8000",
    levels: int = 10,
    key: Annotated[str | None, Parameter(env_var="KAUNTER_KEY")] = None,
    once: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Show a counter's live book, ticker and trades until Ctrl-C.

    Parameters
    ----------
    counter
        The counter's code, such as ACME.
    url
        The venue's address.
    levels
        How many prices of each side to show.
    key
        An API key, for a venue whose market data is private.
    once
        Print the present state and stop.
    """
    if levels < 1:
        raise Refusal("invalid_field", "--levels: must be 1 or more")
    with suppress(KeyboardInterrupt):
        asyncio.run(_watch(Client(url, key), counter.upper(), levels, once))


async def _watch(client: Client, counter: str, levels: int, once: bool) -> None:
    console = Console()
    async with client:
        view = _View(client, counter, levels, ZoneInfo((await client.venue())["timezone"]))
        await view.start()
        if once:
            console.print(view.render())
            return
        following = asyncio.create_task(view.follow())
        shown = None
        with Live(console=console, auto_refresh=False, transient=not console.is_terminal) as live:
            while not following.done():
                if console.is_terminal:
                    live.update(view.render(), refresh=True)
                elif view.version != shown:  # A pipe gets each new state in turn.
                    shown = view.version
                    console.print(view.render())
                await asyncio.wait([following], timeout=_REFRESH_SECONDS)
        following.result()


class _View:
    def __init__(self, client: Client, counter: str, levels: int, zone: ZoneInfo) -> None:
        self._client = client
        self._zone = zone
        self._levels = levels
        self._books = client.book(counter)
        self._tickers = client.subscribe("ticker", counter)
        self._statuses = client.subscribe("status", counter)
        self._trades = client.subscribe("trades", counter)
        self._tape: deque[Text] = deque(maxlen=_TRADES)

    @property
    def version(self) -> object:
        return self._books.seq, self._books.in_step, self._ticker, self._status, list(self._tape)

    async def start(self) -> None:
        await anext(self._books)
        self._ticker, self._status = await anext(self._tickers), await anext(self._statuses)
        self._record(await anext(self._trades))

    async def follow(self) -> None:
        async def tickers() -> None:
            async for ticker in self._tickers:
                self._ticker = ticker

        async def statuses() -> None:
            async for status in self._statuses:
                self._status = status

        async def trades() -> None:
            async for message in self._trades:
                self._record(message)

        await asyncio.gather(tickers(), statuses(), trades())

    def _record(self, message: TradesSnapshot | TradeUpdate | Reversal) -> None:
        if isinstance(message, Reversal):
            self._tape.appendleft(Text(f"{self._trade_text(message)}  reversed", "yellow"))
        elif isinstance(message, TradeUpdate):
            self._tape.appendleft(self._tape_line(message))
        else:
            self._tape.clear()
            self._tape.extendleft(self._tape_line(t) for t in message.trades if not t.reversed)

    def render(self) -> Group:
        ticker, status = self._ticker, self._status
        title = Text.assemble((ticker.counter, "bold"), f"  {status.label}")
        if status.reason:
            title.append(f" ({status.reason})")
        if status.until:
            title.append(f"; {status.next_label} at {self._local(status.until):%a %H:%M %Z}", "dim")
        if not self._books.book.verified:
            title.append("  STALE: reconnecting", "bold red")
        elif not self._client.available:
            title.append("  The venue is taking no orders", "bold red")
        figures = {
            "Last": ticker.last_price,
            "Change": ticker.change and f"{Decimal(ticker.change):+f}",
            "High": ticker.high,
            "Low": ticker.low,
            "Volume": f"{ticker.volume:,}",
            "Limits": status.upper and f"{status.lower} to {status.upper}",
            "Auction": status.auction_price,
        }
        line = Columns(
            [Text(f"{name} {value}") for name, value in figures.items() if value], (0, 2)
        )
        return Group(title, line, self._ladder(), *self._tape)

    def _ladder(self) -> Table:
        book = self._books.book
        bids, asks = book.bids(self._levels), book.asks(self._levels)
        largest = max((quantity for _, quantity in bids + asks), default=1)

        def cells(level: tuple[Decimal, int] | None) -> list[str]:
            if level is None:
                return ["", "", ""]
            price, quantity = level
            return [f"{price:f}", f"{quantity:,}", "#" * -(-quantity * _BAR_WIDTH // largest)]

        table = Table(box=box.SIMPLE_HEAD, caption=None if bids or asks else "The book is empty.")
        table.add_column(justify="right", style="green", width=_BAR_WIDTH)
        for heading, style in (("Size", ""), ("Bid", "green"), ("Ask", "red"), ("Size", "")):
            table.add_column(heading, justify="right", style=style, min_width=7)
        table.add_column(style="red", width=_BAR_WIDTH)
        for bid, ask in zip_longest(bids, asks):
            table.add_row(*reversed(cells(bid)), *cells(ask))
        return table

    def _local(self, time: str) -> datetime:
        return datetime.fromisoformat(time).astimezone(self._zone)

    def _trade_text(self, trade: Trade | TradeUpdate | Reversal) -> str:
        return f"{self._local(trade.time):%H:%M:%S}  {trade.quantity:>9,} at {trade.price}"

    def _tape_line(self, trade: Trade | TradeUpdate) -> Text:
        colour = {"buy": "green", "sell": "red", None: ""}[trade.side]
        return Text(f"{self._trade_text(trade)}  {trade.side or 'auction'}", colour)
