"""Memory over a long steady load, in which the book stays the same size.

python -m tests.benchmarks.soak [MINUTES]
"""

import selectors
import sys
import time
from collections import deque
from contextlib import ExitStack

from tests.benchmarks.load import (
    Tally,
    connect,
    framed,
    helper_pid,
    memory_mib,
    orders,
    running_venue,
)
from tests.feeds.wires import Deaf

FRAMES_A_SECOND = 20
ORDERS_A_FRAME = 25
LIFETIME = 10_000
"""An order is cancelled once its trader has placed this many more."""
SUBSCRIBERS = 20


def requests(side):
    live = deque()
    for request in orders(side, 0.1):
        live.append(request["client_order_id"])
        old = [live.popleft()] if len(live) > LIFETIME else []
        yield [request, *({"op": "cancel", "client_order_id": name} for name in old)]


def main(minutes=20):
    with running_venue(sockets_ping_timeout_ms=600_000) as venue, ExitStack() as stack:
        server, selector = venue.server, stack.enter_context(selectors.DefaultSelector())
        pids = server.process.pid, helper_pid(server, "history"), helper_pid(server, "valkey")
        flows, acks = {"buy": requests("buy"), "sell": requests("sell")}, 0
        channels = [
            {"op": "subscribe", "channel": name, "counter": "ACME"}
            for name in ("depth", "trades", "ticker")
        ]
        print("\nMiB in memory   requests acknowledged  server  history   Redis")
        for minute in range(1, int(minutes) + 1):
            # Everyone connects anew each minute, so that a leak in connections would show too.
            with ExitStack() as connections:
                traders = {
                    side: connections.enter_context(connect(venue.server.port, trader.key))
                    for side, trader in (("buy", venue.buyer), ("sell", venue.seller))
                }
                watchers = [
                    connections.enter_context(Deaf(server.port, *channels, buffer_bytes=1 << 20))
                    for _ in range(SUBSCRIBERS)
                ]
                for client in (*traders.values(), *watchers):
                    selector.register(client.socket, selectors.EVENT_READ, Tally(b'"type":"ack"'))
                    connections.callback(selector.unregister, client.socket)
                start = time.monotonic()
                for frame in range(1, 60 * FRAMES_A_SECOND + 1):
                    for side, client in traders.items():
                        batch = [r for _ in range(ORDERS_A_FRAME) for r in next(flows[side])]
                        client.socket.sendall(framed(batch))
                    while (pause := start + frame / FRAMES_A_SECOND - time.monotonic()) > 0:
                        acks += sum(key.data.read(key.fileobj) for key, _ in selector.select(pause))
            sizes = "".join(f"{memory_mib(pid):>8.0f}" for pid in pids)
            print(f"  minute {minute:<3}{acks:>25,}{sizes}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
