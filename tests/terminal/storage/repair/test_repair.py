"""Every store lost or damaged, alone and in pairs, with and without a backup."""

import csv
import io
import json
import os
import random
import shutil
import sqlite3
from contextlib import closing
from itertools import product

import pytest

from engine.values.refusal import Refusal
from terminal.cli.repair import repair
from terminal.cli.storage import backup, restore, verify
from terminal.storage.folder import HISTORY_FILE, REACHED_FILE
from terminal.storage.repair.pages import carve
from tests.harness import LocalServer, wait_until
from tests.terminal.people import Person, ok
from tests.terminal.storage.journal.market import STREAM, Core, bid
from tests.terminal.storage.repair import damage
from tests.terminal.storage.repair.damage import COPY, HISTORY, REDIS

PAIRS = [*product(HISTORY, REDIS), *product(HISTORY, COPY), *product(REDIS, COPY)]
QUICK = [(damage.wipe_history_header,), (damage.lose_redis,), (damage.hole_redis_log,)]
CASES = [
    pytest.param(
        harms,
        with_backup,
        id="+".join([*(harm.__name__ for harm in harms), *["backup"] * with_backup]),
        marks=[pytest.mark.long] * (harms not in QUICK or with_backup),
    )
    for harms in [*((harm,) for harm in (*HISTORY, *REDIS, *COPY)), *PAIRS]
    for with_backup in (False, True)
]


def contents(folder):
    ignored = ("lock", "pid", f"{HISTORY_FILE}-shm", f"{HISTORY_FILE}-wal")
    return {f: f.read_bytes() for f in folder.rglob("*") if f.is_file() and f.name not in ignored}


@pytest.mark.parametrize(("harms", "with_backup"), CASES)
def test_repair_saves_all_that_any_source_has(stopped, data, capsys, harms, with_backup):
    for harm in harms:
        harm(data)
    saved = stopped.backup if with_backup else None
    nothing_left = {damage.lose_history, damage.lose_redis} <= {*harms}
    start_is_lost = damage.lose_history in harms or damage.wipe_a_journal_page in harms
    if start_is_lost and damage.lose_redis in harms and not saved:
        with pytest.raises(Refusal, match="no market to build"):
            repair(data=data, yes=True)
        assert "Redis:       it has no journal" in capsys.readouterr().out
        with pytest.raises(Refusal, match="kaunter repair"):
            LocalServer(data, venue=None).start()
        return
    repair(data=data, backup=saved, yes=True)
    report = capsys.readouterr().out
    repair(data=data, backup=saved)
    assert "Nothing needs repair" in capsys.readouterr().out

    has_gap = damage.lose_history in harms or (damage.wipe_a_journal_page in harms and not saved)
    keys_lost = {damage.lose_redis, damage.wipe_redis_base} & {*harms} and {*COPY} & {*harms}
    assert ("Lost:        no batch" in report) == (
        not has_gap and not ({*HISTORY} & {*harms} and damage.lose_redis in harms)
    ), report
    with LocalServer(data, venue=None) as server:
        ann, thief = (Person(server, "ann", key) for key in (stopped.key, stopped.revoked_key))
        stored = [
            order_id for (order_id,) in server.query("SELECT order_id FROM orders ORDER BY 1")
        ]
        if nothing_left:
            assert stored == stopped.backed_up
            assert [gap["undone"] for gap in ok(ann.get("statement"))["gaps"]] == [True]
        elif keys_lost and not saved:
            assert "every password and key is lost" in report
            assert (stored, ann.get("statement").status_code) == (stopped.orders, 401)
        else:
            statement = ok(ann.get("statement"))
            assert statement["closing"] == stopped.statement["closing"]
            assert any(not gap["undone"] for gap in statement["gaps"]) == has_gap
            if not has_gap:
                assert (stored, statement["lines"]) == (stopped.orders, stopped.statement["lines"])
            assert not saved or set(stored) >= set(stopped.backed_up)
            assert set(stored) >= set(stopped.orders[-9:])
            ann.buy(1, "9.00")
        if thief.get("statement").status_code != 401:
            assert keys_lost and "revoked may work again" in report
    verify(data=data)


