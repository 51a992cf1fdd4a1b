"""Writes a release's data folders and interface: python -m tests.formats.generate [FOLDER]

Run it once for each new format, on Linux. FOLDER must be new; it defaults to the format's.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from terminal.storage.chain import FORMAT
from tests.formats.writing import promises, tails, venues
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok

HERE = Path(__file__).parent
VENUES = ("plain", "pstx", "bursa", "csx")
VIEWS = {
    "aisha": ["orders?status=all", "fills", "balances", "ledger"],
    "operator": [
        "counters/ACME/book",
        "counters/ACME/trades",
        "counters/ACME/candles?interval=1d",
        "alerts",
        "audit",
    ],
}


def play(server):
    people = People(server)
    people.list_counter("ACME", "10.00")
    aisha, ben = (people.trader(name, shares={"ACME": 100_000}) for name in ("aisha", "ben"))
    for price in ("10.00", "10.10", "10.20"):
        ben.sell(500, price)
        aisha.buy(300, price, client_order_id=f"at {price}")
        server.call(server.server.history.caught_up())
        server.call(server.server.snapshotter.save())
    aisha.buy(100, "9.90")
    ok(aisha.delete(f"orders/{aisha.buy(100, '9.80')['order_id']}"))
    for _ in range(10):
        ben.order("buy", 100, "10.20")  # Against his own ask, which raises an alert.
    wait_until(lambda: ok(people.operator.get("alerts"))["items"], what="an alert")
    server.go("2025-07-16 11:00")
    return {"aisha": aisha, "operator": people.operator}


def write_sample(target):
    with tempfile.TemporaryDirectory() as folder:
        with LocalServer(Path(folder) / "data", venue="pstx") as server:
            people = play(server)
            server.restart()
            expected = {
                name: {"key": person.key, "views": {v: ok(person.get(v)) for v in VIEWS[name]}}
                for name, person in people.items()
            }
        passing = shutil.ignore_patterns("lock", "pid", "node", "*.log")
        shutil.copytree(server.data, target / "data", ignore=passing)
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def main():
    target = Path(sys.argv[1]) if sys.argv[1:] else HERE / str(FORMAT)
    if target.exists():
        sys.exit(f"{target} exists, and a released format's data never changes. Name a new folder.")
    with tempfile.TemporaryDirectory() as folder:
        scratch, draft = Path(folder), Path(folder) / "draft"
        write_sample(draft)
        for venue in VENUES:
            venues.write(venue, scratch, draft)
        tails.write(scratch, draft)
        promises.write(VENUES, scratch, draft)
        shutil.copytree(draft, target)


if __name__ == "__main__":
    main()
