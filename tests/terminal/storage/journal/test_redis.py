"""Reaching Redis, judging it, and living through its absence."""

import os
import shutil
import signal
import ssl

import pytest
import trustme

from engine.values.refusal import Refusal
from terminal.process.exchange import Unavailable
from tests.harness import RedisProcess, free_port, wait_until
from tests.terminal.storage.journal.link import Link
from tests.terminal.storage.journal.market import Core, bid


@pytest.fixture
def link(redis_process):
    with Link(redis_process.port) as link:
        yield link


@pytest.fixture
def linked(tmp_path, link):
    with Core(tmp_path / "data", redis=link.url, redis_timeout=1) as core:
        yield core.open_market()


def open_orders(core):
    return core.read(lambda engine: list(engine.market.orders_of["ann"]))


def test_while_redis_is_away_orders_are_refused_and_listeners_are_told(linked, link):
    seen = []
    linked.exchange.on_status(lambda: seen.append(linked.exchange.status))
    link.cut()
    linked.wait_status("unavailable")
    with pytest.raises(Unavailable, match=r"journal cannot be reached.*Nothing was done"):
        linked.submit(bid())
    assert (linked.answers("/readyz"), linked.answers("/healthz")) == (False, True)
    assert open_orders(linked) == []
    link.mend()
    linked.wait_status("leading")
    linked.trade()
    assert (seen[0], seen[-1]) == ("unavailable", "leading")


def test_an_append_whose_reply_is_lost_counts_once(linked, link):
    link.lose_next_append_reply()
    linked.must(bid(name="once"))
    assert link.replies_lost == 1
    assert linked.query("SELECT client_order_id FROM orders") == [("once",)]
    assert linked.redis("XLEN", "kaunter:journal:batches") == linked.exchange.position


def test_an_order_caught_in_a_stall_is_unconfirmed_unseen_and_then_known(linked, link):
    link.stall()
    assert linked.attempt(bid(name="caught")) == "unconfirmed"
    with pytest.raises(Unavailable):
        open_orders(linked)
    link.mend()
    linked.wait_status("leading")
    assert open_orders(linked) == ["caught"]
    assert list(linked.server.history.placements("ann", ["caught"])) == ["caught"]


@pytest.mark.parametrize("server_too", [False, True])
def test_batches_that_redis_lost_are_put_back(leader, redis_process, tmp_path, server_too):
    files = redis_process.folder / "appendonlydir"
    shutil.copytree(files, tmp_path / "earlier")
    leader.trade(3)
    state = leader.state()
    if server_too:
        leader.stop()
    redis_process.kill()
    shutil.copytree(tmp_path / "earlier", files, dirs_exist_ok=True)
    redis_process.start()
    if server_too:
        leader.start()
    wait_until(lambda: redis_process.client.xlen("kaunter:journal:batches") == 5)
    leader.wait_status("leading")
    assert leader.state() == state
    assert leader.redis("HGET", "kaunter:journal:head", "epoch") == b"2"  # At the first attempt.
    leader.trade()


def test_an_unconfirmed_batch_that_a_follower_saw_and_redis_lost_is_put_back(
    linked, link, redis_process, join
):
    standby = join("standby")
    standby.wait_for(linked)
    position, append = linked.exchange.position, linked.server.node.stream.append

    async def append_and_lose_redis(*given):
        await append(*given)
        linked.server.node.stream.append = append
        wait_until(lambda: standby.exchange.position > position)
        redis_process.client.flushall()
        raise ConnectionError

    linked.server.node.stream.append = append_and_lose_redis
    assert linked.attempt(bid(name="in doubt")) == "unconfirmed"
    wait_until(lambda: linked.attempt(bid(name="next")) is None)
    standby.wait_for(linked)
    assert open_orders(linked) == ["in doubt", "next"]
    assert standby.state() == linked.state()


