"""The one way in for orders: access, limits and idempotency, then the exchange."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Final, cast

import structlog
from msgspec.structs import replace

from engine.commands import Amend, Cancel, CancelAll, Command, Place, Tick
from engine.events import Event
from engine.refusal import Refusal
from engine.units import Scale
from terminal.access.rules import TRADING, Caller
from terminal.journal.status import unavailable, unconfirmed
from terminal.orders.messages import (
    AmendOrder,
    CancelOrders,
    OrderRequest,
    PlaceOrder,
    Rejection,
    Reply,
)
from terminal.orders.receipts import reply_to

if TYPE_CHECKING:
    from terminal.server import Server

log = structlog.get_logger()

_REMEMBERED_PRICES: Final = 4096
Outcome = list[Event] | Refusal


class Translator:
    """Turns requests into commands. The same few prices come again and again, so it keeps them."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.text = lru_cache(_REMEMBERED_PRICES)(scale.text)
        self._parse = lru_cache(_REMEMBERED_PRICES)(scale.parse)

    def place(self, account: str, request: PlaceOrder) -> Place:
        return Place(
            0,
            account,
            request.client_order_id,
            request.counter,
            request.side,
            self._price("price", request.price),
            request.quantity,
            request.type,
            request.validity,
            None if request.stop_price is None else self._price("stop_price", request.stop_price),
            request.expires,
            request.capacity,
        )

    def command(self, account: str, request: OrderRequest) -> Command:
        if isinstance(request, PlaceOrder):
            return self.place(account, request)
        if isinstance(request, CancelOrders):
            return CancelAll(0, account, request.counter)
        if (request.order_id is None) == (request.client_order_id is None):
            raise Refusal("invalid_field", "order_id: give either it or client_order_id")
        if isinstance(request, AmendOrder):
            price = self._price("price", request.price)
            return Amend(
                0, account, request.order_id, request.client_order_id, price, request.quantity
            )
        return Cancel(0, account, request.order_id, request.client_order_id)

    def _price(self, field: str, text: str | None) -> int | None:
        try:
            return None if text is None else self._parse(text)
        except ValueError as error:
            raise Refusal("invalid_field", f"{field}: {error}") from None


class _Ticket:
    """A command, and its outcome once that is known. Repeats of an order share its ticket."""

    __slots__ = ("command", "outcome")

    def __init__(self, command: Command, outcome: Outcome) -> None:
        self.command = command
        self.outcome = outcome


_UNKNOWN: Final = unconfirmed()


