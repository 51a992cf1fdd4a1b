"""Durable, acknowledged orders a second over websockets, beside a bare Starlette JSON echo.

python -m tests.benchmarks.throughput
"""

import subprocess
import sys
from collections import defaultdict
from statistics import mean, median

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
ROUNDS = 3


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


def order_rate(crossing):
    with running_venue() as venue:
        return enter(venue, ORDERS, crossing)


def main():
    # They take turns, and each rate is set against the echoes just before and after it.
    echoes, rates, ratios = [echo_rate()], defaultdict(list), defaultdict(list)
    for _ in range(ROUNDS):
        for title, crossing in (("none", 0), ("one in ten", 0.1), ("every second one", 0.5)):
            rates[title].append(order_rate(crossing))
            echoes.append(echo_rate())
            ratios[title].append(rates[title][-1] / mean(echoes[-2:]))
    print(f"\nMessages a second, the median of {ROUNDS} rounds")
    print(f"  {'A Starlette echo, one a frame':<44}{median(echoes):>8,.0f}")
    for title, each in ratios.items():
        label, spread = f"Orders, of which {title} trades", f"{min(each):.2f} to {max(each):.2f}"
        print(f"  {label:<44}{median(rates[title]):>8,.0f}{median(each):>7.2f} x echo ({spread})")
    with running_venue() as venue:
        later = [enter(venue, ORDERS // 3, 0.5) for _ in range(HISTORIES + 1)]
    print(f"  With {HISTORIES} times the history, {later[-1] / later[1]:.2f} x the rate")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve_echo(int(sys.argv[1]))
    else:
        main()