def test_with_replicas_set_nothing_is_acknowledged_without_one(tmp_path):
    with (
        RedisProcess(tmp_path / "primary", repl_diskless_sync_delay=0) as primary,
        RedisProcess(tmp_path / "replica", replicaof=f"127.0.0.1 {primary.port}") as replica,
        Core(tmp_path / "data", redis=primary.url, replicas=1, redis_timeout=1) as core,
    ):
        core.open_market()
        position = core.exchange.position
        assert replica.client.xlen("kaunter:journal:batches") == position
        replica.signal(signal.SIGSTOP)
        assert core.attempt(bid()) in ("unconfirmed", "unavailable")
        assert core.tally.batches[-1] == position
        replica.signal(signal.SIGCONT)
        core.wait_status("leading")
        core.trade()


def test_appends_go_to_the_named_database_and_outlast_errors_and_idleness(tmp_path, redis_process):
    redis = redis_process.client
    with Core(tmp_path / "data", redis=f"{redis_process.url}/3") as core:
        core.open_market()
        redis.client_kill_filter(_type="normal")
        core.must(bid(name="after idleness"))
        redis.config_set("min-replicas-to-write", 1)
        assert core.attempt(bid(name="through errors")) == "unconfirmed"
        redis.config_set("min-replicas-to-write", 0)
        core.wait_status("leading")
        assert open_orders(core) == ["after idleness", "through errors"]
        assert core.redis("XLEN", "kaunter:journal:batches") == core.exchange.position
        assert list(redis.info("keyspace")) == ["db3"]


def test_tls_and_a_password(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with (
        RedisProcess(tmp_path / "redis", requirepass="s3cret") as redis,
        Link(redis.port, tls=context) as link,
    ):
        trust = f"?ssl_ca_certs={tmp_path}/ca.pem"
        for password, options, cause in (("wr0ng", trust, "password"), ("s3cret", "", "verify")):
            url = f"rediss://:{password}@127.0.0.1:{link.port}{options}"
            with pytest.raises(Refusal, match=cause) as refused:
                Core(tmp_path / "data", redis=url, redis_timeout=1).start()
            assert password not in refused.value.message
        with Core(
            tmp_path / "data", redis=f"rediss://:s3cret@127.0.0.1:{link.port}{trust}"
        ) as core:
            core.open_market().trade()


@pytest.mark.parametrize(
    "url",
    ["127.0.0.1:6379", "redis://127.0.0.1:x", "redis+sentinel://127.0.0.1", "unix:///x?colour=red"],
)
def test_a_bad_address_is_explained(tmp_path, url):
    with pytest.raises(Refusal, match="is not a Redis address such as"):
        Core(tmp_path, redis=url).start()


def test_an_evicting_redis_is_refused_and_a_forgetful_one_is_warned_of(
    tmp_path, redis_process, capsys
):
    core = Core(tmp_path / "data", redis=redis_process.url)
    redis_process.client.config_set("maxmemory-policy", "allkeys-lru")
    with pytest.raises(Refusal, match="Set maxmemory-policy to noeviction"):
        core.start()
    redis_process.client.config_set("maxmemory-policy", "noeviction", "appendfsync", "everysec")
    with core:
        assert "Redis is not durable" in capsys.readouterr().out


def test_a_cluster_is_refused(tmp_path):
    options = {"cluster_enabled": "yes", "cluster_port": free_port()}
    with (
        RedisProcess(tmp_path / "redis", **options) as redis,
        pytest.raises(Refusal, match="This is a Redis Cluster"),
    ):
        Core(tmp_path / "data", redis=redis.url).start()


def test_the_embedded_redis_comes_back_and_has_a_socket_however_deep_the_folder(tmp_path):
    data, left_by_a_crash = tmp_path / ("deep" * 30) / "a folder?#%", tmp_path / "kaunter-old"
    left_by_a_crash.mkdir()
    (data / "redis").mkdir(parents=True)
    (data / "redis/socket").symlink_to(left_by_a_crash / "socket")
    with Core(data) as core:
        assert not left_by_a_crash.exists()
        core.open_market().trade()
        socket = (core.data / "redis/socket").resolve()
        assert socket.stat().st_mode & 0o077 == socket.parent.stat().st_mode & 0o077 == 0
        os.kill(int((core.data / "redis/pid").read_text()), signal.SIGKILL)
        wait_until(lambda: core.attempt(bid()) is None)
        assert core.redis("XLEN", "kaunter:journal:batches") == core.exchange.position
    assert not socket.parent.exists()
