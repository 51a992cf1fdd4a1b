import os
import signal
import sqlite3
from contextlib import closing
from pathlib import Path
from random import Random

import pytest

from engine.batch import Batch
from engine.commands import Amend, Cancel
from engine.events import Accepted, TradeReversed
from terminal.storage.history import backlog, core_tables, database, history
from terminal.storage.history.writer import Writer
from tests.engine.floor import only, refusal
from tests.harness import children, wait_until
from tests.terminal.storage.history.projections import SIZES
from tests.terminal.storage.journal.market import Core, ask, bid


@pytest.fixture
def core(tmp_path):
    with Core(tmp_path) as server:
        yield server.open_market()


def writer_of(core):
    def is_writer(pid):
        return str(core.data / "history").encode() in Path(f"/proc/{pid}/cmdline").read_bytes()

    return next(filter(is_writer, children(os.getpid())))


def test_orders_trades_and_ledger_entries_follow_an_orders_life(core):
    def row():
        columns = "status, price, quantity, remaining, filled, value, cause"
        return core.query(f"SELECT {columns} FROM orders WHERE order_id = ?", order_id)[0]

    order_id = only(core.must(bid(1000, 300))[0], Accepted).order_id
    assert row() == ("open", 1000, 300, 300, 0, 0, "")
    core.must(ask(990, 100))
    assert row() == ("open", 1000, 300, 200, 100, 100_000, "")
    core.must(Amend(0, "ann", order_id, None, 950, 50))
    assert row() == ("open", 950, 150, 50, 100, 100_000, "")
    core.must(Cancel(0, "ann", order_id))
    assert row() == ("cancelled", 950, 150, 0, 100, 100_000, "requested")
    assert core.query("SELECT status FROM orders WHERE account = 'ben'") == [("filled",)]
    trades = core.query("SELECT price, quantity, aggressor, buyer, seller, batch FROM trades")
    assert trades == [(1000, 100, "sell", "ann", "ben", 4)]
    assert core.query(
        "SELECT source, target, security, amount FROM ledger WHERE kind = 'trade'"
    ) == [
        ("ann", "ben", "", 100_000),
        ("ben", "ann", "ACME", 100),
    ]


def test_a_reversal_of_the_first_revision_is_a_correction_for_each_party():
    (projection,) = (p for p in core_tables.PROJECTIONS if p.name == "fill_corrections")
    event = TradeReversed(9, 1, "ACME", 1000, 30, 5, "ann", "ben", None)
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(projection.schema)
        projection.write(db, [Batch(1, 7, [(Cancel(9, "ann", 1), [event])])])
        assert db.execute("SELECT * FROM fill_corrections ORDER BY account").fetchall() == [
            (7, 9, 1, "ann", "buy", None, 30, 30_000, None),
            (7, 9, 1, "ben", "sell", None, 30, 30_000, None),
        ]


def test_the_first_use_of_a_client_order_id_is_known_before_and_after_it_is_stored(core):
    async def look():
        assert core.server.history.placed("ann", ["good", "bad", "unused"]) == {"good", "bad"}
        return core.server.history.placements("ann", ["good", "bad", "unused"])

    writer = writer_of(core)
    os.kill(writer, signal.SIGSTOP)
    good, bad, _ = core.submit(bid(name="good"), bid(1, 0, "bad"), bid(name="bad"))
    assert refusal(bad)
    unwritten = core.call(look())
    assert {name: events for name, (_, events) in unwritten.items()} == {"good": good, "bad": bad}
    os.kill(writer, signal.SIGKILL)
    assert core.query("SELECT count(*) FROM recent_placements") == [(3,)]
    assert core.call(look()) == unwritten
    assert core.restart().call(look()) == unwritten
    assert core.server.history.placements("ben", ["good"]) == {}


def test_first_outcomes_are_found_among_many_unwritten_batches(core, monkeypatch):
    monkeypatch.setattr(backlog, "PARCEL_BYTES", 2_000)
    writer, firsts = writer_of(core), {}
    os.kill(writer, signal.SIGSTOP)
    for size in (1, 3, 1, 8, 2, 9, 4):
        names = [f"n{len(firsts) + number}" for number in range(size)]
        _, *outcomes, _ = core.submit(ask(2000), *(bid(name=n) for n in names), bid(name="n0"))
        firsts.update(zip(names, outcomes, strict=True))
    found = core.server.history.placements("ann", firsts)
    os.kill(writer, signal.SIGCONT)
    assert {name: events for name, (_, events) in found.items()} == firsts


