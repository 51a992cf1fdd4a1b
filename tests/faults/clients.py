"""Traders and subscribers that keep going through any fault, and remember what they were told."""

import asyncio
import json
import random
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import count

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from kaunter import Client, Refusal
from tests.feeds.front import Front
from tests.harness import PATIENCE, wait_until
from tests.terminal.people import Person, ok

REPLY_SECONDS = 4
BROKEN = (OSError, WebSocketException, httpx.TransportError)


class Worker(threading.Thread):
    def __init__(self):
        super().__init__(daemon=True)
        self.errors = []
        self.finished = threading.Event()

    def run(self):
        try:
            while not self.finished.is_set():
                self.step()
        except Exception as error:
            self.errors.append(repr(error))


class Trader(Worker):
    """Sends to any server until one answers. It repeats some orders, and gives up on others."""

    def __init__(self, person, side, servers, seed):
        super().__init__()
        self.person, self.side, self.servers = person, side, servers
        self.acknowledged = {}
        self.refused = set()
        """Told that nothing was done."""
        self.in_doubt = set()
        self.sent = {}
        self._random = random.Random(seed)
        self._numbers = count(1)
        self._server = servers[0]
        self._turn = threading.Lock()
        self._again = []

    @contextmanager
    def paused(self):
        with self._turn:
            yield

    def step(self):
        time.sleep(0.02)
        with self._turn:
            orders = self._again or self._choose()
            try:
                replies = self.send(self._server, orders)
            except BROKEN:
                replies = [{"code": "unconfirmed"}] * len(orders)
            done = [self._note(*pair) for pair in zip(orders, replies, strict=True)]
            self._again = orders if not all(done) and self._random.random() < 0.7 else []
            if not all(done):
                self._server = self._random.choice(self.servers)

    def send(self, server, orders):
        url, headers = f"{server.url}/api/v1/orders", self.person.headers
        [order] = orders
        return [
            self.person.http.post(url, json=order, headers=headers, timeout=REPLY_SECONDS).json()
        ]

    def _choose(self, size=1):
        if self.acknowledged and self._random.random() < 0.1:
            return [self.sent[self._random.choice(list(self.acknowledged))]]
        orders = [
            {
                "client_order_id": f"{self.side}-{next(self._numbers)}",
                "counter": "ACME",
                "side": self.side,
                "price": f"10.{self._random.randrange(10):02}",
                "quantity": self._random.randint(1, 9) * (100 if size > 1 else 300),
            }
            for _ in range(size)
        ]
        self.sent |= {order["client_order_id"]: order for order in orders}
        return orders

    def _note(self, order, reply):
        name = order["client_order_id"]
        if "order_id" in reply:
            first = self.acknowledged.setdefault(name, reply["order_id"])
            assert first == reply["order_id"], f"{name} was placed twice"
        elif reply["code"] == "unconfirmed":
            self.in_doubt.add(name)
        else:
            assert reply["code"] in ("unavailable", "market_closed", "not_leader"), reply
            self.refused.add(name)
        return "order_id" in reply


class SocketTrader(Trader):
    _socket = None

    def send(self, server, orders):
        try:
            if self._socket is None:
                self._socket = connect(
                    server.ws_url,
                    additional_headers=self.person.headers,
                    open_timeout=REPLY_SECONDS,
                    close_timeout=0,
                    proxy=None,
                ).__enter__()
            self._socket.send(
                json.dumps([{"op": "place", "id": i, **o} for i, o in enumerate(orders)])
            )
            replies = {}
            while len(replies) < len(orders):
                replies |= {m["id"]: m for m in json.loads(self._socket.recv(REPLY_SECONDS))}
        except BROKEN:
            self._hang_up()
            raise
        if any(reply["type"] == "error" for reply in replies.values()):
            self._hang_up()
        return [replies[index] for index in range(len(orders))]

    def run(self):
        super().run()
        self._hang_up()

    def _choose(self):
        return super()._choose(3)

    def _hang_up(self):
        if self._socket is not None:
            self._socket.close()
            self._socket = None


