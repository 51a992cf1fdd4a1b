"""`/healthz`, `/readyz` and `/metrics`."""

from __future__ import annotations

import hmac
import time
from typing import TYPE_CHECKING

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from terminal.access.rules import PUBLIC

if TYPE_CHECKING:
    from terminal.server import Server


class Probe(Route):
    """Needs no account, and answers even in a process that has no API."""

    access = PUBLIC


class Health:
    def __init__(self, server: Server) -> None:
        self._server = server
        self.routes = [
            Probe("/healthz", self.healthz),
            Probe("/readyz", self.readyz),
            Probe("/metrics", self.metrics),
        ]
        exchange, history, gauge = server.exchange, server.history, server.metrics.gauge
        gauge("ready", "1 while this process does its job.", lambda: server.ready)
        gauge("leader", "1 while this process is the leader.", lambda: exchange.leading)
        gauge("journal_batch", "The last durable batch seen.", lambda: exchange.position)
        gauge("queued_commands", "Commands waiting.", lambda: server.node.sequencer.waiting)
        gauge("open_orders", "Orders in the engine.", lambda: len(exchange.engine.market.orders))
        gauge("history_lag_batches", "Batches not in history yet.", self._history_lag)
        gauge("history_skipped_commands", "Commands that a table lacks.", lambda: history.skipped)
        gauge(
            "unsaved_commands",
            "Commands since this process's last snapshot.",
            lambda: server.node.replica.unsaved_commands,
        )
        gauge(
            "snapshot_age_seconds",
            "Time since this process started or last saved a snapshot.",
            lambda: time.monotonic() - server.keeper.saved_at,
        )

    async def healthz(self, request: Request) -> Response:
        """The process is alive, whatever its state."""
        return JSONResponse(self._state())

    async def readyz(self, request: Request) -> Response:
        if self._server.ready:
            return JSONResponse(self._state())
        exchange = self._server.exchange
        reason = "The server is starting." if exchange.available else exchange.reason
        return JSONResponse({"code": "unavailable", "message": reason, **self._state()}, 503)

    async def metrics(self, request: Request) -> Response:
        if not self._may_scrape(request):
            message = "Metrics need the metrics_token, or without one a request from this machine."
            return JSONResponse({"code": "forbidden", "message": message}, 403)
        text = generate_latest(self._server.metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    def _may_scrape(self, request: Request) -> bool:
        if token := self._server.settings.metrics_token:
            given = request.headers.get("authorization", "")
            return hmac.compare_digest(given.encode(), f"Bearer {token}".encode())
        proxied = "x-forwarded-for" in request.headers or "forwarded" in request.headers
        return not proxied and bool(request.client and request.client.host in ("127.0.0.1", "::1"))

    def _history_lag(self) -> int:
        if self._server.settings.role == "surveillance":
            return 0
        return self._server.exchange.position - self._server.history.position

    def _state(self) -> dict[str, object]:
        exchange = self._server.exchange
        return {
            "status": exchange.status,
            "role": self._server.settings.role,
            "batch": exchange.position,
            "history_lag": self._history_lag(),
        }