class OrderEntry:
    """Only orders on their way to the journal are tracked here. History knows all the others."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._translator = Translator(server.exchange.profile.money)
        self._in_flight: dict[str, dict[str, _Ticket]] = {}
        self._recalls: set[asyncio.Task[None]] = set()
        limited = server.settings.rate_limit
        self._max_open = server.gate.settings.max_open_orders if limited else None

    @property
    def translator(self) -> Translator:
        scale = self._server.exchange.profile.money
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
    ) -> None:
        """Call `done` once, perhaps at once, with a reply to each request, in their order.

        The requests take effect in that order, and are durable before `done` is called. They
        count against the caller's rate, unless a route has `counted` them already.
        """
        server, account, translator = self._server, caller.account, self.translator
        try:
            server.gate.check(caller, TRADING, changes=True)
            if not counted:
                server.gate.spend(caller, "", len(requests))
            if not server.exchange.available:
                # Only the leader's history is complete enough to tell a repeat from a new order.
                raise unavailable(server.exchange.reason)
        except Refusal as refusal:
            done([Rejection(refusal.code, refusal.message) for _ in requests])
            return
        tickets, fresh, old, waits = self._sort(account, requests)

        def answer() -> None:
            replies: list[Reply] = []
            for ticket in tickets:
                outcome = ticket.outcome
                if isinstance(outcome, Refusal):
                    replies.append(Rejection(outcome.code, outcome.message))
                else:
                    replies.append(reply_to(ticket.command, outcome, translator.text))
            done(replies)

        def finish() -> None:
            if old:
                task = asyncio.create_task(self._recall(account, old, answer))
                self._recalls.add(task)
                task.add_done_callback(self._recalls.discard)
            else:
                answer()

        def settle(outcomes: list[list[Event]] | Refusal) -> None:
            self._settle(account, fresh, outcomes)
            finish()

        if fresh:
            server.exchange.send([ticket.command for ticket in fresh], settle)
        elif waits:
            # The exchange answers in order, so after this tick the first outcome is known.
            server.exchange.send([Tick(0, "")], settle)
        else:
            finish()

    async def _recall(self, account: str, old: list[_Ticket], answer: Callable[[], None]) -> None:
        """Fetch first outcomes off the loop, since each may cost the reading of a whole batch."""
        history = self._server.history
        repeats = [(ticket, cast(Place, ticket.command)) for ticket in old]
        ids = [command.client_order_id for _, command in repeats]
        try:
            found = await history.run(lambda _: history.placements(account, ids))
        except Exception:
            log.exception("first outcomes could not be read", account=account)
        else:
            for ticket, command in repeats:
                first, events = found[command.client_order_id]
                ticket.outcome = _difference(command, first) or events
        answer()

    def _sort(
        self, account: str, requests: Sequence[OrderRequest]
    ) -> tuple[list[_Ticket], list[_Ticket], list[_Ticket], bool]:
        """A ticket for each request, those to be sent, and those that repeat a durable order.

        Also whether any repeats one in flight.
        """
        flying = self._in_flight.get(account, {})
        ids = [request.client_order_id for request in requests if isinstance(request, PlaceOrder)]
        placed = self._server.history.placed(account, ids) if ids else ()
        room = len(requests) if self._max_open is None else self._room(account) - len(flying)
        translate = self._translator.command
        tickets: list[_Ticket] = []
        fresh: list[_Ticket] = []
        old: list[_Ticket] = []
        waits = False
        for request in requests:
            try:
                command = translate(account, request)
                ticket = _Ticket(command, _UNKNOWN)
                if type(command) is not Place:
                    fresh.append(ticket)
                elif (name := command.client_order_id) in placed:
                    old.append(ticket)
                elif name in flying:
                    if difference := _difference(command, flying[name].command):
                        raise difference
                    ticket, waits = flying[name], True
                elif room <= 0:
                    raise Refusal(
                        "too_many_orders",
                        f"An account may have {self._max_open:,} open orders. Cancel some.",
                    )
                else:
                    room -= 1
                    flying[name] = ticket
                    fresh.append(ticket)
            except Refusal as refusal:
                ticket = _Ticket(Tick(0, ""), refusal.with_traceback(None))
            tickets.append(ticket)
        if flying:
            self._in_flight[account] = flying
        return tickets, fresh, old, waits

    def _room(self, account: str) -> int:
        open_orders = self._server.exchange.engine.market.orders_of.get(account, ())
        return (self._max_open or 0) - len(open_orders)

    def _settle(
        self, account: str, tickets: list[_Ticket], outcomes: list[list[Event]] | Refusal
    ) -> None:
        flying = self._in_flight.get(account, {})
        for index, ticket in enumerate(tickets):
            ticket.outcome = outcomes if isinstance(outcomes, Refusal) else outcomes[index]
            if type(ticket.command) is Place:
                del flying[ticket.command.client_order_id]
        if not flying:
            self._in_flight.pop(account, None)


def _difference(command: Place, first: Command) -> Refusal | None:
    if replace(first, time=0) == command:
        return None
    return Refusal(
        "client_order_id_reused",
        f"client_order_id: {command.client_order_id!r} was used for an order with other "
        "fields. Repeat that order exactly, or use a new id.",
    )
