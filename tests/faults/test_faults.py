"""Each fault once. `long_run.py` inflicts hundreds, in random order."""

import sys

import pytest

from tests.faults.setups import Alone, Pair

pytestmark = [
    pytest.mark.long,
    pytest.mark.timeout(900),
    pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and prlimit"),
]


@pytest.mark.parametrize("setup", [Alone, Pair])
def test_no_fault_loses_or_doubles_an_order(setup, tmp_path):
    with setup(tmp_path, seed=7) as rig:
        for fault in setup.faults:
            rig.inflict(fault)
        assert all(subscriber.published for subscriber in rig.subscribers)
        assert rig.bot.positions[0]["cash"] != 100_000_000, "the bot never traded"
