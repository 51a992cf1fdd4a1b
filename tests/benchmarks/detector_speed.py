"""What surveillance costs, in CPU time and peak memory.

    python -m tests.benchmarks.detector_speed [TRADES]

Runs `kaunter surveil` on a random tape of TRADES (100,000) and of ten times as many, without and
with accounts, and then the detectors alone on the events of random orders.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from engine.units import SECOND, time_text
from surveillance.monitor import Monitor
from tests.shared_data import ROOT
from tests.surveillance.market import Market


def write_tape(path, trades, accounts):
    random, price, now = Random(1), 50.0, 1_750_000_000 * SECOND
    with path.open("w") as file:
        file.write("time,counter,price,quantity,side" + (",buyer,seller\n" if accounts else "\n"))
        for _ in range(trades):
            now += int(random.expovariate(2) * SECOND)
            price *= 1 + random.gauss(0, 0.0003)
            row = [time_text(now), "ACME", f"{price:.2f}", 100 * random.randint(1, 20)]
            row.append(random.choice(["buy", "sell"]))
            row += [f"T{n}" for n in random.sample(range(accounts), 2)] if accounts else []
            file.write(",".join(map(str, row)) + "\n")


def surveil(path):
    """CPU seconds and peak megabytes, start-up included."""
    command = [sys.executable, "-m", "terminal", "surveil", str(path)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def random_orders(orders, cancel_share):
    """The engine's events for limit orders from 20 accounts, at 15,000 a second."""
    market = Market(1)
    random, placed = market.random, []
    for _ in range(orders):
        market.floor.now += SECOND // 15_000
        if placed and random.random() < cancel_share:
            market.cancel(placed.pop(random.randrange(len(placed))))
        else:
            side, price = random.choice(["buy", "sell"]), 1_000 + random.randint(-10, 10)
            placed.append(
                market.place(f"T{random.randrange(20)}", side, price, random.randint(1, 500))
            )
    return market.events, len(market.rows)


def main(trades=100_000):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "tape.csv"
        for accounts in (0, 200):
            for count in (trades, 10 * trades):
                write_tape(path, count, accounts)
                seconds, megabytes = surveil(path)
                print(
                    f"surveil, {count:,} trades, {accounts} accounts: "
                    f"{count / seconds:,.0f} a second, {megabytes:.0f} MB"
                )
    for cancel_share in (0, 0.45):
        events, commands = random_orders(trades, cancel_share)
        start = time.process_time()
        Monitor().observe(events)
        cost = (time.process_time() - start) / commands * 1e6
        print(
            f"detectors alone, {'with' if cancel_share else 'no'} cancels: {cost:.1f} µs a command"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
