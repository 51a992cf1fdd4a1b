"""`kaunter demo` as a process, used through its keys."""

import json
import re
from decimal import Decimal
from functools import partial

import pytest

from engine.values.units import parse_time
from terminal.cli import assembly
from tests.harness import LocalServer, ServerProcess, wait_until
from tests.terminal.people import Client, Person, ok, refusal


def users(demo):
    keys = json.loads((demo.data / "demo-keys.json").read_text())
    assert list(keys) == ["trader1", "trader2", "operator", "analyst"]
    return [Person(demo, account, key) for account, key in keys.items()]


@pytest.mark.long
def test_plain_without_bots_is_empty_and_funded_and_resumes_after_a_kill(tmp_path):
    arguments = ["--bots", "0", "--no-rate-limit"]
    with ServerProcess(tmp_path / "demo", "plain", command="demo", args=arguments) as demo:
        first, second, _, _ = users(demo)
        counters = ok(first.get("counters"))
        assert "ACME" in [counter["counter"] for counter in counters]
        for counter in counters:
            book = ok(first.get(f"counters/{counter['counter']}/book"))
            assert (book["bids"], book["asks"], counter["last_price"]) == ([], [], None)
            assert counter["phase"] == "continuous" and "simulated" in counter["name"]
        worth = sum(Decimal(counter["reference_price"]) for counter in counters) * 10_000_000
        for trader in (first, second):
            balances = ok(trader.get("balances"))
            assert [h["available"] for h in balances["holdings"]] == [10_000_000] * len(counters)
            assert Decimal(balances["cash"]["available"]) >= worth
        assert demo.url in demo.output and "could not be set up" not in demo.output
        assert (demo.data / "demo-keys.json").stat().st_mode & 0o077 == 0
        first.sell(100, "10.50")
        assert second.buy(40, "10.50")["status"] == "filled"

        demo.kill()
        demo.start()
        assert users(demo)[0].key == first.key
        assert ok(first.get("counters/ACME/book"))["asks"] == [["10.50", 60]]
        assert ok(second.get("balances"))["holdings"][0]["total"] == 10_000_040
        before, after = re.findall(r"operator +([a-z2-9-]{19})\n", demo.output)
        assert before == after
        assert (
            Client(demo).enter("session", account="operator", password=after)["role"] == "operator"
        )


def test_the_default_demo_trades_by_itself_and_the_operator_moves_its_clock(tmp_path):
    with ServerProcess(tmp_path / "demo", None, command="demo") as demo:
        trader, _, operator, analyst = users(demo)
        venue = ok(trader.get("venue"))
        assert (venue["name"], venue["simulated"]) == ("pstx", True)
        assert "could not be set up" not in demo.output

        def volume():
            return ok(trader.get("counters/ACME"))["volume"]

        so_far = volume()
        wait_until(lambda: volume() > so_far > 0)
        assert trader.buy(2000, "11.00")["filled"] > 0
        work = ok(operator.get("office/workload"))["open"]
        assert [work[kind] for kind in ("held-orders", "deposits", "withdrawals")] == [1, 1, 1]
        assert [hold["actor"] for hold in ok(analyst.get("surveillance"))["holds"]] == ["analyst"]

        close = ok(trader.get("clock"))["coming"][0]
        assert refusal(analyst.post("clock", to=close["time"])) == (403, "forbidden")
        assert refusal(operator.post("clock", to=venue["time"]))[1] == "invalid_time"
        assert ok(operator.post("clock", to=close["time"]))["phase"] == close["phase"]
        demo.restart()
        assert ok(trader.get("counters/ACME"))["phase"] == close["phase"] != "continuous"
        waited = parse_time(ok(trader.get("clock"))["time"]) - parse_time(close["time"])
        assert 0 <= waited < 600_000_000


def test_a_demo_that_was_left_for_days_comes_back_to_an_open_market(tmp_path):
    with LocalServer(
        tmp_path, "csx", assemble=partial(assembly.demo, bots=0), simulated=True
    ) as demo:
        demo.restart(at="2025-07-19 20:00")
        assert ok(Client(demo).get("counters/ACME"))["phase"] == "continuous"
        assert ok(Client(demo).get("clock"))["time"].startswith("2025-07-21T02:00")


@pytest.mark.long
def test_a_second_demo_takes_over_without_signing_anyone_out(tmp_path, redis_process):
    first, second = (
        LocalServer(
            tmp_path / name,
            assemble=partial(assembly.demo, bots=0),
            simulated=True,
            redis=redis_process.url,
        )
        for name in ("first", "second")
    )
    with first:
        password = json.loads((first.data / "demo-passwords.json").read_text())["trader1"]
        browser = Client(first)
        browser.enter("session", account="trader1", password=password)
        second.start(ready=False)
        wait_until(lambda: second.exchange.status == "following")
    try:
        wait_until(second.answers)
        browser.server = second
        assert ok(browser.get("balances")) == ok(users(second)[0].get("balances"))
        assert Client(second).enter("session", account="trader1", password=password)
    finally:
        second.stop()
