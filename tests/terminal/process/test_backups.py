import shutil
import sqlite3
from contextlib import closing

import pytest

from engine.values.refusal import Refusal
from terminal.cli.repair import repair
from terminal.cli.storage import backup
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


def test_a_lost_folder_costs_no_backup_and_comes_back_from_the_newest_sound_one(
    tmp_path, monkeypatch
):
    data, folder = tmp_path / "data", tmp_path / "backups"
    folder.mkdir()
    oldest, older, newest = (folder / f"kaunter-2020010{day}T000000Z.backup" for day in (1, 2, 3))
    with Core(data) as core:
        core.open_market().trade()
        state = core.state()
        backup(older, data=data)
        core.trade()
        backup(oldest, data=data)  # So it has a batch that the repaired market will lack.
    newest.write_bytes(bytes(4096))
    shutil.rmtree(data)
    monkeypatch.setenv("KAUNTER_BACKUP_FOLDER", str(folder))
    monkeypatch.setenv("KAUNTER_BACKUP_KEEP", "1")
    with pytest.raises(Refusal, match=r"is a backup of one.*kaunter repair"):
        core.start()
    repair(data=data, yes=True)
    with core:
        assert core.state() == state
        wait_until(lambda: not newest.exists())
    assert oldest.exists() and not older.exists()
