"""Sending the outbox to one receiver, in order and at least once.

The outbox is derived from the journal, and each receiver's progress is journalled in turn, so it
survives a restart and a takeover. A crash between the two sends a message again, with the same id.
"""

import asyncio
import time
from collections.abc import Sequence
from typing import Final, Literal

import httpx
import msgspec
import structlog
from msgspec import Struct

from engine.investigations import dispatch
from engine.investigations.dispatch import Progress, RecordWebhook
from engine.values.terms import SYSTEM
from engine.values.units import Time, time_text
from terminal.process.exchange import Exchange
from terminal.services.surveillance.messages import Alert
from terminal.services.surveillance.webhooks import outbox
from terminal.services.surveillance.webhooks.outbox import Message
from terminal.services.surveillance.webhooks.receivers import Receiver
from terminal.storage.history.history import History
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes

log = structlog.get_logger()

MOST_SET_ASIDE: Final = 100
_ABOUT_THE_MESSAGE: Final = (400, 413, 422)
"""After these answers the next message may still get through, so this one is set aside."""
_POLL_SECONDS: Final = 0.25
_TIMEOUT_SECONDS: Final = 15
_LONGEST_WAIT_SECONDS: Final = 300


class Payload(Struct):
    type: Literal["alert.raised", "alert.revised"]
    timestamp: str
    venue: str
    link: str
    data: Alert


class WebhookStatus(Struct):
    """`set_aside` of those `waiting` were refused, and are tried again after the others."""

    name: str
    host: str
    min_score: int
    waiting: int
    set_aside: int
    oldest: Time | None
    problem: str


class _NotTaken(Exception):
    def __init__(self, problem: str, status: int = 0) -> None:
        super().__init__(problem)
        self.status = status


class _Backoff:
    def __init__(self, first_seconds: float) -> None:
        self._first_seconds = self._seconds = first_seconds
        self._until = 0.0

    @property
    def over(self) -> bool:
        return time.monotonic() >= self._until

    def lengthen(self) -> None:
        self._until = time.monotonic() + self._seconds
        self._seconds = min(2 * self._seconds, _LONGEST_WAIT_SECONDS)

    def reset(self) -> None:
        self._seconds = self._first_seconds


class Courier:
    def __init__(self, exchange: Exchange, history: History, receiver: Receiver, url: str) -> None:
        self._exchange, self._history, self._receiver = exchange, history, receiver
        self._url = url.rstrip("/")
        self._tls = receiver.tls()
        self._progress = Progress(0)
        self._problem = ""

    async def enrol(self) -> None:
        """A new receiver gets the alerts from now on."""
        if await self._recorded() is None:
            await self._record(Progress(self._exchange.next_event - 1))

    async def run(self) -> None:
        recorded = self._progress = await self._recorded() or Progress(0)
        outage, refusals = (_Backoff(self._receiver.retry_seconds) for _ in range(2))
        # No proxy and no redirect: a request goes only where the settings file says.
        async with httpx.AsyncClient(verify=self._tls, trust_env=False, timeout=None) as client:
            while True:
                busy = False
                try:
                    if outage.over:
                        busy = await self._send_some(client, refusals)
                        outage.reset()
                except _NotTaken as error:
                    self._note(error)
                    outage.lengthen()
                if self._progress != recorded:
                    await self._record(recorded := self._progress)
                await asyncio.sleep(0 if busy else _POLL_SECONDS)

    async def status(self) -> WebhookStatus:
        to = self._receiver
        progress = await self._recorded() or Progress(self._exchange.next_event)
        await self._history.caught_up()
        count, oldest = await self._history.run(
            lambda db: outbox.waiting(db, progress, to.min_score)
        )
        aside, problem = len(progress.set_aside), self._problem if count else ""
        return WebhookStatus(to.name, to.host, to.min_score, count, aside, oldest, problem)

    async def _send_some(self, client: httpx.AsyncClient, refusals: _Backoff) -> bool:
        """Whether there may be more to send at once."""
        if not self._progress.set_aside:
            refusals.reset()
        elif refusals.over:
            refusals.lengthen()
            for message in await self._history.run(lambda db: outbox.set_aside(db, self._progress)):
                await self._deliver(client, message)
        score = self._receiver.min_score
        unsent, last = await self._history.run(lambda db: outbox.unsent(db, self._progress, score))
        for message in unsent:
            await self._deliver(client, message)
        if not unsent and last > self._progress.through:  # Only lower scores, not to be read again.
            self._progress = Progress(last, self._progress.set_aside)
        return bool(unsent)

    async def _deliver(self, client: httpx.AsyncClient, message: Message) -> None:
        aside = [event for event in self._progress.set_aside if event != message.event]
        try:
            await self._post(client, message)
        except _NotTaken as error:
            if error.status not in _ABOUT_THE_MESSAGE or len(aside) >= MOST_SET_ASIDE:
                raise
            self._note(error)
            aside.append(message.event)
        self._progress = Progress(max(self._progress.through, message.event), tuple(sorted(aside)))

    async def _post(self, client: httpx.AsyncClient, message: Message) -> None:
        alert = message.alert
        body = msgspec.json.encode(
            Payload(
                "alert.raised" if alert.revision == 1 else "alert.revised",
                time_text(message.time),
                self._exchange.profile.name,
                f"{self._url}/surveillance/alerts/{alert.alert_id}",
                alert,
            )
        )
        # The receiver compares this with its own clock, so it is not the market's time.
        headers = self._receiver.headers(message.message_id, int(time.time()), body)
        try:
            async with (
                asyncio.timeout(_TIMEOUT_SECONDS),
                client.stream("POST", self._receiver.url, content=body, headers=headers) as reply,
            ):
                status = reply.status_code
        except TimeoutError:
            raise _NotTaken(f"No answer within {_TIMEOUT_SECONDS} seconds.") from None
        except (httpx.HTTPError, OSError) as error:
            raise _NotTaken(f"No answer: {str(error) or type(error).__name__}") from None
        if not 200 <= status < 300:
            raise _NotTaken(f"It answered with status {status}.", status)

    def _note(self, error: _NotTaken) -> None:
        if str(error) != self._problem:
            log.warning("alerts wait for a webhook", webhook=self._receiver.name, cause=str(error))
        self._problem = str(error)

    async def _recorded(self) -> Progress | None:
        name = self._receiver.name
        return await self._exchange.read(lambda e: dispatch.desk.state(e.market).webhooks.get(name))

    async def _record(self, progress: Progress) -> None:
        await self._exchange.submit([RecordWebhook(0, SYSTEM, self._receiver.name, progress)])


def webhook_routes(couriers: Sequence[Courier]) -> Routes:
    routes = Routes("Surveillance")

    @routes.get("/api/v1/surveillance/webhooks", STAFF)
    async def list_webhooks(call: Call) -> list[WebhookStatus]:
        """The webhooks that the settings file names, and what waits for each."""
        return [await courier.status() for courier in couriers]

    return routes
