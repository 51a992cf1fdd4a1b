import asyncio
import threading

import pytest

from engine.commands import ListCounter, OpenAccount, Place, Tick
from engine.events import Accepted, PhaseChanged, Traded
from engine.trading import entry
from engine.values.units import SECOND
from terminal.process.exchange import Unavailable
from terminal.setup import clock
from terminal.storage.chain import GENESIS, chain, decode
from terminal.storage.journal.sequencer import QUEUE_LIMIT
from tests.engine.floor import every, only, refusal
from tests.harness import venue_time, wait_until
from tests.terminal.storage.journal.market import STREAM, Core, ask, bid


class Faulty:
    name = "faulty"

    def consume(self, batch):
        raise RuntimeError("this reader always fails")

    snapshot = restore = consume


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    faulty = [lambda server: server.add_reader(Faulty())]
    with Core(tmp_path_factory.mktemp("sequencer"), parts=faulty) as server:
        yield server.open_market()


def journalled(core):
    core.call(core.server.history.caught_up())
    batches = core.call(core.server.history.batches(1, core.exchange.position))
    return [command for batch in batches for command, _ in batch.entries]


def test_commands_that_wait_together_share_a_batch_and_get_their_own_events(core):
    orders = [bid(500) for _ in range(50)]

    async def together():
        return await asyncio.gather(*(core.exchange.submit([order]) for order in orders))

    before = core.exchange.position
    results = core.call(together())
    assert core.exchange.position == before + 1
    names = [only(events, Accepted).client_order_id for [events] in results]
    assert names == [order.client_order_id for order in orders]


def test_the_stream_has_explicit_ids_and_a_hash_chain_that_starts_with_the_profile(tmp_path):
    with Core(tmp_path) as core:
        core.open_market().trade(2)
        entries = core.redis("XRANGE", STREAM, "-", "+")
    assert [name for name, _ in entries] == [b"1-0", b"2-0", b"3-0", b"4-0"]
    digest, next_event = GENESIS, 1
    for _, fields in entries:
        digest = chain(digest, fields[b"payload"])
        batch = decode(fields[b"payload"])
        assert (fields[b"digest"], batch.first_event) == (digest, next_event)
        next_event += sum(len(events) for _, events in batch.entries)
    assert decode(entries[0][1][b"payload"]).entries[0][0].profile.name == "plain"


def test_nothing_is_answered_published_or_readable_before_it_is_durable(core, monkeypatch):
    stream, reached, release = core.server.node.stream, threading.Event(), asyncio.Event()
    append = stream.append

    async def slow_append(*arguments):
        reached.set()
        await release.wait()
        await append(*arguments)

    monkeypatch.setattr(stream, "append", slow_append)

    async def watch():
        before = core.exchange.position
        answer = asyncio.create_task(core.exchange.submit([bid(500)]))
        await asyncio.to_thread(reached.wait)
        look = asyncio.create_task(core.exchange.read(lambda _: core.exchange.position))
        await asyncio.sleep(0)
        assert (answer.done(), look.done(), core.tally.batches[-1]) == (False, False, before)
        release.set()
        await answer
        assert await look == core.tally.batches[-1] == before + 1

    core.call(watch())


@pytest.mark.parametrize(
    ("command", "field"),
    [
        (bid(quantity=2**64), "quantity"),
        (bid(price=-(2**70)), "price"),
        (bid(price=10.5), "price"),
        (bid(name="\ud800"), "client_order_id"),
        (Place(0, "ann", "sideways", "ACME", "up", 1000, 100), "side"),
        (OpenAccount(0, "", "test", "not a name"), "account"),
        (ListCounter(0, "", "test", "NEW", object()), "name"),
    ],
)
def test_a_command_that_cannot_be_stored_is_refused_alone(core, command, field):
    before = len(journalled(core))
    first, refused, last = core.submit(bid(), command, ask())
    assert refusal(refused) == "invalid_field"
    assert refused[-1].message.startswith(f"{field}: ")
    assert only(last, Traded).buy_order == only(first, Accepted).order_id
    assert len(journalled(core)) == before + 2


@pytest.mark.parametrize("fault", ["raises", "gives an event that cannot be stored"])
def test_a_command_that_breaks_the_engine_leaves_no_trace(core, monkeypatch, fault):
    def place(market, command):
        entry.place(market, command)
        if command.quantity == 13:
            if fault == "raises":
                raise ZeroDivisionError
            market.log.events[0].quantity = 2**64

    async def plant():
        core.exchange.engine._handlers[Place] = place

    core.snapshot()
    core.trade()
    core.call(plant())
    poison, cash = bid(quantity=13), core.read(lambda e: e.market.ledger.cash("ann").reserved)
    first, broken, last = core.submit(bid(), poison, ask())
    assert refusal(broken) == "internal_error"
    assert only(last, Accepted).order_id == only(first, Accepted).order_id + 1
    assert core.read(lambda e: e.market.ledger.cash("ann").reserved) == cash
    assert poison not in journalled(core)
    state = core.state()
    assert core.restart().state() == state


def test_a_failing_reader_stops_neither_trading_nor_other_readers_nor_snapshots(core):
    core.trade()
    core.snapshot()
    assert core.tally.batches[-1] == core.exchange.position
    sample = core.server.metrics.registry.get_sample_value
    assert sample("kaunter_reader_failures_total", {"reader": "faulty"}) > 0


def test_a_full_queue_refuses_at_once(core):
    async def flood():
        first = asyncio.create_task(core.exchange.submit([Tick(0, "")] * QUEUE_LIMIT))
        await asyncio.sleep(0)
        with pytest.raises(Unavailable, match="too many requests waiting"):
            await core.exchange.submit([bid()])
        assert len(await first) == QUEUE_LIMIT

    core.call(flood())


def test_time_stands_still_when_the_wall_clock_steps_back(core, monkeypatch):
    [before], wall_time = core.submit(bid(500)), clock.wall_time
    monkeypatch.setattr(clock, "wall_time", lambda: wall_time() - 3600 * SECOND)
    [after] = core.submit(bid(500))
    assert after[0].time >= before[0].time
    times = [command.time for command in journalled(core)]
    assert times == sorted(times)


def test_the_market_opens_by_itself_when_its_time_comes(tmp_path):
    with Core(tmp_path, venue="bursa", at="2025-07-16 08:00") as core:
        core.open_market().go("2025-07-16 08:29:59.8")
        wait_until(lambda: core.read(lambda engine: engine.market.venue.phase) != "closed")
        [last] = core.query("SELECT payload FROM journal ORDER BY number DESC LIMIT 1")
    command, events = decode(last[0]).entries[0]
    assert isinstance(command, Tick)
    assert every(events, PhaseChanged)[0].time == venue_time("bursa", "2025-07-16 08:30")