@pytest.mark.parametrize(
    "harm",
    [
        damage.lose_history,
        damage.wipe_history_header,
        damage.lose_redis,
        damage.hole_redis_log,
        damage.lose_redis_manifest,
    ],
)
def test_errors_name_repair_which_changes_nothing_unasked_and_keeps_what_it_replaces(data, harm):
    harm(data)
    for command in (lambda: verify(data=data), LocalServer(data, venue=None).start):
        with pytest.raises(Refusal, match="kaunter repair") as refused:
            command()
        assert "check-aof" not in refused.value.message
    before = contents(data)
    with pytest.raises(Refusal, match="Nothing was changed"):
        repair(data=data)
    assert contents(data) == before
    repair(data=data, yes=True)
    assert set(before.values()) <= set(contents(data).values())


@pytest.mark.parametrize(
    "end", [bytes(512), b"*3\r\n$3\r\nSET\r\n$1\r\n" + bytes(99), b"\xff\r\n?"]
)
def test_a_torn_end_is_mended_at_the_start(stopped, data, end):
    with damage.redis_log(data).open("ab") as file:
        file.write(end)
    with Core(data, venue=None) as core:
        assert core.query("SELECT count(*) FROM orders") == [(len(stopped.orders),)]
    assert [file.read_bytes() for file in data.glob("damaged-*/*")] == [end]


def test_statements_carry_a_gap_and_close_on_the_real_balances(stopped, data, capsys):
    damage.lose_history(data)
    with LocalServer(data, venue=None, accept_lost_history=True) as server:
        ann = Person(server, "ann", stopped.key)
        statement = ok(ann.get("statement"))
        assert statement["closing"] == stopped.statement["closing"]
        [gap] = statement["gaps"]
        assert gap["after"] is None and not gap["undone"]
        assert [line["kind"] for line in statement["lines"][:2]] == ["lost_history"] * 2
        rows = csv.DictReader(io.StringIO(ann.get("exports/statements").text))
        assert {row["asset"]: row["balance"] for row in rows}["ACME"] == "120"
        later = ok(ann.get("statement", first_day="2025-07-17", last_day="2025-07-17"))
        assert (later["gaps"], later["opening"]) == ([], statement["closing"])
        server.restart()
        assert ok(ann.get("statement")) == statement

        server.call(server.server.store.call("FLUSHALL"))
        wait_until(lambda: server.call(server.server.snapshotter._snapshots.numbers()))
        ann.buy(1, "9.00")
    verify(data=data)
    report = capsys.readouterr().out
    assert "Ledger:     incomplete" in report and "balanced" not in report


def test_candles_and_evidence_outlive_a_gap_that_took_the_profile(stopped, data):
    damage.lose_history(data)
    with LocalServer(data, venue=None, accept_lost_history=True) as server:
        server.restart()
        ann = Person(server, "ann", stopped.key)
        [(traded,)] = server.query("SELECT sum(quantity) FROM trades")
        for interval in ("1m", "1h", "1d"):
            candles = ok(ann.get("counters/ACME/candles", interval=interval))["candles"]
            assert sum(candle["volume"] for candle in candles) == traded > 0
        assert server.server.history.skipped == 0
        assert len(server.query("SELECT * FROM profile_batches")) == 1


def test_verify_checks_the_chain_before_a_gap(stopped, data):
    damage.lose_history(data)
    repair(data=data, backup=stopped.backup, yes=True)
    with closing(sqlite3.connect(data / HISTORY_FILE)) as db, db:
        db.execute("UPDATE journal SET digest = zeroblob(32) WHERE number = 3")
    with pytest.raises(Refusal, match="breaks at batch 3"):
        verify(data=data)


@pytest.mark.parametrize("harm", [damage.shorten_history, damage.lose_history])
def test_an_end_that_both_stores_lost_is_not_passed_over(stopped, data, capsys, harm):
    harm(data)
    damage.shorten_redis_log(data)
    with pytest.raises(Refusal, match=r"had reached batch.*kaunter repair"):
        LocalServer(data, venue=None).start()
    repair(data=data, yes=True)
    assert "and any later ones" in capsys.readouterr().out
    with LocalServer(data, venue=None) as server:
        assert server.query("SELECT max(order_id) FROM orders") == [(stopped.orders[-4],)]
        assert ok(Person(server, "ann", stopped.key).get("statement"))["gaps"][-1]["undone"]


