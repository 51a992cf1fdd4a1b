"""What surveillance costs, in CPU time and peak memory.

    python -m tests.benchmarks.detector_speed [TRADES]

Runs `kaunter surveil` on the whole Nepali tape, if it is at hand, and on random tapes of TRADES
(100,000) and of ten times as many. Then it runs the detectors alone on the events of random orders.
"""

import gzip
import os
import subprocess
import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from engine.values.units import SECOND, time_text
from surveillance.monitor import Monitor
from tests.shared_data import ROOT
from tests.surveillance.market import Market
from tests.surveillance.schemes import nepse

TAPES = {
    "no accounts": {"accounts": 0},
    "2 accounts": {"accounts": 2},
    "20 accounts, one size": {"accounts": 20, "sizes": 1},
    "200 accounts": {},
    "200 accounts, a trade every 3 minutes": {"gap": 180},
    "200 accounts, 50 counters": {"counters": 50},
    "20,000 accounts, 5,000 sizes, 500 trades a second": {
        "accounts": 20_000,
        "sizes": 5_000,
        "gap": 0.002,
    },
}


def write_tape(path, trades, accounts=200, counters=1, sizes=20, gap=0.5):
    random, prices, now = Random(1), [50.0] * counters, 1_750_000_000 * SECOND
    with path.open("w") as file:
        file.write("time,counter,price,quantity,side" + (",buyer,seller\n" if accounts else "\n"))
        for _ in range(trades):
            now += int(random.expovariate(1 / gap) * SECOND)
            counter = random.randrange(counters)
            prices[counter] *= 1 + random.gauss(0, 0.0003)
            row = [time_text(now), f"C{counter}", f"{prices[counter]:.2f}"]
            row += [100 * random.randint(1, sizes), random.choice(["buy", "sell"])]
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


def time_tape(path, trades, title):
    seconds, megabytes = surveil(path)
    print(
        f"surveil, {trades:,} trades, {title}: {trades / seconds:,.0f} a second, {megabytes:.0f} MB"
    )


def main(trades=100_000):
    if nepse.SOURCE.exists():
        with gzip.open(nepse.SOURCE) as lines:
            rows = sum(1 for _ in lines) - 1
        time_tape(nepse.SOURCE, rows, "the Nepali tape")
    else:
        print(f"The Nepali tape is left out, since there is no {nepse.SOURCE}")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "tape.csv"
        for title, shape in TAPES.items():
            for count in (trades, 10 * trades):
                write_tape(path, count, **shape)
                time_tape(path, count, title)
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
