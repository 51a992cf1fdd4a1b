"""`kaunter`, with a wall clock that steps back two minutes at each SIGUSR1.

SIGUSR2 keeps its event loop busy for longer than the lease.
"""

import os
import signal
import time

from terminal.cli import main
from terminal.storage.journal.stream import LEASE_MS

LET_GO = "the loop was let go"
real_ns, behind_ns = time.time_ns, 0


def step_back(*_):
    global behind_ns
    behind_ns += 120 * 10**9


def hold_the_loop(*_):
    until = time.monotonic() + LEASE_MS / 1000 + 1
    while time.monotonic() < until:
        pass
    os.write(1, f"{LET_GO}\n".encode())


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, step_back)
    signal.signal(signal.SIGUSR2, hold_the_loop)
    time.time_ns = lambda: real_ns() - behind_ns
    time.time = lambda: time.time_ns() / 1e9
    main()
