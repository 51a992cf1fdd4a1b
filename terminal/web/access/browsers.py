"""The session cookie, and the checks that stop another site from using it."""

import hmac
from typing import Final
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import Response

from engine.values.refusal import Refusal
from terminal.web.access.rules import Caller

_COOKIE: Final = "kaunter_session"


class Browsers:
    def __init__(self, public_url: str | None) -> None:
        public = urlsplit(public_url or "")
        self._public_origin = _origin(public.scheme, public.netloc) if public_url else None
        self._always_secure = public.scheme == "https"

    def is_secure(self, connection: HTTPConnection) -> bool:
        return self._always_secure or connection.scope["scheme"] in ("https", "wss")

    def _cookie_name(self, connection: HTTPConnection) -> str:
        # With this prefix, a browser lets no other host and no plain HTTP page set the cookie.
        return f"__Host-{_COOKIE}" if self.is_secure(connection) else _COOKIE

    def cookie(self, connection: HTTPConnection) -> str | None:
        return connection.cookies.get(self._cookie_name(connection))

    def set_cookie(
        self, connection: HTTPConnection, response: Response, value: str, seconds: int
    ) -> None:
        response.set_cookie(
            self._cookie_name(connection),
            value,
            max_age=seconds,
            secure=self.is_secure(connection),
            httponly=True,
            samesite="strict",
        )

    def check_origin(self, connection: HTTPConnection, required: bool) -> None:
        origin = connection.headers.get("origin")
        if origin is None and not required:
            return
        scheme = "https" if self.is_secure(connection) else "http"
        own = _origin(scheme, connection.headers.get("host", ""))
        if origin is None or origin.lower() not in (own, self._public_origin):
            raise Refusal(
                "cross_origin",
                f"Origin must be {self._public_origin or own}. Programs send a key instead; "
                "behind a proxy, set the server's public URL.",
            )

    def check_token(self, connection: HTTPConnection, caller: Caller) -> None:
        sent = connection.headers.get("x-csrf-token", "")
        if not hmac.compare_digest(sent.encode(), caller.csrf_token.encode()):
            raise Refusal("csrf_token", "Send the session's csrf_token as X-CSRF-Token.")


def _origin(scheme: str, host: str) -> str:
    default_port = ":443" if scheme == "https" else ":80"
    return f"{scheme}://{host.lower().removesuffix(default_port)}"
