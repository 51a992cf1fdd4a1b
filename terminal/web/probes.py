"""`/healthz`, `/readyz` and `/metrics`."""

import hmac

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from terminal.process.health import Health
from terminal.setup.metrics import Metrics
from terminal.web.access.rules import PUBLIC


class Probe(Route):
    """Needs no account, and answers even in a process that has no API."""

    access = PUBLIC


def probe_routes(health: Health, metrics: Metrics, metrics_token: str | None) -> list[Probe]:
    async def healthz(request: Request) -> Response:
        """The process is alive, whatever its state."""
        return JSONResponse(health.state())

    async def readyz(request: Request) -> Response:
        if health.ready:
            return JSONResponse(health.state())
        problem = {"code": "unavailable", "message": health.reason}
        return JSONResponse(problem | health.state(), 503)

    async def scrape(request: Request) -> Response:
        if not _may_scrape(request, metrics_token):
            message = "Metrics need the metrics_token, or without one a request from this machine."
            return JSONResponse({"code": "forbidden", "message": message}, 403)
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

    return [Probe("/healthz", healthz), Probe("/readyz", readyz), Probe("/metrics", scrape)]


def _may_scrape(request: Request, token: str | None) -> bool:
    if token:
        given = request.headers.get("authorization", "")
        return hmac.compare_digest(given.encode(), f"Bearer {token}".encode())
    proxied = "x-forwarded-for" in request.headers or "forwarded" in request.headers
    return not proxied and bool(request.client and request.client.host in ("127.0.0.1", "::1"))