@pytest.mark.parametrize("killed", [False, True])
def test_losing_redis_leaves_a_gap_only_if_the_server_was_killed(tmp_path, capsys, killed):
    with Core(tmp_path) as core:
        core.open_market().snapshot()
        while_running = (tmp_path / REACHED_FILE).read_bytes()
    if killed:
        (tmp_path / REACHED_FILE).write_bytes(while_running)
    damage.lose_redis(tmp_path)
    repair(data=tmp_path, yes=True)
    assert ("Lost:        no batch.\n" in capsys.readouterr().out) != killed
    verify(data=tmp_path)
    assert ("Lost:       whatever followed" in capsys.readouterr().out) == killed


def test_revocations_that_may_be_lost_are_reported_at_the_start(data, capsys):
    damage.shorten_redis_log(data)
    damage.lose_copy(data)
    with Core(data, venue=None):
        assert "revoked may work again" in capsys.readouterr().out


def test_the_folders_small_files_may_be_garbled(stopped, data):
    for name in ("node", "clock", REACHED_FILE):
        (data / name).write_bytes(b"\xff\x00" * 8)
    with Core(data, venue=None) as core:
        assert core.query("SELECT count(*) FROM orders") == [(len(stopped.orders),)]


def test_batches_beyond_a_gap_with_no_snapshot_are_written_out(stopped, data, capsys):
    damage.lose_redis(data)
    with closing(sqlite3.connect(data / HISTORY_FILE)) as db, db:
        (last,) = db.execute("SELECT max(number) FROM journal").fetchone()
        db.execute("DELETE FROM journal WHERE number = ?", (last - 3,))
    repair(data=data, yes=True)
    assert f"batches {last - 2} to {last}, with 3 orders, are sound" in capsys.readouterr().out
    [left_out] = data.glob("damaged-*/left-out.jsonl")
    written = [json.loads(line)["batch"] for line in left_out.read_text().splitlines()]
    assert written == [last - 2, last - 1, last]
    with Core(data, venue=None) as core:
        assert core.query("SELECT count(*) FROM orders") == [(len(stopped.orders) - 4,)]


def test_batches_that_redis_trimmed_are_taken_from_its_files(tmp_path):
    with Core(tmp_path) as core:
        core.open_market().trim()
        state = core.state()
    damage.lose_history(tmp_path)
    repair(data=tmp_path, yes=True)
    with core:
        assert core.state() == state


def test_a_redis_of_its_own_is_refilled_or_mended(leader, redis_process, capsys):
    leader.trim()
    state, client = leader.state(), redis_process.client
    leader.stop()
    snapshot = f"kaunter:journal:snapshots:server:{leader.exchange.position}"
    for harm in (
        lambda: client.lset(snapshot, 0, "?"),
        lambda: client.delete(STREAM),
        client.flushall,
    ):
        harm()
        repair(data=leader.data, redis=redis_process.url, yes=True)
        assert "Repaired" in capsys.readouterr().out
        verify(data=leader.data, redis=redis_process.url)
    assert leader.start().state() == state
    assert len(list(leader.data.glob("damaged-*/redis.resp"))) == 3


def test_a_snapshot_alone_still_gives_the_balances_and_open_orders(leader, redis_process):
    leader.trade(3)
    orders = leader.read(lambda engine: list(engine.market.orders))
    leader.stop()
    damage.lose_history(leader.data)
    redis_process.client.delete(STREAM)
    repair(data=leader.data, redis=redis_process.url, yes=True)
    assert leader.start().read(lambda engine: list(engine.market.orders)) == orders
    leader.trade()


