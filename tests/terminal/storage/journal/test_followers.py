"""Standbys, gateways and surveillance in a process of its own."""

import sqlite3
from contextlib import closing
from functools import partial

import pytest

from engine.catalogue import SetProfile
from engine.commands import OpenAccount
from engine.core import Engine
from engine.events import AccountOpened
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from terminal.cli.storage import verify
from terminal.services.marketdata.state import live_feed, rebuild
from terminal.storage.chain import StoredBatch, chain
from terminal.storage.journal.stream import Deposed
from tests.engine.floor import only, refusal
from tests.harness import ROOT, wait_until
from tests.terminal.storage.journal.link import Link
from tests.terminal.storage.journal.market import STREAM, bid


def test_a_standby_that_starts_after_a_trim_takes_over_with_everything(leader, join):
    leader.must(bid(name="early"))
    leader.trim()
    standby = join("standby")
    standby.wait_status("following")
    assert not standby.answers("/readyz")
    assert standby.attempt(bid()) == "unavailable"
    leader.trade()
    standby.wait_for(leader)
    state = leader.state()
    assert standby.state() == state
    leader.stop()
    wait_until(standby.answers)
    assert standby.state() == state
    assert list(standby.server.history.placements("ann", ["early", "new"])) == ["early"]
    standby.trade()
    leader.start(ready=False).wait_for(standby)
    assert (leader.exchange.leading, leader.state()) == (False, standby.state())


def test_a_server_without_the_trimmed_history_waits_for_one_that_has_it(leader, join, impatient):
    leader.trim()
    leader.stop()
    late = join("late")
    late.wait_status("unavailable")
    wait_until(lambda: "Batch 1 has been trimmed" in late.exchange.reason)
    leader.start()
    assert late.state() == leader.state()


def test_a_standby_that_cannot_write_history_leaves_the_lead_to_others(leader, join, monkeypatch):
    monkeypatch.setattr("terminal.process.node._HISTORY_SECONDS", 0.1)
    standby = join("standby")
    standby.wait_for(leader)
    standby.state()
    with closing(sqlite3.connect(standby.data / "history.sqlite3")) as db:
        db.execute("BEGIN IMMEDIATE")
        leader.trade()
        leader.stop()
        wait_until(lambda: "until its history is written" in standby.exchange.reason)
        leader.start().trade()
    leader.stop()
    wait_until(standby.answers)
    assert standby.query("SELECT count(*) FROM trades") == [(2,)]


def test_an_operator_can_give_up_lost_history(leader, join, redis_process, capsys):
    leader.trim()
    before = Engine.restore(leader.state()[0])
    leader.stop()
    rescue = join("rescue", ready=True, accept_lost_history=True)
    # The profile was in the gap, so it is journalled again.
    before.apply(SetProfile(rescue.exchange.engine.market.now, SYSTEM, before.market.profile))
    assert rescue.read(lambda engine: engine.snapshot()) == before.snapshot()
    rescue.trade()
    assert rescue.query("SELECT min(trade_id), max(trade_id) FROM trades") == [(3, 9)]
    verify(data=rescue.data, redis=redis_process.url)
    assert "Lost:       batches 1 to 4" in capsys.readouterr().out
    rescue.trim()
    standby = join("standby")
    standby.wait_for(rescue)
    for table in ("journal", "gaps", "trades"):
        assert standby.query(f"SELECT * FROM {table}") == rescue.query(f"SELECT * FROM {table}")


def test_an_old_epoch_can_append_nothing(leader, redis_process):
    node, stream = leader.server.node, leader.server.node.stream
    old, head = node._lease, node.replica.head
    assert leader.call(stream.acquire("rival")) is None
    leader.call(stream.acquire("rival", dead_holder=old.holder))
    record = StoredBatch(head.number + 1, chain(head.digest, b"late"), b"late")
    with pytest.raises(Deposed):
        leader.call(stream.append(old, head.digest, record))
    assert leader.attempt(bid(name="fenced")) in ("unconfirmed", "unavailable")
    assert redis_process.client.xlen(STREAM) == head.number
    redis_process.client.delete("kaunter:journal:lease")
    # The refusal can arrive a moment before the status of the old lead has changed.
    wait_until(lambda: node._lease not in (None, old))
    leader.wait_status("leading")
    assert leader.read(lambda engine: engine.market.orders) == {}


