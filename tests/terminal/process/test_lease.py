"""The lease outlasts a busy loop, and no task outlives its cancellation."""

import asyncio
import os
import signal
import time
from contextlib import suppress

from terminal.process import lease, tasks
from terminal.storage.journal import stream
from tests.harness import ServerProcess, wait_until
from tests.terminal.storage.journal.market import Core, bid

LEASE = "kaunter:journal:lease"


def test_a_busy_loop_costs_neither_the_lease_nor_an_order_in_flight(tmp_path, redis_process):
    with Core(tmp_path / "data", redis=redis_process.url, redis_timeout=1) as core:
        core.open_market()

        async def hold_the_loop():
            order = asyncio.create_task(core.exchange.submit([bid()]))
            while not core.server.node.replica.ahead:
                await asyncio.sleep(0)
            time.sleep(stream.LEASE_MS / 1000 + 0.5)
            return redis_process.client.exists(LEASE), await order

        held, [events] = core.call(hold_the_loop())
        assert held and events
        metric = core.server.metrics.registry.get_sample_value
        wait_until(lambda: metric("kaunter_loop_delay_seconds_sum") > 3)


def test_a_hung_loop_gives_the_lease_up_and_bids_again(tmp_path, redis_process, monkeypatch):
    monkeypatch.setattr(lease, "_HUNG_SECONDS", 1.5)
    monkeypatch.setattr(stream, "LEASE_MS", 1000)
    with Core(tmp_path / "data", redis=redis_process.url) as core:
        core.open_market()

        async def hang():
            wait_until(lambda: not redis_process.client.exists(LEASE))

        core.call(hang())
        wait_until(lambda: int(redis_process.client.hget("kaunter:journal:head", "epoch")) > 1)
        wait_until(lambda: core.attempt(bid()) is None)


def test_a_standby_does_not_wait_out_the_lease_of_a_killed_leader(
    tmp_path, redis_process, monkeypatch
):
    looks, is_present = [], stream.Stream.is_present

    async def noting(self, holder):
        looks.append(await is_present(self, holder))
        return looks[-1]

    monkeypatch.setattr(stream.Stream, "is_present", noting)
    standby = Core(tmp_path / "standby", redis=redis_process.url, at=None)
    with ServerProcess(tmp_path / "leader", args=["--redis", redis_process.url]) as leader:
        standby.start(ready=False)
        try:
            wait_until(lambda: any(looks))
            os.kill(leader.process.pid, signal.SIGSTOP)
            redis_process.client.set(LEASE, redis_process.client.get(LEASE), ex=3600)
            leader.kill()
            wait_until(standby.answers)
        finally:
            standby.stop()


def test_a_leader_whose_subscription_is_cut_keeps_the_lead(tmp_path, redis_process):
    redis = redis_process.client
    standby = Core(tmp_path / "standby", redis=redis_process.url, at=None)
    with Core(tmp_path / "leader", redis=redis_process.url) as leader:
        standby.start(ready=False).wait_for(leader.open_market())
        try:
            redis.execute_command("ACL", "SETUSER", "default", "resetchannels")
            wait_until(lambda: "cmdstat_pexpire" in redis.info("commandstats"))
            wait_until(lambda: redis.pttl(LEASE) > stream.GRACE_MS)
            assert leader.attempt(bid()) is None
            assert redis.hget("kaunter:journal:head", "epoch") == b"1"
        finally:
            standby.stop()


async def test_a_task_that_swallows_a_cancellation_ends_though_its_canceller_is_cancelled(
    monkeypatch,
):
    monkeypatch.setattr(tasks, "_INSIST_SECONDS", 0.05)
    swallowed = asyncio.Event()

    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        swallowed.set()
        await asyncio.Event().wait()

    before = asyncio.all_tasks()
    await tasks.race(tasks.race(stubborn(), asyncio.sleep(0)), swallowed.wait())
    assert asyncio.all_tasks() == before
