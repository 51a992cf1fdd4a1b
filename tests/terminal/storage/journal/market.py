"""A two-trader market on a server with no services, and ways to look inside it."""

from hashlib import sha256
from itertools import count

import msgspec

from engine.commands import CreditCash, CreditShares, ListCounter, OpenAccount, Place
from terminal.process.exchange import Unavailable
from terminal.web.probes import probe_routes
from tests.harness import LocalServer, wait_until

STREAM = "kaunter:journal:batches"
_ids = count(1)


class Tally:
    """A reader whose state shows exactly which batches it has seen, in which order."""

    name = "tally"

    def __init__(self):
        self.batches, self.digest = [], b""

    def consume(self, batch):
        whole = msgspec.msgpack.encode((batch.number, batch.first_event, batch.entries))
        self.digest = sha256(self.digest + whole).digest()
        self.batches.append(batch.number)

    def snapshot(self):
        return msgspec.msgpack.encode((self.batches, self.digest))

    def restore(self, state):
        self.batches, self.digest = msgspec.msgpack.decode(state)


class Core(LocalServer):
    def __init__(self, data, **settings):
        super().__init__(data, assemble=self._count_only, **settings)

    def _count_only(self, server):
        self.tally = Tally()
        server.add_reader(self.tally)
        token = server.settings.metrics_token
        server.app.router.routes += probe_routes(server.health, server.metrics, token)

    def open_market(self):
        self.must(*opening())
        return self

    def trade(self, times=1):
        """Each time one batch, with a trade and a bid that stays."""
        for _ in range(times):
            self.must(bid(900), bid(), ask())

    def snapshot(self):
        self.call(self.server.history.caught_up())
        self.call(self.server.snapshotter.save())

    def trim(self):
        """Trade, with two snapshots on the way, so that the stream loses its start."""
        for _ in range(2):
            self.trade(3)
            self.snapshot()
        self.trade(2)
        assert self.call(self.server.node.stream.oldest()) > 1

    def redis(self, *command):
        return self.call(self.server.store.call(*command))

    def state(self):
        """Everything that a copy of this server must agree on."""
        engine = self.read(lambda engine: engine.snapshot())
        assert self.tally.batches == list(range(1, self.exchange.position + 1))
        tables = ("journal", "orders", "trades", "ledger", "placements", "recent_placements")
        return engine, self.tally.digest, [self.query(f"SELECT * FROM {name}") for name in tables]

    def attempt(self, *commands):
        """The code with which the exchange turned the commands away, or None."""
        try:
            self.submit(*commands)
        except Unavailable as why:
            return why.code
        return None

    def wait_status(self, status):
        wait_until(lambda: self.exchange.status == status or not self.running, what=status)
        assert self.running

    def wait_for(self, leader):
        wait_until(lambda: self.exchange.position == leader.exchange.position or not self.running)


def opening():
    return [
        ListCounter(0, "", "test", "ACME", "Acme", 1000),
        OpenAccount(0, "", "test", "ann", unrestricted=True),
        OpenAccount(0, "", "test", "ben", unrestricted=True),
        CreditCash(0, "", "test", "ann", 10**13),
        CreditShares(0, "", "test", "ben", "ACME", 10**9),
    ]


def bid(price=1000, quantity=100, name=None):
    return Place(0, "ann", name or f"b{next(_ids)}", "ACME", "buy", price, quantity)


def ask(price=1000, quantity=100):
    return Place(0, "ben", f"a{next(_ids)}", "ACME", "sell", price, quantity)