def test_a_branch_that_the_market_left_is_written_out(leader, redis_process, tmp_path, capsys):
    leader.stop()
    other = Core(shutil.copytree(leader.data, tmp_path / "other"), redis=redis_process.url)
    (other.data / "node").unlink()
    earlier = shutil.copytree(redis_process.folder / "appendonlydir", tmp_path / "earlier")
    leader.start().must(bid(name="forgotten"))
    leader.stop()
    redis_process.kill()
    shutil.copytree(earlier, redis_process.folder / "appendonlydir", dirs_exist_ok=True)
    redis_process.start()
    with other:
        other.trade(2)
        with pytest.raises(Refusal, match="kaunter repair"):
            leader.start()
        repair(data=leader.data, redis=redis_process.url, yes=True)
        assert "another server leads" in capsys.readouterr().out
        [left_out] = leader.data.glob("damaged-*/left-out.jsonl")
        assert "forgotten" in left_out.read_text()
        leader.start(ready=False).wait_for(other)
        assert leader.state() == other.state()


def test_a_backup_of_a_longer_branch_does_not_displace_the_market(stopped, data, tmp_path, capsys):
    backup(tmp_path / "later", data=data)
    restore(stopped.backup, data=tmp_path / "restored")
    with LocalServer(tmp_path / "restored", venue=None) as server:
        Person(server, "ann", stopped.key).buy(7, "9.00")
        orders = server.query("SELECT * FROM orders")
    repair(data=server.data, backup=tmp_path / "later")
    assert "Nothing needs repair" in capsys.readouterr().out
    damage.lose_redis(server.data)
    repair(data=server.data, backup=tmp_path / "later", yes=True)
    assert "with 27 orders, are sound but do not follow" in capsys.readouterr().out
    with server:
        assert server.query("SELECT * FROM orders") == orders
        assert server.read(lambda engine: max(engine.market.orders)) == orders[-1][0]


def test_another_markets_backup_is_refused(stopped, tmp_path):
    with Core(tmp_path) as core:
        core.open_market()
    with pytest.raises(Refusal, match="the backup and Redis hold different markets"):
        repair(data=tmp_path, backup=stopped.backup, yes=True)


def test_restore_says_that_it_goes_back_in_time(stopped, data, tmp_path, capsys):
    with pytest.raises(Refusal, match=r"back in time by 27 batches.*kaunter repair"):
        restore(stopped.backup, data=data)
    restore(stopped.backup, data=tmp_path / "new")
    assert f"{stopped.data} has 27 later batches" in capsys.readouterr().err


def test_rows_of_any_size_are_carved_from_the_file_and_its_log(tmp_path):
    chance, path = random.Random(1), tmp_path / "file"
    sizes = [*range(3990, 4070, 3), *(chance.randrange(1, 30_000) for _ in range(60))]
    rows = [(n, chance.randbytes(32), chance.randbytes(size)) for n, size in enumerate(sizes, 1)]
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA wal_autocheckpoint = 150")
        db.execute("CREATE TABLE journal (number INTEGER PRIMARY KEY, a, b, c, digest, payload)")
        db.executemany("INSERT INTO journal VALUES (?, 1, 70000, 1 << 50, ?, ?)", rows)
        assert set(carve(path)) >= set(rows)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_random_damage_to_one_file_costs_no_order_that_another_has(stopped, data, tmp_path, seed):
    backup(tmp_path / "backup", data=data)
    chance = random.Random(seed)
    files = sorted(path for path in data.rglob("*.*") if path.is_file() and path.suffix != ".log")
    file = [*files, tmp_path / "backup"][seed % (len(files) + 1)]
    size = file.stat().st_size
    for _ in range(chance.choice([1, 3, 30])):
        noise = chance.choice([bytes, chance.randbytes])(chance.choice([1, 1, 40, 700]))
        damage.overwrite(file, chance.randrange(size), noise)
    if chance.random() < 0.2:
        os.truncate(file, chance.randrange(size))
    repair(data=data, backup=tmp_path / "backup", yes=True)
    verify(data=data)
    with LocalServer(data, venue=None) as server:
        assert ok(Person(server, "ann", stopped.key).get("statement")) == stopped.statement
        assert Person(server, "ann", stopped.revoked_key).get("statement").status_code == 401
        assert server.query("SELECT count(*) FROM orders") == [(len(stopped.orders),)]