class Subscriber(Worker):
    """Watches one process's trades and status."""

    def __init__(self, server):
        super().__init__()
        self.server = server
        self.published = set()
        self.available = None
        """What the feed last said; None while there is no connection."""

    def step(self):
        with suppress(*BROKEN), connect(self.server.ws_url, close_timeout=0, proxy=None) as socket:
            wanted = ("trades", "status")
            socket.send(
                json.dumps([{"op": "subscribe", "channel": c, "counter": "ACME"} for c in wanted])
            )
            while not self.finished.is_set():
                with suppress(TimeoutError):
                    for message in json.loads(socket.recv(0.2)):
                        self._note(message)
        self.available = None
        time.sleep(0.05)

    def _note(self, message):
        self.available = message.get("available", self.available)
        if (message.get("channel"), message["type"]) == ("trades", "update"):
            fields = ("trade_id", "price", "quantity", "seq")
            self.published.add(tuple(message[name] for name in fields))


class Bot(Worker):
    """Quotes through `kaunter.Client`, and knows its position from that client alone.

    Each connection goes to a server at random. A second client only counts fills, on any process.
    """

    def __init__(self, person, servers, gateways, seed):
        super().__init__()
        self.person, self.servers, self.gateways = person, servers, gateways
        self.positions = [Counter(), Counter()]
        self.placed = set()
        self._random = random.Random(seed)
        self._pausing, self._idle = threading.Event(), threading.Event()

    @contextmanager
    def paused(self):
        self._idle.clear()
        self._pausing.set()
        try:
            wait_until(lambda: self._idle.is_set() or self.errors, what="the bot to connect")
            yield
        finally:
            self._pausing.clear()

    def agrees_with(self, server):
        """Whether each client's position is the server's, and each receipt is of a real order."""
        person = Person(server, self.person.account, self.person.key)
        with person.http:
            balances = ok(person.get("balances"))
            newest = ok(person.get("orders", status="all", limit=1000))["items"]
        held = sum(holding["total"] for holding in balances["holdings"])
        truth = {"shares": held, "cash": Decimal(balances["cash"]["total"])}
        known = {order["order_id"] for order in newest}
        recent = {order_id for order_id in self.placed.copy() if order_id >= min(known, default=0)}
        return recent <= known and all(dict(position) == truth for position in self.positions)

    def step(self):
        asyncio.run(self._trade())

    async def _trade(self):
        leader = next(server for server in self.servers if server.answers())
        async with (
            Front(lambda: leader.port) as front,
            Front(self._any_of([*self.servers, *self.gateways])) as anywhere,
            Client(front.url, self.person.key, timeout=PATIENCE) as client,
            Client(anywhere.url, self.person.key) as reader,
            asyncio.TaskGroup() as group,
        ):
            await client.cancel_on_disconnect(scope="connection")
            opening = await client.balances()
            front.choose = self._any_of(self.servers)
            tasks = []
            streams = [each.fills(opening.last_trade_id) for each in (client, reader)]
            for fills, position in zip(streams, self.positions, strict=True):
                position.update(shares=opening.shares("ACME"), cash=opening.cash.total)
                tasks.append(group.create_task(self._count(fills, position)))
            tasks.append(group.create_task(self._quote(client, anywhere)))
            while not self.finished.is_set():
                await asyncio.sleep(0.05)
            for task in tasks:
                task.cancel()

    def _any_of(self, processes):
        return lambda: self._random.choice(processes).port

    async def _count(self, fills, position):
        async for fill in fills:
            sign = 1 if fill.side == "buy" else -1
            position["shares"] += sign * fill.quantity
            position["cash"] -= sign * fill.value + fill.fee

    async def _quote(self, client, anywhere):
        while True:
            await asyncio.sleep(0.05)
            if self._pausing.is_set():
                if client.connected:
                    self._idle.set()
                continue
            if self._random.random() < 0.03:
                anywhere.cut()
            # Its bids stay under its asks, so that it never meets itself.
            side, cents = self._random.choice([("buy", 4), ("sell", 5)])
            try:
                self.placed.add((await client.place("ACME", side, 100, f"10.0{cents}")).order_id)
            except Refusal as refusal:
                assert refusal.code in ("unavailable", "market_closed"), refusal
