import gc
import weakref

import pytest

from engine.state.order import Order
from terminal.process import collector
from tests.harness import wait_until
from tests.terminal.storage.journal.market import Core, bid


class Cycle:
    def __init__(self):
        self.itself = self


def pace(server):
    server.add_task(collector.pace_collector(server.exchange))


@pytest.fixture
def paced(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "_TURNS_BETWEEN_COUNTS", 1)
    thresholds = gc.get_threshold()
    try:
        with Core(tmp_path, parts=[pace]) as core:
            yield core.open_market()
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


def test_resting_orders_leave_the_collectors_sight_and_dead_cycles_are_still_freed(
    paced, monkeypatch
):
    cycle = Cycle()
    paced.must(*(bid(500) for _ in range(5_000)))
    wait_until(lambda: not any(type(o) in (Order, Cycle) for o in gc.get_objects()))
    reference = weakref.ref(cycle)
    del cycle
    gc.collect()
    assert reference() is not None
    monkeypatch.setattr(collector.sys, "getallocatedblocks", lambda: 10**9)
    wait_until(lambda: reference() is None)
