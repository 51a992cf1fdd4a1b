"""How long each route and page holds the event loop, with 1,000 counters and 100,000 investors.

python -m tests.benchmarks.stalls [--no-pages] [--keep FOLDER] [WORD...]

With words, only what has one of them in its name is measured. A kept market is built only once.
"""

import argparse
import json
import re
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import redis
from playwright.sync_api import sync_playwright
from websockets.sync.client import connect

from terminal.storage.journal.stream import LEASE_MS
from terminal.storage.redis.embedded import socket_path
from tests.harness import ROOT, ServerProcess
from tests.static.pages import DESKTOP, launch
from tests.terminal.people import Client, People, Person, ok

COUNTERS, INVESTORS, FILE_ROWS = 1_000, 100_000, 50_000
LIMIT_MS = 50
WIDE = "C0000"
"""Half of the investors hold it."""
PAGES = {
    "ann": ["/markets", f"/trade/{WIDE}", "/account", "/notices"],
    "analyst": ["/surveillance"],
    "operator": ["/console"],
}
SAMPLES = {"counter": WIDE, "account": "ann", "code": "none", "entry_id": "3"}
REQUIRED = {"q": "99", "batches": "1,2,3", "start": "2025-01-01", "end": "2026-01-01"}
CHANNELS = [{"channel": "tickers"}, {"channel": "level3", "counter": WIDE}, {"channel": "account"}]


def table(header, row, numbers):
    return "\n".join([header, *map(row, numbers)]).encode()


def files(start, count):
    numbers = range(start, start + count)
    return {
        "investors": table(
            "account,name,email,activated",
            lambda n: f"i{n:06},Investor {n},i{n}@example.com,yes",
            numbers,
        ),
        "holdings": table(
            "account,counter,quantity",
            lambda n: f"i{n:06},C{n // 2 % COUNTERS * (n % 2):04},100",
            numbers,
        ),
        "deposits": table(
            "account,amount,bank_reference", lambda n: f"i{n:06},1000.00,REF{n}", numbers
        ),
    }


