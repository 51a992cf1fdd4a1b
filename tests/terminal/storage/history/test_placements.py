"""The two tables of client order ids, against a plain dict of first uses."""

import sqlite3
from contextlib import closing
from random import Random

import pytest

from engine.batch import Batch
from engine.commands import Place
from terminal.storage.history import placements
from terminal.storage.history.used_ids import UsedIds

NAMES = [f"{prefix}{number}" for prefix in ("", "é", "😀") for number in range(300)]


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.setattr(placements, "MOST_RECENT", 16)
    with closing(sqlite3.connect(":memory:")) as one, closing(sqlite3.connect(":memory:")) as two:
        for db in (one, two):
            db.executescript(placements.PLACEMENTS.schema)
        yield one, two


def batch(number, uses):
    return Batch(number, 1, [(Place(0, *use, "ACME", "buy", 1, 1), []) for use in uses])


def test_first_uses_are_found_on_either_side_of_a_move(tables):
    (db, at_once), random, firsts, batches = tables, Random(1), {"ann": {}, "ben": {}}, []
    for number in range(1, 40):
        size = random.choice([1, 5, 90])
        uses = [(random.choice(["ann", "ben"]), random.choice(NAMES)) for _ in range(size)]
        batches.append(batch(number, uses))
        placements.write(db, batches[-1:])
        for entry, (account, name) in enumerate(uses):
            firsts[account].setdefault(name, (name, number, entry))
        for account, own in firsts.items():
            assert sorted(placements.find_stored(db, account, NAMES)) == sorted(own.values())
            assert len(placements.recent(db, account)) < placements.MOST_RECENT
    placements.write(at_once, batches)
    assert list(at_once.iterdump()) == list(db.iterdump())


def test_the_filter_learns_every_id_though_some_are_moved_meanwhile(tables):
    (db, _), used, stored = tables, UsedIds(), NAMES[::-1]
    placements.write(db, [batch(1, [("ann", name) for name in stored])])
    assert placements.recent(db, "ann")
    for number in range(2, 12):
        assert used.doubtful(db, "ann", stored) == stored
        later = [f"later-{number}-{n}" for n in range(9)]
        for name in later:
            used.add("ann", name)
        placements.write(db, [batch(number, [("ann", name) for name in later])])
        stored = stored + later
    assert used.doubtful(db, "ann", [*stored, "unused"]) == stored
