import pytest

from tests.harness import LocalServer
from tests.terminal.people import People


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """On a PSTX market that a module's tests share, each with counters of its own."""
    with LocalServer(tmp_path_factory.mktemp("oversight") / "data", "pstx") as server:
        yield People(server)
