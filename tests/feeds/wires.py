"""Websocket clients for tests, and a market for them to connect to."""

import json
import socket
from collections import deque
from contextlib import contextmanager
from itertools import count

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.frames import Frame, Opcode
from websockets.sync.client import connect

from engine.commands import Place
from tests.harness import PATIENCE, LocalServer
from tests.terminal.people import People

_numbers = count(1)


def order(counter, side, quantity, price, **fields):
    """A `place` request with new ids."""
    number = next(_numbers)
    request = {"op": "place", "id": number, "client_order_id": f"w{number}", "counter": counter}
    return request | {"side": side, "quantity": quantity, "price": price} | fields


class Wire:
    """`take` finds messages by their fields, and keeps the others for later."""

    def __init__(self, url, person=None, **options):
        headers = options.pop("headers", person and person.headers)
        self._connection = connect(
            url, additional_headers=headers, proxy=None, close_timeout=0.2, **options
        )
        self.socket = self._connection.__enter__()
        self.unread = deque()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._connection.__exit__(*exception)

    def send(self, request):
        self.socket.send(request if isinstance(request, str | bytes) else json.dumps(request))

    def read_frame(self):
        messages = json.loads(self.socket.recv(PATIENCE))
        assert isinstance(messages, list)
        assert messages
        self.unread += messages

    def take(self, **fields):
        checked = 0
        while True:
            while checked == len(self.unread):
                self.read_frame()
            message = self.unread[checked]
            if all(message.get(name) == value for name, value in fields.items()):
                del self.unread[checked]
                return message
            checked += 1

    def ask(self, op, **fields):
        return self.request({"op": op, "id": f"r{next(_numbers)}", **fields})

    def request(self, request):
        self.send(request)
        return self.take(id=request["id"])

    def subscribe(self, channel, counter=None, **fields):
        """Returns the channel's first message."""
        reply = self.ask("subscribe", channel=channel, counter=counter, **fields)
        assert reply["type"] == "ack", reply
        return self.take(channel=channel, counter=counter)

    def drain(self):
        """Every message that the server has sent so far."""
        self.ask("ping")
        self.ask("ping")  # The first ack may have led a flush.
        messages, self.unread = list(self.unread), deque()
        return messages

    def ending(self):
        """Read to the end, and return the close frame."""
        with pytest.raises(ConnectionClosed) as closed:
            while True:
                self.read_frame()
        return closed.value.rcvd


class Deaf:
    """A raw websocket that reads nothing until told to, and so answers no ping."""

    def __init__(self, port, *requests, buffer_bytes=1024, key=None):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer_bytes)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(("127.0.0.1", port))
        credential = f"Authorization: Bearer {key}\r\n".encode() if key else b""
        self.socket.sendall(
            b"GET /ws/v1 HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\n"
            b"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n%b\r\n" % credential
        )
        while (end := self.socket.recv(1024, socket.MSG_PEEK).find(b"\r\n\r\n")) < 0:
            assert self.socket.recv(1, socket.MSG_PEEK), "closed during the handshake"
        response = self.socket.recv(end + 4)
        assert response.startswith(b"HTTP/1.1 101"), response
        if requests:
            self.send(Frame(Opcode.TEXT, json.dumps(requests).encode()))

    def send(self, *frames):
        self.socket.sendall(b"".join(frame.serialize(mask=True) for frame in frames))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()


class Venue:
    """A server with two rich traders. Each test lists counters of its own."""

    def __init__(self, server):
        self.server = server
        self.people = People(server)
        self.operator, self.visitor = self.people.operator, self.people.visitor
        self.buyer = self.people.trader("bernadette", cash="1000000000")
        self.seller = self.people.trader("sivakumar", cash="1000000000")

    def counter(self, code=None, price="10.00"):
        code = self.people.list_counter(code, price)
        for trader in (self.buyer, self.seller):
            self.operator.act("credit_shares", account=trader.account, counter=code, quantity=10**8)
        return code

    def wire(self, person=None, **options):
        return Wire(self.server.ws_url, person, **options)

    def trade(self, counter, price, quantity=1):
        self.seller.sell(quantity, price, counter)
        assert self.buyer.buy(quantity, price, counter)["filled"] == quantity

    def trade_many(self, counter, trades):
        """In one batch, at 1,000 of the venue's smallest unit."""
        sell = Place(0, self.seller.account, f"w{next(_numbers)}", counter, "sell", 1000, trades)
        buyer = self.buyer.account
        buys = [
            Place(0, buyer, f"w{next(_numbers)}", counter, "buy", 1000, 1) for _ in range(trades)
        ]
        self.server.must(sell, *buys)

    @property
    def hub(self):
        return self.server.services.connections.hub


@contextmanager
def open_venue(folder, venue="plain", rate_limit=False, **options):
    with LocalServer(folder / "data", venue, rate_limit=rate_limit, **options) as server:
        yield Venue(server)


@pytest.fixture(scope="session")
def venue(tmp_path_factory):
    with open_venue(tmp_path_factory.mktemp("venue")) as opened:
        yield opened
