"""`kaunter serve` as an operator and a service manager see it."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness import ROOT, ServerProcess, children, wait_until
from tests.terminal.people import PASSWORD, People, ok
from tests.terminal.storage.journal.market import Core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc")


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def kaunter(*words):
    command = [sys.executable, "-m", "terminal", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


@pytest.mark.long
def test_a_market_is_served_watched_backed_up_stopped_and_restored(tmp_path):
    with ServerProcess(tmp_path / "data") as server:
        people = People(server)
        people.list_counter("ACME", "10.00")
        trader = people.trader("aisha")
        order = trader.buy(10, "10.00")
        listening = Path(f"/proc/{server.process.pid}/net/tcp").read_text()
        assert f"0100007F:{server.port:04X} 00000000:0000 0A" in listening  # Loopback only.

        families = text_string_to_metric_families(people.visitor.get("/metrics").text)
        metrics = {sample.name: sample.value for f in families for sample in f.samples}
        assert metrics["kaunter_ready"] == metrics["kaunter_open_orders"] == 1
        assert metrics["kaunter_append_seconds_count"] == metrics["kaunter_journal_batch"]
        proxied = people.visitor.request("GET", "/metrics", {"x-forwarded-for": "192.0.2.1"})
        assert proxied.status_code == 403

        assert "Backed up" in kaunter("backup", tmp_path / "file", "--data", server.data).stdout
        helpers = children(server.process.pid)
        assert server.stop() == 0
    assert helpers and not any(map(alive, helpers))
    logs = [json.loads(line) for line in server.output.splitlines() if line.startswith("{")]
    assert [entry["event"] for entry in logs[-3:]] == ["stopping", "snapshot saved", "stopped"]
    assert not any(secret in json.dumps(logs) for secret in (PASSWORD, trader.key, "/setup#"))

    assert "Restored" in kaunter("restore", tmp_path / "file", "--data", tmp_path / "new").stdout
    with ServerProcess(tmp_path / "new", venue=None, port=server.port) as restored:
        assert ok(trader.get(f"orders/{order['order_id']}"))["status"] == "open"
        assert trader.browser().cookie
        helpers = children(restored.process.pid)
        restored.kill()
        wait_until(lambda: not any(map(alive, helpers)), what="its children to end")


@pytest.mark.long
def test_a_redis_that_outlived_its_server_is_replaced(tmp_path):
    with ServerProcess(tmp_path / "data") as server:
        leftover = int((server.data / "redis/pid").read_text())
        for pid in set(children(server.process.pid)) - {leftover}:
            os.kill(pid, signal.SIGKILL)
        server.kill()
    assert alive(leftover)
    with Core(server.data) as core:
        assert not alive(leftover)
        core.open_market()


def test_sigterm_to_every_process_still_ends_in_a_snapshot(tmp_path):
    with ServerProcess(tmp_path / "data") as server:
        helpers = children(server.process.pid)
        for pid in helpers:
            os.kill(pid, signal.SIGTERM)
        People(server)
        assert all(map(alive, helpers))
        assert server.stop() == 0
    assert "snapshot saved" in server.output and not any(map(alive, helpers))


def test_a_busy_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        result = kaunter("serve", "--data", tmp_path, "--port", busy.getsockname()[1])
    assert result.returncode == 1
    assert result.stderr.startswith("kaunter: Cannot listen on 127.0.0.1:")


def test_with_a_token_set_metrics_need_it(tmp_path):
    with Core(tmp_path, metrics_token="scrape") as core, httpx.Client(trust_env=False) as http:
        assert http.get(f"{core.url}/metrics").status_code == 403
        assert http.get(
            f"{core.url}/metrics", headers={"authorization": "Bearer scrape"}
        ).is_success
