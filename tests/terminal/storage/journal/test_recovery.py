import asyncio
from datetime import date

import msgspec
import pytest
import uvloop
from redis import RedisError

from engine.catalogue import SetProfile
from engine.commands import Cancel
from engine.events import Traded
from engine.values.refusal import Refusal
from engine.values.units import MINUTE
from terminal.process.server import serve
from terminal.setup import profiles
from terminal.setup.settings import Settings
from terminal.storage import chain
from terminal.storage.journal.replica import first_engine, head_after, reapply
from terminal.storage.journal.snapshots import Snapshot, Snapshots, in_chunks
from tests.engine.floor import every
from tests.harness import PATIENCE, ROOT, venue_time
from tests.terminal.storage.journal.market import STREAM, Core, ask, bid

SNAPSHOTS = "kaunter:journal:snapshots:server"


def stop_uncleanly(core):
    """Leave a tail after the last snapshot, as a crash does."""
    core.server.node.replica.unsaved_commands = 0
    core.stop()


def rewrite_last_batch(redis, change, rechain=True):
    [(_, before), (name, last)] = redis.client.xrevrange(STREAM, count=2)[::-1]
    payload = change(last[b"payload"])
    digest = chain.chain(before[b"digest"], payload) if rechain else last[b"digest"]
    entries = redis.client.xrange(STREAM)[:-1]
    redis.client.delete(STREAM)
    for entry_name, fields in [*entries, (name, {"digest": digest, "payload": payload})]:
        redis.client.xadd(STREAM, fields, id=entry_name)


def replay(redis):
    """Replay the whole stream, and return its last batch."""
    records = [
        chain.StoredBatch(number, fields[b"digest"], fields[b"payload"])
        for number, (_, fields) in enumerate(redis.client.xrange(STREAM), 1)
    ]
    engine, head = first_engine(records[0]), chain.Head()
    for record in records:
        batch = reapply(engine, head, record)
        head = head_after(record, batch)
    return batch


def test_a_snapshot_and_the_tail_give_the_same_engine_readers_and_history(leader):
    leader.trim()
    state = leader.state()
    stop_uncleanly(leader)
    assert leader.start().state() == state


def test_a_clean_stop_leaves_no_tail(leader, redis_process):
    leader.trade()
    position = leader.exchange.position
    leader.stop()
    assert redis_process.client.hkeys(SNAPSHOTS) == [b"%d" % position]
    assert not redis_process.client.exists("kaunter:journal:lease")
    assert [file.name for file in leader.data.glob("history*")] == ["history.sqlite3"]


def test_snapshots_come_by_themselves_and_keep_redis_small(tmp_path):
    with Core(tmp_path, snapshot_commands=6) as core:
        core.open_market()
        while core.call(core.server.node.stream.oldest()) < 100:
            core.trade()
        assert core.redis("HLEN", SNAPSHOTS) <= 3  # A third may be just replacing the oldest.
        assert core.query("SELECT min(number) FROM journal") == [(1,)]


@pytest.mark.parametrize("damaged", [1, 2])
def test_damaged_snapshots_are_passed_over(leader, redis_process, damaged):
    leader.trim()
    state = leader.state()
    stop_uncleanly(leader)
    for number in sorted(map(int, redis_process.client.hkeys(SNAPSHOTS)))[-damaged:]:
        redis_process.client.lset(f"{SNAPSHOTS}:{number}", 0, b"not a snapshot")
    assert leader.start().state() == state


def test_other_events_than_the_recorded_ones_stop_the_start(leader, redis_process):
    def cheaper(payload):
        batch = chain.decode(payload)
        every(batch.entries[-1][1], Traded)[0].price -= 1
        return chain.encode(batch)

    leader.trade()
    stop_uncleanly(leader)
    rewrite_last_batch(redis_process, cheaper)
    with pytest.raises(Refusal, match="Replaying place in batch 3 does not give the recorded"):
        leader.start()


def test_the_wording_of_a_refusal_does_not_count_but_its_code_does(leader, redis_process):
    leader.submit(Cancel(0, "ann", 999))
    stop_uncleanly(leader)
    rewrite_last_batch(redis_process, lambda payload: payload.replace(b"open order", b"such order"))
    assert "no such order 999" in replay(redis_process).events[-1].message
    rewrite_last_batch(redis_process, lambda p: p.replace(b"unknown_order", b"unknown_other"))
    with pytest.raises(Refusal, match="Replaying cancel"):
        replay(redis_process)


def test_a_batch_of_a_later_revision_is_named_as_such():
    with pytest.raises(Refusal, match=r"revision 99.*Upgrade"):
        chain.decode(msgspec.msgpack.encode([1, 1, 1, [], 99]))


def test_an_altered_batch_stops_the_start(leader, redis_process):
    leader.trade()
    stop_uncleanly(leader)
    rewrite_last_batch(redis_process, lambda payload: payload.replace(b"ann", b"eve"), False)
    with pytest.raises(Refusal, match="hash chain breaks at batch 3"):
        leader.start()


