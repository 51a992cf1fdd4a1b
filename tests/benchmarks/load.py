"""What the server's benchmarks share: a market to load, and a client that costs little."""

import json
import selectors
import socket
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from random import Random

from websockets.frames import Frame, Opcode

from tests.feeds.wires import Deaf, Venue
from tests.harness import ServerProcess, children

ARRAY = 100
IN_FLIGHT = 400
ACK = b'"type":"ack"'
_ids = count(1)


def load_env(**settings):
    """Default settings, but no limits on an account, and no pings: these clients answer none."""
    settings = {"rate_limit": "false", "sockets_ping_interval_ms": 600_000} | settings
    return {f"KAUNTER_{key.upper()}": str(value) for key, value in settings.items()}


@contextmanager
def running_venue(**settings):
    """A real `kaunter serve` with ACME listed."""
    with (
        tempfile.TemporaryDirectory() as folder,
        ServerProcess(Path(folder, "data"), env=load_env(**settings)) as server,
    ):
        venue = Venue(server)
        venue.counter("ACME", "10.00")
        yield venue


def connect(port, key):
    client = Deaf(port, key=key, buffer_bytes=1 << 20)
    # As every websocket library does: otherwise the kernel holds small orders back.
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def order(side, cents, quantity, **terms):
    number = next(_ids)
    return {
        "op": "place",
        "id": number,
        "client_order_id": f"order-{number}",
        "counter": "ACME",
        "side": side,
        "price": f"{cents // 100}.{cents % 100:02}",
        "quantity": quantity,
        **terms,
    }


def orders(side, crossing, seed=1):
    """Orders up to 2.00 behind 10.00 without end, but for a share that crosses to trade."""
    random, sign = Random(f"{side}{seed}"), 1 if side == "buy" else -1
    while True:
        if random.random() < crossing:
            yield order(side, 1000 + sign * 200, 10, validity="ioc")
        else:
            yield order(side, 1000 - sign * random.randint(1, 200), 10)


def framed(message):
    return Frame(Opcode.TEXT, json.dumps(message).encode()).serialize(mask=True)


def in_arrays(requests, total):
    return [framed([next(requests) for _ in range(ARRAY)]) for _ in range(total // ARRAY)]


class Tally:
    """Counts a mark in a stream of bytes, also where two reads split it."""

    def __init__(self, mark):
        self.mark, self.count, self._tail = mark, 0, b""

    def read(self, sock):
        return self.take(sock.recv(1 << 16))

    def take(self, data):
        assert data, "the server closed the connection"
        data = self._tail + data
        self._tail = data[1 - len(self.mark) :]
        found = data.count(self.mark)
        self.count += found
        return found


def pump(loads):
    """Send each client its chunks of ARRAY requests, a few ahead. Returns the seconds taken."""
    with selectors.DefaultSelector() as selector:
        started, sent = time.perf_counter(), dict.fromkeys(loads, 0)
        tallies = {client: Tally(ACK) for client in loads}
        for client in loads:
            selector.register(client.socket, selectors.EVENT_READ, client)
        while any(tallies[client].count < len(loads[client]) * ARRAY for client in loads):
            for client, chunks in loads.items():
                room = (tallies[client].count + IN_FLIGHT) // ARRAY
                client.socket.sendall(b"".join(chunks[sent[client] : room]))
                sent[client] = room
            ready = selector.select(30)
            assert ready, "some requests were not acknowledged"
            for key, _ in ready:
                tallies[key.data].read(key.fileobj)
        return time.perf_counter() - started


def enter(venue, total, crossing=0.0):
    """Enter orders on both sides as fast as they are acknowledged. Returns orders a second."""
    with ExitStack() as stack:
        loads = {
            stack.enter_context(connect(venue.server.port, trader.key)): in_arrays(
                orders(side, crossing), total // 2
            )
            for side, trader in (("buy", venue.buyer), ("sell", venue.seller))
        }
        return total / pump(loads)


def memory_mib(pid, figure="VmRSS"):
    rows = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(row.split()[1]) for row in rows if row.startswith(figure)) / 1024


def helper_pid(server, word):
    """The server's Redis ("valkey") or its history writer ("history")."""
    found = children(server.process.pid)
    return next(pid for pid in found if word in Path(f"/proc/{pid}/cmdline").read_text())
