"""How the dialect signs in, pages and refuses over HTTP."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Final, TypeVar
from urllib.parse import urlencode

from msgspec import Meta, Struct, json
from starlette.requests import Request
from starlette.responses import Response

from engine.values.refusal import Refusal
from engine.values.units import LARGEST
from terminal.web.access.rules import MARKET_DATA, Access
from terminal.web.endpoint import Call, Endpoint, Handler, Routes
from terminal.web.errors import Problem, json_response
from terminal.web.reading import parse_body

T = TypeVar("T")
ROOT: Final = "/compat/coinbase"
Cursor = Annotated[int, Meta(ge=0, le=LARGEST)]

# Clients tell one refusal from another by these words: the whole message, or a part of it.
_WHOLE: Final = {
    "insufficient_cash": "Insufficient funds",
    "insufficient_shares": "Insufficient funds",
    "unknown_order": "NotFound",
    "invalid_key": "Invalid API Key",
}
_PART: Final = {
    "invalid_tick": "price too precise",
    "invalid_lot": "size is too small or too precise",
    "market_closed": "Cancel only mode",
    "halted": "Cancel only mode",
}
# To ccxt, 403 and 409 are passing faults of the network, and worth another try.
_STATUSES: Final = {403: 401, 409: 400, 422: 400}


class Cursors(Struct):
    """`before` leads to newer items and `after` to older ones."""

    before: Cursor | None = None
    after: Cursor | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 1000


def paged(items: Sequence[object], ids: Sequence[int]) -> Response:
    """`ids` are those of the rows that were read, whether or not each is shown."""
    response = json_response(items)
    if ids:
        response.headers["CB-BEFORE"], response.headers["CB-AFTER"] = str(max(ids)), str(min(ids))
    return response


def read_fields(call: Call, kind: type[T], body: bytes, **query: str | None) -> T:
    """Clients send a figure as a number or as text, and a field in the body or in the query."""
    data = parse_body(body.strip() or b"{}")
    if isinstance(data, dict):
        data = {key: str(v) if type(v) in (int, float) else v for key, v in data.items()}
        for key, value in query.items():
            if value is not None and data.setdefault(key, value) != value:
                raise Refusal("invalid_field", f"{key}: may be given only once")
    return call.exchange.notation.read(kind, data)


class _DialectEndpoint(Endpoint):
    async def _respond(self, request: Request) -> Response:
        if self.access == MARKET_DATA:
            return await super()._respond(request)
        scope = dict(request.scope)
        if key := request.headers.get("cb-access-key"):
            scope["headers"] = [(b"authorization", f"Bearer {key}".encode()), *scope["headers"]]
        # A list is given by repeating its parameter.
        if len(statuses := request.query_params.getlist("status")) > 1:
            pairs = [pair for pair in request.query_params.multi_items() if pair[0] != "status"]
            scope["query_string"] = urlencode([*pairs, ("status", ",".join(statuses))]).encode()
        response = await super()._respond(Request(scope, request.receive))
        return response if response.status_code == 200 else _reworded(response)


def _reworded(response: Response) -> Response:
    problem = json.decode(response.body, type=Problem)
    code, reason = problem.code, problem.message
    message = _WHOLE.get(code) or (f"{_PART[code]}: {reason}" if code in _PART else reason)
    status = _STATUSES.get(response.status_code, response.status_code)
    reworded = json_response({"message": message, "code": code, "reason": reason}, status)
    if "retry-after" in response.headers:
        reworded.headers["Retry-After"] = response.headers["retry-after"]
    return reworded


class DialectRoutes(Routes):
    def route(
        self, method: str, path: str, access: Access, **options: Any
    ) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self.append(
                _DialectEndpoint(
                    self.subject, method, ROOT + path, access, handler, {"listed": False}
                )
            )
            return handler

        return declare
