"""The three set-ups, each with the faults that can befall it."""

import asyncio
import io
import os
import resource
import shutil
import signal
import sys
import time
from contextlib import closing, redirect_stdout, suppress
from datetime import timedelta

import redis

from engine.rules.schedule import Calendar
from engine.values.units import to_datetime
from terminal.cli.repair import repair
from terminal.cli.storage import backup
from terminal.setup.profiles import load_profile
from terminal.storage.redis.embedded import end_leftover, valkey_binary
from tests.faults.rig import VENUE, Rig, history_of, rows_of
from tests.faults.skewed import LET_GO
from tests.harness import ROOT, RedisProcess, ServerProcess, children, venue_time, wait_until
from tests.terminal.storage.journal.link import Link
from tests.terminal.storage.repair import damage

HEAD = "kaunter:journal:head"
SNAPSHOTS = "kaunter:journal:snapshots:server"


class Alone(Rig):
    """`kaunter serve` with its embedded Redis."""

    faults = (
        "kill_server",
        "kill_redis",
        "kill_both",
        "fill_disk",
        "damage_newest_snapshot",
        "step_clock_back",
        "sleep_through_reset",
        "sleep_through_opening",
        "start_second_server_on_folder",
        "terminate_every_process",
        "tear_redis_file",
        "damage_history_and_repair",
        "lose_redis_and_repair",
    )

    def build(self):
        self.server = self.process("alone")
        self.server.program = [sys.executable, "-m", "tests.faults.skewed"]
        self.server.start()
        self.calendar = Calendar(load_profile(VENUE).schedule, {})
        self.day = self.calendar.day_of(venue_time(VENUE, self.server.at))

    def kill_server(self):
        self.server.kill()
        self.server.start()

    def kill_redis(self):
        os.kill(self._redis_pid(), signal.SIGKILL)

    def kill_both(self):
        self.kill_redis()
        self.kill_server()

    def fill_disk(self):
        """No file of any of its processes can grow, and Redis's next write is torn."""
        [log, *_] = sorted((self.server.data / "redis").glob("*/*.incr.aof"), reverse=True)
        self._limit_files(1, log.stat().st_size + 500)
        self.feeds_say_unavailable()
        for _ in range(2):  # A child that was just starting inherits the old limit.
            self._limit_files(resource.RLIM_INFINITY, resource.RLIM_INFINITY)

    def damage_newest_snapshot(self):
        socket = str((self.server.data / "redis/socket").resolve())
        with redis.Redis(unix_socket_path=socket) as client:
            self.wait(lambda: client.hlen(SNAPSHOTS), "a snapshot")
            self.server.signal(signal.SIGSTOP)
            key = f"{SNAPSHOTS}:{max(map(int, client.hkeys(SNAPSHOTS)))}"
            chunk = bytearray(client.lindex(key, 0))
            chunk[self.random.randrange(len(chunk))] ^= 1 << self.random.randrange(8)
            client.lset(key, 0, bytes(chunk))
            complaints = self.server.output.count("damaged snapshot")
            self.kill_server()
        assert self.server.output.count("damaged snapshot") > complaints
        saved = self.server.output.count("snapshot saved")
        self.wait(lambda: self.server.output.count("snapshot saved") >= saved + 3, "new snapshots")

    def step_clock_back(self):
        self.server.signal(signal.SIGUSR1)

    def sleep_through_reset(self):
        [(before,)] = self._query("SELECT max(order_id) FROM orders")
        self._wake_next_week("10:30")
        old = f"SELECT count(*) FROM orders WHERE status = 'open' AND order_id <= {before}"
        self.wait(lambda: self._query(old) == [(0,)], "the reset to clear the book")

    def sleep_through_opening(self):
        self._wake_next_week("09:00")
        crossed = (
            "SELECT max(price) FILTER (WHERE side = 'buy') >= "
            "min(price) FILTER (WHERE side = 'sell') FROM orders WHERE status = 'open'"
        )
        self.trade_on()
        self.wait(lambda: self._query(crossed) == [(1,)], "a crossed book")
        self.server.kill()
        self.server.restart(at=f"{self.day} 10:30")
        opening = venue_time(VENUE, f"{self.day} 10:00")
        matched = f"SELECT 1 FROM trades WHERE time = {opening}"
        self.wait(lambda: self._query(matched), f"the match at {to_datetime(opening)}")

    def start_second_server_on_folder(self):
        second = ServerProcess(self.server.data, VENUE).spawn()
        self.cleanup.callback(second.kill)
        assert second.process.wait(60) == 1
        assert f"is in use by process {self.server.process.pid}" in second.output

    def terminate_every_process(self):
        """As a service manager does."""
        said = len(self.server.output)
        for pid in children(self.server.process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
        assert self.server.stop() == 0
        self.server.start()
        output = self.server.output[said:]
        assert '"batches_replayed": 0,' in output and "Traceback" not in output

    def tear_redis_file(self):
        """A power cut, which leaves zeros where the last write was to go."""
        self.kill_redis()
        self.server.kill()
        asyncio.run(end_leftover(self.server.data / "redis"))
        damage.tear_redis_log(self.server.data)
        self.server.start()

    def damage_history_and_repair(self):
        """Some pages are wiped after a backup, and before Redis can trim past it."""
        self.server.kill()
        saved = self.folder / "backup"
        saved.unlink(missing_ok=True)
        with redirect_stdout(io.StringIO()):
            backup(saved, data=self.server.data)
        history = self.server.data / "history.sqlite3"
        pages = history.stat().st_size // damage.PAGE
        for page in self.random.sample(range(pages), 8):
            damage.overwrite(history, page * damage.PAGE, bytes(damage.PAGE))
        self._repair(saved)

    def lose_redis_and_repair(self):
        self.revoke_a_key()
        self.server.stop()
        damage.lose_redis(self.server.data)
        self._repair(None)

    def _repair(self, saved):
        with redirect_stdout(io.StringIO()):
            repair(data=self.server.data, backup=saved, yes=True)
        for aside in self.server.data.glob("damaged-*"):
            shutil.rmtree(aside)
        self.server.start()

    def _redis_pid(self):
        return int((self.server.data / "redis/pid").read_text())

    def _limit_files(self, size, redis_size):
        server, redis_pid = self.server.process.pid, (self.server.data / "redis/pid").read_text()
        for pid in (server, *children(server)):
            limit = redis_size if str(pid) == redis_pid else size
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))

    def _wake_next_week(self, clock):
        self.day += timedelta(weeks=1)
        while not self.calendar.is_trading_day(self.day):
            self.day += timedelta(weeks=1)
        self.server.kill()
        self.server.restart(at=f"{self.day} {clock}")

    def _query(self, sql):
        with closing(history_of(self.server)) as db:
            return rows_of(db, sql)


