"""What a program calls."""

import asyncio
import re
from collections.abc import AsyncGenerator, AsyncIterator
from datetime import date
from decimal import Decimal
from typing import Any, Literal, Self, TypeVar, overload
from uuid import uuid4

import httpx
import msgspec
from msgspec import Struct

from engine.values.refusal import Refusal
from engine.values.terms import Capacity, OrderType, Side, Validity
from feeds.client.connection import Connection, Plain
from feeds.client.subscription import BookSubscription, Subscription
from feeds.wire import market
from feeds.wire.account import AccountSnapshot, AccountUpdate
from feeds.wire.base import Interval
from feeds.wire.market import Reversal, Trade, TradePage, TradesSnapshot, TradeUpdate
from feeds.wire.session import Subscribe

T = TypeVar("T")
S = TypeVar("S", bound=Subscription[Any])


class Receipt(Struct):
    """What a request did to an order. `reason` says why it was held or cancelled."""

    order_id: int
    status: str
    filled: int
    remaining: int
    price: Decimal | None
    reason: str | None
    client_order_id: str | None


class Client:
    """Use it with `async with`. Every refusal, the server's or its own, is raised as `Refusal`."""

    def __init__(
        self, url: str, key: str | None = None, *, msgpack: bool = False, timeout: float = 30
    ) -> None:
        """`url` is the venue's address. `timeout` is the seconds that a request may take."""
        url = url if "://" in url else f"http://{url}"
        self._url = re.sub(r"^ws", "http", url).rstrip("/").removesuffix("/ws/v1")
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._connection = Connection(
            re.sub(r"^http", "ws", self._url) + "/ws/v1", self._headers, msgpack
        )
        self._timeout = timeout

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._connection.run(await self._connection.dial()))
        await asyncio.sleep(0)  # The task must have begun before it can close the socket.
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    @property
    def connected(self) -> bool:
        return self._connection.connected

    @property
    def available(self) -> bool:
        """Whether the latest heartbeat of this connection said that the journal can be reached."""
        return self._connection.available

    @property
    def time(self) -> str:
        """The market's time at the latest heartbeat."""
        return self._connection.time

    # Subscriptions

    def book(self, counter: str) -> BookSubscription:
        """Iterate for the verified book each time it changes."""
        request = Subscribe(channel="depth", counter=counter)
        return self._add(BookSubscription(request, self._connection.forget))

    async def trades(self, counter: str) -> AsyncGenerator[Trade | Reversal]:
        """Every trade from the first iteration on. History fills any gap that resuming cannot."""
        subscription, last = self.subscribe("trades", counter), None
        try:
            async for message in subscription:
                if isinstance(message, TradeUpdate):
                    last = message.trade_id
                    yield msgspec.convert(message, Trade, from_attributes=True)
                elif isinstance(message, Reversal):
                    yield message
                else:
                    newest = message.trades[-1].trade_id if message.trades else 0
                    if last is not None and last < newest:
                        async for trade in self.past_trades(counter, last):
                            if trade.trade_id > newest:
                                break
                            yield trade
                    last = newest
        finally:
            subscription.close()

    @overload
    def subscribe(
        self, channel: Literal["trades"], counter: str
    ) -> Subscription[TradesSnapshot | TradeUpdate | Reversal]: ...
    @overload
    def subscribe(
        self, channel: Literal["ticker"], counter: str
    ) -> Subscription[market.TickerSnapshot]: ...
    @overload
    def subscribe(
        self, channel: Literal["status"], counter: str
    ) -> Subscription[market.Status]: ...
    @overload
    def subscribe(
        self, channel: Literal["level3"], counter: str
    ) -> Subscription[market.Level3Snapshot | market.Level3Update]: ...
    @overload
    def subscribe(
        self, channel: Literal["top"], counter: str, *, levels: int = ..., interval_ms: int = ...
    ) -> Subscription[market.Top]: ...
    @overload
    def subscribe(
        self, channel: Literal["candles"], counter: str, *, interval: Interval
    ) -> Subscription[market.CandlesSnapshot | market.CandleUpdate | market.CandleRevised]: ...
    @overload
    def subscribe(
        self, channel: Literal["tickers"], *, interval_ms: int = ...
    ) -> Subscription[market.TickersSnapshot | market.TickersUpdate]: ...
    @overload
    def subscribe(
        self, channel: Literal["notices"]
    ) -> Subscription[market.NoticesSnapshot | market.NoticeUpdate]: ...
    @overload
    def subscribe(
        self, channel: Literal["account"]
    ) -> Subscription[AccountSnapshot | AccountUpdate]: ...
    @overload
    def subscribe(self, channel: str, counter: str | None = None) -> Subscription[Any]: ...
    def subscribe(
        self, channel: str, counter: str | None = None, **options: Any
    ) -> Subscription[Any]:
        """Messages come as the structs of `feeds.wire`, or as dicts where it has none."""
        request = Subscribe(channel=channel, counter=counter, **options)
        return self._add(Subscription(request, self._connection.forget))

    def _add(self, subscription: S) -> S:
        if self._connection.failure:
            raise self._connection.failure
        if subscription.key in self._connection.subscriptions:
            raise Refusal("already_subscribed", "This client has that subscription. Share it.")
        self._connection.subscriptions[subscription.key] = subscription
        self._connection.synchronise(subscription)
        return subscription

    # Orders

    async def place(
        self,
        counter: str,
        side: Side,
        quantity: int,
        price: Decimal | str | None = None,
        *,
        client_order_id: str | None = None,
        type: OrderType | None = None,
        validity: Validity | None = None,
        stop_price: Decimal | str | None = None,
        expires: date | None = None,
        capacity: Capacity | None = None,
    ) -> Receipt:
        """With no price it is a market order. After a lost connection it is safely sent again."""
        reply = await self.request(
            "place",
            client_order_id=client_order_id or uuid4().hex,
            counter=counter,
            side=side,
            quantity=quantity,
            price=price,
            type=type or ("market" if price is None else "limit"),
            validity=validity,
            stop_price=stop_price,
            expires=expires,
            capacity=capacity,
        )
        return msgspec.convert(reply, Receipt)

    async def amend(
        self, order_id: int, *, price: Decimal | str | None = None, quantity: int | None = None
    ) -> Receipt:
        """`quantity` is the new open quantity."""
        reply = await self.request("amend", order_id=order_id, price=price, quantity=quantity)
        return msgspec.convert(reply, Receipt)

    async def cancel(self, order_id: int) -> Receipt:
        return msgspec.convert(await self.request("cancel", order_id=order_id), Receipt)

    async def cancel_all(self, counter: str | None = None) -> list[int]:
        """Returns the ids of the orders that were cancelled."""
        return list((await self.request("cancel_all", counter=counter))["cancelled"])

    async def cancel_on_disconnect(self, enabled: bool = True) -> None:
        """Have all the account's orders cancelled when this connection, or a later one, ends."""
        await self.request("cancel_on_disconnect", enabled=enabled)
        self._connection.on_connect = [{"op": "cancel_on_disconnect"}] if enabled else []

    async def cancel_after(self, seconds: float) -> None:
        """Have all the account's orders cancelled unless this is called again in time. 0 stops."""
        await self.request("cancel_after", timeout_ms=round(seconds * 1000))

    async def request(self, op: str, **fields: object) -> Plain:
        """Send any request and return its ack. "unconfirmed" means that it may have been done."""
        if self._connection.failure:
            raise self._connection.failure
        answer: asyncio.Future[Plain] = asyncio.get_running_loop().create_future()
        request = {
            name: f"{value:f}" if isinstance(value, Decimal) else value
            for name, value in fields.items()
            if value is not None
        }
        request_id = self._connection.ask(
            {"op": op, **msgspec.to_builtins(request)},
            lambda reply: None if answer.done() else answer.set_result(reply),
        )
        try:
            async with asyncio.timeout(self._timeout):
                reply = await answer
        except TimeoutError:
            raise Refusal("unconfirmed", f"No reply came in {self._timeout:g} s.") from None
        finally:
            self._connection.abandon(request_id)
        if reply["type"] == "error":
            raise Refusal(reply["code"], reply["message"])
        return reply

    # Market data over HTTP

    async def venue(self) -> Plain:
        """The venue's rules, time zone and fees."""
        return await self._get("venue", Plain)

    async def counters(self) -> list[market.Summary]:
        return await self._get("counters", list[market.Summary])

    async def candles(
        self, counter: str, interval: Interval = "1m", limit: int = 500
    ) -> list[market.Candle]:
        """The latest candles, oldest first."""
        path = f"counters/{counter}/candles"
        return (await self._get(path, market.CandlePage, interval=interval, limit=limit)).candles

    async def past_trades(self, counter: str, after: int = 0) -> AsyncIterator[Trade]:
        """Every trade after a trade id, oldest first."""
        path = f"counters/{counter}/trades"
        cursor: int | None = after
        while cursor is not None:
            page = await self._get(path, TradePage, after=cursor, limit=1000)
            for trade in page.trades:
                yield trade
            cursor = page.next

    async def _get(self, path: str, kind: type[T], **query: str | int) -> T:
        url = f"{self._url}/api/v1/{path}"
        try:
            async with httpx.AsyncClient(headers=self._headers, timeout=self._timeout) as http:
                response = await http.get(url, params=query)
            if response.is_success:
                return msgspec.json.decode(response.content, type=kind)
            problem = response.json()
        except (httpx.HTTPError, ValueError) as error:
            raise Refusal("unreachable", f"Cannot read {url}: {error}") from None
        raise Refusal(problem["code"], problem["message"])
