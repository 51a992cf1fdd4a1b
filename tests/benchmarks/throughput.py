"""Durable, acknowledged orders a second over websockets, beside a bare Starlette JSON echo.

python -m tests.benchmarks.throughput
"""

import subprocess
import sys

import uvicorn
from starlette.applications import Starlette
from starlette.routing import WebSocketRoute

from tests.benchmarks.fanout import listens
from tests.benchmarks.load import ARRAY, enter, framed, orders, pump, running_venue
from tests.feeds.wires import Deaf
from tests.harness import ROOT, free_port, wait_until

ORDERS = 300_000
"""Enough for two snapshots, and for history to have to keep up."""
HISTORIES = 10


def serve_echo(port):
    async def echo(websocket):
        await websocket.accept()
        async for message in websocket.iter_json():
            await websocket.send_json(message)

    app = Starlette(routes=[WebSocketRoute("/ws/v1", echo)])
    uvicorn.run(app, port=port, log_level="critical", ws_ping_interval=None)


def echo_rate(total=100_000):
    port, requests = free_port(), orders("buy", 0)
    chunks = [b"".join(framed(next(requests)) for _ in range(ARRAY))] * (total // ARRAY)
    command = [sys.executable, "-m", "tests.benchmarks.throughput", str(port)]
    with subprocess.Popen(command, cwd=ROOT) as process:
        try:
            wait_until(lambda: listens(port))
            with Deaf(port, buffer_bytes=1 << 20) as client:
                return total / pump({client: chunks}, b'"op"')
        finally:
            process.terminate()


def main():
    echo = echo_rate()
    print(f"\nMessages a second\n  {'A Starlette echo, one a frame':<44}{echo:>8,.0f}")
    for title, crossing in (("none", 0), ("one in ten", 0.1), ("every second one", 0.5)):
        with running_venue() as venue:
            rate = enter(venue, ORDERS, crossing)
        print(f"  {f'Orders, of which {title} trades':<44}{rate:>8,.0f}{rate / echo:>7.2f} x echo")
    with running_venue() as venue:
        rates = [enter(venue, ORDERS // 3, 0.5) for _ in range(HISTORIES + 1)]
    print(f"  With {HISTORIES} times the history, {rates[-1] / rates[1]:.2f} x the rate")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve_echo(int(sys.argv[1]))
    else:
        main()
