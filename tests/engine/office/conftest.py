import pytest

from tests.engine.office.venue import Venue


@pytest.fixture
def venue():
    """PSTX on a Wednesday morning."""
    return Venue()
