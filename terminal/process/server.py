"""One process: its storage, its exchange, its background work and its HTTP listener."""

import asyncio
import gc
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any

import structlog
import uvloop
from redis.exceptions import RedisError
from starlette.applications import Starlette

from engine import core
from engine.batch import Reader
from engine.values.refusal import Refusal
from terminal.process import listener
from terminal.process.backups import Backups
from terminal.process.bridging import Bridging
from terminal.process.collector import pace_collector
from terminal.process.delay import watch_delay
from terminal.process.exchange import Exchange
from terminal.process.health import Health
from terminal.process.losses import Losses
from terminal.process.node import Node
from terminal.process.snapshotter import Snapshotter
from terminal.process.tasks import Work, keep_running, race
from terminal.setup.logs import configure_logs, masked
from terminal.setup.metrics import Metrics
from terminal.setup.settings import Settings
from terminal.storage.damage import naming_repair
from terminal.storage.folder import HISTORY_FILE
from terminal.storage.history.history import History
from terminal.storage.history.projection import Projection
from terminal.storage.journal.relay import Relay
from terminal.storage.journal.source import Trimmed
from terminal.storage.redis.store import AWAY, Store, own_store
from terminal.storage.status import Unavailable

log = structlog.get_logger()

Assemble = Callable[["Server"], object]
"""Gives a process its services, before the journal's tail is replayed."""

_DRAIN_SECONDS = 5


class Server:
    """A process with no services yet. Only the code that assembles one should see it whole."""

    def __init__(self, settings: Settings, store: Store, history: History, url: str) -> None:
        self.settings = settings
        self.store = store
        self.history = history
        self.url = url
        self.metrics = Metrics()
        self.node = Node(settings, store, history, self.metrics)
        self.snapshotter = Snapshotter(self.node, history, settings, self.metrics)
        self._losses = Losses(settings, self.node.stream, history)
        self._relay = Relay(store)
        self._apart = settings.role == "surveillance"
        self.exchange = Exchange(self.node, self._relay if self._apart else None)
        self.health = Health(
            settings.role, self.exchange, self.node, history, self.snapshotter, self.metrics
        )
        self.app = Starlette()
        self.app.router.redirect_slashes = False  # Else DELETE /orders/ would cancel every order.
        self.uvicorn_options: dict[str, Any] = {}
        self._tasks: list[Work] = []
        self._leader_tasks: list[Work] = []
        self._on_start: list[Work] = []
        self._on_lead: list[Work] = []
        self._on_stop: list[Work] = []
        self._was_leading = False
        self.add_task(partial(watch_delay, self.metrics))
        if settings.role == "server":
            self.on_start(self._losses.note_start)
            self.add_task(self._losses.note_progress)
            bridging = Bridging(self.exchange, history)
            self.on_lead(bridging.check)
            self.on_lead(bridging.restate_profile)
            self.add_task(bridging.run)
            if (backups := Backups(settings, store.url, self.metrics)).wanted:
                self.add_task(backups.run, leader_only=True)

    def add_reader(self, reader: Reader) -> None:
        self.node.replica.readers.append(reader)

    def add_projection(self, *projections: Projection) -> None:
        self.history.projections += projections

    def add_task(self, work: Work, *, leader_only: bool = False) -> None:
        """Run in the background, and again if it raises. A leader's task ends with its lead."""
        (self._leader_tasks if leader_only else self._tasks).append(work)

    def on_start(self, work: Work) -> None:
        """Run after recovery, before the first connection. Commands are not accepted yet."""
        self._on_start.append(work)

    def on_lead(self, work: Work) -> None:
        """Run each time this process becomes the leader, before it reports that it is ready."""
        self._on_lead.append(work)

    def on_stop(self, work: Work) -> None:
        """Run when the connections have closed, while commands are still accepted."""
        self._on_stop.append(work)

    async def run(self, assemble: Assemble, sock: socket.socket, stop: asyncio.Event) -> None:
        """Recover, serve until `stop` is set, and stop cleanly."""
        await race(self._load(assemble), stop.wait())
        if not stop.is_set():
            writing = [] if self._apart else [self._write_history]
            await race(self._serve(sock, stop), keep_running(writing, self.metrics))

    async def _load(self, assemble: Assemble) -> None:
        await self.store.check_safety()
        await self.node.load()
        if self.settings.role == "server":
            await self._losses.check()
        assemble(self)
        self.history.prepare()

    async def _write_history(self) -> None:
        await self.history.write(partial(self.node.source.fetch, over_gaps=True))

    async def _serve(self, sock: socket.socket, stop: asyncio.Event) -> None:
        await race(self._start(), stop.wait())
        if stop.is_set():
            return
        try:
            await race(self.node.run(self._lead), self._listen(sock, stop))
        finally:
            await self.node.resign()
        await self._save()

    async def _start(self) -> None:
        await self.node.recover()
        self.exchange.live = True
        for work in self._on_start:
            await _when_available(work)

    async def _listen(self, sock: socket.socket, stop: asyncio.Event) -> None:
        http = listener.Listener(self.app, self.settings, self.uvicorn_options)
        own = [self.snapshotter.run, self._relay.forward] if self._apart else []
        compiled = not core.__file__.endswith(".py")
        log.info("listening", url=self.url, role=self.settings.role, compiled=compiled)
        await race(http.serve_until(stop, sock), keep_running(self._tasks + own, self.metrics))
        for work in self._on_stop:
            try:
                await work()
            except Exception:
                log.exception("a service did not stop cleanly")
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                await self.node.sequencer.drained()
        self._was_leading = self.exchange.leading
        self.node.status.begin("stopping")

    async def _lead(self) -> None:
        async def open_and_work() -> None:
            for work in self._on_lead:
                await _when_available(work)
            self.health.opened = True
            await keep_running(self._leader_tasks, self.metrics)

        source = self.node.source
        duties: list[Work] = [
            self.snapshotter.run,
            partial(source.mailbox.serve, source.answer),
            partial(self._relay.serve, self.exchange.submit),
        ]
        try:
            await race(open_and_work(), keep_running(duties, self.metrics))
        finally:
            self.health.opened = False

    async def _save(self) -> None:
        try:
            if self._was_leading or self._apart:
                await self.snapshotter.save_last()
            if self.settings.role == "server":
                await self.history.caught_up()
                await self._losses.note_stop()
        except (Unavailable, *AWAY) as error:
            log.warning("the next start will replay the journal's tail", cause=repr(error))