def test_a_snapshot_from_a_later_release_stops_the_start(leader):
    packed = Snapshot(chain.FORMAT + 1, chain.Head(), b"", {}).pack()
    leader.call(Snapshots(leader.server.store).save(leader.exchange.position, in_chunks(packed)))
    stop_uncleanly(leader)
    with pytest.raises(Refusal, match=r"format 2.*Upgrade"):
        leader.start()


def test_a_batch_from_a_later_release_is_named_as_such():
    with pytest.raises(Refusal, match=r"format 2.*Upgrade"):
        chain.decode(msgspec.msgpack.encode([2, "something new"]))


def test_a_folder_is_not_started_on_an_empty_redis(leader, redis_process):
    leader.stop()
    redis_process.client.flushall()
    with pytest.raises(Refusal, match="this Redis has no journal"):
        leader.start()


def test_a_folder_is_not_started_on_another_markets_redis(leader, redis_process, tmp_path):
    with Core(tmp_path / "other") as other:
        other.open_market()
    with pytest.raises(Refusal, match="disagree about batch 2"):
        Core(tmp_path / "other", redis=redis_process.url).start()


def test_the_profile_is_journalled_only_when_it_changes(leader, tmp_path):
    def profiles():
        rows = leader.query("SELECT payload FROM journal")
        commands = [entry[0] for (row,) in rows for entry in chain.decode(row).entries]
        return [c.profile.title for c in commands if isinstance(c, SetProfile)]

    [title] = profiles()
    assert leader.restart() and profiles() == [title]
    leader.venue = tmp_path / "venue.toml"
    plain = (ROOT / "engine/rules/venues/plain.toml").read_text()
    leader.venue.write_text(plain.replace(title, "Renamed"))
    assert leader.restart() and profiles() == [title, "Renamed"]
    leader.venue = None
    assert leader.restart().exchange.profile.title == "Renamed"
    leader.venue = "csx"
    with pytest.raises(Refusal, match=r"profile was refused\. currency"):
        leader.restart()


def test_holidays_follow_the_installed_calendar_and_never_run_out(tmp_path, monkeypatch):
    def closed(*day):
        return core.read(lambda engine: engine.market.calendar.is_holiday(date(*day)))

    installed = profiles._holiday_dates
    with Core(tmp_path, venue="pstx", at="2025-07-16 10:30") as core:
        core.venue = None
        position = core.exchange.position
        assert core.restart().exchange.position == position and closed(2025, 12, 25)
        changed = {date(2025, 7, 16), date(2025, 7, 23), date(2025, 12, 25)}
        monkeypatch.setattr(
            profiles, "_holiday_dates", lambda *named: tuple(sorted({*installed(*named)} ^ changed))
        )
        core.restart()
        assert [closed(2025, 7, 16), closed(2025, 7, 23), closed(2025, 12, 25)] == [0, 1, 0]
        profile = core.exchange.profile
    later = profiles.with_latest_holidays(profile, profile, date(2059, 1, 1))
    assert date(2069, 8, 31) in later.schedule.holidays.dates


def test_an_opening_that_fell_in_downtime_happens_at_its_own_time(tmp_path):
    with Core(tmp_path, venue="bursa", at="2025-07-16 08:45") as core:
        core.open_market().must(bid(), ask())
        core.restart(at="2025-07-16 11:00").must(bid())
        assert core.query("SELECT time FROM trades") == [(venue_time("bursa", "2025-07-16 09:00"),)]


def test_an_adjustable_clock_keeps_its_offset_and_only_goes_forward(leader):
    leader.go("2025-08-01 12:00")
    moved = venue_time("plain", "2025-08-01 12:00")
    assert moved <= leader.restart().exchange.now() < moved + 5 * MINUTE
    with pytest.raises(Refusal, match="only move forward"):
        leader.go("2025-07-20 12:00")


def test_a_real_clock_cannot_be_moved(tmp_path):
    with Core(tmp_path, at=None) as core:
        with pytest.raises(Refusal, match="real clock"):
            core.go("2100-01-01 12:00")
        with pytest.raises(Refusal, match="real clock"):
            core.restart(at="2100-01-01 12:00")


def test_a_start_that_waits_for_redis_can_be_stopped(tmp_path):
    async def main():
        stop = asyncio.Event()

        async def never_done():
            stop.set()
            raise RedisError("away")

        settings = Settings(data=tmp_path, venue="plain", port=0)
        async with asyncio.timeout(PATIENCE):
            await serve(settings, lambda server: server.on_start(never_done), stop)
        return stop.is_set()

    assert uvloop.run(main())


@pytest.mark.parametrize("kept", [0, 1])
def test_a_snapshot_whose_upload_redis_loses_at_the_last_is_not_listed(leader, redis_process, kept):
    async def chunks():
        for chunk in (b"first", b"second"):
            yield chunk
        [upload] = redis_process.client.keys(f"{SNAPSHOTS}:upload:*")
        redis_process.client.rpop(upload, 2 - kept)

    with pytest.raises(RedisError, match="lost part"):
        leader.call(Snapshots(leader.server.store).save(1, chunks()))
    assert not redis_process.client.hlen(SNAPSHOTS)
