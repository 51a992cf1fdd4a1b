"""The time and memory to restart with a million resting orders.

python -m tests.benchmarks.restart
"""

import time

from tests.benchmarks.load import enter, memory_mib, running_venue

RESTING = 1_000_000


def restart(venue, title, stop):
    server = venue.server
    book = venue.visitor.get("/api/v1/counters/ACME/book").json()
    assert sum(quantity for _, quantity in book["bids"] + book["asks"]) == 10 * RESTING
    stop()
    started = time.perf_counter()
    server.start()
    seconds, peak = time.perf_counter() - started, memory_mib(server.process.pid, "VmHWM")
    assert venue.visitor.get("/api/v1/counters/ACME/book").json() == book
    print(f"  {title:<24}{seconds:>6.1f} s, at most {peak:,.0f} MiB")


def main():
    with running_venue() as venue:
        enter(venue, RESTING)
        print(f"\nRestart with {RESTING:,} resting orders")
        restart(venue, "After kill -9", venue.server.kill)
        restart(venue, "After a clean stop", venue.server.stop)


if __name__ == "__main__":
    main()
