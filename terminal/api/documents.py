"""Serves the OpenAPI document, and a page that shows it beside the AsyncAPI document."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any, Final

import msgspec
from starlette.responses import HTMLResponse, Response

from terminal.access.rules import PUBLIC
from terminal.api import openapi, reference
from terminal.api.endpoint import Call, Endpoint, Routes
from terminal.api.errors import json_response

if TYPE_CHECKING:
    from terminal.server import Server

ASYNCAPI_PATH: Final = "/api/v1/asyncapi.json"

routes = Routes("Documents")


class Documents:
    """Built on first use, when every part has declared its routes."""

    def __init__(self, server: Server) -> None:
        private = server.gate.settings.private_market_data
        self.openapi = openapi.document(server.routes, server.exchange.profile.title, private)
        self.encoded = msgspec.Raw(msgspec.json.encode(self.openapi))
        self.page = ""


@routes.get("/api/v1/openapi.json", PUBLIC, response=dict[str, Any])
async def read_openapi(call: Call) -> Response:
    """This document."""
    return json_response(call.server.shared(Documents).encoded)


@routes.get("/docs", PUBLIC, media_type="text/html", listed=False)
async def read_reference(call: Call) -> Response:
    documents = call.server.shared(Documents)
    if not documents.page:
        asyncapi = await _asyncapi(call)
        documents.page = await asyncio.to_thread(reference.page, documents.openapi, asyncapi)
    return HTMLResponse(documents.page, headers={"Content-Security-Policy": reference.POLICY})


async def _asyncapi(call: Call) -> openapi.Json:
    """Whatever the feeds serve, so that the page cannot differ from it."""
    for route in call.server.routes:
        if isinstance(route, Endpoint) and route.path == ASYNCAPI_PATH:
            served = await route.handler(call)
            data = msgspec.json.decode(served.body) if isinstance(served, Response) else served
            return dict(data)
    return {}
