import compileall
import gc
import sys

import pytest

from tests.harness import ROOT, LocalServer, RedisProcess


def pytest_configure():
    # Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile all this anew.
    for package in ("engine", "feeds", "kaunter", "surveillance", "terminal"):
        compileall.compile_dir(ROOT / package, quiet=2)
    # And every worker of every run would rewrite the assertions of the tests and of Hypothesis.
    sys.dont_write_bytecode = False


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the tests import lasts for the whole run, so the garbage collector need not walk it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture
def local_server(tmp_path):
    """A whole server on the plain venue, with no accounts or counters."""
    with LocalServer(tmp_path / "data") as server:
        yield server


@pytest.fixture
def redis_process(tmp_path):
    with RedisProcess(tmp_path / "redis") as redis:
        yield redis
