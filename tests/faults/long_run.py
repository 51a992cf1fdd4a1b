"""Many faults in random order: python -m tests.faults.long_run [FAULTS] [SEED]"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.faults.setups import Alone, Cluster, Pair

MENUS = {
    Alone: Alone.faults,
    Pair: (*Pair.faults, "kill_leader"),
    Cluster: (*Cluster.faults, "switch_redis", "kill_follower"),
}


def main(faults=1_000, seed=1):
    rounds = -(-faults // sum(map(len, MENUS.values())))
    inflicted, orders, takeovers = Counter(), 0, []
    for setup, menu in MENUS.items():
        plan = list(menu) * rounds
        random.Random(seed).shuffle(plan)
        with tempfile.TemporaryDirectory() as folder, setup(Path(folder), seed) as rig:
            for fault in plan:
                rig.inflict(fault)
                inflicted[f"{setup.__name__}.{fault}"] += 1
                print(f"{inflicted.total():4} {setup.__name__}.{fault}", flush=True)
            orders += rig.acknowledged
            takeovers += rig.takeovers
    print(f"Seed {seed}: {inflicted.total()} faults of {len(inflicted)} kinds; every check held.")
    print(f"{orders:,} acknowledged orders.")
    print(f"The slowest of {len(takeovers)} takeovers took {max(takeovers):.1f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
