"""Markets of the release under corrected rules, and the step in docs/operations.md."""

import subprocess
import sys

import pytest

from engine.values.refusal import Refusal
from tests.formats.archives import label, pinned, unpack
from tests.formats.command import kaunter
from tests.formats.test_folders import check_market, trades_settle, views_are_the_same
from tests.harness import ROOT, LocalServer, ServerProcess
from tests.terminal.people import People, Person, ok, refusal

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


def released(previous, data, venue=None):
    server = ServerProcess(data, venue, env={"PYTHONPATH": ""})
    server.program = ["env", "-C", str(previous), sys.executable, "-m", "terminal"]
    return server


@pytest.mark.parametrize("archive", pinned("tails/*"), ids=label)
def test_an_unusual_tail_keeps_the_outcome_that_was_acknowledged(archive, tmp_path, previous):
    expected, data = unpack(archive, tmp_path), tmp_path / "data"
    report = kaunter("verify", "--data", data, "--full")
    assert expected["hash"] in report
    # That reversal had the right outcome, as nothing traded at last after it.
    if "closing-trade-reversed" not in archive.name:
        assert "Upgrade:" in report
        with pytest.raises(Refusal, match=r"since been corrected.*Nothing is damaged.*SIGTERM"):
            LocalServer(data, venue=None).start()
        assert released(previous, data).start().stop() == 0

    assert "Upgrade:" not in kaunter("verify", "--data", data)
    check_market(data, expected, [views_are_the_same, trades_settle])


@pytest.mark.long
def test_a_reference_that_the_release_paid_twice_stands_and_is_used_up(tmp_path, previous):
    data = tmp_path / "data"
    old = released(previous, data, "plain")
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


def failed_odd_lots_and_a_dividend(people):
    people.list_counter("ACME", "5.00")
    ann, bob, short = people.trader(), people.trader(shares={"ACME": 200}), people.trader()
    people.operator.act("allow_uncovered_sales", account=short.account)
    for seller, quantity in ((bob, 100), (bob, 100), (short, 10)):
        seller.sell(quantity, "5.00")
        ann.buy(quantity, "5.00")
    short.sell(20, "5.00")
    people.trader().buy(20, "5.00")
    yield
    people.operator.act("declare_stock_dividend", counter="ACME", new_shares=1, held=10)
    ok(people.operator.post("clock", to="2025-07-18T10:00:00+08:00"))


def a_cleared_order_and_a_reversal(people):
    act, acme = people.operator.act, {"issuer": "ACME", "name": "Acme"}
    act("register_issuer", **acme)
    terms = {"indicative_price": "10.00", "issued_shares": 1_000, "allotted": "2024-01-15"}
    act("host_counter", counter="ACME", **terms, **acme)
    ann, bob = people.trader(), people.trader(shares={"ACME": 100})
    large = people.trader(unrestricted=False)
    act("clear_order", order_id=large.buy(300, "9.00")["order_id"])
    yield
    act("credit_shares", account=large.account, counter="ACME", quantity=1)
    bob.sell(10, "10.00")
    ann.buy(10, "10.00")
    act("reverse_trade", trade_id=1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("venue", "story"),
    [("bursa", failed_odd_lots_and_a_dividend), ("pstx", a_cleared_order_and_a_reversal)],
)
def test_a_tail_with_the_same_effect_needs_no_step(venue, story, tmp_path, previous):
    """Each story pauses for a restart, which leaves a snapshot."""
    old = released(previous, tmp_path / "data", venue)
    with old:
        steps = story(People(old))
        next(steps)
    with old:
        next(steps, None)
        old.kill()
    with LocalServer(tmp_path / "data", venue=None) as server:
        assert all(o.state != "held" for o in server.read(lambda e: e.market.orders).values())


def test_a_trade_of_the_release_is_reversed_without_the_state_that_it_did_not_keep(
    tmp_path, previous
):
    data = tmp_path / "data"
    with released(previous, data, "bursa") as server:
        people = People(server)
        for code in ("ACME", "KOPI"):
            people.list_counter(code, "5.00")
        ann, bob = people.trader("ann"), people.trader("bob", shares={"ACME": 100, "KOPI": 1_000})
        for code, quantity, price in (("ACME", 100, "5.30"), ("KOPI", 1_000, "5.00")):
            bob.sell(quantity, price, code)
            ann.buy(quantity, price, code)
        terms = {"new_shares": 1, "held": 2, "issue_price": "2.00", "last_day": "2025-07-31"}
        people.operator.act("declare_rights", counter="KOPI", ex_date="2025-07-17", **terms)
        ok(people.operator.post("clock", to="2025-07-17T10:00:00+08:00"))
    with LocalServer(data, venue=None) as server:
        operator, ann, bob = (Person(server, p.account, p.key) for p in (people.operator, ann, bob))
        for trade_id in (1, 2):
            operator.act("reverse_trade", trade_id=trade_id)
        acme = ok(operator.get("counters/ACME"))
        assert (acme["previous_close"], acme["status"]["upper"]) == ("5.00", "6.50")
        rights = [ok(person.get("clearing/mine"))["rights"] for person in (ann, bob)]
        assert [[right["quantity"] for right in own] for own in rights] == [[], [500]]
    assert "balanced" in kaunter("verify", "--data", data, "--full")
