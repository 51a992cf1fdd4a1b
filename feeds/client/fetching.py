"""Reading over HTTP."""

import asyncio
from collections.abc import Callable
from functools import cached_property
from ssl import SSLContext
from typing import Final, TypeVar

import httpx
import msgspec

from engine.values.refusal import Refusal

T = TypeVar("T")
PASSING: Final = ("rate_limited", "unavailable", "unreachable")
"""The refusals that another try may get past."""
LONGEST_PAUSE_SECONDS: Final = 2.0
FIRST_TRY_SECONDS: Final = 5.0
"""Less than the socket's silence, so that a link that dies under both holds up no fill."""


class Fetcher:
    """`failure` gives the reason why the client has ended, if it has."""

    def __init__(
        self,
        url: str,
        headers: dict[str, str],
        timeout: float,
        failure: Callable[[], Refusal | None],
    ) -> None:
        self._url = url
        self._headers = headers
        self._timeout = timeout
        self._failure = failure
        self._trouble: Refusal | None = None
        """The refusal that the latest try met, if any."""

    @cached_property
    def _trust(self) -> SSLContext:
        """Made once: loading the certificates holds up the event loop, even for plain HTTP."""
        return httpx.create_ssl_context()

    async def get(self, path: str, kind: type[T], **query: str | int | None) -> T:
        url = f"{self._url}/api/v1/{path}"
        given = {name: value for name, value in query.items() if value is not None}
        try:
            async with httpx.AsyncClient(timeout=self._timeout, verify=self._trust) as http:
                response = await http.get(url, params=given, headers=self._headers)
        except (httpx.HTTPError, ValueError) as error:
            raise Refusal("unreachable", f"Cannot read {url}: {error!r}") from None
        try:
            if response.is_success:
                return msgspec.json.decode(response.content, type=kind)
            problem = response.json()
            raise Refusal(problem["code"], problem["message"])
        except (ValueError, KeyError, TypeError) as error:
            message = f"Cannot read {url}, which answered {response.status_code}: {error}"
            raise Refusal("unreachable", message) from None

    async def wait_for(self, path: str, kind: type[T], **query: str | int | None) -> T:
        """Ask through a restart or a rate limit, for as long as a request may take."""
        try:
            async with asyncio.timeout(self._timeout):
                return await self.insist(path, kind, lambda found: True, **query)
        except TimeoutError:
            silence = Refusal("unreachable", f"No reply came in {self._timeout:g} s.")
            raise self._trouble or silence from None

    async def insist(
        self, path: str, kind: type[T], is_recent: Callable[[T], bool], **query: str | int | None
    ) -> T:
        """Ask until the client ends, or a server answers that has caught up.

        Behind one address, the server that answers may be behind the one that feeds the socket.
        """
        pause, patience = 0.05, FIRST_TRY_SECONDS
        while True:
            try:
                async with asyncio.timeout(patience):
                    found = await self.get(path, kind, **query)
                self._trouble = None
                if is_recent(found):
                    return found
            except TimeoutError:
                self._trouble, patience = None, 2 * patience  # The server may only be slow.
            except Refusal as refusal:
                if refusal.code not in PASSING:
                    raise
                self._trouble = refusal
            if failure := self._failure():
                raise failure
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
