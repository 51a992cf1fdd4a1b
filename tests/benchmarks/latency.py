"""From when an order was due until each subscriber has its tick, beside what the machine allows.

python -m tests.benchmarks.latency [PLOT.png]

The load is open: orders are due at fixed times whatever the server does. The cases take turns, so
that a busy spell of the host falls on all of them.
"""

import gc
import os
import selectors
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import Path

from tests.benchmarks.bare_relay import bare_relay
from tests.benchmarks.load import ACK, Tally, connect, enter, framed, order, running_venue
from tests.feeds.wires import Deaf
from tests.harness import RedisProcess

RATE = 1_000
SECONDS = 5
ROUNDS = 4
SNAPSHOT_SECONDS = 2
SUBSCRIBERS = 100
RESTING = 100_000
SHARES = (0.5, 0.9, 0.99, 0.999)


def append_times():
    with tempfile.TemporaryDirectory() as folder, RedisProcess(folder) as redis:
        times = []
        for _ in range(2_000):
            started = time.perf_counter()
            redis.client.xadd("journal", {"batch": bytes(300)})
            times.append(time.perf_counter() - started)
        return sorted(times)


def venue_times(venue, every):
    venue.seller.sell(RATE * SECONDS // every, "10.00", "ACME")
    return tick_times(venue.server.port, venue.buyer.key, every)


def tick_times(port, key=None, every=1):
    """One order in `every` trades, and the others rest."""
    total = RATE * SECONDS
    frames = [framed(order("buy", 990 if index % every else 1000, 1)) for index in range(total)]
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        trader = stack.enter_context(connect(port, key)).socket
        selector.register(trader, selectors.EVENT_READ, Tally(ACK))
        request = {"op": "subscribe", "channel": "trades", "counter": "ACME"}
        for _ in range(SUBSCRIBERS):
            client = stack.enter_context(Deaf(port, request, buffer_bytes=1 << 18))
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
            for ready, _ in selector.select(1 / RATE):
                found = ready.data.read(ready.fileobj)
                if found and ready.fileobj is not trader:
                    arrivals.append((time.perf_counter(), ready.data.count, found))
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

    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    shares = [1 - 10 ** (-step / 40) for step in range(4, 121)]
    styles = ("k:", "k-.", "C0-", "C0--", "C1-", "C1--")
    for (title, times), style in zip(results.items(), styles, strict=True):
        curve = [milliseconds(times, share) for share in shares]
        axes.plot([1 / (1 - share) for share in shares], curve, style, label=title)
    axes.set(xscale="log", xlabel="Percentile", ylabel="Milliseconds", ylim=0)
    axes.set_xticks([1 / (1 - share) for share in SHARES], [f"{100 * s:g}" for s in SHARES])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.legend(frameon=False, loc="outside lower center", ncols=2, fontsize="small")
    figure.savefig(path, dpi=110)


def stolen_seconds():
    """How long the host has kept this machine's cores waiting. Linux only."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def loaded_venue(stack, snapshot_seconds):
    settings = {"snapshot_seconds": snapshot_seconds, "snapshot_commands": 10**9}
    venue = stack.enter_context(running_venue(**settings))
    enter(venue, RESTING)
    return venue


def measure():
    """Each case's rounds, and the share of core time that the host took during them."""
    with ExitStack() as stack:
        port = stack.enter_context(bare_relay())
        plain, saving = loaded_venue(stack, 3600), loaded_venue(stack, SNAPSHOT_SECONDS)
        cases = {"One synced Redis append": append_times, "A bare relay": partial(tick_times, port)}
        for title, every in (("One order in ten trades", 10), ("Every order trades", 1)):
            cases[title] = partial(venue_times, plain, every)
            cases[f"{title}, with snapshots"] = partial(venue_times, saving, every)
        rounds, stolen, spent = {title: [] for title in cases}, 0, 0
        for _ in range(ROUNDS):
            for title, case in cases.items():
                time.sleep(SNAPSHOT_SECONDS + 1)  # The case before may have a snapshot to come.
                stolen, spent = stolen - stolen_seconds(), spent - time.monotonic()
                rounds[title].append(case())
                stolen, spent = stolen + stolen_seconds(), spent + time.monotonic()
        return rounds, stolen / spent / os.cpu_count()


def main(path=None):
    rounds, stolen = measure()
    results = {title: sorted(chain(*times)) for title, times in rounds.items()}
    heading = f"Milliseconds, {RATE:,} orders/s, {SUBSCRIBERS} subscribers"
    columns = "".join(f"{f'p{100 * share:g}':>7}" for share in SHARES)
    print(f"\n{heading:<48}{columns}  p99 of each round")
    for title, times in results.items():
        figures = "".join(f"{milliseconds(times, share):>7.1f}" for share in SHARES)
        each = " ".join(f"{milliseconds(one, 0.99):4.1f}" for one in rounds[title])
        print(f"  {title:<46}{figures}  {each}")
    print(f"  The host took {stolen:.0%} of the cores' time.")
    if path:
        plot(results, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
