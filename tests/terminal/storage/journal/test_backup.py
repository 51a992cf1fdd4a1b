import shutil
import sqlite3
from contextlib import closing

import msgspec
import pytest

from engine.core import Engine
from engine.values.refusal import Refusal
from terminal.cli.storage import backup, restore, verify
from terminal.storage.journal.snapshots import Snapshot, Snapshots, in_chunks
from tests.harness import venue_time
from tests.terminal.storage.journal.market import Core

KEYS = [
    ("SET", "kaunter:text", "a"),
    ("HSET", "kaunter:hash", "a", "1", "b", "2"),
    ("SADD", "kaunter:set", "a"),
    ("RPUSH", "kaunter:list", "b", "a"),
    ("ZADD", "kaunter:sorted", 2.5, "a", 1, "b"),
    ("PEXPIREAT", "kaunter:text", 4_000_000_000_000),
]


def other_keys(core):
    names = sorted({command[1] for command in KEYS})
    return [(core.redis("DUMP", name), core.redis("PEXPIRETIME", name)) for name in names]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with Core(tmp_path_factory.mktemp("market")) as core:
        core.open_market().trim()
        for command in KEYS:
            core.redis(*command)
        yield core


@pytest.fixture(scope="module")
def saved(market, tmp_path_factory):
    file = tmp_path_factory.mktemp("backup") / "market.backup"
    backup(file, data=market.data)
    return file


def alter(file, sql):
    with closing(sqlite3.connect(file)) as db, db:
        db.execute(sql)


def test_a_backup_of_a_running_market_restores_whole(market, saved, tmp_path):
    assert saved.stat().st_mode & 0o077 == 0
    with pytest.raises(Refusal, match="venue must be one of"):
        Core(tmp_path / "new", venue="mistyped", at=None).start()
    restore(saved, data=tmp_path / "new")
    verify(data=tmp_path / "new", full=True)
    with Core(tmp_path / "new", venue=None) as restored:
        assert restored.state() == market.state()
        assert other_keys(restored) == other_keys(market)
        assert restored.exchange.now() < venue_time("plain", "2025-07-17 00:00")
        restored.trade()


def test_a_backup_has_what_history_has_not_stored_yet(leader, redis_process, tmp_path):
    leader.stop()
    shutil.copytree(leader.data, tmp_path / "behind")
    leader.start().trade(2)
    backup(tmp_path / "file", data=tmp_path / "behind", redis=redis_process.url)
    restore(tmp_path / "file", data=tmp_path / "new")
    with Core(tmp_path / "new") as restored:
        assert restored.state() == leader.state()


def test_a_surviving_history_brings_a_restored_market_up_to_date(leader, redis_process, tmp_path):
    backup(tmp_path / "file", data=leader.data, redis=redis_process.url)
    leader.trim()
    state = leader.state()
    leader.stop()
    restore(tmp_path / "file", data=tmp_path / "new")
    for file in leader.data.glob("history.sqlite3*"):
        shutil.copy(file, tmp_path / "new")
    with Core(tmp_path / "new") as restored:
        assert restored.state() == state
        restored.trade()


def test_a_backup_and_a_check_do_not_need_the_history_writers_lock(market, tmp_path):
    market.call(market.server.history.caught_up())
    with closing(sqlite3.connect(market.server.history.path)) as db:
        db.execute("BEGIN IMMEDIATE")
        backup(tmp_path / "market.backup", data=market.data)
        verify(data=market.data)
    assert (tmp_path / "market.backup").exists()


def test_nothing_is_overwritten(market, saved, leader, redis_process, tmp_path):
    with pytest.raises(Refusal, match="already exists"):
        backup(saved, data=market.data)
    with pytest.raises(Refusal, match="already holds a market"):
        restore(saved, data=market.data)
    with pytest.raises(Refusal, match="This Redis already holds a market"):
        restore(saved, data=tmp_path / "new", redis=redis_process.url)
    with pytest.raises(Refusal, match=r"different markets|hash chain breaks"):
        backup(tmp_path / "mixed", data=market.data, redis=redis_process.url)
    assert not (tmp_path / "mixed").exists()


def test_verify_reports_on_a_running_market_and_on_a_backup(market, saved, capsys):
    verify(data=market.data)
    verify(saved)
    report = capsys.readouterr().out
    assert report.count("Hash chain: whole, up to batch 10.") == 2
    assert report.count(market.server.node.replica.head.digest.hex()) == 2
    assert "match the journal at batch 5 and 8" in report


@pytest.mark.parametrize(
    ("sql", "complaint"),
    [
        ("UPDATE journal SET payload = zeroblob(9) WHERE number = 3", "chain breaks at batch 3"),
        ("DELETE FROM journal WHERE number = 3", "Batch 3 is missing"),
        ("DELETE FROM journal WHERE number = 10", "should end at batch 10"),
        ("UPDATE ledger SET amount = 1 WHERE source = '@outside'", "ledger table gives @outside"),
        ("UPDATE backup SET contents = zeroblob(9)", "checksum does not match"),
        ("DROP TABLE backup", "is not a Kaunter backup"),
    ],
)
def test_a_tampered_backup_is_neither_passed_nor_restored(saved, tmp_path, sql, complaint):
    file = shutil.copy(saved, tmp_path / "file")
    alter(file, sql)
    with pytest.raises(Refusal, match=complaint):
        verify(file)
    with pytest.raises(Refusal, match=complaint):
        restore(file, data=tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("kept", [0, 100, 9000])
def test_a_truncated_backup_is_refused(saved, tmp_path, kept):
    (tmp_path / "file").write_bytes(saved.read_bytes()[:kept])
    with pytest.raises(Refusal, match="is not a Kaunter backup, or is damaged"):
        verify(tmp_path / "file")


def test_verify_finds_a_snapshot_that_the_journal_does_not_lead_to(leader, redis_process):
    leader.trade()
    snapshot = Snapshot.unpack(leader.read(lambda _: leader.server.node.replica.snapshot()))

    def check(change, complaint):
        engine = Engine.restore(snapshot.engine)
        change(engine.market)
        forged = msgspec.structs.replace(snapshot, engine=engine.snapshot()).pack()
        leader.call(Snapshots(leader.server.store).save(snapshot.head.number, in_chunks(forged)))
        with pytest.raises(Refusal, match=complaint):
            verify(data=leader.data, redis=redis_process.url)

    check(lambda market: setattr(market.ledger.cash("ben"), "total", 7), "gives ben 7 units")
    check(lambda market: setattr(market.orders[1], "remaining", 7), "not what the journal leads")
