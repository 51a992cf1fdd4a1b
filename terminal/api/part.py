"""Adds sign-in, orders, actions and the API's documents to a server."""

from functools import partial

from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Match, Route

from engine.refusal import Refusal
from terminal.access import accounts, links, own, sessions
from terminal.access.gate import Gate
from terminal.api import actions, audit, documents, trail, venue
from terminal.api.errors import refusal_response
from terminal.api.headers import SecurityHeaders
from terminal.api.protocol import BoundedHttp
from terminal.orders import portfolio, preview, routes
from terminal.orders.entry import OrderEntry
from terminal.server import Server


def install(server: Server) -> None:
    gate = server.gate = server.shared(Gate)
    server.orders = server.shared(OrderEntry)
    server.add_reader(gate)
    server.add_task(gate.follow_revocations)
    server.middleware.append(Middleware(SecurityHeaders, gate.browsers))
    server.uvicorn_options["http"] = partial(BoundedHttp, gate.settings, set())
    server.exception_handlers |= {HTTPException: _no_route, Exception: _fault}
    # Routes are tried in order, so the busiest comes first.
    server.routes += [*routes.routes, *venue.routes, *sessions.routes, *documents.routes]
    if server.settings.role != "server":
        return
    server.routes += [
        *preview.routes,
        *portfolio.routes,
        *links.routes,
        *own.routes,
        *accounts.routes,
        *portfolio.staff_routes,
        *audit.routes,
        *actions.routes,
    ]
    server.add_projection(trail.PROJECTION)
    if not server.settings.simulated:
        server.on_lead(lambda: links.offer_setup(server))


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
