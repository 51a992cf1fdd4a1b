"""A tail that met a corrected rule: the message, and the step in docs/operations.md."""

import subprocess
import sys

import pytest

from engine.values.refusal import Refusal
from tests.formats.archives import label, pinned, unpack
from tests.formats.command import kaunter
from tests.formats.test_folders import check_market, trades_settle, views_are_the_same
from tests.harness import ROOT, LocalServer, ServerProcess
from tests.terminal.people import People, Person, refusal

RELEASE = "e5df6eb"


@pytest.fixture(scope="module")
def previous(tmp_path_factory):
    """The release's source."""
    folder = tmp_path_factory.mktemp("previous")
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip("this checkout lacks the release's commit")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@pytest.mark.parametrize("archive", pinned("tails/*"), ids=label)
def test_an_unusual_tail_keeps_the_outcome_that_was_acknowledged(archive, tmp_path, previous):
    expected, data = unpack(archive, tmp_path), tmp_path / "data"
    report = kaunter("verify", "--data", data, "--full")
    assert expected["hash"] in report
    if "Upgrade:" in report:
        with pytest.raises(Refusal, match=r"since been corrected.*Nothing is damaged.*SIGTERM"):
            LocalServer(data, venue=None).start()

    old = ServerProcess(data, venue=None, env={"PYTHONPATH": ""})
    old.program = ["env", "-C", str(previous), sys.executable, "-m", "terminal"]
    assert old.start().stop() == 0

    assert "Upgrade:" not in kaunter("verify", "--data", data)
    check_market(data, expected, [views_are_the_same, trades_settle])


@pytest.mark.long
def test_a_reference_that_the_release_paid_twice_stands_and_is_used_up(tmp_path, previous):
    data = tmp_path / "data"
    old = ServerProcess(data, env={"PYTHONPATH": ""})
    old.program = ["env", "-C", str(previous), sys.executable, "-m", "terminal"]
    paid = {"takings": "fees", "amount": "5.00", "bank_reference": "IN 1", "reason": "Refund"}
    with old:
        operator = People(old).operator
        for _ in range(2):
            operator.act("pay_in_takings", **paid)
        old.kill()
    with pytest.raises(Refusal, match="since been corrected"):
        LocalServer(data, venue=None).start()
    assert old.start().stop() == 0

    for _ in range(2):
        with LocalServer(data, venue=None) as server:
            operator = Person(server, "operator", operator.key)
            assert refusal(operator.post("actions/pay_out_takings", **paid))[0] == 409
            assert server.read(lambda engine: engine.market.ledger.cash("@fees").total) == 1_000
    assert "balanced" in kaunter("verify", "--data", data, "--full")
