"""The one way in for orders: access, limits and idempotency, then the exchange."""

import asyncio
from collections.abc import Callable, Sequence

import structlog
from msgspec.structs import replace

from engine.commands import Command, Place, Tick
from engine.values.refusal import Refusal
from terminal.process.exchange import Exchange, Outcome
from terminal.services.orders.messages import OrderRequest, PlaceOrder, Rejection, Reply
from terminal.services.orders.receipts import replies_to, reply_to
from terminal.services.orders.translator import Translator
from terminal.storage.history.history import History
from terminal.storage.history.placements import Placement
from terminal.storage.status import unavailable, unconfirmed
from terminal.web.access.gate import Gate
from terminal.web.access.rules import TRADING, Caller

log = structlog.get_logger()

Aside = dict[int, Rejection | Place]
"""By their place in a frame, the requests that are not sent: refused, or repeats of an order."""


class OrderEntry:
    """Only orders on their way to the journal are tracked here. History knows all the others."""

    def __init__(self, exchange: Exchange, history: History, gate: Gate, limited: bool) -> None:
        self._exchange = exchange
        self._history = history
        self._gate = gate
        self._translator = Translator(exchange.profile.money)
        self._in_flight: dict[str, set[str]] = {}
        self._recalls: set[asyncio.Task[None]] = set()
        self._max_open = gate.settings.max_open_orders if limited else None

    @property
    def translator(self) -> Translator:
        scale = self._exchange.profile.money
        if scale is not self._translator.scale:
            self._translator = Translator(scale)
        return self._translator

    async def run(
        self, caller: Caller, requests: Sequence[OrderRequest], counted: bool = False
    ) -> list[Reply]:
        """`send`, for those who can wait."""
        future: asyncio.Future[list[Reply]] = asyncio.get_running_loop().create_future()

        def done(replies: list[Reply]) -> None:
            if not future.cancelled():
                future.set_result(replies)

        self.send(caller, requests, done, counted)
        return await future

    def send(
        self,
        caller: Caller,
        requests: Sequence[OrderRequest],
        done: Callable[[list[Reply]], None],
        counted: bool = False,
        connection: int = 0,
    ) -> None:
        """Call `done` once, perhaps at once, with a reply to each request, in their order.

        The requests take effect in that order, and are durable before `done` is called. They
        count against the caller's rate, unless a route has `counted` them already. New orders are
        marked with the number of the `connection` that they came on.
        """
        account, translator = caller.account, self.translator
        try:
            self._gate.check(caller, TRADING, changes=True)
            if not counted:
                self._gate.spend(caller, "", len(requests))
            if not self._exchange.available:
                # Only the leader's history is complete enough to tell a repeat from a new order.
                raise unavailable(self._exchange.reason)
        except Refusal as refusal:
            done([_rejection(refusal) for _ in requests])
            return
        fresh, aside, waits = self._sort(account, requests, connection)

        def settle(outcomes: Outcome) -> None:
            self._land(account, fresh)
            if isinstance(outcomes, Refusal):
                replies: list[Reply] = [_rejection(outcomes) for _ in fresh]
            else:
                replies = replies_to(fresh, outcomes, translator.text)
            if any(type(item) is Place for item in aside.values()):
                task = asyncio.create_task(self._recall(account, replies, aside, done))
                self._recalls.add(task)
                task.add_done_callback(self._recalls.discard)
            else:
                done(self._merged(replies, aside, {}))

        if fresh or waits:
            # The exchange answers in order, so even after a mere tick a first outcome is known.
            self._exchange.send(fresh or [Tick(0, "")], settle)
        else:
            settle([])

    async def _recall(
        self, account: str, replies: list[Reply], aside: Aside, done: Callable[[list[Reply]], None]
    ) -> None:
        """Fetch first outcomes off the loop, since each may cost the reading of a whole batch."""
        history, firsts = self._history, {}
        ids = {item.client_order_id for item in aside.values() if type(item) is Place}
        try:
            firsts = await history.run(lambda _: history.placements(account, ids))
        except Exception:
            log.exception("first outcomes could not be read", account=account)
        done(self._merged(replies, aside, firsts))

    def _merged(
        self, replies: list[Reply], aside: Aside, firsts: dict[str, Placement]
    ) -> list[Reply]:
        for index, item in aside.items():
            if isinstance(item, Rejection):
                reply: Reply = item
            elif (first := firsts.get(item.client_order_id)) is None:
                reply = _rejection(unconfirmed())
            else:
                reply = _difference(item, first[0]) or reply_to(*first, self.translator.text)
            replies.insert(index, reply)
        return replies

    def _sort(
        self, account: str, requests: Sequence[OrderRequest], connection: int
    ) -> tuple[list[Command], Aside, bool]:
        """The commands to send, the other requests, and whether any repeats an order in flight."""
        flying = self._in_flight.get(account, set())
        ids = [request.client_order_id for request in requests if isinstance(request, PlaceOrder)]
        placed = self._history.placed(account, ids) if ids else ()
        room = len(requests) if self._max_open is None else self._room(account) - len(flying)
        translator = self.translator
        fresh: list[Command] = []
        aside: Aside = {}
        waits = False
        for index, request in enumerate(requests):
            try:
                if not isinstance(request, PlaceOrder):
                    fresh.append(translator.command(account, request))
                    continue
                command = translator.place(account, request, connection)
                name = request.client_order_id
                if name in placed:
                    aside[index] = command
                elif name in flying:
                    # Even one with other fields waits, since the first may never become durable.
                    aside[index], waits = command, True
                elif room <= 0:
                    raise Refusal(
                        "too_many_orders",
                        f"An account may have {self._max_open:,} open orders. Cancel some.",
                    )
                else:
                    room -= 1
                    flying.add(name)
                    fresh.append(command)
            except Refusal as refusal:
                aside[index] = _rejection(refusal)
        if flying:
            self._in_flight[account] = flying
        return fresh, aside, waits

    def _room(self, account: str) -> int:
        open_orders = self._exchange.engine.market.orders_of.get(account, ())
        return (self._max_open or 0) - len(open_orders)

    def _land(self, account: str, commands: list[Command]) -> None:
        flying = self._in_flight.get(account, set())
        for command in commands:
            if type(command) is Place:
                flying.remove(command.client_order_id)
        if not flying:
            self._in_flight.pop(account, None)


def _rejection(refusal: Refusal) -> Rejection:
    return Rejection(refusal.code, refusal.message)


def _difference(command: Place, first: Place) -> Rejection | None:
    if replace(first, time=0, connection=command.connection) == command:
        return None
    return Rejection(
        "client_order_id_reused",
        f"client_order_id: {command.client_order_id!r} was used for an order with other "
        "fields. Repeat that order exactly, or use a new id.",
    )