class Bench:
    def __init__(self, server, words):
        self.server, self.words = server, words
        self.visitor = Client(server)
        self.people, self.over, self.measured = {}, [], 0

    @contextmanager
    def timing(self, name, bounded=True):
        """Only what is `bounded` has to keep within the limit. All must keep the lease."""
        ok(self.visitor.get("/probe"))
        notes, began = [], time.perf_counter()
        yield notes
        took = time.perf_counter() - began
        wall, loop, process = (1000 * seconds for seconds in ok(self.visitor.get("/probe")))
        over = bounded and max(loop, process) > LIMIT_MS
        self.over += [name] * over
        self.measured += bounded
        figures = f"{wall:7.0f}{loop:7.0f}{process:7.0f}{took:7.1f}"
        print(f"{'!' if over else ' '}{figures}  {name} {' '.join(notes)}", flush=True)

    def wanted(self, name):
        return not self.words or any(word in name for word in self.words)

    def request(self, person, method, path, bounded=True, **options):
        name = f"{method} {path} as {person.account}"
        with self.timing(name, bounded) as notes:
            response = person.request(method, path, timeout=600, **options)
            notes.append(f"[{response.status_code}, {len(response.content) / 1000:,.0f} kB]")
        assert response.status_code < 500, response.text
        return response

    def settle(self):
        while self.server.health()["history_lag"]:
            time.sleep(0.5)

    def build(self):
        people = People(self.server)
        operator = people.operator
        counters = table(
            "counter,name,indicative_price,issued_shares,allotted",
            lambda n: f"C{n:04},Company {n},10.00,1000000000,2020-01-01",
            range(COUNTERS),
        )
        ok(self.request(operator, "POST", "imports/counters", False, content=counters))
        for start in range(0, INVESTORS, FILE_ROWS):
            for kind, content in files(start, FILE_ROWS).items():
                ok(self.request(operator, "POST", f"imports/{kind}", False, content=content))
                self.settle()
        ann, ben = people.trader("ann"), people.trader("ben", shares={WIDE: 10**6})
        for number in range(200):
            ann.buy(10, "10.00" if number % 2 else "9.90", WIDE)
            ben.sell(5, "10.00", WIDE)
        self.people = {p.account: p for p in (operator, people.analyst, ann)}

    def read_every_route(self):
        """As the first who may, with the longest page that it gives."""
        for path, methods in ok(self.visitor.get("openapi.json"))["paths"].items():
            if "get" in methods and self.wanted(path):
                path = re.sub(r"{(\w+)}", lambda name: SAMPLES.get(name[1], "1"), path)
                takes = [p for p in methods["get"].get("parameters", []) if p["in"] == "query"]
                asked = {p["name"]: p["schema"] for p in takes}
                query = [f"limit={asked['limit'].get('maximum', 100)}"] if "limit" in asked else []
                query += [f"{p['name']}={REQUIRED[p['name']]}" for p in takes if p.get("required")]
                narrowed = [
                    f"{name}={value}"
                    for name, value in {"search": "99", "counter": WIDE}.items()
                    if name in asked
                ]
                for parts in (query, *([*query, part] for part in narrowed)):
                    for person in self.people.values():
                        url = f"{path}?{'&'.join(parts)}".rstrip("?")
                        if self.request(person, "GET", url).status_code != 403:
                            break
                        self.measured -= 1

    def subscribe(self):
        url = f"{self.server.url.replace('http', 'ws', 1)}/ws/v1"
        headers = {"Authorization": f"Bearer {self.people['ann'].key}"}
        for channel in CHANNELS:
            if self.wanted(name := f"subscribe {channel['channel']}"):
                with connect(url, additional_headers=headers, max_size=None) as socket:
                    with self.timing(name) as notes:
                        socket.send(json.dumps({"op": "subscribe", **channel}))
                        notes.append(f"[{len(first := socket.recv()) / 1000:,.0f} kB]")
                    assert json.loads(first)[0]["type"] == "snapshot", first

    def try_dry_runs(self):
        operator = self.people["operator"]
        for kind, content in (
            files(0, FILE_ROWS) | {"investors": files(INVESTORS, FILE_ROWS)["investors"]}
        ).items():
            if self.wanted(path := f"imports/{kind}?dry_run=true"):
                ok(self.request(operator, "POST", path, content=content))
            if self.wanted(path := f"imports/{kind}/columns"):
                ok(self.request(operator, "POST", path, content=content))

    def open_pages(self):
        views = re.findall(r'path: "([\w-]+)"', (ROOT / "static/src/console/views.ts").read_text())
        pages = PAGES | {"operator": [*PAGES["operator"], *(f"/console/{v}" for v in views)]}
        with sync_playwright() as playwright:
            browser = launch(playwright)
            for account, paths in pages.items():
                context = browser.new_context(base_url=self.server.url, viewport=DESKTOP)
                cookies = self.people[account].browser().http.cookies.items()
                context.add_cookies(
                    [{"name": n, "value": v, "url": self.server.url} for n, v in cookies]
                )
                page = context.new_page()
                for path in filter(lambda path: self.wanted(f"page {path}"), paths):
                    with self.timing(f"page {path} as {account}"):
                        page.goto(path, wait_until="networkidle", timeout=120_000)
                context.close()

    def change_the_day(self):
        operator = self.people["operator"]
        if self.wanted("day"):
            now = datetime.fromisoformat(ok(operator.get("venue"))["time"])
            to = (now + timedelta(days=1)).isoformat()
            ok(self.request(operator, "POST", "clock", False, json={"to": to}))


@contextmanager
def watching_lease(server):
    samples, done = [], threading.Event()

    def watch():
        with redis.Redis(
            unix_socket_path=str(socket_path(server.data)), socket_timeout=60
        ) as client:
            while not done.wait(0.1):
                samples.append(client.pttl("kaunter:journal:lease"))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--no-pages", action="store_true")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as passing:
        folder = options.keep or Path(passing)
        folder.mkdir(exist_ok=True)
        server = ServerProcess(folder / "data", "pstx", env={"KAUNTER_RATE_LIMIT": "false"})
        server.program = [sys.executable, "-m", "tests.benchmarks.probed"]
        with server, watching_lease(server) as lease_ms:
            bench, keys = Bench(server, options.words), folder / "keys.json"
            print(f"\nLongest turn in ms, with {COUNTERS:,} counters and {INVESTORS:,} investors")
            print(f" {'wall':>7}{'loop':>7}{'all':>7}{'took':>7}  (CPU by thread: the loop's, all)")
            if keys.exists():
                bench.people = {
                    a: Person(server, a, k) for a, k in json.loads(keys.read_text()).items()
                }
            else:
                bench.build()
                keys.write_text(json.dumps({a: person.key for a, person in bench.people.items()}))
            bench.settle()
            bench.read_every_route()
            bench.subscribe()
            bench.try_dry_runs()
            if not options.no_pages:
                bench.open_pages()
            bench.change_the_day()
        print(f"{len(bench.over)} of {bench.measured} reads held it for over {LIMIT_MS} ms of CPU.")
        print(
            f"The lease never had less than {max(0, min(lease_ms)):,} of its {LEASE_MS:,} ms left."
        )


if __name__ == "__main__":
    main()
