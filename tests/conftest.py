import pytest

from tests.harness import LocalServer, RedisProcess


@pytest.fixture
def local_server(tmp_path):
    """A whole server on the plain venue, with no accounts or counters."""
    with LocalServer(tmp_path / "data") as server:
        yield server


@pytest.fixture
def redis_process(tmp_path):
    with RedisProcess(tmp_path / "redis") as redis:
        yield redis
