"""Real servers for tests: in a thread of the test, or as processes, each on a free port."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import redis
import uvloop

from engine.events import Refused
from engine.values.units import parse_time, time_text
from terminal.cli import assembly
from terminal.process.server import serve
from terminal.setup.profiles import load_profile
from terminal.setup.settings import Settings
from terminal.storage.redis.embedded import valkey_binary

ROOT = Path(__file__).parent.parent
TRADING = "2025-07-16 10:30"
"""A Wednesday morning on which every built-in venue trades continuously."""
PATIENCE = 60
ASSEMBLIES = {
    "server": assembly.market_server,
    "gateway": assembly.gateway,
    "surveillance": assembly.surveillance,
}

_http = httpx.Client(trust_env=False, timeout=5, headers={"connection": "close"})


def free_port():
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


def wait_until(condition, timeout=PATIENCE, what=None):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        time.sleep(0.02)
    return value


def children(pid):
    """The ids of a process's children. Linux only."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(path.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(path.parent.name))
    return found


def venue_time(venue, text):
    return parse_time(text, ZoneInfo(load_profile(str(venue)).schedule.timezone))


class _Running:
    port = 0

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def ws_url(self):
        return f"ws://127.0.0.1:{self.port}/ws/v1"

    def answers(self, path="/readyz"):
        try:
            return _http.get(self.url + path).status_code == 200
        except httpx.TransportError:
            return False

    def health(self):
        return _http.get(self.url + "/healthz").json()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class LocalServer(_Running):
    """A whole server on its own loop in a thread, so any kind of test can use it.

    `assemble` gives it its `services`, by default those of its role, and each of `parts` then adds
    to it. `at` is venue-local; None is the real clock. Other keywords are `Settings`.
    """

    def __init__(
        self, data, venue="plain", at=TRADING, parts=(), assemble=None, port=0, **settings
    ):
        self.data, self.venue, self.at, self.port = Path(data), venue, at, port or free_port()
        self.settings = settings
        self.assemble = assemble or ASSEMBLIES[settings.get("role", "server")]
        self.parts = list(parts)
        self.server = self.services = self._thread = self._error = None

    def start(self, ready=True):
        """With `ready` false, wait only until it listens, as for a standby."""
        settings = Settings(
            data=self.data,
            venue=self.venue and str(self.venue),
            port=self.port,
            market_time=venue_time(self.venue, self.at) if self.venue and self.at else None,
            **self.settings,
        )
        self._thread = threading.Thread(target=self._run, args=[settings], daemon=True)
        self._thread.start()
        path = "/readyz" if ready else "/healthz"
        wait_until(lambda: not self._thread.is_alive() or self.answers(path), what=path)
        self._raise_error()
        return self

    def stop(self):
        if self.running:
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join(PATIENCE)
            assert not self.running, "the server did not stop"
        self._raise_error()

    def restart(self, at=None):
        """Stop cleanly, and start again on the same port, at a later market time if given."""
        self.stop()
        self.at = at or self.at
        return self.start()

    @property
    def running(self):
        return self._thread is not None and self._thread.is_alive()

    @property
    def exchange(self):
        return self.server.exchange

    def call(self, coroutine):
        """Run a coroutine on the server's loop."""
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE)

    def submit(self, *commands):
        return self.call(self.exchange.submit(commands))

    def must(self, *commands):
        """Submit commands that have to succeed."""
        results = self.submit(*commands)
        refusals = [e for events in results for e in events if isinstance(e, Refused)]
        assert not refusals, refusals
        return results

    def read(self, view):
        return self.call(self.exchange.read(view))

    def query(self, sql, *parameters):
        """Rows of history as tuples, once it has caught up."""
        self.call(self.server.history.caught_up())
        return [tuple(row) for row in self.call(self.server.history.query(sql, parameters))]

    def go(self, to):
        """Move the market's clock forward to a venue-local time."""
        zone = ZoneInfo(self.exchange.profile.schedule.timezone)
        self.call(self.exchange.advance_clock(parse_time(to, zone)))

    def _run(self, settings):
        async def main():
            self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
            await serve(settings, self._assemble, self._stop)

        try:
            uvloop.run(main())
        except BaseException as error:
            self._error = error

    def _assemble(self, server):
        self.server, self.services = server, self.assemble(server)
        for part in self.parts:
            part(server)

    def _raise_error(self):
        error, self._error = self._error, None
        if error:
            raise error


class _Process:
    process = None

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def signal(self, number):
        self.process.send_signal(number)

    def stop(self):
        """SIGTERM. Returns the exit status."""
        if self.running:
            self.signal(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(PATIENCE)
            finally:
                self.kill()
        return self.process and self.process.returncode

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()


class ServerProcess(_Process, _Running):
    """`kaunter serve`, or another `command` that takes --port and --data, in its own process."""

    def __init__(self, data, venue="plain", at=TRADING, command="serve", args=(), env=None, port=0):
        self.data, self.venue, self.at, self.port = Path(data), venue, at, port or free_port()
        self.command, self.args, self.env = command, list(args), env or {}
        self.program = [sys.executable, "-m", "terminal"]
        self._log = self.data.with_name(f"{self.data.name}-{self.port}.log")

    @property
    def output(self):
        """All that it has printed and logged, over every start."""
        return self._log.read_text()

    def spawn(self):
        words = [self.command, "--port", self.port, "--data", self.data, *self.args]
        if self.venue and self.command in ("serve", "demo"):
            words += ["--venue", self.venue]
        if self.venue and self.at and self.command == "serve":
            words += ["--market-time", time_text(venue_time(self.venue, self.at))]
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.program, *map(str, words)],
                cwd=ROOT,
                env=os.environ | {"PYTHONUNBUFFERED": "1"} | self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def start(self, ready=True):
        """With `ready` false, wait only until it listens, as for a standby."""
        return self.spawn().wait("/readyz" if ready else "/healthz")

    def wait(self, path="/readyz"):
        try:
            wait_until(lambda: not self.running or self.answers(path), what=path)
            assert self.running, "the server stopped"
        except AssertionError as error:
            self.kill()
            raise AssertionError(f"{error}\n{self.output[-4000:]}") from None
        return self

    def restart(self, at=None):
        """Start again on the same port, after a clean stop unless it has been killed."""
        self.stop()
        self.at = at or self.at
        return self.start()


class RedisProcess(_Process):
    """A durable Valkey on a loopback port. `options` are its own, with _ for -."""

    def __init__(self, folder, **options):
        self.folder, self.port = Path(folder), free_port()
        self.options = {"appendonly": "yes", "appendfsync": "always", "hz": 50} | options
        self.password = options.get("requirepass")
        self.client = redis.Redis("127.0.0.1", self.port, password=self.password, retry=None)

    @property
    def url(self):
        return f"redis://{f':{self.password}@' if self.password else ''}127.0.0.1:{self.port}"

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        options = {"bind": "127.0.0.1", "port": self.port, "save": '""'} | self.options
        lines = [f"{key.replace('_', '-')} {value}\n" for key, value in options.items()]
        (self.folder / "valkey.conf").write_text("".join(lines))
        return self.launch([valkey_binary(), "valkey.conf"])

    def launch(self, command, env=None):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=env, stdout=log, stderr=log
            )
        wait_until(self._answers, what="Redis")
        return self

    def _answers(self):
        assert self.running, (self.folder / "log").read_text()[-2000:]
        try:
            return self.client.ping()
        except redis.RedisError:
            return False

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.client.close()
        self.kill()
