"""Fixtures for the tests of the API, access and orders. Each test brings its own accounts."""

import pytest

from tests.harness import LocalServer
from tests.terminal.people import People


def _market(folders, venue):
    with LocalServer(folders.mktemp(venue) / "data", venue=venue) as server:
        yield People(server)


@pytest.fixture(scope="session")
def people(tmp_path_factory):
    yield from _market(tmp_path_factory, "plain")


@pytest.fixture(scope="session")
def pstx(tmp_path_factory):
    yield from _market(tmp_path_factory, "pstx")


@pytest.fixture(scope="session")
def bursa(tmp_path_factory):
    yield from _market(tmp_path_factory, "bursa")


@pytest.fixture
def counter(people):
    return people.list_counter()
