"""A market of real processes under load, and what must be true of it after every fault."""

import io
import random
import sqlite3
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from itertools import product

from terminal.cli.storage import verify
from terminal.setup.profiles import load_profile
from tests.faults.clients import Bot, SocketTrader, Subscriber, Trader
from tests.harness import ServerProcess, wait_until
from tests.terminal.people import Client, People, ok

VENUE = "pstx"
SETTINGS = {
    "KAUNTER_RATE_LIMIT": "false",
    "KAUNTER_REDIS_TIMEOUT": "1",
    "KAUNTER_SNAPSHOT_COMMANDS": "60",
}
_JOURNAL_TABLES = (
    "journal",
    "orders",
    "trades",
    "ledger",
    "placements",
    "recent_placements",
    "alerts",
)


class Rig:
    """A subclass starts its processes in `build`, and names its faults, which are methods."""

    faults = ()
    redis_url = None

    def __init__(self, folder, seed):
        self.folder, self.seed, self.random = folder, seed, random.Random(seed)
        self.servers, self.gateways, self.others = [], [], []
        self.takeovers = []
        """Seconds from each leader's death or pause to the next leader's readiness."""
        self.revoked = []
        """People whose key has been revoked."""
        self.cleanup = ExitStack()

    def __enter__(self):
        with ExitStack() as on_failure:
            on_failure.enter_context(self.cleanup)
            self.build()
            self._open_market()
            on_failure.pop_all()
        return self

    def __exit__(self, *_):
        self.cleanup.close()

    def process(self, name, command="serve", env=(), **options):
        settings = SETTINGS | dict(env)
        process = ServerProcess(self.folder / name, VENUE, command=command, env=settings, **options)
        self.cleanup.callback(process.kill)
        {"serve": self.servers, "gateway": self.gateways}.get(command, self.others).append(process)
        return process

    @property
    def leader(self):
        return self.wait(lambda: next((s for s in self.servers if s.answers()), None), "a leader")

    @property
    def acknowledged(self):
        return sum(len(trader.acknowledged) for trader in self.traders)

    def wait(self, condition, what):
        def met():
            errors = [error for worker in self._workers for error in worker.errors]
            assert not errors, errors
            return condition()

        return wait_until(met, what=what)

    def inflict(self, fault):
        """One fault at a random moment of trading, then recovery, then every check."""
        try:
            time.sleep(self.random.random() * 0.2)
            getattr(self, fault)()
            self.trade_on()
            self.check()
        except Exception as error:
            error.add_note(f"{type(self).__name__}, fault {fault}, seed {self.seed}")
            for process in (*self.servers, *self.gateways, *self.others):
                error.add_note(f"{process.data.name}:\n{process.output[-2500:]}")
            raise

    def trade_on(self):
        goals = [(trader, len(trader.acknowledged) + 5) for trader in self.traders]
        self.wait(lambda: all(len(t.acknowledged) >= goal for t, goal in goals), "new orders")

    def feeds_say_unavailable(self):
        self.wait(lambda: all(s.available is False for s in self.subscribers), "feeds to say so")
        refused = [(trader, len(trader.refused)) for trader in self.traders]
        self.wait(lambda: all(len(t.refused) > before for t, before in refused), "refusals")

    @contextmanager
    def quiet(self):
        with ExitStack() as stack:
            for trader in (*self.traders, self.bot):
                stack.enter_context(trader.paused())
            yield

    def replace_leader(self, strike):
        """Strike the leader down, and return it once another is ready."""
        leader = self.leader
        [standby] = [server for server in self.servers if server is not leader]
        began = time.monotonic()
        strike(leader)
        self.wait(standby.answers, "the takeover")
        self.takeovers.append(time.monotonic() - began)
        return leader

    def revoke_a_key(self, meanwhile=lambda: None):
        owner = self.people.operator
        owner.server = self.leader
        person = owner.with_key("read")
        meanwhile()
        ok(owner.delete(f"keys/{person.key_id}"))
        self.revoked.append(person)

    def kill_leader(self):
        self.replace_leader(ServerProcess.kill).start(ready=False)

    def check(self):
        with self.quiet():
            self.wait(lambda: all(s.available for s in self.subscribers), "feeds to be available")
            batch = self.wait(self._agreed_batch, "every process to have the last batch")
            leader = self.leader
            self.wait(lambda: self.bot.agrees_with(leader), "the bot's position to be the server's")
            with closing(history_of(leader)) as db:
                self._check_orders(db)
                self._check_published(db)
                self._check_books(db)
                self._check_copies(db, batch)
            self._check_revoked()
            with redirect_stdout(io.StringIO()):
                verify(data=leader.data, redis=self.redis_url)

    def _open_market(self):
        self._workers = []
        self.people = people = People(self.leader)
        people.list_counter("ACME", "10.00")
        ann = people.trader("ann", cash="100000000000")
        ben = people.trader("ben", shares={"ACME": 10**10})
        self.traders = [
            Trader(ann, "buy", self.servers, self.seed),
            SocketTrader(ben, "sell", self.servers, self.seed + 1),
        ]
        self.subscribers = [Subscriber(process) for process in (*self.servers, *self.gateways)]
        cai = people.trader("cai", cash="100000000", shares={"ACME": 10**7})
        self.bot = Bot(cai, self.servers, self.gateways, self.seed + 2)
        self._workers = [*self.traders, self.bot, *self.subscribers]
        self._visitors = [Client(subscriber.server) for subscriber in self.subscribers]
        for worker in self._workers:
            worker.start()
            self.cleanup.callback(worker.join)
            self.cleanup.callback(worker.finished.set)
        self.wait(lambda: self.bot.placed, "the bot to begin")
        self.trade_on()

    def _agreed_batch(self):
        states = [process.health() for process in (*self.servers, *self.gateways, *self.others)]
        settled = all(
            s["status"] in ("leading", "following") and not s["history_lag"] for s in states
        )
        leaders = sum(state["status"] == "leading" for state in states)
        return (
            settled
            and leaders == 1
            and len({s["batch"] for s in states}) == 1
            and states[0]["batch"]
        )

    def _check_orders(self, db):
        for trader in self.traders:
            sql = "SELECT client_order_id, order_id, quantity FROM orders WHERE account = ?"
            rows = db.execute(sql, (trader.person.account,)).fetchall()
            placed = {name: order_id for name, order_id, _ in rows}
            assert len(placed) == len(rows), "an order is there twice"
            lost = trader.acknowledged.items() - placed.items()
            assert not lost, f"acknowledged orders were lost: {lost}"
            ghosts = placed.keys() - trader.acknowledged.keys() - trader.in_doubt
            assert not ghosts, f"orders that were refused are there: {ghosts}"
            assert all(trader.sent[name]["quantity"] == size for name, _, size in rows)

    def _check_published(self, db):
        text = load_profile(VENUE).money.text
        rows = db.execute("SELECT trade_id, price, quantity FROM trades")
        stored = {(trade_id, text(price), quantity) for trade_id, price, quantity in rows}
        published = set().union(*(subscriber.published.copy() for subscriber in self.subscribers))
        lost = {message[:3] for message in published} - stored
        assert not lost, f"published trades were lost: {lost}"
        doubles = Counter(message[0] for message in published) - Counter(row[0] for row in stored)
        assert not doubles, f"trades were published under two sequence numbers: {doubles}"
        times = [time for (time,) in db.execute("SELECT first_time FROM journal ORDER BY number")]
        assert times == sorted(times), "time ran backwards"

    def _check_books(self, db):
        text = load_profile(VENUE).money.text
        books = [ok(visitor.get("counters/ACME/book")) for visitor in self._visitors]
        assert all(book == books[0] for book in books), books
        for side, levels in (("buy", books[0]["bids"]), ("sell", books[0]["asks"])):
            rows = db.execute(
                "SELECT price, sum(remaining) FROM orders "
                "WHERE status = 'open' AND counter = 'ACME' AND side = ? GROUP BY price",
                (side,),
            )
            assert {text(price): size for price, size in rows} == dict(levels)

    def _check_revoked(self):
        for process, person in product((*self.servers, *self.gateways), self.revoked[-3:]):
            person.server = process
            self.wait(lambda person=person: person.get("orders").status_code == 401, "a 401")

    def _check_copies(self, db, batch):
        for server in self.servers:
            with closing(history_of(server)) as copy:
                for table in _JOURNAL_TABLES:
                    sql = f"SELECT * FROM {table}"
                    sql += f" WHERE number <= {batch}" if table == "journal" else ""
                    self.wait(lambda sql=sql: rows_of(copy, sql) == rows_of(db, sql), table)


def history_of(server):
    return sqlite3.connect(f"file:{server.data}/history.sqlite3?mode=ro", uri=True)


def rows_of(db, sql):
    return db.execute(sql).fetchall()
