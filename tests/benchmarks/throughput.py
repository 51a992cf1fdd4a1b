"""Requests answered each second under the ordinary load, beside a bare Starlette JSON echo.

python -m tests.benchmarks.throughput
"""

import subprocess
import sys
from collections import defaultdict
from functools import partial
from statistics import mean, median

import uvicorn
from starlette.applications import Starlette
from starlette.routing import WebSocketRoute

from tests.benchmarks.fanout import listens
from tests.benchmarks.ordinary import COUNTERS, drive, market, traders
from tests.harness import ROOT, free_port, wait_until

REQUESTS = 200_000
"""Enough for snapshots, and for history to have to keep up."""
HISTORIES = 10
MANY_COUNTERS = 1_000
ROUNDS = 3


def serve_echo(port):
    async def echo(websocket):
        await websocket.accept()
        async for message in websocket.iter_json():
            await websocket.send_json(message)

    app = Starlette(routes=[WebSocketRoute("/ws/v1", echo)])
    uvicorn.run(app, port=port, log_level="critical", ws_ping_interval=None)


def echo_rate():
    port = free_port()
    command = [sys.executable, "-m", "tests.benchmarks.throughput", str(port)]
    with subprocess.Popen(command, cwd=ROOT) as process:
        try:
            wait_until(lambda: listens(port))
            return drive(port, traders(), REQUESTS // 2)[0]
        finally:
            process.terminate()


def market_rate(venue="plain", listed=COUNTERS, traded=COUNTERS):
    everyone = traders(traded)
    with market(everyone, venue, listed) as server:
        return drive(server.port, everyone, REQUESTS)


def history_shares(clears):
    """A market that has had many rounds takes turns with new ones."""
    everyone = traders()
    with market(everyone) as server:
        for number in range(HISTORIES - 1 + ROUNDS):
            for trader in everyone if clears else ():
                trader.cancel_all(server.port)
            rate, _ = drive(server.port, everyone, REQUESTS)
            if number >= HISTORIES - 1:
                yield rate / market_rate()[0]


CASES = {
    **{venue: partial(market_rate, venue) for venue in ("plain", "pstx", "bursa")},
    "plain, 1,000 counters listed": partial(market_rate, listed=MANY_COUNTERS),
    "plain, 1,000 counters traded": partial(market_rate, "plain", MANY_COUNTERS, MANY_COUNTERS),
}


def main():
    # They take turns, and each rate is set against the echoes just before and after it.
    echoes, results = [echo_rate()], defaultdict(list)
    for _ in range(ROUNDS):
        for title, case in CASES.items():
            rate, refused = case()
            echoes.append(echo_rate())
            results[title].append((rate, rate / mean(echoes[-2:]), refused))
    print(f"\nThe ordinary load: requests a second, the median of {ROUNDS} rounds")
    print(f"  {'A Starlette echo':<32}{median(echoes):>8,.0f}")
    for title, rounds in results.items():
        rates, ratios, refused = zip(*rounds, strict=True)
        ratio = f"{median(ratios):.2f} x echo ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"  {title:<32}{median(rates):>8,.0f}   {ratio}, {max(refused):.1%} refused")
    print(f"  With {HISTORIES} times the history, as a share of a new market's rate")
    for title, clears in (("from empty books", True), ("with every order left resting", False)):
        shares = sorted(history_shares(clears))
        print(f"    {title:<30}{median(shares):>8.2f}   ({shares[0]:.2f} to {shares[-1]:.2f})")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve_echo(int(sys.argv[1]))
    else:
        main()
