"""Headers that tell a browser to trust each response as little as it can."""

from typing import Final

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from terminal.web.access.browsers import Browsers

_DEFAULTS: Final = {
    b"content-security-policy": (
        b"default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    b"x-content-type-options": b"nosniff",
    b"x-frame-options": b"DENY",
    b"referrer-policy": b"same-origin",
    b"cross-origin-opener-policy": b"same-origin",
    b"cache-control": b"no-store",
}
_OVER_TLS: Final = _DEFAULTS | {b"strict-transport-security": b"max-age=31536000"}


class SecurityHeaders:
    """A response that sets one of these itself keeps its own."""

    def __init__(self, app: ASGIApp, browsers: Browsers) -> None:
        self._app = app
        self._browsers = browsers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        defaults = _OVER_TLS if self._browsers.is_secure(HTTPConnection(scope)) else _DEFAULTS

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = message.get("headers", [])
                names = {name for name, _ in own}
                message["headers"] = [*own, *(h for h in defaults.items() if h[0] not in names)]
            await send(message)

        await self._app(scope, receive, send_with_headers)