async def _when_available(work: Work) -> None:
    while True:
        try:
            await work()
            return
        except (Unavailable, RedisError):
            await asyncio.sleep(0.25)


async def serve(settings: Settings, assemble: Assemble, stop: asyncio.Event) -> None:
    """Run one process in the current loop. Raises Refusal if it cannot start or go on."""
    async with own_store(settings) as store:
        with (
            naming_repair(),
            listener.bind(settings) as sock,
            closing(History(settings.data / HISTORY_FILE)) as history,
        ):
            server = Server(settings, store, history, listener.address(sock))
            try:
                await server.run(assemble, sock, stop)
            except Trimmed as error:
                raise Refusal("missing_batches", str(error)) from None
            except RedisError as error:
                raise Refusal("no_redis", f"Redis failed: {masked(str(error))}") from None


def run(settings: Settings, assemble: Assemble) -> None:
    """Be the process: run until SIGTERM or Ctrl-C. A second Ctrl-C ends it at once."""
    configure_logs(settings)
    listener.allow_many_connections()
    gc.disable()  # Until `pace_collector` takes over.
    sys.setswitchinterval(0.001)  # So that a busy thread keeps the loop waiting only briefly.

    def assemble_paced(server: Server) -> None:
        assemble(server)
        server.add_task(pace_collector(server.exchange))

    async def main() -> None:
        stop = asyncio.Event()

        def on_signal(number: int) -> None:
            if stop.is_set() and number == signal.SIGINT:
                os._exit(128 + number)
            stop.set()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
        await serve(settings, assemble_paced, stop)
        log.info("stopped")

    uvloop.run(main())
