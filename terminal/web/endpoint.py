"""Each route is declared once. Its checks, its parsing and its OpenAPI entry follow from that.

    routes = Routes("Notices")

    @routes.get("/api/v1/counters/{counter}/notices", MARKET_DATA)
    async def list_notices(call: Call, counter: str, query: Paging) -> Page[Notice]:
        '''The first line is the summary in the document.'''

A handler's annotations say what it takes: the path's parameters by name, a struct as `query`, and
a struct as `body`, or `bytes` for an upload. They are read, and the result is written, by the
venue's `Notation`. A handler may instead return a `Response`: then declare its `media_type`, or
for JSON its `response` type. Raise `Refusal` to say no. What it does not take is refused.

A `Call` brings the exchange, history and the gate. Routes that need more are declared inside a
function that takes it.

A route that changes the market honours `Idempotency-Key` with no code of its own. Its reply is
then journalled, unless the route needs the credentials scope or returns a `Response`: a secret
belongs only in one of those. A query with `dry_run` set uses no key.
"""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, NamedTuple, TypedDict, TypeVar, Unpack, get_type_hints

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket

from engine.commands import Command, Tick
from engine.events import Event, Refused
from engine.values.refusal import Refusal
from terminal.process.attempts import current_attempt
from terminal.process.exchange import Exchange
from terminal.storage.history.history import History
from terminal.web.access.gate import Gate
from terminal.web.access.rules import ENROLLING, OWN_CREDENTIALS, PUBLIC, Access, Caller
from terminal.web.errors import json_response, refusal_response
from terminal.web.idempotency import KEY_HEADER, RequestKeys, fingerprint_of, key_of, mark_unused
from terminal.web.reading import (
    MAX_BODY_BYTES,
    parse_body,
    read_body,
    read_texts,
    refuse_body,
    refuse_query,
)
from terminal.web.writing import result_response

Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])


class Api(NamedTuple):
    """What every route can rely on."""

    exchange: Exchange
    history: History
    gate: Gate
    public_url: str | None


class Call:
    """One request that has passed its access rule."""

    __slots__ = ("_public_url", "caller", "exchange", "gate", "history", "request")

    def __init__(self, api: Api, request: Request, caller: Caller) -> None:
        self.exchange, self.history, self.gate, self._public_url = api
        self.request = request
        self.caller = caller

    @property
    def base_url(self) -> str:
        """Where browsers reach this market, for links."""
        return self._public_url or str(self.request.base_url)

    @property
    def account(self) -> str:
        return self.caller.account

    @property
    def resumed(self) -> bool:
        """Whether this repeats a request that was journalled and never answered.

        Submitting the same kinds of command then yields their first events, so a handler should
        not judge the request by the state that it has itself brought about.
        """
        attempt = current_attempt()
        return attempt is not None and attempt.resumed

    async def submit(self, command: Command) -> list[Event]:
        """Give one command and return its own events once durable. Raises its `Refusal`."""
        # The tick takes the events of anything due at this instant, which may concern anyone.
        _, events = await self.exchange.submit([Tick(0, ""), command])
        if events and isinstance(events[-1], Refused):
            raise Refusal(events[-1].code, events[-1].message)
        return events


class Options(TypedDict, total=False):
    body: Any
    """The body's type, where the annotation is wider. A command is read as the caller's."""
    response: Any
    """The JSON type of a `Response` that the handler builds itself."""
    media_type: str
    """What the handler returns, where that is not JSON."""
    max_body: int
    listed: bool
    """False keeps a route, such as a page, out of the OpenAPI document."""
    limited: bool
    """False exempts a route from the request rate: for pages and their assets."""
    keyed: bool
    """False for a POST that only reads, and so has no use for an `Idempotency-Key`."""