class Pair(Rig):
    """A leader, a standby and a gateway on one Redis, across a link that can fail."""

    faults = (
        "cut_link",
        "stall_link",
        "lose_append_reply",
        "kill_redis",
        "pause_leader",
        "leave_stream_idle",
        "hold_leaders_loop",
        "forget_revocation",
        "empty_redis",
    )

    def build(self):
        self.redis = self.cleanup.enter_context(RedisProcess(self.folder / "redis"))
        self.link = self.cleanup.enter_context(Link(self.redis.port))
        self.redis_url = self.redis.url
        for name, command in (("one", "serve"), ("two", "serve"), ("gateway", "gateway")):
            process = self.process(name, command, args=["--redis", self.link.url])
            process.program = [sys.executable, "-m", "tests.faults.skewed"]
            process.spawn()
        for process in (*self.servers, *self.gateways):
            process.wait("/healthz")

    def cut_link(self):
        self.link.cut()
        self.feeds_say_unavailable()
        self.link.mend()

    def stall_link(self):
        self.link.stall()
        self.feeds_say_unavailable()
        self.link.mend()

    def lose_append_reply(self):
        lost = self.link.replies_lost
        self.link.lose_next_append_reply()
        self.wait(lambda: self.link.replies_lost > lost, "a reply to be lost")

    def kill_redis(self):
        self.redis.kill()
        self.feeds_say_unavailable()
        self.redis.start()

    def pause_leader(self):
        """It wakes with orders in its sockets, and still believing that it leads."""
        self.replace_leader(lambda leader: leader.signal(signal.SIGSTOP)).signal(signal.SIGCONT)

    def hold_leaders_loop(self):
        """For longer than the lease, which it must keep."""
        leader, epoch = self.leader, self.redis.client.hget(HEAD, "epoch")
        holds = leader.output.count(LET_GO)
        leader.signal(signal.SIGUSR2)
        self.wait(lambda: leader.output.count(LET_GO) > holds, "the loop to go on")
        assert self.redis.client.hget(HEAD, "epoch") == epoch

    def forget_revocation(self):
        """Redis comes back as it was before a revocation, and without the batches since."""
        files, earlier = self.redis.folder / "appendonlydir", self.folder / "earlier"

        def copy_files():
            self.redis.signal(signal.SIGSTOP)
            shutil.copytree(files, earlier)
            self.redis.signal(signal.SIGCONT)

        self.revoke_a_key(copy_files)
        self.trade_on()
        self._replace_redis_files(earlier.rename)

    def empty_redis(self):
        self.revoke_a_key()
        self.trade_on()  # A revocation makes servers forget keys, which they need Redis to learn.
        self._replace_redis_files(lambda files: None)

    def _replace_redis_files(self, put):
        self.redis.kill()
        self.feeds_say_unavailable()
        shutil.rmtree(self.redis.folder / "appendonlydir")
        put(self.redis.folder / "appendonlydir")
        self.redis.start()

    def leave_stream_idle(self):
        with self.quiet():
            time.sleep(1.5)  # Longer than the socket timeout.
        seen = [(subscriber, len(subscriber.published)) for subscriber in self.subscribers]
        self.wait(lambda: all(len(s.published) > before for s, before in seen), "new trades")


