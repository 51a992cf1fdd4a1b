"""`/ws/v1` and its AsyncAPI document."""

from functools import cache
from typing import Any

from starlette.responses import Response
from starlette.websockets import WebSocket

from feeds.framing import as_json, as_msgpack
from feeds.wire.base import JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL
from terminal.process.exchange import Exchange
from terminal.services.feeds.asyncapi import document
from terminal.services.feeds.safeguards import Safeguards
from terminal.services.feeds.session import Session
from terminal.services.orders.entry import OrderEntry
from terminal.web.access.gate import Gate
from terminal.web.access.rules import MARKET_DATA, PUBLIC, Caller
from terminal.web.endpoint import Call, Routes
from terminal.web.errors import json_response
from terminal.web.sockets.connections import Connection, Connections


def feed_routes(
    connections: Connections,
    exchange: Exchange,
    gate: Gate,
    orders: OrderEntry,
    safeguards: Safeguards,
) -> Routes:
    async def feeds(websocket: WebSocket, caller: Caller) -> None:
        offered = websocket.scope.get("subprotocols", ())
        known = (name for name in offered if name in (JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL))
        subprotocol = next(known, None)
        packed = subprotocol == MSGPACK_SUBPROTOCOL

        async def converse(connection: Connection) -> None:
            session = Session(connection, exchange, gate, orders, safeguards)
            await session.run(packed, connections.settings.max_requests_in_frame)

        encoding = as_msgpack if packed else as_json
        await connections.serve(websocket, caller, encoding, converse, subprotocol)

    routes = Routes("Documents")
    routes.socket("/ws/v1", MARKET_DATA, feeds)
    described = cache(lambda: document(connections.hub.channels.values()))

    @routes.get("/api/v1/asyncapi.json", PUBLIC, response=dict[str, Any])
    async def asyncapi(call: Call) -> Response:
        """The AsyncAPI document of the websocket."""
        address = call.request.url
        protocol = "wss" if address.is_secure else "ws"
        servers = {"venue": {"host": address.netloc, "protocol": protocol}}
        return json_response(described() | {"servers": servers})

    return routes
