"""How the trading page copes with a busy counter: its delay in answering keys, and its memory.

    python -m tests.benchmarks.terminal_load [--rate 1000] [--seconds 120]

A real server takes `rate` orders and cancellations a second over a websocket, while Chromium shows
that counter to a signed-in trader who keeps typing in the ticket. The updates are counted as the
page receives them, and memory is read after a garbage collection.
"""

import argparse
import asyncio
import json
import multiprocessing
import random
import statistics
import tempfile
import time
from collections import deque
from itertools import count
from pathlib import Path

from playwright.sync_api import sync_playwright
from websockets.asyncio.client import connect

from tests.harness import ServerProcess
from tests.static.pages import DESKTOP, launch, sign_in
from tests.terminal.api.people import People

RESTING_ORDERS = 200
SAMPLES = 6

PROBE = """
window.probe = {updates: 0, snapshots: 0, delays: []};
window.WebSocket = class extends WebSocket {
  constructor(...options) {
    super(...options);
    this.addEventListener("message", ({data}) => {
      probe.updates += data.split('"prev_seq"').length - 1;
      probe.snapshots += data.split('"snapshot"').length - 1;
    });
  }
};
addEventListener("keydown", ({timeStamp}) =>
  requestAnimationFrame(() => setTimeout(() => probe.delays.push(performance.now() - timeStamp))));
"""


def requests(side):
    """Orders at 40 prices, of which one in ten crosses. The oldest are cancelled."""
    chance, resting = random.Random(side), deque()
    for number in count():
        cents = 1000 + chance.randint(-3, 36) * (-1 if side == "buy" else 1)
        resting.append(f"{side}{number}")
        order = {"counter": "ACME", "side": side, "price": f"{cents // 100}.{cents % 100:02}"}
        yield {"op": "place", "client_order_id": resting[-1], "quantity": 10, **order}
        if len(resting) > RESTING_ORDERS:
            yield {"op": "cancel", "client_order_id": resting.popleft()}


async def trade(url, headers, side, rate):
    async with connect(url, additional_headers=headers, proxy=None) as socket:

        async def drain():
            async for _ in socket:
                pass

        draining, start = asyncio.create_task(drain()), time.monotonic()
        for number, request in enumerate(requests(side)):
            if draining.done():
                return
            await asyncio.sleep(start + number / rate - time.monotonic())
            await socket.send(json.dumps(request))


def load(url, buyer, seller, rate):
    async def both():
        await asyncio.gather(
            trade(url, buyer, "buy", rate / 2), trade(url, seller, "sell", rate / 2)
        )

    asyncio.run(both())


def watch(page, seconds):
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable")

    def metrics():
        return {m["name"]: m["value"] for m in devtools.send("Performance.getMetrics")["metrics"]}

    page.get_by_label("Shares", exact=True).focus()
    print("second  updates/s  resyncs  key to paint, ms: median  worst  busy  heap, MiB  nodes")
    for sample in range(1, SAMPLES + 1):
        page.evaluate("probe = {updates: 0, snapshots: 0, delays: []}")
        before, start = metrics(), time.monotonic()
        while time.monotonic() - start < seconds / SAMPLES:
            for key in ("7", "Backspace"):
                page.keyboard.press(key)
                page.wait_for_timeout(250)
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
        ServerProcess(Path(folder, "data"), env={"KAUNTER_RATE_LIMIT": "false"}) as server,
        sync_playwright() as playwright,
    ):
        people = People(server)
        people.list_counter("ACME", "10.00")
        rich = {"cash": "1000000000", "shares": {"ACME": 10**8}}
        buyer, seller, viewer = (people.trader(**rich) for _ in range(3))
        page = launch(playwright).new_page(viewport=DESKTOP)
        page.add_init_script(PROBE)
        page.goto(f"{server.url}/trade/ACME")
        sign_in(page, viewer.account, viewer.password)
        traders = multiprocessing.get_context("spawn").Process(
            target=load, args=(server.ws_url, buyer.headers, seller.headers, rate), daemon=True
        )
        traders.start()
        try:
            page.get_by_role("table", name="Latest trades").wait_for()
            watch(page, seconds)
        finally:
            traders.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rate", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=120)
    main(**vars(parser.parse_args()))