class ComposeValkey(RedisProcess):
    """Started by the script that the Compose file uses."""

    def __init__(self, folder, role, primary=None):
        super().__init__(folder, requirepass="s3cret")
        self.role, self.primary_port = role, (primary or self).port

    def start(self):
        self.folder.mkdir(exist_ok=True)
        env = {
            "PATH": f"{valkey_binary().parent}:{os.environ['PATH']}",
            "REDIS_PASSWORD": self.password,
            "BIND": "127.0.0.1",
            "PORT": str(self.port),
            "PRIMARY_HOST": "127.0.0.1",
            "PRIMARY_PORT": str(self.primary_port),
        }
        return self.launch(["sh", ROOT / "docker/valkey.sh", self.role], env)


class Cluster(Rig):
    """What docker/compose.cluster.yaml runs, as plain processes."""

    faults = ("kill_leader", "fail_over_redis")

    def build(self):
        def valkey(name, role, primary=None):
            return self.cleanup.enter_context(ComposeValkey(self.folder / name, role, primary))

        primary = valkey("valkey-1", "primary")
        self.valkeys = [primary, *(valkey(f"valkey-{n}", "replica", primary) for n in (2, 3))]
        wait_until(lambda: primary.client.info("replication")["connected_slaves"] == 2)
        self.sentinels = [valkey(f"sentinel-{n}", "sentinel", primary) for n in (1, 2, 3)]
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.redis_url = f"redis+sentinel://:s3cret@{hosts}/kaunter?sentinel_password=s3cret"
        env = {
            "KAUNTER_REDIS": self.redis_url,
            "KAUNTER_REPLICAS": "1",
            "KAUNTER_TRUSTED_PROXIES": "127.0.0.1",
            "KAUNTER_SURVEILLANCE_EXTERNAL": "true",
        }
        for number, command in enumerate(["serve", "serve", "gateway", "gateway", "surveillance"]):
            self.process(f"{command}-{number}", command, env).spawn()
        for process in (*self.servers, *self.gateways, *self.others):
            process.wait("/healthz")

    def fail_over_redis(self):
        self.wait(self._sentinels_are_ready, "the Sentinels to know everyone")
        old = self._primary()
        old.kill()
        self.wait(lambda: self._primary() is not old, "Sentinel to promote a replica")
        self.trade_on()
        old.start()

    def switch_redis(self):
        """A planned failover, in which the old primary lives on and still takes writes."""
        self.wait(self._sentinels_are_ready, "the Sentinels to know everyone")
        old = self._primary()
        self.sentinels[-1].client.execute_command("SENTINEL FAILOVER", "kaunter")
        self.wait(lambda: self._primary() is not old, "Sentinel to promote a replica")

    def kill_follower(self):
        follower = self.random.choice([*self.gateways, *self.others])
        follower.kill()
        self.trade_on()
        follower.start(ready=False)

    def _primary(self):
        port = self.sentinels[0].client.sentinel_master("kaunter")["port"]
        return next(valkey for valkey in self.valkeys if valkey.port == port)

    def _sentinels_are_ready(self):
        def ready(client):
            replicas = client.sentinel_slaves("kaunter")
            linked = [
                r for r in replicas if r["flags"] == "slave" and r["master-link-status"] == "ok"
            ]
            primary = client.sentinel_master("kaunter")
            return (len(linked), primary["num-other-sentinels"], primary["flags"]) == (
                2,
                2,
                "master",
            )

        return all(ready(sentinel.client) for sentinel in self.sentinels)
