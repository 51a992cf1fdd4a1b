"""How the trading page copes with a busy counter: its delay in answering keys, and its memory.

    python -m tests.benchmarks.terminal_load [--rate 1000] [--seconds 120]

Chromium shows a counter to a signed-in trader who keeps typing in the ticket. A busy server merges
depth updates, so a relay stands between the two: it makes up the depth and trades itself, one
message a frame at exactly `rate`, and passes on every other channel, which real trades keep moving.
Updates are counted as the page receives them, and memory is read after a garbage collection.
"""

import argparse
import asyncio
import json
import multiprocessing
import random
import statistics
import tempfile
import time
from contextlib import suppress
from itertools import count, islice
from pathlib import Path

from playwright.sync_api import sync_playwright
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from feeds.wire.base import CHECKSUM_LEVELS, checksum
from tests.harness import ServerProcess, free_port
from tests.static.pages import DESKTOP, launch, sign_in
from tests.terminal.people import People

LEVELS = 200
MADE_UP = ("depth", "trades")
SAMPLES = 6

PROBE = """
window.probe = {updates: 0, snapshots: 0, delays: []};
window.WebSocket = class extends WebSocket {
  constructor() {
    super("RELAY");
    this.addEventListener("message", ({data}) => {
      probe.updates += data.split('"prev_seq"').length - 1;
      probe.snapshots += data.split('"snapshot"').length - 1;
    });
  }
};
addEventListener("keydown", ({timeStamp}) =>
  requestAnimationFrame(() => setTimeout(() => probe.delays.push(performance.now() - timeStamp))));
"""


class Market:
    """A book of up to `LEVELS` a side that changes mostly near the top, and a trade in ten."""

    def __init__(self):
        self.chance = random.Random(1)
        self.seqs = dict.fromkeys(MADE_UP, 0)
        self.sides = {
            side: {f"{(1000 + step * n) / 100:.2f}": 100 for n in range(1, LEVELS + 1)}
            for side, step in (("bids", -1), ("asks", 1))
        }
        self.prices = {side: list(levels) for side, levels in self.sides.items()}

    def levels(self, side, most=None):
        return list(islice(((p, size) for p, size in self.sides[side].items() if size), most))

    def message(self, kind, channel, **fields):
        if kind == "update":
            fields["prev_seq"] = self.seqs[channel]
            self.seqs[channel] += 1
        if channel == "depth":
            fields["checksum"] = checksum(*(self.levels(s, CHECKSUM_LEVELS) for s in self.sides))
        head = {"type": kind, "channel": channel, "counter": "ACME", "seq": self.seqs[channel]}
        return json.dumps([head | fields])

    def snapshot(self, channel):
        book = {side: self.levels(side) for side in self.sides}
        return self.message("snapshot", channel, **book, trades=[])

    def update(self, number):
        side = self.chance.choice(list(self.sides))
        price = self.prices[side][int(self.chance.expovariate(0.1)) % LEVELS]
        size = self.chance.randrange(5) * self.chance.randrange(1, 999)
        if number % 10 == 0:
            trade = {"trade_id": number, "price": price, "quantity": size + 1, "side": "buy"}
            return self.message("update", "trades", time="2025-07-16T10:30:00Z", **trade)
        self.sides[side][price] = size
        return self.message("update", "depth", **{"bids": [], "asks": [], side: [[price, size]]})


async def carry(page, server, rate):
    market = Market()

    async def requests():
        async for frame in page:
            request = json.loads(frame)
            if request["channel"] not in MADE_UP:
                await server.send(frame)
            elif request["op"] == "subscribe":
                await page.send(market.snapshot(request["channel"]))

    async def replies():
        async for frame in server:
            await page.send(frame)

    async def updates():
        start = time.monotonic()
        for number in count():
            await asyncio.sleep(start + number / rate - time.monotonic())
            await page.send(market.update(number))

    with suppress(ConnectionClosed):
        await asyncio.gather(requests(), replies(), updates())


def relay(port, url, headers, rate):
    async def accept(page):
        async with connect(url, additional_headers=headers, proxy=None) as server:
            await carry(page, server, rate)

    async def run():
        async with serve(accept, "127.0.0.1", port, compression=None) as listener:
            await listener.serve_forever()

    asyncio.run(run())


def watch(page, seconds, trade):
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def metrics():
        return {m["name"]: m["value"] for m in devtools.send("Performance.getMetrics")["metrics"]}

    page.get_by_label("Shares", exact=True).focus()
    print("second  updates/s  resyncs  key to paint, ms: median  worst   CPU  heap, MiB  nodes")
    for sample in range(1, SAMPLES + 1):
        page.evaluate("probe = {updates: 0, snapshots: 0, delays: []}")
        before, start = metrics(), time.monotonic()
        while time.monotonic() - start < seconds / SAMPLES:
            for key in ("7", "Backspace"):
                page.keyboard.press(key)
                page.wait_for_timeout(250)
            trade()
        probe, elapsed = page.evaluate("probe"), time.monotonic() - start
        busy = (metrics()["TaskDuration"] - before["TaskDuration"]) / elapsed
        devtools.send("HeapProfiler.collectGarbage")
        after = metrics()
        print(
            f"{sample * seconds / SAMPLES:6.0f} {probe['updates'] / elapsed:10.0f}"
            f" {probe['snapshots']:8} {statistics.median(probe['delays']):25.0f}"
            f" {max(probe['delays']):6.0f} {busy:5.0%}"
            f" {after['JSHeapUsedSize'] / 2**20:10.1f} {after['Nodes']:6.0f}"
        )


def main(rate, seconds):
    with (
        tempfile.TemporaryDirectory() as folder,
        ServerProcess(Path(folder, "data")) as server,
        sync_playwright() as playwright,
    ):
        people = People(server)
        people.list_counter("ACME", "10.00")
        viewer, seller = people.trader(), people.trader(shares={"ACME": 10**6})
        port = free_port()
        relaying = multiprocessing.get_context("spawn").Process(
            target=relay, args=(port, server.ws_url, viewer.headers, rate), daemon=True
        )
        relaying.start()

        def trade():
            price = f"10.0{random.randrange(10)}"
            seller.sell(1, price)
            viewer.buy(1, price)

        # The relay is on another port, which the page's policy would refuse.
        page = launch(playwright).new_page(viewport=DESKTOP, bypass_csp=True)
        page.goto(f"{server.url}/sign-in")
        sign_in(page, viewer.account, viewer.password)
        page.add_init_script(PROBE.replace("RELAY", f"ws://127.0.0.1:{port}"))
        page.goto(f"{server.url}/trade/ACME")
        page.get_by_role("table", name="Latest trades").wait_for()
        watch(page, seconds, trade)
        relaying.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rate", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=120)
    main(**vars(parser.parse_args()))