class Endpoint(Route):
    def __init__(
        self,
        subject: str,
        method: str,
        path: str,
        access: Access,
        handler: Callable[..., Awaitable[Any]],
        options: Options,
    ) -> None:
        super().__init__(path, self._respond, methods=[method], name=handler.__name__)
        hints = get_type_hints(handler, include_extras=True)
        self.subject = subject
        self.method = method
        self.access = access
        self.handler = handler
        self.query_type: Any = hints.get("query")
        self.body_type: Any = options.get("body", hints.get("body"))
        self.path_type: Any = msgspec.defstruct(
            "Path", [(name, hints[name]) for name in self.param_convertors]
        )
        self.response_type: Any = options.get("response", hints["return"])
        self.media_type = options.get("media_type", "application/json")
        self.max_body = options.get("max_body", MAX_BODY_BYTES)
        self.listed = options.get("listed", True)
        self.limited = options.get("limited", True)
        # A page's query string is for its scripts, or was added by whatever carried the link.
        self.is_page = not path.startswith(("/api/", "/compat/"))
        scope = access.needed_scope(self.changes)
        # Signing in and one's own credentials stay out of the journal, even as a password's hash.
        self.keyed = options.get("keyed", True) and (
            self.changes and scope != "read" and access not in (PUBLIC, OWN_CREDENTIALS, ENROLLING)
        )
        self._shown_once = hints["return"] is Response or (
            scope == "credentials" and self.response_type is not type(None)
        )

    @property
    def changes(self) -> bool:
        return self.method != "GET"

    async def _respond(self, request: Request) -> Response:
        try:
            response = await self._answer(request)
        except Refusal as refusal:
            response = refusal_response(refusal)
        return mark_unused(response) if self.changes and KEY_HEADER in request.headers else response

    async def _answer(self, request: Request) -> Response:
        api: Api = request.app.state.api
        caller = await api.gate.admit(request, self.access, self.changes, self.limited)
        call = Call(api, request, caller)
        arguments = await self._arguments(call)
        key = key_of(request) if self.keyed else None
        if key is None or getattr(arguments.get("query"), "dry_run", False):
            return await self._handle(call, arguments)
        keys: RequestKeys = request.app.state.request_keys
        fingerprint = fingerprint_of(self.method, self.path, arguments)
        handle = partial(self._handle, call, arguments)
        return await keys.answer(caller.account, key, fingerprint, handle, self._shown_once)

    async def _handle(self, call: Call, arguments: dict[str, Any]) -> Response:
        try:
            result = await self.handler(call, **arguments)
        except Refusal as refusal:
            return refusal_response(refusal)
        if isinstance(result, Response):
            return result
        if result is None and self.response_type is type(None):
            return json_response({})
        return await result_response(call.exchange.notation, result, self.response_type)

    async def _arguments(self, call: Call) -> dict[str, Any]:
        request = call.request
        arguments: dict[str, Any] = {}
        if self.param_convertors:
            pairs = [(name, str(value)) for name, value in request.path_params.items()]
            path = read_texts(call.exchange.notation, self.path_type, pairs)
            arguments |= msgspec.structs.asdict(path)
        if self.query_type is not None:
            pairs = request.query_params.multi_items()
            arguments["query"] = read_texts(call.exchange.notation, self.query_type, pairs)
        elif not self.is_page:
            refuse_query(request, self.body_type)
        if self.body_type is not None:
            arguments["body"] = await self._body(call)
        elif "content-length" in request.headers or "transfer-encoding" in request.headers:
            refuse_body(await read_body(request, self.max_body), self.query_type)
            await call.gate.confirm(call.caller)
        return arguments

    async def _body(self, call: Call) -> object:
        kind = self.body_type
        body = await read_body(call.request, self.max_body)
        await call.gate.confirm(call.caller)
        if kind is bytes:
            return body
        given = filled_by_server(kind)
        if given:
            given |= {"time": 0, "actor": call.account}
        return call.exchange.notation.read(kind, parse_body(body or b"{}"), **given)


def filled_by_server(kind: Any) -> dict[str, object]:
    """The fields of a body that no client may send."""
    if not (isinstance(kind, type) and issubclass(kind, Command)):
        return {}
    return dict.fromkeys(("time", "actor", *kind.supplied))


SocketHandler = Callable[[WebSocket, Caller], Awaitable[None]]


class SocketEndpoint(WebSocketRoute):
    """A websocket whose handshake is checked like any request, and refused with an HTTP status.

    The handler accepts it. It should `gate.watch` the caller, to close when access is withdrawn.
    """

    def __init__(self, path: str, access: Access, handler: SocketHandler) -> None:
        super().__init__(path, self._connect, name=handler.__name__)
        self.access = access
        self.handler = handler

    async def _connect(self, websocket: WebSocket) -> None:
        api: Api = websocket.app.state.api
        try:
            caller = await api.gate.admit(websocket, self.access, changes=False, limited=True)
            refuse_query(websocket, None)
        except Refusal as refusal:
            await websocket.send_denial_response(refusal_response(refusal))
        else:
            await self.handler(websocket, caller)


class Routes(list[BaseRoute]):
    """The routes of one subject, which is their heading in the document."""

    def __init__(self, subject: str) -> None:
        super().__init__()
        self.subject = subject

    def route(
        self, method: str, path: str, access: Access, **options: Unpack[Options]
    ) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self.append(Endpoint(self.subject, method, path, access, handler, options))
            return handler

        return declare

    def get(
        self, path: str, access: Access, **options: Unpack[Options]
    ) -> Callable[[Handler], Handler]:
        return self.route("GET", path, access, **options)

    def post(
        self, path: str, access: Access, **options: Unpack[Options]
    ) -> Callable[[Handler], Handler]:
        return self.route("POST", path, access, **options)

    def delete(
        self, path: str, access: Access, **options: Unpack[Options]
    ) -> Callable[[Handler], Handler]:
        return self.route("DELETE", path, access, **options)

    def socket(self, path: str, access: Access, handler: SocketHandler) -> None:
        self.append(SocketEndpoint(path, access, handler))
