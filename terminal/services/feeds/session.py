"""One client's conversation on `/ws/v1`."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, groupby
from typing import Final, cast, get_args

from engine.values.refusal import Refusal
from feeds.state.style import time_text
from feeds.stream import encode
from feeds.wire.session import (
    Ack,
    CancelAfter,
    CancelOnDisconnect,
    Error,
    Subscribe,
    Unsubscribe,
)
from terminal.process.exchange import Exchange
from terminal.services.feeds.frames import read_frame
from terminal.services.feeds.requests import OrderOp, SessionOp
from terminal.services.feeds.safeguards import Safeguards
from terminal.services.orders.entry import OrderEntry
from terminal.services.orders.messages import Reply
from terminal.web.access.gate import Gate
from terminal.web.access.rules import TRADING
from terminal.web.sockets.bursts import Burst
from terminal.web.sockets.connections import Connection

MAX_ORDERS_IN_FLIGHT: Final = 2_000
"""Above this, a connection's next frame waits until the journal has caught up."""
_ORDER_OPS: Final = frozenset(get_args(OrderOp))


class Session:
    __slots__ = (
        "_connection",
        "_exchange",
        "_gate",
        "_in_flight",
        "_link",
        "_orders",
        "_peer",
        "_room",
        "_safeguards",
    )

    def __init__(
        self,
        connection: Connection,
        exchange: Exchange,
        gate: Gate,
        orders: OrderEntry,
        safeguards: Safeguards,
    ) -> None:
        self._exchange = exchange
        self._gate = gate
        self._orders = orders
        self._safeguards = safeguards
        self._connection = connection
        self._peer = connection.subscriber.peer
        self._in_flight = 0
        self._room: asyncio.Future[None] | None = None
        self._link = safeguards.link(connection.caller.account, self._peer)

    async def run(self, packed: bool, max_requests: int) -> None:
        try:
            async for burst in self._connection.bursts():
                await self._read(burst, packed, max_requests)
                if self._in_flight > MAX_ORDERS_IN_FLIGHT:
                    self._room = asyncio.get_running_loop().create_future()
                    await self._room
        finally:
            self._safeguards.trip(self._link)

    async def _read(self, burst: Burst, packed: bool, max_requests: int) -> None:
        notation, pay = self._exchange.notation, self._connection.pay_for_reading
        orders: list[list[OrderOp]] = []
        for data in burst:
            requests = read_frame(data, packed, notation, max_requests, pay)
            if _ORDER_OPS.issuperset(map(type, requests)):
                orders.append(cast("list[OrderOp]", requests))
                continue
            self._enter_frames(orders)
            orders = []
            await self._connection.take_turns()
            await self._handle(requests)
        self._enter_frames(orders)

    def _enter_frames(self, frames: list[list[OrderOp]]) -> None:
        """As one, unless the rate limit would then refuse frames that it allows singly."""
        if not frames or self._peer.fault:
            return
        together = list(chain.from_iterable(frames))
        is_allowed = self._gate.affords(self._connection.caller, len(together))
        for requests in [together] if is_allowed else frames:
            self._enter(requests)

    async def _handle(self, requests: Sequence[OrderOp | SessionOp | Error]) -> None:
        for are_orders, group in groupby(requests, lambda request: type(request) in _ORDER_OPS):
            if self._peer.fault:
                return
            if are_orders:
                self._enter(cast(Sequence[OrderOp], list(group)))
            else:
                for request in group:
                    await self._answer(cast(SessionOp | Error, request))

    def _enter(self, requests: Sequence[OrderOp]) -> None:
        self._in_flight += len(requests)
        done = partial(self._ack, requests)
        self._orders.send(self._connection.caller, requests, done, connection=self._link.number)

    def _ack(self, requests: Sequence[OrderOp], replies: list[Reply]) -> None:
        for request, reply in zip(requests, replies, strict=True):
            reply.id = request.id
        # One call encodes them all, and without its brackets the array can join any frame.
        self._peer.send(encode(replies)[1:-1])
        self._in_flight -= len(requests)
        if self._room and not self._room.done() and self._in_flight <= MAX_ORDERS_IN_FLIGHT:
            self._room.set_result(None)

    async def _answer(self, request: SessionOp | Error) -> None:
        if isinstance(request, Error):
            with suppress(Refusal):
                self._connection.spend()
            self._peer.send(encode(request))
            return
        try:
            self._connection.spend()
            await self._carry_out(request)
        except Refusal as no:
            self._peer.send(encode(Error(id=request.id, code=no.code, message=no.message)))
            return
        # A client that gives no id expects nothing from a subscription but its channel's messages.
        if request.id is not None or not isinstance(request, Subscribe | Unsubscribe):
            hub = self._connection.hub
            ack = Ack(id=request.id, time=time_text(hub.now()), epoch=hub.epoch())
            self._peer.send(encode(ack))

    async def _carry_out(self, request: SessionOp) -> None:
        match request:
            case Subscribe():
                await self._connection.subscribe(request)
            case Unsubscribe():
                self._connection.subscriber.unsubscribe(request)
            case CancelAfter() | CancelOnDisconnect():
                await self._protect(request)

    async def _protect(self, request: CancelAfter | CancelOnDisconnect) -> None:
        caller, safeguards = self._connection.caller, self._safeguards
        self._gate.check(caller, TRADING, changes=True)
        if isinstance(request, CancelAfter):
            await safeguards.set_timer(caller.account, request.timeout_ms)
        else:
            await safeguards.guard(self._link, request)
