"""The topology of docker/compose.cluster.yaml, as plain processes."""

import json
import os
import shutil
import ssl
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
import trustme
from websockets.asyncio.client import connect

from tests.faults.setups import Cluster
from tests.harness import ROOT, free_port
from tests.terminal.people import PASSWORD, ok

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and prlimit"),
]
HAPROXY = shutil.which("haproxy") or shutil.which("haproxy", path="/usr/sbin")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), seed=7) as rig:
        yield rig


def test_accounts_history_and_alerts_outlive_the_leader_and_the_primary(cluster):
    people = cluster.people
    people.list_counter("WASH", "10.00")
    washer = people.trader("washer", shares={"WASH": 10**6})
    for _ in range(10):
        washer.sell(1000, "10.00", "WASH")
        washer.order("buy", 1000, "10.00", "WASH")

    def alerts():
        return [a["alert_id"] for a in ok(people.operator.get("alerts", counter="WASH"))["items"]]

    raised = cluster.wait(alerts, "surveillance to raise an alert")
    for fault in Cluster.faults:
        cluster.inflict(fault)
    people.operator.server = washer.server = cluster.leader
    assert alerts() == raised
    assert ok(washer.browser().get("orders"))["items"]
    assert "s3cret" not in "".join(process.output for process in cluster.servers)


@pytest.mark.skipif(not HAPROXY, reason="HAProxy is not installed")
async def test_the_proxy_ends_tls_and_finds_the_leader_and_the_gateways(cluster):
    authority, trust, port = trustme.CA(), ssl.create_default_context(), free_port()
    authority.configure_trust(trust)
    pem = cluster.folder / "tls.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    env = {"LISTEN": f"127.0.0.1:{port}", "CERTIFICATE": str(pem), "MAX_CONNECTIONS": "100"}
    for kind, processes in (("SERVER", cluster.servers), ("GATEWAY", cluster.gateways)):
        env |= {f"{kind}_{n}": f"127.0.0.1:{p.port}" for n, p in enumerate(processes, 1)}
    proxy = subprocess.Popen(
        [HAPROXY, "-db", "-f", ROOT / "docker/haproxy.cfg"], env=os.environ | env
    )
    cluster.cleanup.callback(proxy.wait)
    cluster.cleanup.callback(proxy.kill)
    site = f"https://127.0.0.1:{port}"
    http = cluster.cleanup.enter_context(httpx.Client(base_url=site, verify=trust, trust_env=False))

    def only_the_leader_answers():
        with suppress(httpx.TransportError):
            return all(http.get("/readyz").status_code == 200 for _ in range(4))

    async def ask(request, headers=None):
        # The threaded client now and then stalls in a handshake over TLS.
        url = f"wss://127.0.0.1:{port}/ws/v1"
        async with connect(url, ssl=trust, additional_headers=headers, proxy=None) as socket:
            await socket.send(json.dumps(request))
            return json.loads(await socket.recv())[0]["type"]

    def the_leader_is_chosen():
        # The fallback can reach a new leader before the proxy's next check has found it. Until
        # then the proxy itself turns a signed-in socket's path away.
        with suppress(httpx.TransportError):
            return http.get("/ws/v1", headers=cluster.traders[0].person.headers).status_code != 503

    cluster.replace_leader(lambda leader: leader.stop())
    cluster.wait(
        lambda: only_the_leader_answers() and the_leader_is_chosen(), "the proxy to find the leader"
    )
    session = {"account": "operator", "password": PASSWORD}
    signed_in = http.post("/api/v1/session", json=session, headers={"origin": site})
    assert signed_in.headers["set-cookie"].startswith("__Host-")
    assert http.get("/metrics").status_code == 403
    assert await ask({"op": "cancel_all", "id": 1}, cluster.traders[0].person.headers) == "ack"
    cluster.leader.kill()
    assert await ask({"op": "subscribe", "channel": "depth", "counter": "ACME"}) == "snapshot"
