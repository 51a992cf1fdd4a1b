"""Credentials outlast a Redis that loses its last writes, or everything."""

import shutil
from contextlib import ExitStack

import pytest

from terminal.storage.folder import CREDENTIALS_FILE
from tests.harness import LocalServer, wait_until
from tests.terminal.people import PASSWORD, Client, People, ok


@pytest.fixture
def market(tmp_path, redis_process):
    with LocalServer(tmp_path / "data", redis=redis_process.url, rate_limit=False) as server:
        yield server


def status(person):
    return wait_until(lambda: (code := person.get("orders").status_code) != 503 and code)


@pytest.mark.parametrize("server_too", [False, True])
def test_what_was_revoked_stays_revoked(market, redis_process, tmp_path, server_too):
    ann = People(market).trader("ann")
    stolen, browser = ann.with_key("read"), ann.browser()
    files = redis_process.folder / "appendonlydir"
    shutil.copytree(files, tmp_path / "earlier")
    ok(ann.delete(f"keys/{stolen.key_id}"))
    ok(browser.delete("session"))
    later = ann.with_key("read")
    if server_too:
        market.stop()
    redis_process.kill()
    shutil.copytree(tmp_path / "earlier", files, dirs_exist_ok=True)
    redis_process.start()
    if server_too:
        market.start()
    assert [status(person) for person in (stolen, browser, later, ann)] == [401, 401, 200, 200]


def test_a_standbys_copy_refills_an_empty_redis(market, redis_process, tmp_path):
    standby = LocalServer(tmp_path / "standby", redis=redis_process.url, at=None)
    with ExitStack() as stack:
        stack.push(standby.start(ready=False))
        ann = People(market).trader("ann")
        keeper = standby.services.gate.credentials.keeper
        stamp = int(redis_process.client.zscore("kaunter:access:v1:stamps", "ann"))
        wait_until(lambda: keeper.has("ann", stamp))
        market.stop()
        wait_until(standby.answers)
        redis_process.client.flushall()
        wait_until(lambda: redis_process.client.exists("kaunter:journal:batches"))
        wait_until(standby.answers)
        ann.server = standby
        assert status(ann) == 200
        Client(standby).enter("session", account="ann", password=PASSWORD)


def test_unstamped_credentials_are_copied_and_a_damaged_copy_is_made_anew(market, redis_process):
    ann = People(market).trader("ann")
    market.stop()
    redis_process.client.delete("kaunter:access:v1:stamps")
    (market.data / CREDENTIALS_FILE).write_bytes(b"?" * 5000)
    market.start()
    assert (market.data / CREDENTIALS_FILE).stat().st_mode & 0o077 == 0
    redis_process.client.delete(*redis_process.client.keys("kaunter:access:*"))
    assert status(ann) == 200 and ann.browser().cookie
