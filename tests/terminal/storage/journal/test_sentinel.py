"""Through a real Sentinel. Failovers are in tests/faults."""

import asyncio
import ssl
from contextlib import contextmanager

import pytest
import trustme

from engine.values.refusal import Refusal
from terminal.storage.redis.embedded import valkey_binary
from tests.harness import RedisProcess
from tests.terminal.storage.journal.link import Link
from tests.terminal.storage.journal.market import Core


@contextmanager
def sentinel_of(folder, port):
    sentinel = RedisProcess(folder)
    folder.mkdir()
    (folder / "sentinel.conf").write_text(
        f"bind 127.0.0.1\nport {sentinel.port}\nsentinel monitor market 127.0.0.1 {port} 1\n"
        "sentinel down-after-milliseconds market 600000\n"
    )
    try:
        yield sentinel.launch([valkey_binary(), "sentinel.conf", "--sentinel"])
    finally:
        sentinel.kill()


def test_a_burst_waits_for_connections(tmp_path, redis_process):
    with sentinel_of(tmp_path / "sentinel", redis_process.port) as sentinel:
        with pytest.raises(Refusal, match="This is a Sentinel"):
            Core(tmp_path / "data", redis=sentinel.url).start()
        url = f"redis+sentinel://127.0.0.1:{sentinel.port}/market"
        with Core(tmp_path / "data", redis=url, redis_timeout=30) as core:

            async def burst():
                return await asyncio.gather(
                    *(core.server.store.call("INCR", "n") for _ in range(600))
                )

            assert sorted(core.call(burst())) == list(range(1, 601))


@pytest.mark.parametrize(
    ("primary_name", "option", "trusted"),
    [
        ("localhost", "", True),
        ("127.0.0.1", "", True),
        ("b.example", "&ssl_server_names=a.example,b.example", True),
        ("b.example", "&ssl_check_hostname=false", True),
        ("b.example", "&ssl_server_names=a.example", False),
    ],
)
def test_tls_with_certificates_that_have_only_names(
    tmp_path, redis_process, primary_name, option, trusted
):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    def certified(name):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(context)
        return context

    with (
        Link(redis_process.port, tls=certified(primary_name)) as primary,
        sentinel_of(tmp_path / "sentinel", primary.port) as sentinel,
        Link(sentinel.port, tls=certified("localhost")) as asked,
    ):
        url = f"rediss+sentinel://localhost:{asked.port}/market?ssl_ca_certs={tmp_path}/ca.pem"
        core = Core(tmp_path / "data", redis=url + option, redis_timeout=5 if trusted else 1)
        if trusted:
            with core:
                core.open_market().trade()
        else:
            with pytest.raises(Refusal, match="certificate verify failed"):
                core.start()
