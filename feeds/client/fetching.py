"""Reading over HTTP."""

import asyncio
from collections.abc import Callable
from typing import Final, TypeVar

import httpx
import msgspec

from engine.values.refusal import Refusal

T = TypeVar("T")
PASSING: Final = ("rate_limited", "unavailable", "unreachable")
"""The refusals that another try may get past."""
LONGEST_PAUSE_SECONDS: Final = 2.0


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

    async def get(self, path: str, kind: type[T], **query: str | int | None) -> T:
        url = f"{self._url}/api/v1/{path}"
        given = {name: value for name, value in query.items() if value is not None}
        try:
            async with httpx.AsyncClient(headers=self._headers, timeout=self._timeout) as http:
                response = await http.get(url, params=given)
            if response.is_success:
                return msgspec.json.decode(response.content, type=kind)
            problem = response.json()
            raise Refusal(problem["code"], problem["message"])
        except (httpx.HTTPError, ValueError, KeyError, TypeError) as error:
            raise Refusal("unreachable", f"Cannot read {url}: {error}") from None

    async def insist(
        self, path: str, kind: type[T], is_recent: Callable[[T], bool], **query: str | int | None
    ) -> T:
        """Ask until the client ends, or a server answers that has caught up.

        Behind one address, the server that answers may be behind the one that feeds the socket.
        """
        pause = 0.05
        while True:
            try:
                if is_recent(found := await self.get(path, kind, **query)):
                    return found
            except Refusal as refusal:
                if refusal.code not in PASSING:
                    raise
            if failure := self._failure():
                raise failure
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
