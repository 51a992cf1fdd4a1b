"""Serves the OpenAPI document, and a page that shows it beside the AsyncAPI document."""

import asyncio
from typing import Any, Final

import msgspec
from starlette.responses import HTMLResponse, Response

from terminal.web import openapi, reference
from terminal.web.access.rules import PUBLIC
from terminal.web.endpoint import Call, Endpoint, Routes
from terminal.web.errors import json_response

ASYNCAPI_PATH: Final = "/api/v1/asyncapi.json"


class _Documents:
    def __init__(self, call: Call) -> None:
        private, title = call.gate.settings.private_market_data, call.exchange.profile.title
        self.openapi = openapi.document(call.request.app.routes, title, private)
        self.encoded = msgspec.Raw(msgspec.json.encode(self.openapi))
        self.page = ""


def document_routes() -> Routes:
    routes = Routes("Documents")
    built: _Documents | None = None

    def documents(call: Call) -> _Documents:
        """Built on first use, when every route has been declared."""
        nonlocal built
        built = built or _Documents(call)
        return built

    @routes.get("/api/v1/openapi.json", PUBLIC, response=dict[str, Any])
    async def read_openapi(call: Call) -> Response:
        """This document."""
        return json_response(documents(call).encoded)

    @routes.get("/docs", PUBLIC, media_type="text/html", listed=False)
    async def read_reference(call: Call) -> Response:
        found = documents(call)
        if not found.page:
            asyncapi = await _asyncapi(call)
            found.page = await asyncio.to_thread(reference.page, found.openapi, asyncapi)
        return HTMLResponse(found.page, headers={"Content-Security-Policy": reference.POLICY})

    return routes


async def _asyncapi(call: Call) -> openapi.Json:
    """Whatever the feeds serve, so that the page cannot differ from it."""
    for route in call.request.app.routes:
        if isinstance(route, Endpoint) and route.path == ASYNCAPI_PATH:
            served = await route.handler(call)
            data = msgspec.json.decode(served.body) if isinstance(served, Response) else served
            return dict(data)
    return {}
