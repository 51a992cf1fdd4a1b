"""`kaunter`, with a route /probe that gives the loop's longest turn since it was last asked."""

import asyncio
import time

from starlette.responses import JSONResponse
from starlette.routing import Route

from terminal.cli import assembly, main

CLOCKS = (time.perf_counter, time.thread_time, time.process_time)
"""The last also sees a thread that holds the interpreter's lock."""


def add_probe(server):
    worst = [0.0] * len(CLOCKS)

    async def watch():
        before = [clock() for clock in CLOCKS]
        while True:
            await asyncio.sleep(0.002)
            now = [clock() for clock in CLOCKS]
            worst[:] = (max(w, n - b) for w, n, b in zip(worst, now, before, strict=True))
            before = now

    async def report(request):
        await asyncio.sleep(0.01)
        found, worst[:] = worst[:], [0.0] * len(CLOCKS)
        return JSONResponse(found)

    server.add_task(watch)
    server.app.router.routes.insert(0, Route("/probe", report))


if __name__ == "__main__":
    usual = assembly.market_server
    assembly.market_server = lambda server: (usual(server), add_probe(server))
    main()
