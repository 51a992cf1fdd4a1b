"""From `kill -9` of the leader until its standby has taken an order, just after full load.

python -m tests.benchmarks.takeover
"""

import tempfile
import time
from pathlib import Path

from tests.benchmarks import ordinary
from tests.harness import RedisProcess
from tests.terminal.people import People, Person

ROUNDS = 5
REQUESTS = 100_000


def first_order(server, trader):
    person = Person(server, trader.account, trader.key)
    deadline = time.monotonic() + 60
    while person.order("buy", 100, "1.90", trader.counters[0]).status_code != 200:
        assert time.monotonic() < deadline, "the standby did not take over"
        time.sleep(0.01)


def main():
    everyone, seconds = ordinary.traders(), []
    with tempfile.TemporaryDirectory() as folder, RedisProcess(Path(folder, "redis")) as redis:
        leader, standby = (ordinary.server(Path(folder, name), redis=redis.url) for name in "ab")
        try:
            ordinary.register(People(leader.start()), everyone, "plain", ordinary.COUNTERS)
            for epoch in range(1, ROUNDS + 1):
                standby.start(ready=False)
                ordinary.drive(leader.port, everyone, REQUESTS)
                assert int(redis.client.hget("kaunter:journal:head", "epoch")) == epoch
                killed = time.perf_counter()
                leader.kill()
                first_order(standby, everyone[0])
                seconds.append(time.perf_counter() - killed)
                leader, standby = standby, leader
        finally:
            leader.kill()
            standby.kill()
    print(f"\nTakeovers took {' '.join(f'{each:.2f}' for each in seconds)} s.")
    print(f"There was no false one in {ROUNDS * REQUESTS:,} requests at full load.")


if __name__ == "__main__":
    main()
