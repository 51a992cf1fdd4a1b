"""Installs `/ws/v1` and its AsyncAPI document."""

import asyncio
from functools import cache
from typing import Any, Final

from starlette.responses import Response
from starlette.websockets import WebSocket

from feeds.catalogue import account_channel
from feeds.framing import as_json, as_msgpack
from feeds.hub import Hub
from feeds.state.accounts import AccountFeed
from feeds.wire.base import JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL
from terminal.access.rules import MARKET_DATA, PUBLIC, Access, Caller
from terminal.api.endpoint import Call, Routes
from terminal.api.errors import json_response
from terminal.marketdata.part import market_feed
from terminal.server import Server
from terminal.sockets.asyncapi import document
from terminal.sockets.connections import Connection, Connections, access_of
from terminal.sockets.links import DirectProtocol
from terminal.sockets.safeguards import Safeguards
from terminal.sockets.session import Session

IDLE_ACCOUNT_SECONDS: Final = 300
"""The private channel can be resumed for at least this long after its last subscriber left."""


def hub_of(server: Server) -> Hub:
    return server.shared(Connections).hub


def channel_rules(server: Server) -> dict[str, Access]:
    """Who may subscribe to each channel."""
    return {name: access_of(channel) for name, channel in hub_of(server).channels.items()}


def install(server: Server) -> None:
    connections = server.shared(Connections)
    settings = connections.settings
    server.uvicorn_options |= {
        "ws": DirectProtocol,
        "ws_max_size": settings.max_frame_bytes,
        "ws_per_message_deflate": False,
        "ws_ping_interval": settings.ping_interval_ms / 1000,
        "ws_ping_timeout": settings.ping_timeout_ms / 1000,
    }
    _install_accounts(server)
    if server.settings.role == "server":
        safeguards = server.shared(Safeguards)
        server.on_lead(safeguards.take_over)
        server.add_task(safeguards.watch, leader_only=True)
        server.on_stop(safeguards.try_cancelling)
        server.exchange.on_status(safeguards.hand_over)

    async def feeds(websocket: WebSocket, caller: Caller) -> None:
        offered = websocket.scope.get("subprotocols", ())
        known = (name for name in offered if name in (JSON_SUBPROTOCOL, MSGPACK_SUBPROTOCOL))
        subprotocol = next(known, None)
        packed = subprotocol == MSGPACK_SUBPROTOCOL

        async def converse(connection: Connection) -> None:
            await Session(server, connection).run(packed, settings.max_requests_in_frame)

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

    server.routes += routes


def _install_accounts(server: Server) -> None:
    accounts = AccountFeed(market_feed(server).style)
    server.add_reader(accounts)
    hub_of(server).add(account_channel(accounts, lambda: server.exchange.engine.market))

    async def forget_idle_accounts() -> None:
        while True:
            await asyncio.sleep(IDLE_ACCOUNT_SECONDS)
            accounts.forget_idle()

    server.add_task(forget_idle_accounts)
