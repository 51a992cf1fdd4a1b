"""What a program calls."""

import asyncio
import re
from collections.abc import AsyncGenerator, AsyncIterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, Self, TypeVar, overload
from uuid import uuid4

import msgspec

from engine.values.refusal import Refusal
from engine.values.terms import Capacity, OrderType, Side, Validity
from feeds.client.connection import Connection, Plain
from feeds.client.fetching import Fetcher
from feeds.client.fills import Fills, FillSubscription
from feeds.client.records import Balances, Order, OrderPage, Positions, Receipt
from feeds.client.subscription import BookSubscription, Subscription
from feeds.wire import market
from feeds.wire.account import AccountSnapshot, AccountUpdate
from feeds.wire.base import Interval
from feeds.wire.market import Reduction, Reversal, Trade, TradePage, TradesSnapshot, TradeUpdate
from feeds.wire.session import Scope, Subscribe

S = TypeVar("S", bound=Subscription[Any])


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
        self._http = Fetcher(self._url, self._headers, timeout, lambda: self._connection.failure)
        self._id = uuid4().hex

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._connection.run(await self._connection.dial()))
        await asyncio.sleep(0)  # The task must have begun before it can close the socket.
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    @property
    def connected(self) -> bool:
        """Whether there is a connection with its safeguard and its subscriptions in force."""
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
        subscription, last, epoch = self.subscribe("trades", counter), 0, None
        try:
            async for message in subscription:
                if isinstance(message, TradeUpdate):
                    # A server that is behind the one before it sends some trades again.
                    if message.trade_id > last:
                        last = message.trade_id
                        yield msgspec.convert(message, Trade, from_attributes=True)
                elif isinstance(message, Reversal):
                    yield message
                elif isinstance(message, Reduction):
                    fields = msgspec.structs.asdict(message) | {"partial": True}
                    yield msgspec.convert(fields, Reversal)
                else:
                    newest = message.trades[-1].trade_id if message.trades else 0
                    if epoch != self._connection.epoch:
                        last, epoch = newest, self._connection.epoch
                    while last < newest:
                        page = await self._http.insist(
                            f"counters/{counter}/trades",
                            TradePage,
                            lambda page: bool(page.trades),
                            after=last,
                            limit=1000,
                        )
                        for trade in page.trades:
                            if trade.trade_id <= newest:
                                yield trade
                        last = min(page.trades[-1].trade_id, newest)
        finally:
            subscription.close()

    def fills(self, after: Positions | int | None = None) -> Fills:
        """Each of the account's fills exactly once: from this call, `positions` or a trade id."""
        return Fills(self._add(FillSubscription(self._connection)), self._http, after)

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
        post_only: bool = False,
        display_quantity: int | None = None,
    ) -> Receipt:
        """With no price it is a market order. It is sent again until its outcome is known.

        A `Refusal` has the `client_order_id`. After "unconfirmed", place it again with that.
        """
        client_order_id = client_order_id or uuid4().hex
        if stop_price is not None:
            type = type or ("stop" if price is None else "stop_limit")
        try:
            reply = await self.request(
                "place",
                client_order_id=client_order_id,
                counter=counter,
                side=side,
                quantity=quantity,
                price=price,
                type=type or ("market" if price is None else "limit"),
                validity=validity,
                stop_price=stop_price,
                expires=expires,
                capacity=capacity,
                post_only=post_only or None,
                display_quantity=display_quantity,
            )
        except Refusal as refusal:
            message = refusal.message
            if refusal.code == "unconfirmed":
                message += f" Place it again with the client_order_id {client_order_id!r}."
            # A new one, since every request shares the refusal that ended the client.
            named = Refusal(refusal.code, message)
            named.client_order_id = client_order_id
            raise named from None
        return msgspec.convert(reply, Receipt)

    async def amend(
        self,
        order_id: int | None = None,
        *,
        client_order_id: str | None = None,
        price: Decimal | str | None = None,
        quantity: int | None = None,
        total_quantity: int | None = None,
        stop_price: Decimal | str | None = None,
    ) -> Receipt:
        """`quantity` is the new open quantity. `total_quantity` counts what has been filled too."""
        reply = await self.request(
            "amend",
            order_id=order_id,
            client_order_id=client_order_id,
            price=price,
            quantity=quantity,
            total_quantity=total_quantity,
            stop_price=stop_price,
        )
        return msgspec.convert(reply, Receipt)

    async def cancel(
        self, order_id: int | None = None, *, client_order_id: str | None = None
    ) -> Receipt:
        reply = await self.request("cancel", order_id=order_id, client_order_id=client_order_id)
        return msgspec.convert(reply, Receipt)

    async def cancel_all(self, counter: str | None = None, side: Side | None = None) -> list[int]:
        """Returns the ids of the orders that were cancelled."""
        return list((await self.request("cancel_all", counter=counter, side=side))["cancelled"])

    async def cancel_on_disconnect(self, enabled: bool = True, *, scope: Scope = "account") -> None:
        """When this connection or a later one ends, cancel the account's orders, or its own."""
        fields = {"enabled": enabled, "scope": scope, "client_id": self._id}
        connection, before = self._connection, self._connection.on_connect
        # First, since the server may act on the request though its reply is lost.
        connection.on_connect = [{"op": "cancel_on_disconnect", **fields}]
        try:
            await self.request("cancel_on_disconnect", **fields)
        except Refusal as refusal:
            if refusal.code != "unconfirmed":
                connection.on_connect = before
            raise
        if not enabled:
            connection.on_connect = []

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

    # The account over HTTP

    async def orders(
        self,
        counter: str | None = None,
        status: Literal["live", "open", "held", "past", "all"] = "live",
    ) -> list[Order]:
        """The account's orders, newest first."""
        orders: list[Order] = []
        before = None
        while True:
            page: OrderPage = await self._http.wait_for(
                "orders", OrderPage, counter=counter, status=status, before=before, limit=1000
            )
            orders += page.items
            if (before := page.next) is None:
                return orders

    async def order(
        self, order_id: int | None = None, *, client_order_id: str | None = None
    ) -> Order:
        """One order, live or past, by either id. Raises Refusal("unknown_order")."""
        if (order_id is None) == (client_order_id is None):
            raise Refusal("invalid_field", "order_id: give exactly one of it and client_order_id")
        if order_id is not None:
            return await self._http.wait_for(f"orders/{order_id}", Order)
        page = await self._http.wait_for("orders", OrderPage, client_order_id=client_order_id)
        if not page.items:
            raise Refusal("unknown_order", f"You have no order {client_order_id!r}.")
        return page.items[0]

    async def balances(self) -> Balances:
        return await self._http.wait_for("balances", Balances)

    async def positions(self) -> Positions:
        """Unlike `balances`, these count unsettled trades, so fills add to them on any venue."""
        return await self._http.wait_for("positions", Positions)

    # Market data over HTTP

    async def venue(self) -> Plain:
        """The venue's rules, time zone and fees."""
        return await self._http.get("venue", Plain)

    async def counters(self) -> list[market.Summary]:
        return await self._http.get("counters", list[market.Summary])

    async def candles(
        self,
        counter: str,
        interval: Interval = "1m",
        limit: int = 500,
        *,
        start: datetime | str | None = None,
        end: datetime | str | None = None,
    ) -> list[market.Candle]:
        """The latest candles before `end`, or the first from `start`. Oldest first."""
        path, query = f"counters/{counter}/candles", {"interval": interval, **_period(start, end)}
        return (await self._http.get(path, market.CandlePage, limit=limit, **query)).candles

    async def past_trades(
        self,
        counter: str,
        after: int = 0,
        *,
        start: datetime | str | None = None,
        end: datetime | str | None = None,
    ) -> AsyncIterator[Trade]:
        """Every trade after a trade id, or of a period. Oldest first."""
        path, period = f"counters/{counter}/trades", _period(start, end)
        cursor: int | None = after
        while cursor is not None:
            page = await self._http.get(path, TradePage, after=cursor, limit=1000, **period)
            for trade in page.trades:
                yield trade
            cursor = page.next


def _period(start: datetime | str | None, end: datetime | str | None) -> Plain:
    times = {"start": start, "end": end}
    return {name: t.isoformat() if isinstance(t, datetime) else t for name, t in times.items()}
