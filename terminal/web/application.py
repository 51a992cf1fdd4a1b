"""Makes a Starlette application ready for declared routes."""

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Match, Route

from engine.values.refusal import Refusal
from terminal.web.endpoint import Api
from terminal.web.errors import refusal_response
from terminal.web.headers import SecurityHeaders
from terminal.web.idempotency import RequestKeys


def mount_api(app: Starlette, api: Api) -> None:
    app.state.api = api
    app.state.request_keys = RequestKeys(api.exchange, api.history)
    app.add_middleware(SecurityHeaders, api.gate.browsers)
    app.add_exception_handler(HTTPException, _no_route)
    app.add_exception_handler(Exception, _fault)


async def _no_route(request: Request, error: Exception) -> Response:
    what = f"{request.method[:16]} {request.scope['path'][:200]!r}"
    if isinstance(error, HTTPException) and error.status_code == 405:
        refusal = Refusal("method_not_allowed", f"There is no {what}. See /docs for its methods.")
        response = refusal_response(refusal)
        response.headers["Allow"] = ", ".join(_methods(request))
        return response
    return refusal_response(Refusal("not_found", f"There is no {what}. See /docs for the routes."))


def _methods(request: Request) -> list[str]:
    declared = (route for route in request.app.routes if isinstance(route, Route))
    matching = (route for route in declared if route.matches(request.scope)[0] != Match.NONE)
    return sorted({method for route in matching for method in route.methods or ()})


async def _fault(request: Request, error: Exception) -> Response:
    """Starlette raises the error again afterwards, so it is logged."""
    return refusal_response(Refusal("internal_error", "The server failed. Its log says why."))
