"""From when an order was due until each subscriber has its tick, beside one synced Redis append.

python -m tests.benchmarks.latency [PLOT.png]

The load is open: orders are due at fixed times whatever the server does.
"""

import gc
import selectors
import sys
import tempfile
import time
from contextlib import ExitStack

from tests.benchmarks.load import ACK, Tally, connect, enter, framed, order, running_venue
from tests.feeds.wires import Deaf
from tests.harness import RedisProcess

RATE = 1_000
SECONDS = 15
SUBSCRIBERS = 100
RESTING = 100_000
SHARES = (0.5, 0.9, 0.99, 0.999)


def append_times():
    with tempfile.TemporaryDirectory() as folder, RedisProcess(folder) as redis:
        times = []
        for _ in range(5_000):
            started = time.perf_counter()
            redis.client.xadd("journal", {"batch": bytes(300)})
            times.append(time.perf_counter() - started)
        return sorted(times)


def tick_times(venue, every=1):
    """One order in `every` trades, and the others rest."""
    total = RATE * SECONDS
    venue.seller.sell(total, "10.00", "ACME")
    frames = [framed(order("buy", 990 if index % every else 1000, 1)) for index in range(total)]
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        trader = stack.enter_context(connect(venue, venue.buyer)).socket
        selector.register(trader, selectors.EVENT_READ, Tally(ACK))
        request = {"op": "subscribe", "channel": "trades", "counter": "ACME"}
        for _ in range(SUBSCRIBERS):
            client = stack.enter_context(Deaf(venue.server.port, request, buffer_bytes=1 << 18))
            client.socket.recv(1 << 16)
            selector.register(client.socket, selectors.EVENT_READ, Tally(b'"trade_id"'))
        arrivals, sent, missing = [], 0, total // every * SUBSCRIBERS
        gc.disable()
        start = time.perf_counter()
        while missing:
            elapsed = time.perf_counter() - start
            assert elapsed < SECONDS + 30, f"{missing} ticks never came"
            due = min(int(elapsed * RATE) + 1, total)
            if due > sent:
                trader.sendall(b"".join(frames[sent:due]))
                sent = due
            for key, _ in selector.select(1 / RATE):
                found = key.data.read(key.fileobj)
                if found and key.fileobj is not trader:
                    arrivals.append((time.perf_counter(), key.data.count, found))
                    missing -= found
        gc.enable()
    return sorted(
        when - start - index * every / RATE
        for when, count, found in arrivals
        for index in range(count - found, count)
    )


def milliseconds(times, share):
    return 1000 * times[int(share * len(times))]


def plot(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    shares = [1 - 10 ** (-step / 40) for step in range(4, 133)]
    for (title, times), line in zip(results.items(), (":", "-", "--", "-", "--"), strict=True):
        curve = [milliseconds(times, share) for share in shares]
        axes.plot([1 / (1 - share) for share in shares], curve, line, label=title)
    axes.set(xscale="log", xlabel="Percentile", ylabel="Milliseconds", ylim=0)
    axes.set_xticks([1 / (1 - share) for share in SHARES], [f"{100 * s:g}" for s in SHARES])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(path=None):
    results = {"One synced Redis append": append_times()}
    for title, every in (("One order in ten trades", 10), ("Every order trades", 1)):
        for note, seconds in (("", 3600), (", snapshots every 2 s", 2)):
            with running_venue(snapshot_seconds=seconds, snapshot_commands=10**9) as venue:
                enter(venue, RESTING)
                time.sleep(3)
                results[title + note] = tick_times(venue, every)
    heading = f"Milliseconds, {RATE:,} orders/s, {SUBSCRIBERS} subscribers"
    print(f"\n{heading:<48}" + "".join(f"{f'p{100 * share:g}':>8}" for share in SHARES))
    for title, times in results.items():
        print(f"  {title:<46}" + "".join(f"{milliseconds(times, s):>8.2f}" for s in SHARES))
    if path:
        plot(results, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