@pytest.mark.parametrize("role", ["gateway", "surveillance"])
def test_a_follower_that_falls_behind_the_trim_says_so_and_misses_nothing(
    leader, join, redis_process, capsys, role
):
    with Link(redis_process.port) as link:
        follower = join(role, ready=True, role=role, redis=link.url)
        link.cut()
        follower.wait_status("unavailable")
        leader.trim()
        link.mend()
        follower.wait_for(leader)
        assert follower.read(lambda _: follower.tally.snapshot()) == leader.tally.snapshot()
        assert "behind the trimmed stream" in capsys.readouterr().out
        if role == "gateway":  # Surveillance keeps no history, and may give commands.
            assert follower.state() == leader.state()
            assert follower.attempt(bid()) == "unavailable"
        leader.stop()
        follower.wait_status("unavailable")
        assert not follower.exchange.leading
        follower.stop()


def test_a_start_is_refused_if_the_feeds_cannot_be_rebuilt(leader, join, impatient):
    feeds = []

    def market_feed(server):
        feeds.append(live_feed(server.exchange))
        server.add_reader(feeds[-1])
        server.on_start(partial(rebuild, feeds[-1], server.exchange, server.node.source))

    leader.trim()  # Its snapshots have no feeds, since it runs none.
    leader.stop()
    with pytest.raises(Refusal, match="Batch 1 has been trimmed") as refused:
        join("late", parts=[market_feed])
    assert refused.value.code == "missing_batches"
    leader.parts.append(market_feed)
    leader.start()
    assert feeds[-1].position == leader.exchange.position


def test_the_stream_is_not_trimmed_past_a_standbys_history(leader):
    leader.call(leader.server.node.stream.reserve("slow standby", 2))
    leader.trim()
    assert leader.call(leader.server.node.stream.oldest()) == 2


def test_surveillance_apart_keeps_its_own_readers_and_submits_through_the_leader(leader, join):
    apart = join("apart", ready=True, role="surveillance")
    refused, events = apart.submit(bid(2**64), OpenAccount(0, "", "test", "cat"))
    assert refusal(refused) == "invalid_field"
    assert only(events, AccountOpened).account in leader.read(lambda e: set(e.market.accounts))
    apart.wait_for(leader)
    apart.tally.batches.append("only in its own snapshot")
    apart.stop()
    leader.trim()
    apart.start().wait_for(leader)
    apart.tally.batches.remove("only in its own snapshot")
    assert (apart.tally.batches, apart.tally.digest) == (leader.tally.batches, leader.tally.digest)
    leader.stop()
    apart.wait_status("unavailable")
    assert apart.attempt(bid()) == "unavailable"


def test_a_standby_brings_its_changed_profile_but_never_stops_for_it(leader, join, tmp_path):
    venue = tmp_path / "venue.toml"
    plain = (ROOT / "engine/rules/venues/plain.toml").read_text()
    venue.write_text(plain.replace(leader.exchange.profile.title, "Renamed"))
    second = join("second", venue=venue)
    second.wait_status("following")
    leader.stop()
    wait_until(second.answers)
    third = join("third", venue="csx")
    third.wait_status("following")
    second.stop()
    wait_until(third.answers)
    assert third.exchange.profile.title == "Renamed"


def test_a_standby_whose_history_is_another_markets_stops(leader, join):
    standby = join("standby")
    standby.wait_for(leader)
    standby.stop()
    with closing(sqlite3.connect(standby.data / "history.sqlite3")) as db, db:
        db.execute("UPDATE journal SET digest = zeroblob(32)")
    leader.trade()
    with pytest.raises(Refusal, match="hash chain breaks"):
        standby.start(ready=False)
        wait_until(lambda: not standby.running)
        standby.stop()


def test_a_server_that_has_followed_knows_the_ids_placed_meanwhile(leader, join):
    standby = join("standby")

    async def placed():
        await standby.server.history.caught_up()
        return standby.server.history.placed("ann", ["later than all before"])

    standby.wait_for(leader)
    assert standby.call(placed()) == set()
    leader.must(bid(name="later than all before"))
    standby.wait_for(leader)
    assert standby.call(placed()) == {"later than all before"}
