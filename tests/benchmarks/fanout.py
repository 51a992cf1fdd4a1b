"""Deliveries for each CPU-second of a server, beside other ways to broadcast from Python.

python -m tests.benchmarks.fanout

Each server runs in a process of its own on uvloop, and sends a burst when this one asks. The next
burst is asked for only when every subscriber has read the whole of the last.
"""

import asyncio
import os
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import msgspec
import uvloop

from feeds.channel import Channel, Source
from feeds.stream import Stream
from feeds.wire.base import Snapshot
from feeds.wire.market import DepthUpdate
from terminal.cli import assembly
from terminal.process import server
from terminal.process.listener import allow_many_connections
from terminal.setup.settings import Settings
from tests.feeds.wires import Deaf
from tests.harness import ROOT, free_port, wait_until

SUBSCRIBERS = 1000
ROUNDS = {1: 100, 20: 15}
"""By the number of updates in a burst."""
MARK = b'"checksum"'


def update():
    when = "2025-07-16T02:30:00.000000Z"
    return DepthUpdate(counter="ACME", time=when, bids=[("10.50", 100)], asks=[], checksum=1234567)


async def obey(send_burst):
    """Send as many updates as each byte on standard input says. For 0, report the CPU time."""
    commands = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(commands)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    while command := await commands.read(1):
        if command[0]:
            await send_burst(command[0])
        else:
            os.write(1, f"cpu {time.process_time()}\n".encode())


def serve_kaunter(port):
    stream = Stream()

    async def send_burst(size):
        for _ in range(size):
            stream.publish(update())

    def assemble(running):
        source = Source(stream, Snapshot)
        hub = assembly.market_server(running).connections.hub
        hub.add(Channel("bench", "", "market", (), lambda *_: source))
        running.add_task(lambda: obey(send_burst))

    with tempfile.TemporaryDirectory() as data:
        settings = Settings(
            data=Path(data), venue="plain", port=port, rate_limit=False, log_level="error"
        )
        server.run(settings, assemble)


async def serve_websockets(port):
    from websockets.asyncio.server import broadcast, serve

    async def send_burst(size):
        for _ in range(size):
            broadcast(listener.connections, msgspec.json.encode(update()).decode())

    async def handle(connection):
        await connection.send("welcome")
        await connection.wait_closed()

    async with serve(handle, "127.0.0.1", port, compression=None, ping_interval=None) as listener:
        await obey(send_burst)


async def serve_picows(port):
    import picows

    transports = []

    class Listener(picows.WSListener):
        def on_ws_connected(self, transport):
            transports.append(transport)
            transport.send(picows.WSMsgType.TEXT, b"welcome")

    async def send_burst(size):
        for _ in range(size):
            data = msgspec.json.encode(update())
            for transport in transports:
                transport.send(picows.WSMsgType.TEXT, data)

    async with await picows.ws_create_server(lambda _: Listener(), "127.0.0.1", port):
        await obey(send_burst)


async def serve_starlette(port):
    import uvicorn
    from starlette.applications import Starlette
    from starlette.routing import WebSocketRoute

    sockets = []

    async def handle(websocket):
        await websocket.accept()
        sockets.append(websocket)
        await websocket.send_text("welcome")
        async for _ in websocket.iter_text():
            pass

    async def send_burst(size):
        for _ in range(size):
            message = msgspec.to_builtins(update())
            for websocket in sockets:
                await websocket.send_json(message)

    app = Starlette(routes=[WebSocketRoute("/ws/v1", handle)])
    config = uvicorn.Config(app, port=port, log_level="critical", ws_ping_interval=None)
    await asyncio.gather(uvicorn.Server(config).serve(), obey(send_burst))


SERVERS = {
    "Kaunter": serve_kaunter,
    "websockets.broadcast": lambda port: uvloop.run(serve_websockets(port)),
    "picows": lambda port: uvloop.run(serve_picows(port)),
    "Starlette send_json": lambda port: uvloop.run(serve_starlette(port)),
}


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def receive(selector, wanted):
    """Read until the subscribers have this many updates between them."""
    while wanted:
        ready = selector.select(60)
        assert ready, f"{wanted} updates never came"
        for key, _ in ready:
            data = key.data[0] + key.fileobj.recv(1 << 16)
            key.data[0] = data[1 - len(MARK) :]  # A mark can be split between two reads.
            wanted -= data.count(MARK)


def measure(name):
    """Deliveries for each CPU-second, by the size of a burst."""
    port = free_port()
    command = [sys.executable, "-m", "tests.benchmarks.fanout", name, str(port)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, bufsize=0, **pipes))
        stack.callback(process.terminate)
        selector = stack.enter_context(selectors.DefaultSelector())

        def cpu_seconds():
            process.stdin.write(b"\0")
            return next(float(row[4:]) for row in process.stdout if row.startswith(b"cpu "))

        wait_until(lambda: listens(port))
        for _ in range(SUBSCRIBERS):
            request = {"op": "subscribe", "channel": "bench"}
            subscriber = stack.enter_context(Deaf(port, request, buffer_bytes=1 << 16))
            subscriber.socket.recv(1024)
            selector.register(subscriber.socket, selectors.EVENT_READ, [b""])
        rates = {}
        for size, rounds in ROUNDS.items():
            start = cpu_seconds()
            for _ in range(rounds):
                process.stdin.write(bytes([size]))
                receive(selector, size * SUBSCRIBERS)
            rates[size] = size * rounds * SUBSCRIBERS / (cpu_seconds() - start)
        return rates


def main():
    rates = {name: measure(name) for name in SERVERS}
    for size in ROUNDS:
        print(f"\n{SUBSCRIBERS:,} subscribers, bursts of {size}: deliveries for each CPU-second")
        for name, rate in rates.items():
            ratio = rate[size] / rates["websockets.broadcast"][size]
            print(f"  {name:<22}{rate[size]:>12,.0f}{ratio:>8.2f} x websockets.broadcast")


if __name__ == "__main__":
    allow_many_connections()
    if len(sys.argv) > 1:
        SERVERS[sys.argv[1]](int(sys.argv[2]))
    else:
        main()
