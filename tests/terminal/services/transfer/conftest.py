import pytest

from terminal.cli import app
from tests.harness import LocalServer
from tests.terminal.people import People


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("transfer"), "pstx") as server:
        yield People(server)


@pytest.fixture
def kaunter(people, capfd, monkeypatch):
    """Runs a command as the operator, and gives what it printed. A failure is a `Refusal`."""
    monkeypatch.setenv("KAUNTER_URL", people.server.url)
    monkeypatch.setenv("KAUNTER_KEY", people.operator.key)

    def run(*words):
        capfd.readouterr()
        app([str(word) for word in words], result_action="return_value")
        return capfd.readouterr()

    return run
