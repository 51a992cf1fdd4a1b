"""`kaunter`, with a wall clock that steps back two minutes at each SIGUSR1."""

import signal
import time

from terminal.cli import main

real_ns, behind_ns = time.time_ns, 0


def step_back(*_):
    global behind_ns
    behind_ns += 120 * 10**9


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, step_back)
    time.time_ns = lambda: real_ns() - behind_ns
    time.time = lambda: time.time_ns() / 1e9
    main()
