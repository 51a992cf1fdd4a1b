import pytest

from tests.terminal.storage.journal.market import Core


@pytest.fixture
def leader(tmp_path, redis_process):
    with Core(tmp_path / "leader", redis=redis_process.url) as server:
        yield server.open_market()


@pytest.fixture
def impatient(monkeypatch):
    """A process gives up on an absent leader after one second, not five."""
    monkeypatch.setattr("terminal.storage.journal.mailbox._POLLS", 2)


@pytest.fixture
def join(tmp_path, redis_process):
    """Start another process of the market, with a folder of its own."""
    started = []

    def join(name, ready=False, **settings):
        server = Core(tmp_path / name, **{"redis": redis_process.url, "at": None} | settings)
        started.append(server)
        return server.start(ready)

    yield join
    for server in started:
        server.stop()
