"""The least that a server must do between an order and its ticks: what the machine allows.

It reads frames, makes them durable in one synced append, and writes a fixed tick to each
subscriber. It checks and matches nothing.
"""

import asyncio
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import uvloop
from redis.asyncio import ConnectionPool
from websockets.asyncio.server import serve

from feeds.framing import as_json
from terminal.storage.redis.append_connection import AppendConnection
from tests.benchmarks.fanout import listens
from tests.harness import ROOT, RedisProcess, free_port, wait_until

TICK = b'{"trade_id":"%b"}' % (b"0" * 170)


async def relay(port, redis_url):
    journal = AppendConnection(ConnectionPool.from_url(redis_url), 5)
    waiting, subscribers = asyncio.Queue(), set()

    async def handle(connection):
        async for message in connection:
            if "subscribe" not in message:
                waiting.put_nowait(message)
                continue
            await connection.send("[]")
            subscribers.add(connection.transport)
            await connection.wait_closed()
            subscribers.remove(connection.transport)

    async with serve(handle, "127.0.0.1", port, compression=None, ping_interval=None):
        while True:
            batch = [await waiting.get(), *(waiting.get_nowait() for _ in range(waiting.qsize()))]
            await journal.send(("XADD", "journal", "*", "batch", "".join(batch)))
            frames = as_json([TICK] * len(batch))
            for transport in subscribers:
                transport.write(frames)


@contextmanager
def bare_relay():
    """Yields its port."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, RedisProcess(folder) as redis:
        command = [sys.executable, "-m", "tests.benchmarks.bare_relay", str(port), redis.url]
        with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
            try:
                wait_until(lambda: listens(port))
                yield port
            finally:
                process.terminate()


if __name__ == "__main__":
    uvloop.run(relay(int(sys.argv[1]), sys.argv[2]))