def test_ids_are_known_in_whatever_order_they_come(core, monkeypatch):
    async def placed():
        return core.server.history.placed("ann", names)

    monkeypatch.setattr(backlog, "PARCEL_BYTES", 1_000)
    names = [f"{prefix}{number}" for prefix in ("", "a", "\uffee", "😀") for number in range(120)]
    random, used = Random(1), set()
    for step, longest in enumerate((2, 2, 2, 3, 3, 3, 3, 4, 4, 4)):
        chosen = random.sample([name for name in names if len(name) <= longest], 20)
        core.submit(*(bid(500, name=name) for name in chosen))
        used.update(chosen)
        if step == 5:
            core.restart()
        elif step % 3 == 1:
            core.call(core.server.history.caught_up())
        assert core.call(placed()) == used


def test_old_ids_are_known_while_they_are_learnt_and_new_ones_then_cost_no_query(core):
    async def look_up(names):
        history, queries = core.server.history, []
        history.look_up(lambda db: db.set_trace_callback(queries.append))
        queries.clear()
        return history.placed("ann", names), len(queries)

    random = Random(1)
    used = [f"{random.getrandbits(random.choice((16, 128))):x}" for _ in range(700)]
    core.submit(*(bid(500, name=name) for name in used))
    core.restart()
    for _ in range(5):
        assert core.call(look_up([*used, "new"]))[0] == set(used)
    assert core.call(look_up(["new", "newer"])) == (set(), 0)


def test_a_new_or_changed_projection_is_built_from_the_whole_journal(core):
    core.trim()
    core.parts.append(lambda server: server.add_projection(projection))
    projection = SIZES
    assert core.restart().query("SELECT * FROM sizes") == [(100,)] * 8
    projection = SIZES._replace(schema="CREATE TABLE sizes (quantity, unit DEFAULT ';')", version=2)
    assert core.restart().query("SELECT * FROM sizes") == [(100, ";")] * 8


def test_two_writers_that_rebuild_one_table_write_each_row_once(core, monkeypatch):
    """As when a server is killed during a rebuild, and starts again before its writer ends."""
    core.trade(6)
    core.stop()
    path, turns = core.server.history.path, iter([True])
    database.prepare(path, [SIZES])
    monkeypatch.setattr(database, "_PAGE_RECORDS", 3)

    def let_the_other_in(statement):
        if statement == "BEGIN IMMEDIATE" and next(turns, False):
            other.rebuild()

    with closing(Writer(path, [SIZES])) as one, closing(Writer(path, [SIZES])) as other:
        one._db.set_trace_callback(let_the_other_in)
        one.rebuild()
        assert not next(turns, False)
        assert one._db.execute("SELECT * FROM sizes").fetchall() == [(100,)] * 6


def test_a_failing_projection_skips_one_command_and_harms_no_other(tmp_path):
    with Core(tmp_path, parts=[lambda server: server.add_projection(SIZES)]) as core:
        core.open_market().must(bid(), ask(quantity=12), ask(quantity=13), ask(quantity=14))
        assert core.query("SELECT * FROM sizes") == [(12,), (14,)]
        assert core.query("SELECT quantity FROM trades") == [(12,), (13,), (14,)]
        assert core.server.history.skipped == 1


def test_a_stalled_writer_holds_back_trimming_and_then_the_market(core, monkeypatch):
    monkeypatch.setattr("terminal.storage.journal.sequencer._HISTORY_SECONDS", 0.1)
    core.call(core.server.history.caught_up())
    stored, writer = core.server.history.position, writer_of(core)
    os.kill(writer, signal.SIGSTOP)
    for _ in range(2):
        core.trade(2)
        core.call(core.server.snapshotter.save())
    assert core.call(core.server.node.stream.oldest()) == stored
    monkeypatch.setattr(history, "BACKLOG_LIMIT_BYTES", 100)
    assert core.attempt(bid()) == "unavailable"
    assert "History cannot be written" in core.exchange.reason
    os.kill(writer, signal.SIGCONT)
    wait_until(lambda: core.attempt(bid()) is None)
