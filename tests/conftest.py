import compileall

import pytest

from tests.harness import ROOT, LocalServer, RedisProcess


def pytest_configure():
    # Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile all this anew.
    for package in ("engine", "feeds", "kaunter", "surveillance", "terminal"):
        compileall.compile_dir(ROOT / package, quiet=2)


@pytest.fixture
def local_server(tmp_path):
    """A whole server on the plain venue, with no accounts or counters."""
    with LocalServer(tmp_path / "data") as server:
        yield server


@pytest.fixture
def redis_process(tmp_path):
    with RedisProcess(tmp_path / "redis") as redis:
        yield redis
