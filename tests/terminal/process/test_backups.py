import sqlite3
from contextlib import closing

from terminal.cli.repair import repair
from tests.harness import wait_until
from tests.terminal.storage.journal.market import Core
from tests.terminal.storage.repair.damage import lose_history, lose_redis


def test_backups_come_by_themselves_and_only_a_sound_one_displaces_another(tmp_path):
    data, folder = tmp_path / "data", tmp_path / "backups"
    data.mkdir()
    (data / "kaunter.toml").write_text('[backup]\nfolder = "../backups"\nkeep = 2\n')
    folder.mkdir()
    older = [folder / f"kaunter-2020010{day}T000000Z.backup" for day in (1, 2)]
    for file in (*older, folder / "mine.backup"):
        file.touch()

    def metric(name):
        return core.server.metrics.registry.get_sample_value(f"kaunter_{name}")

    with Core(data, sections={"backup": {"folder": None}}) as core:
        core.open_market().trade()
        state = core.state()
    core.settings = {}
    with core:
        wait_until(lambda: not older[0].exists())
        assert metric("backup_age_seconds") < 600 and len(list(folder.iterdir())) == 3
    lose_history(data)
    lose_redis(data)
    repair(data=data, yes=True)
    with core:
        assert core.state() == state and metric("backup_failures_total") == 0

    max(folder.glob("kaunter-*")).rename(older[0])
    with closing(sqlite3.connect(data / "history.sqlite3")) as db, db:
        db.execute("UPDATE ledger SET amount = amount + 1")
    with core:
        wait_until(lambda: metric("backup_failures_total"))
    assert sorted(folder.glob("kaunter-*")) == older
